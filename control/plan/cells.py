"""What is done of a plan and what comes next. It all follows from the file and the runs."""

import contextlib
import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from boiling.errors import InputError
from boiling.materials import surface_words
from control.campaign.checks import make_setup
from control.campaign.kinds import kind_named
from control.campaign.model import PRESSURE_KEYS
from control.campaign.setup import Setup
from control.plan.file import Listed, listed_cells, merged, plain_name
from control.procedures.plan import plan as dry_run
from control.steering.plan_record import CellRecord, CellState, PlanRecord, plan_of
from daq.config_file import ConfigError, Problem
from daq.locks import is_running
from daq.store import schema
from daq.store.corrections import LabRecord
from daq.store.library import RunEntry, list_runs, read_entry
from daq.store.reader import Run

_SAME_PRESSURE = 0.005
_same_pressure = functools.partial(math.isclose, rel_tol=_SAME_PRESSURE)


class Mounting(NamedTuple):
    """What is in the vessel. Only a person can change it."""

    specimen: str
    fluid: str

    @classmethod
    def of(
        cls, lab: LabRecord, material: str, finish: str, ra: float | None, fluid: str
    ) -> "Mounting":
        if not lab.specimen:
            return cls(f"{finish} {surface_words(material, ra)}".strip(), fluid)
        return cls(lab.specimen + f" (surface {lab.surface})" * (lab.surface != 1), fluid)

    @classmethod
    def asked_in(cls, record: PlanRecord | None) -> "Mounting | None":
        return cls(*record.asked_for) if record and record.asked_for else None

    def changes_from(self, other: "Mounting | None") -> tuple[bool, bool]:
        """Whether the specimen and the fluid differ. They do from what is not known."""
        if other is None:
            return True, True
        specimen, fluid = (plain_name(a) != plain_name(b) for a, b in zip(self, other, strict=True))
        return specimen, fluid

    def change_from(self, other: "Mounting | None") -> str:
        specimen, fluid = self.changes_from(other)
        if specimen:
            return f"mount {self.specimen} and charge with {self.fluid}"
        return f"change the fluid to {self.fluid}, with {self.specimen} mounted" if fluid else ""


@dataclass(frozen=True)
class Cell:
    """`setup` is for what is still missing. `unfinished` is a run to resume."""

    listed: Listed
    name: str
    mounting: Mounting
    setup: Setup
    state: CellState = "to do"
    detail: str = ""
    run: RunEntry | None = None
    unfinished: bool = False

    @property
    def slug(self) -> str:
        return "-".join(re.findall(r"\w+(?:\.\d+)?", self.name))[-150:]

    @property
    def due(self) -> bool:
        return self.state == "to do" or self.unfinished

    def shares_runs_with(self, other: "Cell") -> bool:
        """Whether a run of either would count for both, so that one would never be measured."""
        if any(cell.listed.drop or cell.listed.place.campaign for cell in (self, other)):
            return False
        mine, theirs = self.setup.pressures_kpa, other.setup.pressures_kpa
        return (
            (self.mounting, len(mine)) == (other.mounting, len(theirs))
            and self.setup.campaign.protocol.kind == other.setup.campaign.protocol.kind
            and all(map(_same_pressure, mine, theirs))
        )

    def folder_in(self, plan: Path) -> Path:
        """Where it runs next."""
        if self.run and self.unfinished:
            return Path(self.run.folder)
        names = (self.slug + f"~{n}" * (n > 1) for n in itertools.count(1))
        return next(plan / name for name in names if not (plan / name / schema.DATABASE).exists())

    def hours(self) -> float:
        planned = dry_run(self.setup)
        taken = self.run.points if self.run and self.unfinished else 0
        return (planned.duration_s or 0.0) / 3600 * max(0.0, 1 - taken / max(1, planned.points))


class Survey(NamedTuple):
    """`queue` is what is still to run, in order. `latest` is the run that had the rig last."""

    cells: list[Cell]
    queue: list[Cell]
    mounted: Mounting | None
    latest: RunEntry | None
    record: PlanRecord


def survey(
    path: Path,
    folder: Path,
    *,
    simulate: bool,
    asked_for: Mounting | None,
    also: Iterable[Path] = (),
) -> Survey:
    """Checks every cell. `folder` is the plan's own; runs count anywhere below its parent.

    Once a person was `asked_for` a change, the vessel may be open. `also` are runs kept elsewhere.
    """
    cells = _checked(path, simulate)
    setup = cells[0].setup

    def on_this_rig(runs: Iterable[RunEntry]) -> list[RunEntry]:
        same = (
            run for run in runs if (run.rig, run.simulated) == (setup.rig.name, setup.simulated)
        )
        return [run for run in same if not (run.copy_of or run.replayed)]

    runs = on_this_rig(list_runs(folder.parent) if folder.parent.exists() else ())
    whole = {cell.listed.campaign.resolve() for cell in cells if cell.listed.place.campaign}
    cells = [_judged(cell, runs, folder, whole) for cell in cells]
    latest = max([*runs, *on_this_rig(map(read_entry, also))], key=_last_started, default=None)
    if latest:
        mounted = _mounting_of(latest) if kind_named(latest.kind).takes_points else None
    else:  # as with `run`, whoever starts a plan of one specimen and fluid has prepared them
        mountings = {cell.mounting for cell in cells if cell.state != "dropped"}
        mounted = mountings.pop() if len(mountings) == 1 else None
    queue = list(_in_order(cells, asked_for or mounted))
    if asked_for and queue and not queue[0].mounting.change_from(mounted):
        mounted = None
    return Survey(cells, queue, mounted, latest, _record(path, cells, queue, mounted))


def present(path: Path, folder: Path, *, simulate: bool) -> Survey:
    """For a reader: the survey, with what the plan's process is doing or did last."""
    last = plan_of(folder)
    found = survey(path, folder, simulate=simulate, asked_for=Mounting.asked_in(last))
    if last is None or (last.state == "finished" and found.queue):  # voided or added since
        return found
    state = last.model_dump(include={"state", "detail", "held", "asked_for", "updated_utc_s"})
    if last.state in ("waiting", "running") and is_running(folder) is False:
        state |= {
            "state": "failed",
            "detail": "its process ended unexpectedly; start the plan again",
        }
    return found._replace(record=found.record.model_copy(update=state))


def _checked(path: Path, simulate: bool) -> list[Cell]:
    """Raises the faults of every cell together."""
    faults: dict[str, str] = {}
    cells: dict[str, Cell] = {}
    for listed in listed_cells(path):
        try:
            setup = make_setup(listed.tables, listed.campaign, simulate=simulate)
            cell = _cell(listed, setup)
            first = next(iter(cells.values()), cell).setup
            if not (setup.kind.planned and setup.kind.heats) or setup.kind.tunes:
                raise InputError(f"a plan cannot run the kind {setup.campaign.protocol.kind}")
            if (setup.rig.name, setup.simulated) != (first.rig.name, first.simulated):
                raise InputError(f"is not on the rig {first.rig.name}; a plan is for one rig")
            twin = next(filter(cell.shares_runs_with, cells.values()), None)
            if twin and twin.listed.place.specimen == listed.place.specimen:
                raise InputError(
                    f"is within {100 * _SAME_PRESSURE:g} % of the cell {twin.name}, so one run"
                    " would count for both; use exactly the same pressure, or drop one of the cells"
                )
            if twin or cells.setdefault(cell.slug.casefold(), cell) is not cell:
                raise InputError(f"{cell.name} is listed twice; do two specimens share a name?")
        except InputError as error:
            where = ", ".join(map(str, listed.place.as_table().values())) or listed.campaign.name
            for line in () if listed.drop else _fault_lines(error, listed):
                faults.setdefault(line, f"cell {where}")
    if faults or not cells:
        problems = [Problem(where, cause) for cause, where in faults.items()]
        raise ConfigError(path, problems or [Problem("", "has no cell that can run")])
    return list(cells.values())


def _fault_lines(error: InputError, listed: Listed) -> list[str]:
    """The campaign's file is named only for a value that stands in it."""
    if not (isinstance(error, ConfigError) and error.source == str(listed.campaign)):
        return str(error).splitlines()
    faults = (ConfigError("" if listed.gives(p.key) else error.source, [p]) for p in error.problems)
    return [line for fault in faults for line in str(fault).splitlines()]


def _cell(listed: Listed, setup: Setup) -> Cell:
    finish, place = setup.campaign.surface.finish, listed.place
    mounting = Mounting.of(setup.lab, setup.material, finish, setup.ra_um, setup.fluid.name)
    words = [listed.campaign.stem] * bool(place.campaign) + list(mounting)
    words += [f"{p_kpa:.5g} kPa" for p_kpa in setup.pressures_kpa[:1] if place.pressure]
    return Cell(listed, ", ".join(words), mounting, setup)


def _mounting_of(run: RunEntry) -> Mounting:
    return Mounting.of(run, run.material, run.finish, run.ra_um, run.fluid)


def _judged(cell: Cell, runs: Sequence[RunEntry], folder: Path, whole: set[Path]) -> Cell:
    """Any finished run can supply a cell's curves. Only the plan's own are resumed."""
    listed, setup, protocol = cell.listed, cell.setup, cell.setup.campaign.protocol
    own = [run for run in runs if re.sub(r"~\d+$", "", run.folder) == str(folder / cell.slug)]

    def suits(run: RunEntry) -> bool:
        if run.kind != protocol.kind or cell.mounting.change_from(_mounting_of(run)):
            return False
        source = Path(run.folder, run.campaign_file).resolve()
        if listed.place.campaign:
            return source == listed.campaign.resolve()
        return source not in whole or run in own

    def has_curve(run: RunEntry, p_kpa: float | None) -> bool:
        at = [curve for curve in run.curves if not p_kpa or _same_pressure(curve.p_kpa or 0, p_kpa)]
        return any(curve.kept for curve in at) and not any(curve.voided for curve in at)

    stated = any(getattr(protocol, key) for key in PRESSURE_KEYS)
    wanted: Sequence[float | None] = setup.pressures_kpa if stated else [None]
    finished = [run for run in runs if run.state == "finished" and suits(run)]
    found = [next((run for run in finished[::-1] if has_curve(run, p)), None) for p in wanted]
    run, judged = own[-1] if own else None, functools.partial(dataclasses.replace, cell)
    if all(found):
        return judged(state="done", run=found[-1])
    if listed.drop:
        return judged(state="dropped", run=run)
    if any(found):
        missing = [p_kpa for p_kpa, source in zip(wanted, found, strict=True) if not source]
        tables = merged(listed.tables, {"protocol": {"pressures_kpa": missing}})
        setup = make_setup(tables, listed.campaign, simulate=setup.simulate)
    if run is None:
        return judged(setup=setup)
    if run.state == "running":
        return judged(state="running", run=run, unfinished=True)
    voided = run.voided or next((curve.voided for curve in run.curves if curve.voided), "")
    if voided and (run.voided or run.outcome == "finished" or len(wanted) == 1):
        return judged(setup=setup, run=run, detail=f"voided: {voided}")
    if run.outcome == "finished":
        detail = "its run lacks a curve; void that run to repeat the cell"
        return judged(state="failed", run=run, detail=detail)
    state = "failed" if run.outcome in ("tripped", "failed") and suits(run) else "to do"
    detail = ": ".join(filter(None, [run.state, run.detail]))
    return judged(setup=setup, state=state, run=run, detail=detail, unfinished=suits(run))


def _last_started(run: RunEntry) -> str:
    """A resumed run had the rig later than its first start tells."""
    with contextlib.suppress(InputError), Run(run.folder) as opened:
        return opened.sessions()[-1].time
    return run.started


def _in_order(cells: Sequence[Cell], mounted: Mounting | None) -> Iterator[Cell]:
    """Keep the specimen as long as it has work, then the fluid. Pressures go upward."""
    listing, due = [cell.mounting for cell in cells], [cell for cell in cells if cell.due]

    def cost(cell: Cell) -> tuple[object, ...]:
        return (
            cell.state != "running",
            -cell.listed.priority,
            cell.mounting.changes_from(mounted),
            listing.index(cell.mounting),
            not cell.unfinished,
            cell.setup.pressures_kpa,
        )

    while due:
        yield (first := min(due, key=cost))
        due, mounted = [cell for cell in due if cell is not first], first.mounting


def _record(
    path: Path, cells: Sequence[Cell], queue: Sequence[Cell], mounted: Mounting | None
) -> PlanRecord:
    def described(cell: Cell, stop: str = "") -> CellRecord:
        is_next = cell.state == "to do" and cell is upcoming
        return CellRecord(
            name=cell.name,
            specimen=cell.mounting.specimen,
            fluid=cell.mounting.fluid,
            pressures_kpa=cell.setup.pressures_kpa,
            state="next" if is_next else cell.state,
            detail=cell.detail,
            folder=cell.run.folder if cell.run else "",
            hours=cell.hours() if cell.due else 0.0,
            stop=stop,
        )

    upcoming = next((cell for cell in queue if cell.state != "running"), None)
    before = [mounted, *(cell.mounting for cell in queue)]
    ahead = [described(c, c.mounting.change_from(m)) for c, m in zip(queue, before, strict=False)]
    others = [described(cell) for cell in cells if not cell.due]
    stop = next((n for n, cell in enumerate(ahead) if cell.stop), None)
    return PlanRecord(
        file=str(path.resolve()),
        simulated=cells[0].setup.simulated,
        cells=(
            *(cell for cell in others if cell.state == "done"),
            *ahead,
            *(cell for cell in others if cell.state != "done"),
        ),
        hours_left=sum(cell.hours for cell in ahead),
        next_stop="" if stop is None else ahead[stop].stop,
        hours_to_stop=None if stop is None else sum(cell.hours for cell in ahead[:stop]),
    )
