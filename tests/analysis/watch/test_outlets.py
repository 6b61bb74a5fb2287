"""Each outlet by itself, on views of a recorded run."""

import base64
import json
import re
import shutil
import ssl
import subprocess
import time
from dataclasses import replace

import jinja2
import pytest

from analysis.watch import messages, mqtt
from analysis.watch.__main__ import _cause
from analysis.watch.messages import Ping, Progress
from analysis.watch.mqtt import Publisher
from analysis.watch.page import Page
from analysis.watch.view import Reader
from boiling.errors import InputError
from control.campaign import Campaign, WatchSettings, broker_at
from control.events import Tripped
from control.steering import CellRecord, Operating, PlanRecord, Status, condition
from daq.config_file import ConfigError, validate
from tests.broker import Broker, Subscriber
from tests.emulated import wait_for
from tests.inbox import SECRET
from tests.support import campaign_tables

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(mqtt, "STATUS_S", 0)


def live(folder, points=3, age_s=0.0, **changes):
    view = Reader("eesc", folder, 1.0).look()
    going = {"state": "running", "phase": "recording", "running": True, "status_age_s": age_s}
    status = view.status.changed(**going | {"updated_utc_s": time.time() - age_s} | changes)
    kept = {run: each[:points] for run, each in view.points.items()}
    return replace(view, status=status, now=condition(status, silent_s=age_s), points=kept)


def plan_around(run):
    """The run as the first cell of a plan, and a copy of it as the second."""
    folders = [run, shutil.copytree(run, run.with_name("day"))]
    cells = [
        CellRecord(name=name, specimen="", fluid="", pressures_kpa=(), state=state, folder=str(at))
        for name, state, at in zip((MARKUP, "day"), ("done", "running"), folders, strict=True)
    ]
    stop = {"next_stop": "fit Brass-1", "hours_to_stop": 2}
    record = PlanRecord(file="plan.toml", simulated=True, cells=cells, hours_left=5, **stop)
    (run.parent / "plan.json").write_text(record.model_dump_json())
    return run.parent


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("mqtt", f"mqtt://me:{SECRET}@127.0.0.1/rig", "BOILRIG_MQTT_PASSWORD"),
        ("mqtt", f"mqtt://127.0.0.1:{SECRET}/rig", "mqtt://HOST:PORT/TOPIC"),
        ("mqtt", f"mqtt://127.0.0.1/{SECRET}/#", "topic"),
        ("mqtt", f"mqtt://127.0.0.1/+/{SECRET}", "topic"),
        ("mqtt", "mqtt://127.0.0.1:1883", "topic"),
        ("ping", f"file:///{SECRET}", "https://HOST/PATH"),
        ("ping", f"http://me:{SECRET}@127.0.0.1/", "password"),
        ("ping", f"http://127.0.0.1/{SECRET * 200}", "at most"),
        ("page", "campaign.toml", ".html"),
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(key, value, cause):
    with pytest.raises(ConfigError) as refused:
        validate(Campaign, campaign_tables() | {"watch": {key: value}}, "c.toml")
    assert f"c.toml: watch.{key}: " in str(refused.value)
    assert cause in str(refused.value)
    assert SECRET not in str(refused.value)


def test_a_broker_has_the_standard_ports():
    assert broker_at("MQTT://LocalHost/Lab/rig 1/") == ("localhost", 1883, False, "", "Lab/rig 1")
    assert broker_at("mqtts://me@[::1]/rig") == ("::1", 8883, True, "me", "rig")


def test_pings_need_a_new_sample_from_an_engine_that_answers(finished, inbox, monkeypatch):
    monkeypatch.setattr(messages, "PING_S", 0)
    ping = Ping(inbox.ping_url)
    stalled = replace(live(finished, time="4"), taken_s=time.monotonic() - 60)
    for view, count in [
        (live(finished, time=None), 0),
        (live(finished, time="1"), 1),
        (live(finished, time="1"), 1),
        (live(finished, time="2", age_s=30), 1),
        (live(finished, time="3", running=False), 1),
        (stalled, 1),
        (live(finished, time="5"), 2),
    ]:
        ping(view)
        assert inbox.pings == [f"/{SECRET}"] * count


def test_a_ping_follows_no_redirect_and_waits_its_minute(finished, inbox):
    inbox.status, ping = 302, Ping(inbox.ping_url)
    with pytest.raises(InputError, match="302"):
        ping(live(finished, time="1"))
    ping(live(finished, time="2"))
    assert inbox.pings == [f"/{SECRET}"]


def test_progress_comes_when_due_with_the_next_stop_and_the_curve(finished, inbox, monkeypatch):
    plan_around(finished)
    going = live(finished).status
    monkeypatch.setattr("analysis.watch.messages.load_status", lambda _: going)
    progress = Progress([inbox.url], 2.0)
    for hours, count in [(1, 0), (2.9, 0), (3.1, 1), (9, 1)]:
        progress(live(finished, elapsed_s=hours * 3600, points_planned=7))
        assert len(inbox.messages) == count
    (message,) = inbox.messages
    assert "Points: 3" in message["message"]
    assert "fit Brass-1" in message["message"]
    assert "simulated" in message["title"]
    assert base64.b64decode(message["attachments"][0]["base64"]).startswith(b"\x89PNG")


def test_no_progress_follows_the_end_of_the_run(finished, inbox):
    Progress([inbox.url], 1e-9)(live(finished, points=0))  # it ended after this view was taken
    assert inbox.messages == []


def test_the_page_needs_no_other_file_and_keeps_text_as_text(finished, tmp_path):
    plan_around(finished)
    trip = Tripped(name="wall", text=f"too hot {MARKUP}", advice=MARKUP, confirmed_off=True)
    view = replace(live(finished, trip=trip, age_s=3), rig=MARKUP)
    Page(path := tmp_path / "web" / "rig.html")(view)
    text = path.read_text(encoding="utf-8")
    assert list(path.parent.iterdir()) == [path]
    assert "TRIPPED" in text
    assert "fit Brass-1" in text
    assert text.count("<script") == 1
    assert text.count("&lt;script&gt;") == 5
    assert [link[:5] for link in re.findall('(?:src|href)="(.*?)"', text)] == ["data:"] * 2
    assert text.count('<path d="M') == len(view.status.readings)
    assert str(view.status.updated_utc_s) in text


def test_the_page_of_a_lost_engine_has_no_running_cell_and_no_time_of_finish(finished, tmp_path):
    plan_around(finished)
    Page(path := tmp_path / "rig.html")(
        live(finished, state="interrupted", running=False, remaining_s=600.0)
    )
    text = path.read_text(encoding="utf-8")
    assert ">interrupted<" in text and ">running<" not in text and "remaining" not in text


def test_a_plan_is_followed_across_its_runs_and_pinged_while_it_waits(finished, broker, inbox):
    view = Reader("eesc", plan_around(finished), 1.0).look()
    assert view.run.name == "day"
    waiting = Status(running=True, status_age_s=0.0, phase="waiting", waiting_for="a person")
    view = replace(view, status=waiting, now=condition(waiting))
    with Subscriber(broker) as heard:
        # Once it is collected, its will says "offline".
        publish = Publisher(WatchSettings(mqtt=broker.url()), finished)
        publish(view)
        wait_for(lambda: heard.last("online") == "online", 20)
    assert [point["run"] for point in heard.points()] == ["night"] * 3 + ["day"] * 3
    Ping(inbox.ping_url)(view)
    assert len(inbox.pings) == 1


def test_each_point_arrives_once_through_an_outage_and_a_resume(finished, broker):
    settings = WatchSettings(mqtt=broker.url())
    with Subscriber(broker) as heard:
        publish = Publisher(settings, finished)
        publish(live(finished, points=1))
        wait_for(lambda: heard.last("online") == "online", 20)
        broker.stop()
        for _ in range(2):
            with pytest.raises((InputError, OSError)):
                publish(live(finished, points=2))
        broker.start()
        publish(live(finished, points=2))
        Publisher(settings, finished)(replace(live(finished, detail="the end"), last=True))
        wait_for(lambda: "the end" in heard.last("status"), 20)
    assert [point["q_set_kw_m2"] for point in heard.points()] == [40, 30, 20]
    assert "SUBSCRIBE from boilrig" not in broker.log.read_text()


def test_the_broker_says_offline_for_a_watcher_that_is_gone(finished, broker):
    publish = Publisher(WatchSettings(mqtt=broker.url(), discovery=""), finished)
    publish(live(finished))
    with Subscriber(broker) as late:
        wait_for(lambda: late.last("online") == "online" and late.last("status"), 20)
        publish._client.socket().close()
        wait_for(lambda: late.last("online") == "offline", 20)
    assert {message.topic for message in late.messages} == {"lab/rig/online", "lab/rig/status"}


def test_home_assistants_templates_read_the_status(finished, broker):
    view = live(finished, operating=Operating(q_kw_m2=41.5))
    publish = Publisher(WatchSettings(mqtt=broker.url()), finished)
    publish(view)
    with Subscriber(broker) as late:
        wait_for(lambda: len(late.messages) == 13, 20)
    found = re.compile(r"homeassistant/(?:binary_)?sensor/[\w-]+/([\w-]+)/config").fullmatch
    configs = {n[1]: json.loads(m.payload) for m in late.messages if (n := found(m.topic))}
    assert len({config["unique_id"] for config in configs.values()}) == 11

    def shown(key, **changes):
        status = json.loads(late.last("status")) | changes
        return jinja2.Template(configs[key]["value_template"]).render(value_json=status)

    assert (shown("q_kw_m2"), shown("q_kw_m2", operating={})) == ("41.5", "None")
    assert (shown("problem"), shown("problem", state="tripped")) == ("OFF", "ON")
    assert configs["q_kw_m2"]["availability_topic"] == "lab/rig/online"


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_is_verified_and_the_password_is_the_environments(mosquitto, finished, monkeypatch):
    home = finished.parent
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem "
        "-out ca.pem -subj /CN=broker -addext subjectAltName=IP:127.0.0.1",
        f"mosquitto_passwd -b -c passwords rig {SECRET}",
    ):
        subprocess.run(command.split(), cwd=home, check=True, capture_output=True)
    files = {"certfile": "ca.pem", "keyfile": "key.pem", "password_file": "passwords"}
    with Broker(home, *(f"{key} {home / name}" for key, name in files.items())) as broker:
        url = f"mqtts://rig@127.0.0.1:{broker.port}/rig"
        monkeypatch.setenv("BOILRIG_MQTT_PASSWORD", "wrong")
        with pytest.raises(ssl.SSLCertVerificationError) as unknown:
            Publisher(WatchSettings(mqtt=url), home)(live(finished))
        assert _cause(unknown.value) == "TLS: CERTIFICATE VERIFY FAILED"
        publish = Publisher(WatchSettings(mqtt=url, mqtt_ca="ca.pem"), home)
        with pytest.raises(InputError, match="not authorized"):
            publish(live(finished))
        monkeypatch.setenv("BOILRIG_MQTT_PASSWORD", SECRET)
        publish(live(finished))
        assert broker.log.read_text().count("'rig/point'") == 3
