"""A small run written straight to the store, with no engine."""

import dataclasses

from daq.records import Point
from daq.sample import Drive, Sample
from daq.store import RunWriter

CHANNELS = ["t_wall_1_c", "p_kpa"]
START_UTC_S = 1_740_873_600  # 2025-03-02T00:00:00Z
POINT = Point(
    curve=1, step=1, time="2025-03-02T00:00:02.000+00:00", elapsed_s=2.0, fluid="R134a",
    material="copper", ra_um=0.5, p_kpa=488.6, t_sat_c=15.0, t_wall_c=25.0, superheat_k=10.0,
    q_kw_m2=100.0, h_kw_m2k=10.0, u_superheat_k=0.3, u_q_kw_m2=0.98, u_h_pct=None, flags=(),
    simulated=False, evidence={"samples": 2},
)  # fmt: skip


def point(**changes):
    return dataclasses.replace(POINT, **changes)


def add_samples(writer, times):
    """The wall reads 20 + t/3, and is open at t = 1."""
    for t in times:
        wall, faults = (None, {CHANNELS[0]: "open"}) if t == 1 else (20 + t / 3, None)
        sample = Sample(float(t), START_UTC_S + t, [wall, 488.6], [wall, 3.758], faults)
        writer.add_sample(sample, Drive(q_set_kw_m2=100.0), 0.5)


def write_run(folder, records=(POINT,), samples=3, simulated=False):
    with RunWriter.create(folder, CHANNELS, {"simulated": simulated}, "batched") as writer:
        add_samples(writer, range(samples))
        writer.record(records)
        writer.end_session("finished", "")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
