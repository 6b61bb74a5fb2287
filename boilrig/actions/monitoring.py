"""`monitor`: a rig's live readings, with nothing driven and nothing stored."""

import contextlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from boiling.errors import InputError
from boilrig.text.printing import number, print_json, print_line, print_table
from control.campaign.checks import load_setup
from control.campaign.named_rig import is_campaign, rig_named_by
from daq.acquire.read_only_rig import ReadOnlyRig, looking_at
from daq.rig.channels import Channel
from daq.rig.model import Rig
from daq.sample import Sample
from daq.sim.read_only_rig import simulated_at_rest
from drivers.errors import InstrumentError

_BY_HAND = "is read by hand"
_RAW_UNITS = {"dc-volts": "V", "dc-amps": "A", "ohms": "Ω"}
_RAW_FORMS = {"V": "z.6f", "A": "z.6f"}  # a thermocouple gives 40 µV for each kelvin


def monitor(
    path: Path, *, simulate: bool, once: bool, duration_s: float | None, as_json: bool
) -> None:
    """Ctrl-C is its usual end. With `once`, an absent instrument raises after the printing."""
    with contextlib.suppress(KeyboardInterrupt), _opened(path, simulate) as read_only:
        for sample in read_only.samples():
            shown = _snapshot(read_only, sample, simulate)
            if not as_json:
                _print(shown, read_only.rig, afresh=not once)
            elif once:
                print_json(shown)
            else:
                print(json.dumps(shown))
            sys.stdout.flush()
            if once and (problems := _problems(shown)):
                raise InstrumentError("\n".join(problems))
            if once or (duration_s is not None and sample.elapsed_s >= duration_s):
                return


@contextlib.contextmanager
def _opened(path: Path, simulate: bool) -> Iterator[ReadOnlyRig]:
    if not simulate:
        with looking_at(rig_named_by(path)) as read_only:
            yield read_only
        return
    if not is_campaign(path):
        raise InputError(f"{path}: --simulate needs a campaign file, which names the fluid")
    setup = load_setup(path, simulate=True, log=True)
    yield simulated_at_rest(setup.rig, setup.charge, 1.0)


def _snapshot(read_only: ReadOnlyRig, sample: Sample, simulate: bool) -> dict[str, Any]:
    rig, problems = read_only.rig, {n: i.problem for n, i in read_only.instruments.items()}
    ages_s = {name: age for name, age in (sample.ages_s or {}).items() if not problems.get(name)}
    channels = rig.channels.items()
    typed = {name: _BY_HAND for name, c in channels if c.instrument in read_only.by_hand}
    return {
        "rig": rig.name,
        "simulated": simulate or rig.emulation is not None,
        "elapsed_s": sample.elapsed_s,
        "readings": dict(zip(rig.channels, sample.values, strict=True)),
        "faults": {**(sample.faults or {}), **typed},
        "units": {name: channel.unit for name, channel in channels},
        "raw": dict(zip(rig.channels, sample.raw, strict=True)),
        "raw_units": {n: _RAW_UNITS.get(c.as_input(n).kind, c.unit) for n, c in channels},
        "ages_s": {name: ages_s.get(channel.instrument) for name, channel in channels},
        "instruments": {
            name: {"identity": instrument.identity, "problem": problems[name]}
            for name, instrument in read_only.instruments.items()
        },
    }


def _print(shown: dict[str, Any], rig: Rig, *, afresh: bool) -> None:
    if afresh and sys.stdout.isatty():
        from rich.console import Console

        Console().clear()
    elif afresh:
        print_line()
    title = f"The SIMULATED rig {rig.name}" if shown["simulated"] else f"Rig {rig.name}"
    print_table(
        ["channel", "value", "", "raw", "", "age, s", "fault"],
        [_row(shown, name, channel) for name, channel in rig.channels.items()],
        title=title + (f" at {shown['elapsed_s']:.0f} s. Ctrl-C ends this." if afresh else ""),
        wrap=["fault"],
    )
    for line in _problems(shown) if afresh else ():
        print_line(line)


def _row(shown: dict[str, Any], name: str, channel: Channel) -> list[str]:
    """A switch's word stands where a unit would, so that the column stays one of numbers."""
    value, raw_unit = shown["readings"][name], shown["raw_units"][name]
    fault, state = shown["faults"].get(name, ""), channel.state(value)
    raw_form = "z.0f" if state and not raw_unit else _RAW_FORMS.get(raw_unit, "z.4f")
    if fault and shown["instruments"].get(channel.instrument, {}).get("problem"):
        fault = f"{channel.instrument} does not answer"
    return [
        name,
        number(value, "z.0f" if state else "z.3f"),
        state or channel.unit,
        number(shown["raw"][name], raw_form),
        raw_unit,
        number(shown["ages_s"][name], ".1f"),
        fault,
    ]


def _problems(shown: dict[str, Any]) -> list[str]:
    found = shown["instruments"].items()
    return [f"instrument {name}: {i['problem']}" for name, i in found if i["problem"]]
