"""`prepare`: the checklist before a run, with the leak test and the vacuum."""

import enum
import json
import math
import time
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boiling.errors import InputError
from boilrig.commands.campaign import PANEL, CampaignFile, Simulate
from boilrig.options import bounded
from boilrig.text.printing import number, print_table, say

if TYPE_CHECKING:
    from control.prepare.pressure_watch import Observation

app = typer.Typer()

_NOT_PASSED = 4
_JSON_EVERY_S, _LINE_EVERY_S = 0.1, 10.0


class Test(enum.StrEnum):
    LEAK = "leak"
    VACUUM = "vacuum"


class Tick(enum.StrEnum):
    TUBE = "tube"
    ROUGHNESS = "roughness"
    CHARGE = "charge"
    BATH = "bath"


@app.command(rich_help_panel=PANEL)
def prepare(
    campaign: CampaignFile,
    test: Annotated[
        Test | None,
        typer.Option(case_sensitive=False, help="Do this test, with the live pressure readings."),
    ] = None,
    done: Annotated[
        list[Tick] | None,
        typer.Option(case_sensitive=False, help="Confirm an item. Repeat for each."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Try each instrument, and compare the thermocouples.")
    ] = False,
    gauge_kpa: Annotated[
        float | None, bounded(0, 120, "What a vacuum gauge on the boiler reads, absolute.")
    ] = None,
    hold_min: Annotated[
        float | None, bounded(5, 10_000, "The shortest test: by default 30 (leak) or 10 (vacuum).")
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add the results to this file, for run --preparation."),
    ] = None,
    simulate: Simulate = False,
    speed: Annotated[
        float | None,
        bounded(0.1, 1e6, "The simulation's speed, in times real time; full by default."),
    ] = None,
    leaking: Annotated[
        bool, typer.Option("--leaking", help="Make the simulated boiler leak.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the test's progress, one JSON object a line.")
    ] = False,
) -> None:
    """Do the checklist before a run: leak test, vacuum, and so on. Switches nothing on."""
    from control.campaign.checks import load_setup
    from control.prepare import checklist
    from control.prepare.instrument_check import check_instruments
    from control.prepare.pressure_tests import judge_gauge
    from control.prepare.pressure_watch import watch

    if (speed or leaking) and not simulate:
        raise InputError("--speed and --leaking are only for --simulate")
    if test is None and (hold_min or as_json):
        raise InputError("--hold-min and --json are only for --test")
    setup = load_setup(campaign, simulate=simulate)
    kind, simulated = setup.campaign.protocol.kind, setup.simulated
    items = checklist.items_for(kind, setup)
    wanted = [*(done or []), *filter(None, [test]), *([] if gauge_kpa is None else [Test.VACUUM])]
    for key in wanted:
        if key not in items:
            raise InputError(f"{campaign}: this rig's checklist of kind {kind} has no item {key}")
    known = checklist.load_record(record, simulated=simulated) if record and record.exists() else {}
    surface = dict(setup.campaign.surface) | {"specimen": setup.lab.specimen}
    about = checklist.subjects(setup.campaign.fluid, surface)
    known = checklist.standing(known, about)
    results = {
        str(key): checklist.ticked(simulated=simulated)._replace(about=about[key])
        for key in done or []
    }
    if record:  # so that a file which cannot be written is found out before a long test
        checklist.save_record(record, items, known | results)

    if check:
        reports, isothermal, _ = check_instruments(setup)
        found = checklist.surveyed(
            list(map(asdict, reports)), isothermal.model_dump(), simulated=simulated
        )
        results |= {key: found[key] for key in items if key in found}
    least_kpa = None
    if test is not None:
        samples = watch(
            setup,
            "leak" if test is Test.LEAK else "vacuum",
            hold_s=hold_min and hold_min * 60,
            speed=speed or math.inf,
            leaking=leaking,
        )
        last = _follow(samples, as_json)
        least_kpa = last.least_kpa
        results[test] = checklist.outcome(last.verdict.ok, last.verdict.text, simulated=simulated)
    if gauge_kpa is not None:
        verdict = judge_gauge(gauge_kpa, least_kpa)
        results["vacuum"] = checklist.outcome(verdict.ok, verdict.text, simulated=simulated)

    known |= {key: found._replace(about=about[key]) for key, found in results.items()}
    if record:
        checklist.save_record(record, items, known)
        say(f"Wrote {record}; give it to `boilrig run` as --preparation")
    if not as_json:
        rows = [
            (items[key], known[key].word, known[key].detail)
            if key in known
            else (items[key], "not done", "")
            for key in items
        ]
        print_table(["Item", "Result", "Detail"], rows, wrap=["Detail"])
    if not all(result.ok for result in results.values()):
        raise typer.Exit(_NOT_PASSED)


def _follow(samples: Iterable["Observation"], as_json: bool) -> "Observation":
    """Show a test's progress, and return its last sample."""
    from control.durations import duration

    due = -math.inf
    for sample in samples:
        if time.monotonic() < due and not sample.verdict.final:
            continue
        due = time.monotonic() + (_JSON_EVERY_S if as_json else _LINE_EVERY_S)
        if as_json:
            fields = sample._asdict()
            print(json.dumps(asdict(fields.pop("verdict")) | fields), flush=True)
        else:
            reading = f"{number(sample.p_kpa, '.1f')} kPa, {number(sample.t_c, '.2f')} °C"
            say(f"{duration(sample.elapsed_s)}: {reading}: {sample.verdict.text}")
    return sample
