"""What the operator's commands do to a running procedure. A refusal raises `InputError`."""

from collections.abc import Mapping
from typing import Any

from boiling.constants import ZERO_C
from boiling.errors import InputError, suggest
from control.procedures.runner import Runner
from control.procedures.steps.base import Order, Reply, Step, Then
from control.safety.gate import Gate

ORDERS = ("pause", "continue", "heater-off", "skip", "take", "set", "drive")
_CUT = "Switching the heaters off until `continue`; cooling and logging continue"


def carry_out(runner: Runner, gate: Gate, command: str, arguments: Mapping[str, Any]) -> str:
    """Obey one of `ORDERS`, and say what was done. Only here is the operator's cut undone."""
    if command not in ORDERS:
        raise InputError(f"unknown command {command!r}; {suggest(command, ORDERS)}")
    if command == "heater-off":
        if not runner.context.setup.kind.heats:
            raise InputError("this run drives no heater; switch it off at the rig")
        gate.hold_off()
    if (step := runner.step) is None:
        if command == "heater-off":
            runner.paused = True
            return _CUT
        raise InputError("no step is in progress")
    order = _order(command, arguments)
    heats = command == "continue" or bool(order.flux_kw_m2)
    if gate.held_off and heats and arguments.get("keep_cut"):
        # The sender of this command did not know that yet.
        raise InputError("the heaters were just switched off, and they stay off")
    if gate.held_off and command == "skip":
        raise InputError("the heaters are switched off; use `continue` first")
    reply = step.obey(runner.context, order) or _usual_reply(runner, gate, step, order)
    if heats:
        gate.release()
    runner.paused = reply.pauses or (runner.paused and not heats)
    runner.move(reply.move)
    return reply.text


def _usual_reply(runner: Runner, gate: Gate, step: Step, order: Order) -> Reply:
    match order.name:
        case "pause" if gate.held_off:
            return Reply("Paused; the heaters stay off", pauses=True)
        case "pause":
            return Reply("Paused: flux and pressure are held, and no point is taken", pauses=True)
        case "heater-off":
            return Reply(_CUT, pauses=True)
        case "continue" if gate.held_off:
            text = "Continuing: the surface has cooled, so the curve's first steps are repeated"
            return Reply(text, Then.REPLAN)
        case "continue":
            return Reply("Continuing" if runner.paused else "It was not paused")
        case "skip" if step.skippable:
            return Reply(f"Skipped: {step.describe()}", Then.NEXT)
        case "skip":
            raise InputError(f"this step cannot be skipped: {step.describe()}")
        case "take":
            raise InputError(f"no point can be taken in this step: {step.describe()}")
        case "set" if runner.context.setup.kind.set_by_hand:
            raise InputError("the thermocouples are still being compared; try again in a moment")
        case "set":
            raise InputError('flux and pressure can be set only in a campaign of kind "manual"')
    raise InputError('an output can be driven only in a campaign of kind "output-test"')


def _order(command: str, arguments: Mapping[str, Any]) -> Order:
    """Only its own arguments are read, so that no stray one keeps a cut from being obeyed."""
    if command == "set":
        flux, p_kpa = _number(arguments, "flux_kw_m2"), _number(arguments, "p_kpa")
        return Order(command, flux_kw_m2=flux, p_kpa=p_kpa)
    if command == "drive":
        value, seconds = _number(arguments, "value", -ZERO_C), _number(arguments, "seconds")
        return Order(command, output=str(arguments.get("output")), value=value, seconds=seconds)
    return Order(command, now=bool(arguments.get("now")))


def _number(arguments: Mapping[str, Any], key: str, least: float = 0.0) -> float | None:
    value = arguments.get(key)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value < 1e12:
        too_low = f"below {least:g}" if least else "negative"
        raise InputError(f"{key} must be a number, and not {too_low}")
    return float(value)
