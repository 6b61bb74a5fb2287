"""A run's state in a word, what is known of its heaters, and what its operator should do.

Every display takes these words from here. A command stands in backquotes.
"""

import datetime
import enum
from typing import NamedTuple

from control.durations import duration, rough
from control.safety.off import Power
from control.steering.status import Status

STALE_S = 5.0
NO_DATA = "NO DATA"
_MISSED_SAMPLES = 5
_NOT_STEERABLE = ("starting", "switching-off", "cooling", "ended")

_PHASES = {"recording": "Settling", "closing": "Lowering the flux"}
"""Any other phase is called by its own name."""
_ENDINGS = {
    "finished": ("Finished", "good"),
    "stopped": ("Stopped", "muted"),
    "failed": ("Failed", "alarm"),
}


class Heat(enum.Enum):
    """Each value is the state in words. Only `OFF` has been measured or read back as off."""

    NOT_DRIVEN = "boilrig drives no heater"
    UNKNOWN = "Heater state unknown"
    UNWATCHED = "Heater state unknown, and no engine is watching"
    ON = "Heater ON"
    AUXILIARY = "Auxiliary heater ON"
    NO_POWER = "Heater switched on, but it takes no power"
    TOLD_OFF = "Heater switching off; not yet confirmed"
    STILL_ON = "Heater STILL ON"
    NOT_CONFIRMED = "HEATERS NOT CONFIRMED OFF"
    OFF = "Heater off"
    HANDED_ON = "Another run has this rig now"


_ADVICE = {
    Heat.NOT_DRIVEN: "",
    Heat.OFF: "The heaters are off.",
    Heat.HANDED_ON: "Another run has this rig now, and may be heating it.",
    Heat.TOLD_OFF: "boilrig sent the command to switch the heaters off. That is not yet confirmed.",
    Heat.STILL_ON: "boilrig sent the command to switch the heaters off, but they still take power.",
    Heat.NOT_CONFIRMED: "THE HEATERS MAY STILL BE ON: SWITCH OFF THE POWER AT THE RIG NOW.",
}


class Heater(NamedTuple):
    state: Heat
    power_w: float | None = None
    """As measured now, if it is flowing."""
    with_auxiliary: bool = False
    """The auxiliary heater is on as well. Its power is not in `power_w`."""

    @property
    def words(self) -> str:
        power = "" if self.power_w is None else f", {self.power_w:.0f} W"
        return self.state.value + power + "; auxiliary heater ON" * self.with_auxiliary

    @property
    def left_safe(self) -> bool:
        """This run has left nothing on."""
        return self.state in (Heat.OFF, Heat.HANDED_ON, Heat.NOT_DRIVEN)

    @property
    def advice(self) -> str:
        """For a run that has ended badly."""
        return _ADVICE.get(self.state, "Check at the rig that the heaters are off.")


def _heater(status: Status, *, fresh: bool, handed_on: bool = False) -> Heater:
    """`fresh` says that the status is of this moment."""
    if not status.protocol.heats:
        return Heater(Heat.NOT_DRIVEN)
    metered = status.metered if fresh else Power.UNKNOWN
    flowing_w = (round(status.operating.power_w or 0) or None) if metered == Power.ON else None
    ended = not status.running or status.phase == "ended"
    if ended and status.heaters_on is False:  # even if that was found only after the trip
        return Heater(Heat.HANDED_ON if handed_on else Heat.OFF)
    if (status.trip and status.trip.confirmed_off is False) or (ended and status.heaters_on):
        return Heater(Heat.NOT_CONFIRMED, flowing_w)
    if status.heaters_on is None or not fresh:
        return Heater(Heat.UNWATCHED if ended else Heat.UNKNOWN)
    if status.heaters_on:
        if status.set.aux_set_v and not status.set.heater_set_v:
            return Heater(Heat.AUXILIARY)
        state = Heat.NO_POWER if metered == Power.OFF else Heat.ON
        return Heater(state, flowing_w, bool(status.set.aux_set_v))
    if metered == Power.ON:
        return Heater(Heat.STILL_ON, flowing_w)
    if status.trip and status.trip.confirmed_off:
        return Heater(Heat.OFF)
    if status.phase == "starting":
        return Heater(Heat.UNKNOWN)
    awaited = metered != Power.OFF or status.phase == "switching-off"
    return Heater(Heat.TOLD_OFF if awaited else Heat.OFF)


class Condition(NamedTuple):
    """The one state from which a display's words and buttons follow."""

    word: str
    tone: str
    fresh: bool = False
    """The readings are those of this moment."""
    alarm: str = ""
    advice: str = ""
    heater: Heater = Heater(Heat.UNKNOWN)
    steerable: bool = False
    """The engine is known to be following its protocol, so it can obey orders."""
    cut: bool = False
    """The operator has cut the heaters, and the engine keeps them so."""


def condition(
    status: Status,
    *,
    silent_s: float = 0.0,
    unsampled_s: float = 0.0,
    interval_s: float = 1.0,
    problem: str = "",
    handed_on: bool = False,
) -> Condition:
    """`silent_s` and `unsampled_s` are the real time since the last status and the last sample.

    A rig is `handed_on` if another run has it, so that this run's last word on it is out of date.
    """
    running = status.running
    if problem:
        advice = f"{problem}. " + "The run may still be running and heating." * running
        return Condition(NO_DATA, "alarm", alarm="The run cannot be read", advice=advice)
    if running and silent_s > STALE_S:
        alarm = f"No answer from the engine for {duration(silent_s)}"
        state = _heater(status, fresh=False)
        advice = f"What is shown is old. {state.advice}"
        return Condition(NO_DATA, "alarm", alarm=alarm, advice=advice, heater=state)
    speed = status.speed if isinstance(status.speed, int | float) else 1.0
    late = unsampled_s > STALE_S + _MISSED_SAMPLES * interval_s / (speed or 1.0)
    fresh = running and status.phase != "ended" and not late
    state = _heater(status, fresh=fresh, handed_on=handed_on)
    now = _ending(status, state)
    if now is None and late and status.phase not in ("starting", "switching-off"):
        alarm = f"No new reading for {duration(unsampled_s)}"
        advice = "The engine answers, but what is shown is old. Check the instruments."
        now = Condition(NO_DATA, "alarm", alarm=alarm, advice=advice)
    steerable = now is None and status.phase not in _NOT_STEERABLE
    now = now or _going(status, state)
    return now._replace(
        fresh=fresh, heater=state, steerable=steerable, cut=running and status.phase == "heater-off"
    )


def _ending(status: Status, now: Heater) -> Condition | None:
    """For a run that has tripped or ended."""
    state = status.state
    if state == "tripped" or status.trip:
        cause, remedy = (
            (status.trip.text, status.trip.advice) if status.trip else (status.detail, "")
        )
        names = [alarm.name for alarm in status.alarms]
        repeated = status.trip.name if status.trip and names.count(status.trip.name) == 1 else ""
        others = _alarms(status, but=repeated)
        advice = " ".join(filter(None, [now.advice, sentence(remedy), *others]))
        return Condition("TRIPPED", "siren", alarm=f"SAFETY TRIP: {sentence(cause)}", advice=advice)
    if state == "interrupted":
        advice = f"Nothing recorded is lost. {now.advice}"
        if now.state is not Heat.HANDED_ON and not status.protocol.tests_outputs:
            advice += f" Then continue with {status.how_to_continue}."
        alarm = "The engine ended without closing the run"
        return Condition("ENGINE LOST", "alarm", alarm=alarm, advice=advice)
    if state == "failed":
        advice = f"{sentence(status.detail)} {now.advice}"
        return Condition("Failed", "alarm", alarm="The run failed", advice=advice)
    if status.running and status.phase != "ended":
        return None
    ended = Condition(*_ENDINGS.get(state, _ENDINGS["stopped"]))
    if now.state in (Heat.NOT_CONFIRMED, Heat.UNWATCHED):
        alarm = "The run has ended, but THE HEATERS MAY STILL BE ON"
        return Condition(
            ended.word, "siren", alarm=alarm, advice="Switch off the power at the rig."
        )
    return ended


def _going(status: Status, now: Heater) -> Condition:
    if any(prompt.urgent for prompt in status.prompts):
        return Condition("ACT NOW", "siren")
    if alarms := _alarms(status):
        return Condition("ALARM", "siren", alarm=f"ALARM: {alarms[0]}", advice=" ".join(alarms[1:]))
    if status.phase == "heater-off":
        return Condition("Heater off" if now.state is Heat.OFF else "Switching off", "warning")
    if status.state == "paused":
        return Condition("Paused", "warning")
    if status.prompts:
        return Condition("Answer needed", "warning")
    steady = status.steady
    if status.phase in ("recording", "manual", "logging") and steady and steady.steady:
        met = all(check.ok for check in steady.checks)
        return Condition("Steady", "good") if met else Condition("Waiting", "warning")
    return Condition(
        _PHASES.get(status.phase, status.phase.replace("-", " ").capitalize()), "accent"
    )


def _alarms(status: Status, but: str = "") -> list[str]:
    return [sentence(each.text) for each in status.alarms if status.running and each.name != but]


def progress(status: Status) -> str:
    text = f"Points: {status.points}"
    if status.points_planned:
        text += f" of {status.points_planned}"
    if status.skipped:
        text += f", {status.skipped} skipped"
    if status.remaining_s is not None:
        text += f"; about {rough(status.remaining_s)} of rig time remaining"
        if status.speed != "max" and status.expected_finish:
            finish = datetime.datetime.fromisoformat(status.expected_finish).astimezone()
            text += f", until {finish:%a %H:%M}"
    return text


def phrase(text: str) -> str:
    """With a capital, and no full stop."""
    text = text.strip().removesuffix(".")
    return text[:1].upper() + text[1:]


def sentence(text: str) -> str:
    text = phrase(text)
    return text + "." * (text[-1:] not in ".!?…")
