"""The watcher's own process, beside real engines."""

import json
import math
import sys

import psutil
import pytest

import configs
from control.campaign import load_setup
from control.run import Simulation, start_run
from control.steering import read_status, send
from daq.store import Run
from gui.training.scenarios import prepare_attempt
from tests.broker import Subscriber
from tests.emulated import wait_for
from tests.inbox import SECRET
from tests.processes import EngineProcess, count
from tests.support import campaign_tables, write_toml


def watched(folder, **tables):
    return write_toml(folder / "lab" / "c.toml", campaign_tables(heat_fluxes_kw_m2=[40]) | tables)


@pytest.mark.skipif(sys.platform == "win32", reason="it freezes processes")
def test_a_frozen_or_dead_engine_is_offline_and_a_resume_is_watched(tmp_path, broker, inbox):
    watch = {"mqtt": broker.url(), "page": "web/rig.html", "ping": inbox.ping_url}
    campaign, folder = watched(tmp_path, watch=watch), tmp_path / "night"
    page, inbox.status = tmp_path / "lab" / "web" / "rig.html", 404
    with Subscriber(broker) as heard:
        with EngineProcess(campaign, folder, "--simulate", "--speed", "3") as engine:
            engine.until(lambda: heard.last("online") == "online" and page.exists())
            engine.until(lambda: "watch.ping failed" in engine.output)
            (watcher,) = psutil.Process(engine.pid).children()
            assert "127.0.0.1" not in " ".join(watcher.cmdline())
            assert all(link.status != "LISTEN" for link in watcher.net_connections())
            assert json.loads(heard.last("status")).keys() == read_status(folder).keys()

            psutil.Process(broker.process.pid).suspend()
            psutil.Process(engine.pid).suspend()
            wait_for(lambda: "No answer from the engine" in page.read_text(encoding="utf-8"))
            psutil.Process(broker.process.pid).resume()
            wait_for(lambda: heard.last("online") == "offline")
        wait_for(lambda: '"interrupted"' in heard.last("status"))
        wait_for(lambda: "ENGINE LOST" in page.read_text(encoding="utf-8"))
        wait_for(lambda: not watcher.is_running() or watcher.status() == psutil.STATUS_ZOMBIE)

        with EngineProcess(campaign, folder) as engine:
            engine.until(lambda: heard.last("online") == "online")
            psutil.Process(broker.process.pid).suspend()
            send(folder, "speed", speed="max")
            engine.until(lambda: count(folder, "points"))
            psutil.Process(broker.process.pid).resume()
            assert engine.wait() == 0
        wait_for(lambda: heard.last("online") == "offline" and heard.points())
    assert json.loads(heard.last("status"))["state"] == "finished"
    assert [point["q_set_kw_m2"] for point in heard.points()] == [40]
    stored = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert SECRET.encode() not in stored
    assert b"127.0.0.1" not in stored


def test_the_page_shows_how_the_run_ended(tmp_path, cli):
    campaign = watched(tmp_path, watch={"page": "rig.html"})
    options = ("--simulate", "--speed", "max", "--fault", "heater-open@10")
    assert cli("run", campaign, "--out", tmp_path / "night", *options).code == 3
    page = campaign.with_name("rig.html")
    wait_for(lambda: page.exists() and "<small>Ended" in page.read_text(encoding="utf-8"))
    assert "TRIPPED" in page.read_text(encoding="utf-8")


def test_a_demo_a_training_run_and_a_replay_contact_nobody(finished, inbox, cli, monkeypatch):
    home = finished.parent
    monkeypatch.setenv("BOILRIG_NOTIFY", inbox.url)
    launched = []
    monkeypatch.setattr("control.steering.watcher.launch_detached", launched.append)
    campaign = watched(home, watch={"ping": inbox.ping_url}, notifications={"every_h": 1})
    setup = load_setup(campaign, simulate=True)

    def briefly(_, folder, simulation):
        start_run(setup, folder, simulation, duration_s=5)
        return 4

    monkeypatch.setattr("boilrig.actions.demo.run_campaign", briefly)
    assert cli("demo", "--out", home / "demo").code == 4
    _, training = prepare_attempt(next(iter(configs.shipped("scenarios"))), home)
    briefly(campaign, training, Simulation(math.inf))
    with Run(finished) as run:
        rows = [["elapsed_s", *run.channels], *run.samples(["elapsed_s", *run.channels], 0, 5)]
    (home / "log.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert cli("log", campaign, "--out", home / "replay", "--replay", home / "log.csv").code == 0
    assert (launched, inbox.messages) == ([], [])
