"""Whether the heaters are off. Nothing is called off that was not measured or read back."""

import enum
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

from control import thresholds
from control.events import CutDirectly, GuardianActed

if TYPE_CHECKING:  # `status` uses this file, and must not wait for NumPy.
    from control.signals.readings import Readings
    from daq.rig.model import Rig
    from daq.store.reader import Run

_ENGINES_WORD = ("started", "resumed", "heaters-off", "unconfirmed")


class Power(enum.StrEnum):
    ON = "on"
    OFF = "off"
    UNKNOWN = "unknown"


class Meters(NamedTuple):
    """None stands for a bad reading, or a meter that the rig lacks."""

    power_w: float | None = None
    volts: float | None = None
    amps: float | None = None
    aux_amps: float | None = None

    @classmethod
    def of(cls, seen: "Readings") -> Self:
        return cls(seen.power_w, seen.volts, seen.amps, seen.aux_amps)

    @classmethod
    def among(cls, rig: "Rig", readings: Mapping[str, float | None]) -> Self:
        power_w = rig.power.reader()([readings.get(name) for name in rig.channels])
        singles = (rig.named("voltage"), rig.named("current"), rig.power.aux)
        return cls(power_w, *(readings.get(names[0]) if names else None for names in singles))


class Verdict(NamedTuple):
    heat: str | None = None
    """What shows that a heater is on."""
    doubt: str | None = None
    """Why it cannot be shown that all are off."""
    excess: float = 0.0
    """The highest power that a meter shows, as a multiple of what counts as off."""

    @property
    def power(self) -> Power:
        return Power.ON if self.heat else Power.UNKNOWN if self.doubt else Power.OFF


def judge(
    rig: "Rig", meters: Meters, refused: Mapping[str, str] | None = None, *, either: bool = False
) -> Verdict:
    """`refused` says why each supply did not read back as off. It is None if none was asked.

    Off needs the meters and the supplies. With no engine, one of them may be out of reach, so
    `either` is enough. A meter that shows heat always counts.
    """
    power, doubt = rig.power, None
    if either and refused and rig.heater and meters.power_w is not None:
        aux = rig.aux_heater and rig.aux_heater.instrument
        measured = {rig.heater.instrument} - {aux}
        refused = {name: why for name, why in refused.items() if name not in measured}
    if refused:
        doubt = "; ".join(f"{name} did not switch off: {why}" for name, why in refused.items())
    elif not either or refused is None:
        if power.aux and meters.aux_amps is None:
            doubt = "the auxiliary heater's current cannot be read"
        elif meters.power_w is None and (power or refused is None):
            doubt = "the heater's power cannot be read"
    shown = _heat_shown(rig, meters)
    return Verdict(next(iter(shown), None), doubt, max(shown.values(), default=0.0))


def as_recorded(run: "Run", last_status: Power | None = None) -> Power:
    """For a run with no engine. Only a later `heater-off` outranks the engine's `last_status`."""
    last = run.last_event((*_ENGINES_WORD, GuardianActed.kind, CutDirectly.kind))
    if last and last.kind == CutDirectly.kind:
        off = CutDirectly.of(last).confirmed_off
    elif last_status:
        return last_status
    elif last and last.kind == GuardianActed.kind:
        # A read-back does not outrank an engine that could not confirm the heaters off.
        before = run.last_event(_ENGINES_WORD)
        off = GuardianActed.of(last).heaters_off and not (before and before.kind == "unconfirmed")
    else:
        off = bool(last and last.kind == "heaters-off") or not run.sample_count()
    return Power.OFF if off else Power.UNKNOWN


def _heat_shown(rig: "Rig", meters: Meters) -> dict[str, float]:
    """Each meter is also asked alone, since the other may have failed to zero."""
    if rig.heater is None:
        return {}
    power_w, volts, amps, aux_amps = meters
    off_w, ohm, shown = rig.power.off_w, rig.heater.resistance_ohm, {}
    alone_w = thresholds.ONE_METER_OFF_TIMES * off_w
    if power_w is not None:
        shown[f"the heater still takes {power_w:.0f} W"] = power_w / off_w
    if amps is not None:
        shown[f"the heater still draws {amps:.2f} A"] = amps**2 * ohm / alone_w
    if volts is not None:
        shown[f"the heater still has {volts:.1f} V across it"] = volts**2 / ohm / alone_w
    if aux_amps is not None and (text := rig.power.aux_heating(aux_amps)):
        shown[text] = (aux_amps / rig.power.aux_off_a) ** 2
    return {text: excess for text, excess in shown.items() if excess >= 1}
