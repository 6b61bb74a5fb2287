"""Runs the driver that docs/how-to/extending.md prints, through the entry point that it prints."""

import re
import socketserver
import threading
import tomllib

import pytest
import tomli_w

from daq.acquire import open_station
from daq.acquire.survey import survey
from daq.rig import load_rig
from drivers.roles import Bad
from tests.bench import install_plugin, small_rig
from tests.emulated import wait_for
from tests.support import ROOT

PAGE = (ROOT / "docs/how-to/extending.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture
def thermometer():
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                self.wfile.write(server.replies[line.strip()] + b"\r\n")

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.replies = {b"ID?": b"ACME T4", b"T1?": b"23.4"}
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_the_documented_driver_reads_a_thermometer(thermometer, tmp_path, monkeypatch):
    (tmp_path / "acme_thermometer.py").write_text(FILES["acme_thermometer.py"])
    project = tomllib.loads(FILES["pyproject.toml"])["project"]
    install_plugin(tmp_path, project["entry-points"]["boilrig.drivers"])
    monkeypatch.syspath_prepend(tmp_path)
    url = f"socket://127.0.0.1:{thermometer.server_address[1]}"
    rest = small_rig().model_dump(include={"name", "tube", "materials"}, exclude_none=True)
    path = tmp_path / "rig.toml"
    rest["sample_interval_s"] = 0.02
    path.write_text(tomli_w.dumps(rest) + FILES["rig.toml"].replace("COM7", url))
    rig = load_rig(path)

    (report,) = survey(rig)
    assert (report.identity, report.readings[0].value) == ("ACME T4", 23.4)

    station = open_station(rig, outputs=False)
    try:
        for reply, expected in ((b"OPEN", Bad("open sensor")), (b"-5.0", -5.0)):
            thermometer.replies[b"T1?"] = reply
            wait_for(lambda expected=expected: station.read()[0] == [expected])
    finally:
        station.close()


def test_the_documented_tests_pass(tmp_path, monkeypatch):
    (tmp_path / "acme_thermometer.py").write_text(FILES["acme_thermometer.py"])
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    exec(FILES["test_acme.py"], names)
    names["test_transcript"]()
    names["test_contract"]()
