"""Runs for a lab's folder, written straight to the store. Their h is `gain` · q^0.7."""

import functools
import math

from daq.sample import Drive, Sample
from daq.store import RunWriter
from tests.analysis.made_runs import eesc_rig
from tests.daq.stored_run import START_UTC_S, point

T_SAT_C = {("R134a", 256): -3.6, ("R134a", 488): 15.0, ("R123", 231): 52.6}


@functools.cache
def _rig():
    return eesc_rig().model_dump(mode="json")


def calibration(date, offset=0.0, slope=1.0, span=(10, 40)):
    channel = {"coefficients": [offset, slope], "u95": 0.1, "unit": "°C", "range": list(span)}
    return {"date": date, "channels": {"t_wall_1_c": channel}}


def start(folder, specimen="", *, simulated=False, calibrated=None, snapshot=(), **lab):
    rig = _rig() | {"calibrations": [calibrated] if calibrated else []}
    stored = {"simulated": simulated, "mode": "descending", "rig": rig, "name": folder.name}
    stored |= {"campaign": {"fluid": "R134a", "surface": {"material": "copper"}}}
    stored |= {"lab": {"specimen": specimen, **lab}} if specimen or lab else {}
    return RunWriter.create(folder, list(rig["channels"]), stored | dict(snapshot), "batched")


def boil(writer, from_h, to_h):
    values = [20.0] * len(_rig()["channels"])
    for age_h in (from_h, to_h):
        at = writer.elapsed_s + 1
        writer.add_sample(Sample(at, START_UTC_S + at, values, values, None), Drive(), age_h)
    writer.flush()


def curve(number=1, *, fluid="R134a", p_kpa=488, gain=0.5, **changes):
    t_sat_c = T_SAT_C[fluid, p_kpa]
    return [
        point(
            curve=number, step=step, fluid=fluid, p_kpa=float(p_kpa), t_sat_c=t_sat_c, q_kw_m2=q,
            h_kw_m2k=(h := gain * math.pow(q, 0.7)), superheat_k=q / h, t_wall_c=t_sat_c + q / h,
            u_h_pct=5.0, u_h_unshared_pct=1.0, evidence={"means": {"t_wall_1_c": t_sat_c + q / h}},
            **changes,
        )
        for step, q in enumerate((60.0, 40.0, 20.0), 1)
    ]  # fmt: skip


def lab_run(folder, specimen="", points=None, *, ages_h=(0, 1), outcome="finished", **settings):
    with start(folder, specimen, **settings) as writer:
        boil(writer, *ages_h)
        simulated = settings.get("simulated", False)
        writer.record(curve(age_h=ages_h[1], simulated=simulated) if points is None else points)
        if outcome:
            writer.end_session(outcome, "")
    return folder
