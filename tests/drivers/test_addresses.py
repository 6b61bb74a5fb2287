"""One device under many spellings, and one instrument among many."""

import itertools
import json
import socket
import types

import pytest

from boilrig.cli import run
from daq.locks import lock_resources
from drivers.errors import InstrumentError
from drivers.identities import same_instrument
from drivers.links import addresses
from drivers.links.addresses import device_key, occupied
from drivers.testing import Responder
from tests.drivers.links import BATH, TerminalServer, build, needs_terminal

DEVICES = [
    ["TCPIP::192.0.2.7", "tcpip0::192.000.002.007::INSTR", "TCPIP1::192.0.2.7::inst0::INSTR",
     "TCPIP::192.0.2.7::hislip0", "TCPIP::192.0.2.7::5025::SOCKET", "socket://192.0.2.7:5025",
     "TCPIP0::Supply.Lab.Test.::INSTR", "TCPIP::supply::inst0"],
    ["TCPIP::192.0.2.8::INSTR"],
    ["TCPIP::192.0.2.7::inst1::INSTR"],
    ["TCPIP::localhost::4001::SOCKET", "tcpip0::127.0.0.1::04001::socket", "socket://[::1]:4001",
     "rfc2217://LOCALHOST:4001"],
    ["TCPIP::localhost::4002::SOCKET"],
    ["TCPIP::192.0.2.9::gpib0,5::INSTR", "TCPIP0::192.0.2.9::GPIB,05"],
    ["TCPIP::192.0.2.9::gpib0,50::INSTR"],
    ["GPIB::5", "gpib0::05::instr"],
    ["GPIB1::5::INSTR"],
    ["GPIB0::5::1::INSTR"],
    ["GPIB::5 on COM5", "GPIB2::5::INSTR on ASRL5"],
    ["COM3", "com3", "ASRL3", "asrl3::instr", "ASRLCOM3::INSTR", r"\\.\COM3", "COM3:", "COM03"],
    ["COM30"],
    ["USB::0x0957::0x0807::US12::INSTR", "usb0::2391::2055::us12::0::INSTR"],
    ["USB::0x0957::0x0807::US13::INSTR"],
    ["usb:a50285bi", "USB: A50285BI"],
    ["LabJack T7 at localhost:502", "LabJack T7 at 127.0.0.1:502"],
    ["a plug-in's own name"],
]  # fmt: skip


def test_spellings_of_one_device_share_a_key_that_no_other_has(tmp_path, monkeypatch):
    hosts = tmp_path / "hosts"
    hosts.write_text("# 192.0.2.8 supply\n192.0.2.7\tsupply.lab.test Supply # bench\n")
    monkeypatch.setattr(addresses, "HOSTS_FILE", hosts)
    for lookup in ("getaddrinfo", "gethostbyname", "getfqdn"):
        monkeypatch.delattr(socket, lookup)
    keys = [{device_key(name).lower() for name in names} for names in DEVICES]
    assert [names for names, key in zip(DEVICES, keys, strict=True) if len(key) > 1] == []
    assert len(set().union(*keys)) == len(DEVICES)
    for key in map(device_key, itertools.chain(*DEVICES)):
        assert device_key(key) == key


@needs_terminal
def test_a_lock_holds_against_another_spelling(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyUSB0")
    with (
        lock_resources([f"ASRL{tmp_path / 'by-id'}::INSTR"]),
        pytest.raises(InstrumentError, match="in use"),
        lock_resources([str(tmp_path / "ttyUSB0")]),
    ):
        pass


@pytest.fixture
def plugged(monkeypatch):
    ports = {}

    def comports():
        return [
            types.SimpleNamespace(device=device, serial_number=serial, description="", hwid="")
            for device, serial in ports.items()
        ]

    monkeypatch.setattr("serial.tools.list_ports.comports", comports)
    return ports


@needs_terminal
def test_a_port_named_by_its_usb_serial_number_is_found_wherever_it_is(plugged):
    driver = build("custom", BATH, resource="usb:a50285bi", readings={BATH.name: {"ask": "T?"}})
    with pytest.raises(InstrumentError, match="there is no port usb:a50285bi"):
        driver.open()
    for reply in ("1.5", "2.5"):
        with TerminalServer(Responder({"T?": reply}.get)) as port:
            plugged.clear()
            plugged |= {"COM98": "OTHER", port.path: "A50285BI", "COM99": None}
            assert driver.resources() == ["usb:a50285bi", *occupied(port.path)]
            driver.open()
            assert driver.read() == [float(reply)]
            driver.close()
    plugged["COM99"] = "A50285BI"
    with pytest.raises(InstrumentError, match=r"matches each of .*COM99"):
        driver.open()


def test_the_list_of_instruments_shows_that_name(plugged, capsys, monkeypatch):
    for search in ("_visa_resources", "_ni_devices"):
        monkeypatch.setattr(f"daq.acquire.discovery.{search}", list)
    plugged |= {"COM1": None, "COM5": "A50285BI", "COM6": "TWIN", "COM7": "TWIN"}
    assert run(["instruments", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["serial"]["devices"]
    assert [each["address"] for each in found] == ["COM1", "COM5", "COM6", "COM7", "usb:A50285BI"]


@pytest.mark.parametrize(
    ("known", "found", "same"),
    [
        ("Agilent,N5771A,US12,A.05.01", "Keysight, N5771A, US12, B.06.00", True),
        ("Agilent,N5771A,US12,A.05.01", "Agilent,N5771A,US13,A.05.01", False),
        ("Agilent,N5771A,US12,A.05.01", "Agilent,N5767A,US12,A.05.01", False),
        ("Maker,PS30,0,1.2", "Maker,PS30,0,1.3", False),  # nothing else tells the two apart
        ("Maker, Inc., SQD16, SN: 106.0361", "Maker, Inc., SQD16, SN: 106.0362", False),
        ("LabJack T7, serial 47, firmware 1.02", "LabJack T7, serial 47, firmware 1.03", True),
        ("LabJack T7, serial 47, firmware 1.02", "LabJack T7, serial 48, firmware 1.02", False),
        ("Dev1: USB-6341, serial 1A", "Dev1: USB-6341, serial 1B", False),
        ("file supply", "file supply", True),
    ],
)
def test_identities(known, found, same):
    assert same_instrument(known, found) is same
