"""Switches a rig's heaters off with no engine, and finds out whether they are off."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass

from daq.acquire.clock import monotonic
from daq.acquire.driver_calls import NO_ANSWER, OPEN_S, cut_heater
from daq.acquire.survey import survey
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from drivers.questions import Desk
from drivers.roles import Heater

_RETRY_S = 0.25
_TRYING_S = 3.0  # a dead engine's guardian may have the port for a moment


@dataclass(frozen=True)
class Finding:
    """`text` says what shows that the heaters are off, or else what is in doubt."""

    confirmed: bool
    text: str


def cut_directly(rig: Rig) -> Finding:
    """The ports are not reserved first: off is safe whoever has them."""
    names = [heater.instrument for heater in (rig.heater, rig.aux_heater) if heater]
    if not names:
        return Finding(False, f"rig {rig.name} has no [heater] that boilrig can switch")
    unconfirmed = _cut_all(_heaters(rig, names))
    readings = _settled_readings(rig)
    power_w, doubts = measured_power_w(rig, readings), _heating(rig, readings)
    if power_w is not None and power_w < rig.power.off_w and rig.heater:
        unconfirmed.pop(rig.heater.instrument, None)  # the meters outrank a missing reply
    doubts += [f"{name}: {cause}" for name, cause in unconfirmed.items()]
    if doubts:
        return Finding(False, "; ".join(doubts))
    return Finding(True, "a read-back" if power_w is None else "the measured power")


def measured_power_w(rig: Rig, readings: Mapping[str, float | None]) -> float | None:
    return rig.power.reader()([readings.get(name) for name in rig.channels])


def _heaters(rig: Rig, names: list[str]) -> dict[str, Heater]:
    """Wired for nothing else, so that they open quickly."""
    only = {"instruments": {name: rig.instruments[name] for name in names}, "channels": {}}
    built = build_instruments(rig.model_copy(update=only), Desk())
    return {name: driver for name, driver in built.items() if isinstance(driver, Heater)}


def _cut_all(heaters: Mapping[str, Heater]) -> dict[str, str]:
    """All at once. Returns why each one that is not read back as off is not."""
    causes: dict[str, str | None] = {
        name: "it is worked by hand" if heater.manual else NO_ANSWER
        for name, heater in heaters.items()
    }
    began = monotonic()

    def cut(name: str) -> None:
        while causes[name] and monotonic() - began < _TRYING_S:
            causes[name] = cut_heater(heaters[name])
            time.sleep(_RETRY_S if causes[name] else 0.0)

    threads = [
        threading.Thread(target=cut, args=(name,), daemon=True)
        for name, heater in heaters.items()
        if not heater.manual
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(0.0, began + OPEN_S - monotonic()))
    return {name: cause for name, cause in causes.items() if cause}


def _heating(rig: Rig, readings: Mapping[str, float | None]) -> list[str]:
    """What the meters show to be still on."""
    found = [rig.power.aux_heating(readings.get(name)) for name in rig.power.aux]
    if (power_w := measured_power_w(rig, readings)) is not None and power_w >= rig.power.off_w:
        found.insert(0, f"the heater still takes {power_w:.0f} W")
    return [text for text in found if text]


def _settled_readings(rig: Rig) -> Mapping[str, float | None]:
    """The meters once they show off, or once they and the supplies have had time to show it."""
    if not (channels := {n: rig.channels[n] for n in (*rig.power.factors, *rig.power.aux)}):
        return {}
    instruments = {c.instrument: rig.instruments[c.instrument] for c in channels.values()}
    meters = rig.model_copy(update={"instruments": instruments, "channels": channels})
    speed = rig.emulation.speed if rig.emulation else 1.0
    response_s = max(heater.response_s for heater in (rig.heater, rig.aux_heater) if heater)
    deadline = monotonic() + 1.0 + response_s / speed
    while True:
        late = monotonic() > deadline
        readings = {r.channel: r.value for report in survey(meters) for r in report.readings}
        if late or not _heating(rig, readings):
            return readings
        time.sleep(_RETRY_S)
