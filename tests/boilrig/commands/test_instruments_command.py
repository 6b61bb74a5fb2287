import socket
import threading
from types import SimpleNamespace

import pytest

from daq.acquire import discovery
from tests.bench import install_plugin


@pytest.fixture(autouse=True)
def network_attempts(monkeypatch):
    attempts = []

    def refuse(*arguments):
        attempts.append(arguments)
        raise OSError("no network in this test")

    for method in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, method, refuse)
    return attempts


def test_listing_uses_no_network(cli, network_attempts):
    found = cli("instruments", "--json").json()
    assert network_attempts == []
    assert set(found) == {"serial", "visa", "ni", "emulated", "drivers"}
    assert {d["name"]: d["roles"] for d in found["drivers"]}["hand-variac"] == ["heater"]


def test_ports_boards_and_a_vendors_local_buses_are_listed(cli, monkeypatch):
    port = SimpleNamespace(
        device="COM3", description="USB Serial [bold]", serial_number=None, hwid="n/a"
    )
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    board = SimpleNamespace(name="Dev1", product_type="USB-6211")
    monkeypatch.setattr("nidaqmx.system.System.local", lambda: SimpleNamespace(devices=[board]))
    answers = {"GPIB?*INSTR": ["GPIB0::22::INSTR"], "USB?*INSTR": []}
    vendor = SimpleNamespace(visalib=object(), list_resources=answers.__getitem__)
    monkeypatch.setattr("pyvisa.ResourceManager", lambda: vendor)
    result = cli("instruments")
    assert result.code == 0
    for text in ("COM3", "USB Serial [bold]", "Dev1", "USB-6211", "GPIB0::22::INSTR"):
        assert text in result.out


def test_a_hung_library_and_a_broken_plugin_are_reported(cli, monkeypatch, tmp_path):
    install_plugin(tmp_path, {"broken": "no_such_module:Driver"})
    monkeypatch.syspath_prepend(tmp_path)
    released = threading.Event()
    monkeypatch.setattr(discovery, "_ni_devices", lambda: released.wait(30) and [])
    monkeypatch.setattr(discovery, "SEARCH_S", 0.3)
    found = cli("instruments", "--json").json()
    released.set()
    assert "no answer" in found["ni"]["problem"]
    assert "fails to load" in next(d for d in found["drivers"] if d["name"] == "broken")["problem"]
