"""What `runs`, `specimen` and `calibrations` print."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boilrig.text.printing import MISSING, number, print_line, print_table
from daq.store.library import RunEntry

if TYPE_CHECKING:
    from daq.specimen import MountedSpecimen

_COLUMNS = (
    "Folder", "Started, UTC", "Specimen", "Operator", "Fluid", "p, kPa", "Calibration", "State",
    "Points", "Notes",
)  # fmt: skip
_NOTE_LETTERS = 80


def print_runs(runs: Sequence[RunEntry], lab: Path, total: int) -> None:
    """Laid out here, since a table of a thousand rows takes `print_table` seconds."""
    rows = [[" ".join(cell.split()) or MISSING for cell in _row(run, lab)] for run in runs]
    widths = [max(map(len, column)) for column in zip(_COLUMNS, *rows, strict=True)]
    for row in (_COLUMNS, *rows) if rows else ():
        print_line("  ".join(map(str.ljust, row, widths)).rstrip())
    print_line(f"Runs: {len(runs):,}" + (f" of {total:,}" if len(runs) < total else ""))


def _row(run: RunEntry, lab: Path) -> list[str]:
    folder = Path(run.folder)
    text = "; ".join(run.remarks())
    return [
        str(folder.relative_to(lab) if folder != lab and folder.is_relative_to(lab) else folder),
        run.started[:16].replace("T", " "),
        run.specimen or run.material,
        run.operator,
        run.fluid,
        " ".join(dict.fromkeys(number(curve.p_kpa) for curve in run.curves)),
        ", ".join(run.calibrations),
        run.marked_state(),
        str(run.points),
        text
        if len(text) <= _NOTE_LETTERS or run.state == "damaged"
        else text[:_NOTE_LETTERS] + "…",
    ]


def print_specimen(real: "MountedSpecimen", simulated: "MountedSpecimen") -> None:
    record, present = real.record(), real.file.surfaces[-1]
    words = [real.file.material, present.finish, present.ra_um and f"Ra {present.ra_um:g} µm"]
    words.append(present.ra_after_um and f"Ra {present.ra_after_um:g} µm after its runs")
    listed = ", ".join(str(word) for word in words if word)
    print_line(f"{record.specimen}, surface {record.surface}: {listed}")
    for key, value in record.details.items():
        print_line(f"{key}: {value}")
    also = f"; {simulated.age_h:.2f} h in simulated runs" * (simulated.age_h != real.age_h)
    print_line(f"Age: {real.age_h:.2f} h{also}")
    if simulated.runs:
        rows = [
            (run.folder, run.fluid, run.state + ", simulated" * run.simulated, run.boiled_h)
            for run in simulated.runs
        ]
        print_table(["Run", "Fluid", "State", "Boiled, h"], rows)


def print_calibrations(summaries: Sequence[Mapping[str, Any]]) -> None:
    for each in summaries:
        facts = [each["name"], *each["files"], each["source"] and f"from {each['source']}"]
        facts += ["SIMULATED" * each["simulated"], *(f"IN FORCE in {r}" for r in each["in_force"])]
        facts.append(each["in_force"] and each["days_overdue"] and "OVERDUE")
        print_table(
            ["Channel", "Unit", "Range", "U95", "Drift", "Since", ""],
            [_channel_row(name, channel) for name, channel in each["channels"].items()],
            title=", ".join(filter(None, facts)),
        )
        print_line(f"Used by: {', '.join(each['runs']) or 'no run'}\n")
    if not any(each["in_force"] for each in summaries):
        print_line("No rig file here names a calibration; --rig gives one from elsewhere.")


def _channel_row(name: str, channel: Mapping[str, Any]) -> list[object]:
    drift, span = channel["drift"] or {}, channel["range"]
    too_far = drift and abs(drift["change"]) > drift["allowed"]
    return [
        name,
        channel["unit"],
        span and "{:.4g} to {:.4g}".format(*span),
        number(channel["u95"], ".3f"),
        number(drift.get("change"), "+.3f"),
        drift.get("since"),
        "more than the uncertainty of both calibrations" if too_far else "",
    ]
