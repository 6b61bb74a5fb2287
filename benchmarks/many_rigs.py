"""100 rigs on one broker: how late is a status, and is a point lost when the broker restarts?

    python benchmarks/many_rigs.py [--rigs 100] [--seconds 10]

It needs Mosquitto. No engines run. Each rig is the watcher's own publisher and loop, with its own
connection and thread, all in this process. They are given the status of one simulated run, and a
new point every 2 s. After `seconds` the broker is stopped for 5 s, and after as long again every
connection is cut.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from analysis.watch.__main__ import _Outlet
from analysis.watch.mqtt import Publisher
from analysis.watch.view import Reader
from control.campaign.watch import WatchSettings
from tests.broker import Broker, Subscriber
from tests.emulated import wait_for
from tests.support import simulate

OUTAGE_S, POINT_S = 5.0, 2.0


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Broker(folder := Path(name)) as broker:
        simulate(folder, heat_fluxes_kw_m2=[40])
        with Subscriber(broker) as heard:
            measure(folder, broker, heard, options.rigs, options.seconds)


def measure(folder, broker, heard, rigs, seconds):
    recorded = Reader("eesc", folder / "run", 1.0).look()
    (point,), began = recorded.points[recorded.run], time.monotonic()
    topics = [f"lab/rig-{n}" for n in range(rigs)]
    publishers = [Publisher(WatchSettings(mqtt=broker.url(topic)), folder) for topic in topics]
    outlets = [_Outlet("watch.mqtt", publish, recorded) for publish in publishers]

    def tick(count):
        # The monotonic clock, since a message is stamped with that when it arrives.
        now = {"running": True, "status_age_s": 0.0, "updated_utc_s": time.monotonic()}
        status = recorded.status.changed(state="running", **now)
        points = [replace(point, id=n + 1) for n in range(count)]
        for topic, outlet in zip(topics, outlets, strict=True):
            changes = {"points": {folder / topic: points}, "taken_s": time.monotonic()}
            outlet.view = replace(recorded, status=status, **changes)

    def run_for(duration_s):
        end = time.monotonic() + duration_s
        while time.monotonic() < end:
            tick(count := int((time.monotonic() - began) / POINT_S))
            time.sleep(0.5)
        return count

    def arrived(leaf, since=0.0):
        return [m for m in heard.messages if m.topic.endswith(leaf) and m.timestamp >= since]

    def all_say(word, since):
        said = [m for m in arrived("/online", since) if m.payload.decode() == word]
        return len({m.topic for m in said}) == rigs and max(m.timestamp for m in said) - since

    tick(0)
    for topic, outlet in zip(topics, outlets, strict=True):
        (folder / topic).mkdir(parents=True)
        outlet.start()
    run_for(seconds)
    ages = [m.timestamp - json.loads(m.payload)["updated_utc_s"] for m in arrived("/status")]
    broker.stop()
    run_for(OUTAGE_S)
    broker.start()
    restarted = time.monotonic()
    count = run_for(seconds)
    time.sleep(3)
    back_s = all_say("online", restarted)
    points = [(m.topic, json.loads(m.payload)["id"]) for m in arrived("/point")]
    for outlet in outlets:
        outlet._show = lambda _: None
    time.sleep(1)
    cut = time.monotonic()
    for publish in publishers:
        publish._client.socket().close()
    offline_s = wait_for(lambda: all_say("offline", cut))
    print(f"{len(ages)} statuses: median age {statistics.median(ages):.2f} s, most {max(ages):.2f}")
    print(f"points: {len(set(points))} of {count * rigs}; twice: {len(points) - len(set(points))}")
    print(f"all online {back_s:.1f} s after the restart" if back_s else "NOT ALL CAME BACK")
    print(f"all offline, by their wills, {offline_s:.2f} s after the cut")


if __name__ == "__main__":
    main()
