"""What the engine and the guardian rely on in every driver, tried one promise at a time."""

import contextlib
import math
import numbers
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from drivers.heating import supply
from drivers.roles import Bad, Bath, Heater, Instrument, Sensor

Result = TypeVar("Result")
_LONGEST_CALL_S = 12.0
_TOLERANCE = 0.05
_BATH_STEP_K, _BATH_TOLERANCE_K = 5.0, 0.2


def check_contract(
    driver: Instrument,
    *,
    output_v: Callable[[], float] | None = None,
    set_point_c: Callable[[], float] | None = None,
    fall_silent: Callable[[], object] | None = None,
    settle_s: float = 2.0,
) -> None:
    """Put a driver that is not yet open through each role that its wiring gives it.

    It switches a heater on, so its other end must be an emulator. `output_v` gives the volts that
    this really puts out, and `set_point_c` the set-point that it really holds. `fall_silent` makes
    it stop answering for good. A command has `settle_s` to take effect.
    """
    wiring = driver.wiring
    if wiring.heater and output_v is None:
        raise ValueError("a heater's contract needs output_v")
    if wiring.drives_bath and set_point_c is None:
        raise ValueError("a bath's contract needs set_point_c")
    names = driver.resources()
    _require(
        not isinstance(names, str) and all(isinstance(name, str) for name in names),
        "resources() must give a list of names",
    )
    with contextlib.ExitStack() as held:
        held.callback(_attempt, "close()", driver.close)
        _check_opening(driver, [probe for probe in (output_v, set_point_c) if probe])
        if wiring.heater and output_v:
            _require(isinstance(driver, Heater), "it must subclass Heater to drive a heater")
            assert isinstance(driver, Heater)
            _check_heater(driver, output_v, settle_s)
        if wiring.drives_bath and set_point_c:
            _require(isinstance(driver, Bath), "it must subclass Bath to control a bath")
            assert isinstance(driver, Bath)
            _check_bath(driver, set_point_c, settle_s)
        if fall_silent:
            fall_silent()
            _check_silence(driver)


def _check_opening(driver: Instrument, outputs: list[Callable[[], float]]) -> None:
    before = [output() for output in outputs]
    _call("close() before open()", driver.close)
    for when in ("open()", "open() after close()"):
        identity = _call(when, driver.open)
        _require(isinstance(identity, str) and bool(identity), f"{when} must return an identity")
        _call("verify_outputs()", driver.verify_outputs)
        if driver.wiring.inputs:
            _require(
                any(not isinstance(reading, Bad) for reading in _readings(driver)),
                f"read() after {when} gave no good reading",
            )
        _call("close()", driver.close)
        _call("a second close()", driver.close)
    _call("open() after close()", driver.open)
    _require(
        [output() for output in outputs] == before,
        "open(), verify_outputs(), read() and close() must change no output",
    )


def _readings(driver: Instrument) -> list[object]:
    _require(isinstance(driver, Sensor), "it must subclass Sensor to deliver readings")
    assert isinstance(driver, Sensor)
    readings: list[object] = list(_call("read()", driver.read))
    wanted = len(driver.wiring.inputs)
    _require(len(readings) == wanted, f"read() gave {len(readings)} readings for {wanted} inputs")
    for reading in readings:
        _require(
            isinstance(reading, Bad)
            or (isinstance(reading, numbers.Real) and math.isfinite(reading)),
            f"read() gave {reading!r}; a reading is a finite number, or Bad(cause)",
        )
    return readings


def _check_heater(heater: Heater, output_v: Callable[[], float], settle_s: float) -> None:
    limits = heater.wiring.heater
    assert limits is not None
    served = " or ".join(f'"{drive}"' for drive in heater.drives)
    _require(
        limits.drive in heater.drives,
        f'its class serves drive = {served}, not "{limits.drive}"; change its drives, or the '
        "drive of its HeaterLimits",
    )
    wanted_v = limits.max_volts * (1.0 if limits.drive == "relay" else 0.4)
    told = f"{wanted_v:g} V"
    if limits.drive == "current":
        told = f"{wanted_v / limits.resistance_ohm:g} A, which makes {told}"

    def reaches(volts: float, broken: str, repeat: Callable[[], object] = lambda: None) -> None:
        near = _becomes(lambda: abs(output_v() - volts) <= _TOLERANCE * wanted_v, settle_s, repeat)
        _require(near, f"{broken}, but the output is at {output_v():g} V")

    def heat() -> None:
        def command() -> None:
            _call("the command to heat", lambda: supply(heater, wanted_v))

        command()
        reaches(wanted_v, f"it was told to supply {told}", command)

    _call("off() straight after open()", heater.off)
    _call("arm()", heater.arm)
    reaches(0.0, "arm() must leave the output off")
    heat()
    _call("off()", heater.off)
    reaches(0.0, "off() must switch the power off")
    heat()
    # As the guardian finds it: in another process, after an engine has died with the heater on.
    _call("close()", heater.close)
    with contextlib.closing(type(heater)(heater.settings, heater.wiring)) as guardians:
        _call("open() with the output on", guardians.open)
        _call("off() straight after open()", guardians.off)
        reaches(0.0, "off() must switch the power off in a new instance, without arm()")
    _call("open() after close()", heater.open)


def _check_bath(bath: Bath, set_point_c: Callable[[], float], settle_s: float) -> None:
    wanted_c = set_point_c() - _BATH_STEP_K

    def command() -> None:
        _call("set_temperature()", lambda: bath.set_temperature(wanted_c))

    command()
    _require(
        _becomes(lambda: abs(set_point_c() - wanted_c) <= _BATH_TOLERANCE_K, settle_s, command),
        f"it was told to hold {wanted_c:g} °C, but the set-point is {set_point_c():g} °C",
    )


def _check_silence(driver: Instrument) -> None:
    """Raising is as good as `Bad`: the engine takes any exception for a lost link."""
    if isinstance(driver, Sensor) and driver.wiring.inputs:
        readings, error = _attempt("read() of a silent instrument", driver.read)
        _require(
            error is not None or all(isinstance(reading, Bad) for reading in readings or ()),
            "read() gave a number although the instrument is silent",
        )
    if isinstance(driver, Heater) and driver.wiring.heater:
        _, error = _attempt("off() of a silent instrument", driver.off)
        _require(error is not None, "off() must raise when the instrument does not confirm it")


def _becomes(condition: Callable[[], bool], seconds: float, repeat: Callable[[], object]) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
        repeat()
    return True


def _call(what: str, method: Callable[[], Result]) -> Result:
    result, error = _attempt(what, method)
    if error is not None:
        raise AssertionError(f"{what} raised {error!r}") from error
    return result  # type: ignore[return-value]


def _attempt(what: str, method: Callable[[], Result]) -> tuple[Result | None, Exception | None]:
    outcome: list[tuple[Result | None, Exception | None]] = []

    def work() -> None:
        try:
            outcome.append((method(), None))
        except Exception as error:
            outcome.append((None, error))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(_LONGEST_CALL_S)
    _require(bool(outcome), f"{what} did not return in {_LONGEST_CALL_S:g} s; give it a time-out")
    return outcome[0]


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)
