"""Publishes a run to an MQTT broker. It subscribes to nothing, so nothing can steer through it."""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion
from pydantic_core import to_json

from analysis.watch.view import Every, View
from boiling.errors import InputError
from control.campaign.watch import PASSWORD_VARIABLE, WatchSettings, broker_at
from daq.files import replacing
from daq.rig.loading import relative_path
from daq.version import __version__

PUBLISHED = "published-points.txt"
"""In a run's folder: the number of the last point that a broker has taken."""
STATUS_S = 2.0

_KEEP_ALIVE_S, _PATIENCE_S = 15, 30.0
_BATCH = 100
_SENSORS = {
    "state": ("State", None),
    "phase": ("Phase", None),
    "points": ("Points", None),
    "remaining_s": ("Time left", "s"),
    "operating.q_kw_m2": ("Heat flux", "kW/m²"),
    "operating.power_w": ("Heater power", "W"),
    "operating.superheat_k": ("Superheat", "K"),
    "operating.t_wall_c": ("Wall temperature", "°C"),
    "operating.p_kpa": ("Pressure", "kPa"),
}
_PROBLEM = (
    "{{ 'ON' if value_json.trip or value_json.alarms or value_json.prompts "
    "or value_json.state in ('tripped', 'failed', 'interrupted') else 'OFF' }}"
)


class Publisher:
    """Each call waits until the broker has taken all. After a failure the next one starts anew."""

    def __init__(self, settings: WatchSettings, home: Path) -> None:
        self._settings, self._home, self._broker = settings, home, broker_at(settings.mqtt)
        self._topic = self._broker.topic
        # With the same name each time, the will of an earlier connection cannot arrive late.
        self._name = f"boilrig{hashlib.sha256(self._topic.encode()).hexdigest()[:16]}"
        self._client: Client | None = None
        self._every, self._taken = Every(STATUS_S), dict[Path, int]()
        self._said = self._refusal = ""

    def __call__(self, view: View) -> None:
        if not (self._every.due(view.news) or view.last):
            return
        try:
            client = self._client or self._connect(view)
            state = "online" if view.online else "offline"
            self._send_points(client, view)
            retained = {f"{self._topic}/status": view.status.model_dump_json().encode()}
            retained |= {f"{self._topic}/online": state.encode()} if state != self._said else {}
            self._send(client, list(retained.items()), retain=True)
            self._said = state
        except Exception:
            # With no farewell, so that the broker publishes the will.
            if self._client and (link := self._client.socket()):
                link.close()
            self._client = None
            raise
        if view.last:
            client.disconnect()

    def _connect(self, view: View) -> Client:
        broker, authority = self._broker, self._settings.mqtt_ca
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, self._name, reconnect_on_failure=False
        )
        self._said = self._refusal = ""
        client.on_connect = lambda _, __, ___, code, ____: setattr(
            self, "_refusal", f"the broker refused: {code}".lower() * code.is_failure
        )
        client.will_set(f"{self._topic}/online", "offline", qos=1, retain=True)
        if broker.user:
            client.username_pw_set(broker.user, os.environ.get(PASSWORD_VARIABLE))
        if broker.tls:
            client.tls_set(str(relative_path(authority, self._home)) if authority else None)
        client.connect(broker.host, broker.port, _KEEP_ALIVE_S)
        deadline = time.monotonic() + _PATIENCE_S
        while not client.is_connected():
            self._listen(client, deadline)
        if self._settings.discovery:
            self._send(client, list(self._discovery(view)), retain=True)
        return client

    def _send_points(self, client: Client, view: View) -> None:
        for run, points in view.points.items():
            taken = self._taken.get(run) or _published(run)
            new = [point for point in points if point.id > taken]
            for start in range(0, len(new), _BATCH):
                batch = new[start : start + _BATCH]
                rows = (to_json(p.row() | {"run": run.name}, inf_nan_mode="null") for p in batch)
                self._send(client, [(f"{self._topic}/point", row) for row in rows], retain=False)
                self._taken[run] = batch[-1].id
                with contextlib.suppress(OSError), replacing(run / PUBLISHED) as scratch:
                    scratch.write_text(f"{batch[-1].id}\n", encoding="ascii")

    def _send(self, client: Client, messages: list[tuple[str, bytes]], *, retain: bool) -> None:
        sent: list[MQTTMessageInfo] = [client.publish(*each, 1, retain) for each in messages]
        deadline = time.monotonic() + _PATIENCE_S
        while any(each.rc or not each.is_published() for each in sent):
            self._listen(client, deadline)

    def _listen(self, client: Client, deadline: float) -> None:
        if client.loop(0.5):
            raise InputError(self._refusal or "the connection to the broker was lost")
        if time.monotonic() > deadline:
            raise InputError("the broker does not answer")

    def _discovery(self, view: View) -> Iterator[tuple[str, bytes]]:
        """Home Assistant's descriptions. A trip stays on show after the rig has gone offline."""
        status, online = f"{self._topic}/status", f"{self._topic}/online"
        name = f"{view.rig} ({self._topic})" + " (simulated)" * view.status.simulated
        device = {"identifiers": [self._name], "name": name, "sw_version": __version__}
        entities: dict[str, dict[str, object]] = {
            "online": {"name": "Online", "device_class": "connectivity", "state_topic": online,
                       "payload_on": "online", "payload_off": "offline"},
            "problem": {"name": "Needs a person", "device_class": "problem",
                        "value_template": _PROBLEM},
        }  # fmt: skip
        for path, (title, unit) in _SENSORS.items():
            entities[path] = {"name": title, "availability_topic": online}
            entities[path]["value_template"] = f"{{{{ value_json.{path} | default(None) }}}}"
            if unit:
                entities[path] |= {"unit_of_measurement": unit, "state_class": "measurement"}
        for path, entity in entities.items():
            kind, key = "sensor" if path in _SENSORS else "binary_sensor", path.split(".")[-1]
            common = {"unique_id": f"{self._name}_{key}", "state_topic": status, "device": device}
            topic = f"{self._settings.discovery}/{kind}/{self._name}/{key}/config"
            yield topic, to_json(common | entity)


def _published(run: Path) -> int:
    try:
        return int((run / PUBLISHED).read_bytes())
    except (OSError, ValueError):
        return 0
