"""Cutting a rig's heaters from any process, whether or not an engine is alive."""

import contextlib
import threading
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

from boiling.errors import InputError
from control import register
from control.campaign.named_rig import rig_named_by
from control.events import CutDirectly
from control.register import LiveRig
from control.safety.off import Meters, Power, judge
from control.steering.plan_record import PLAN_RECORD, plan_of
from control.steering.remote import Refusal, RefusedError, UnreachableError, exchange
from control.steering.snapshot import Snapshot
from daq.acquire import direct_cut
from daq.acquire.driver_calls import OPEN_S
from daq.acquire.survey import survey
from daq.locks import await_release
from daq.rig.model import Rig
from daq.store import schema
from daq.store.reader import Run
from daq.store.writer import RunWriter

_PATIENCE_S = 5.0  # an engine obeys within a turn of its loop; one that does not is ended
_DYING_S = 2.0


class Cut(NamedTuple):
    """`confirmed` is None if a live engine took the order; its status then tells the rest."""

    confirmed: bool | None
    text: str


def cut_heaters(target: LiveRig | Path | str) -> Cut:
    """`target` is an entry of the register, a run's folder, a rig file, a campaign or a plan.

    With no engine it takes some seconds. A target that cannot be used raises `InputError`.
    """
    if isinstance(target, LiveRig):
        # A plan's entry goes as soon as it has the order.
        rig = target.rig() if target.plan and target.instruments and target.trusted else None
        if target.alive and (cut := _through_engine(target.place)):
            return cut
        if not (rig or target.trusted):
            raise InputError(
                f"rig {target.name} was started by another user; give heater-off its rig file"
            )
        return _cut_rig(rig or target.rig(), target.folder)
    path = Path(target)
    entry = register.entry_of_run(path)
    if (entry is None or entry.plan) and (plan := register.entry_of_plan(path)):
        return cut_heaters(plan)
    if entry is None and (path / PLAN_RECORD).exists() and (ended := plan_of(path)):
        path = Path(ended.file)
    if entry:
        with contextlib.suppress(InputError):
            if not entry.alive and entry.trusted:
                return _cut_rig(entry.rig(), path)
    if entry or path.is_dir() or path.name == schema.DATABASE:
        return _cut_run(path.parent if path.name == schema.DATABASE else path)
    return _cut_rig(rig_named_by(path))


def _cut_run(folder: Path) -> Cut:
    if cut := _through_engine(folder):
        return cut
    with Run(folder) as run:
        snapshot = Snapshot.of(run)
    if snapshot.replayed:
        raise InputError(f"{folder}: is a replayed log, which has no heater")
    if snapshot.in_process:
        return _conclude(
            True, "the end of the simulated rig, which stops with its engine", [folder]
        )
    return _cut_rig(snapshot.rig, folder, known=snapshot.identities)


def _cut_rig(rig: Rig, *asked: Path, known: Mapping[str, str] | None = None) -> Cut:
    """`asked` are runs whose engines have had the order. A newer run may have this rig now."""
    folders = {folder.resolve() for folder in asked}
    # A plan and its run are one process, which must not be waited for twice.
    told = {plan.pid for folder in folders if (plan := register.entry_of_plan(folder))}
    cut = None
    for entry in sorted(_driving(rig), key=lambda entry: bool(entry.plan)):
        with contextlib.suppress(InputError):  # no refusal may keep a heater on
            if entry.pid not in told and entry.folder not in folders:
                cut = _through_engine(entry.place) or cut
    if cut:
        return cut
    if not (heaters := direct_cut.output_drivers(rig)):
        return _conclude(False, f"rig {rig.name} has no [heater] that boilrig can switch", folders)
    cutting = direct_cut.DirectCut(heaters, direct_cut.TRYING_S, identities=known)
    if engines := _driving(rig):
        # Finding an engine's process can hang, so the cut has begun. It is repeated afterwards,
        # since the engine held the ports and could still heat.
        ending = threading.Thread(target=_end_engines, args=(engines,), daemon=True)
        ending.start()
        ending.join(2 * _DYING_S)
        cutting.failed_after(OPEN_S)
        cutting = direct_cut.DirectCut(direct_cut.output_drivers(rig), direct_cut.TRYING_S)
    refused = cutting.failed_after(OPEN_S) | cutting.by_hand
    entries = register.entries_of_rig(rig)
    folders |= {entry.folder for entry in entries if not entry.alive and entry.trusted}
    verdict = judge(rig, meters := _settled_meters(rig), refused, either=True)
    if _driving(rig):
        doubt = "its engine does not answer and cannot be ended, so it may heat again"
        return _conclude(False, doubt, [])
    if off := verdict.power is Power.OFF:
        register.forget(rig)
    proof = "the supply's reply" if meters.power_w is None else "the measured power"
    finding = "; ".join(filter(None, (verdict.heat, verdict.doubt))) or proof
    remark = ". Its engine did not answer, and was ended" if engines else ""
    return _conclude(off, finding + remark, folders)


def _settled_meters(rig: Rig) -> Meters:
    """Once they show off, or once they and the supplies have had time to show it."""
    if not (channels := {n: rig.channels[n] for n in (*rig.power.channels, *rig.power.aux)}):
        return Meters()
    instruments = {c.instrument: rig.instruments[c.instrument] for c in channels.values()}
    only_meters = rig.model_copy(update={"instruments": instruments, "channels": channels})
    speed = rig.speed
    response_s = max(heater.response_s for heater in (rig.heater, rig.aux_heater) if heater)
    deadline = time.monotonic() + 1.0 + response_s / speed
    while True:
        late = time.monotonic() > deadline
        readings = {r.channel: r.value for report in survey(only_meters) for r in report.readings}
        meters = Meters.among(rig, readings)
        if late or judge(rig, meters).power is not Power.ON:
            return meters
        time.sleep(direct_cut.RETRY_S)


def _driving(rig: Rig) -> list[LiveRig]:
    """Those that heat, or that would go on to."""
    entries = register.entries_of_rig(rig, plans=True)
    return [entry for entry in entries if entry.alive and (entry.heats or entry.plan)]


def _end_engines(entries: Iterable[LiveRig]) -> None:
    """As their guardians would: they hold the ports, and could wake up and heat again."""
    for entry in entries:
        with contextlib.suppress(psutil.Error):
            if engine := entry.engine():
                engine.kill()
                await_release(entry.place, _DYING_S)


def _through_engine(folder: Path) -> Cut | None:
    """None if no engine takes the order."""
    try:
        reply = exchange(folder, {"command": "heater-off"}, _PATIENCE_S)
    except UnreachableError:
        return None
    except RefusedError as refusal:
        if refusal.code == Refusal.NO_ENGINE:
            await_release(folder, _DYING_S)
            return None
        if refusal.code != Refusal.NOT_CONFIRMED_OFF:
            raise
        return Cut(False, str(refusal))  # it goes on sending off, and stays to cool
    return None if reply is None else Cut(None, reply)


def _conclude(confirmed: bool, finding: str, folders: Iterable[Path]) -> Cut:
    text = (
        f"Heaters off, confirmed by {finding}"
        if confirmed
        else f"HEATERS NOT CONFIRMED OFF: {finding}. ISOLATE THE RIG'S POWER NOW"
    )
    event = CutDirectly(confirmed_off=confirmed).event(
        f"heater-off, with no engine: {text}", "info" if confirmed else "alarm"
    )
    for folder in folders:
        with contextlib.suppress(InputError), RunWriter.reopen(folder) as store:
            store.record([event])
    return Cut(confirmed, text)
