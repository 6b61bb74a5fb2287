"""Runs written sample by sample, so that a test knows every number in them."""

import math
import random

import configs
from daq.acquire import Converter
from daq.points import PointContext, Specimen, make_point
from daq.rig import load_rig
from daq.sample import Drive
from daq.store import RunWriter
from drivers.roles import Bad

AREA_M2 = math.pi * 0.019 * 0.210
T_SAT_C, P_KPA = 15.0, 488.4
WALLS = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
START_UTC_S = 1_700_000_000


def wall_reading(q_kw_m2):
    """Of wall 1, the lowest. Each further one reads 0.1 K more."""
    return T_SAT_C + 2.5 * q_kw_m2**0.25


def eesc_rig():
    """With no hydrostatic head, so that T_sat is what the probes read."""
    rig = load_rig(configs.FOLDER / "rigs" / "eesc.toml")
    return rig.model_copy(update={"pool": rig.pool.model_copy(update={"immersion_mm": None})})


def start_run(folder, *, simulated=True, rig=None):
    rig = rig or eesc_rig()
    snapshot = {
        "simulated": simulated,
        "mode": "run",
        "rig": rig.model_dump(mode="json"),
        "campaign": {"fluid": "R134a", "protocol": {"kind": "descending"}},
        "identities": {"voltmeter": "ACME,DMM-1,0042"},
        "software": {"boilrig": "0.1"},
    }
    return RunWriter.create(folder, list(rig.channels), snapshot, "batched")


def add_step(
    writer, q_kw_m2, *, rig=None, window_s=20, noise_k=0.0, spike_k=0.0, smoothing_s=0, flags=(),
    curve=1, finish="sanded", simulated=True, p_kpa=P_KPA, unread=(),
):  # fmt: skip
    """One window of samples and its point. `spike_k` is added to wall 2's sixth sample.

    The channels in `unread` have no reading.
    """
    rig = rig or eesc_rig()
    converter, chance = Converter(rig), random.Random(writer.elapsed_s)
    volts = math.sqrt(q_kw_m2 * 1e3 * AREA_M2 * 29.2)
    steady = dict.fromkeys(rig.channels, T_SAT_C)
    steady |= {name: wall_reading(q_kw_m2) + 0.1 * n for n, name in enumerate(WALLS)}
    steady |= {"p_kpa": p_kpa / 130, "voltage_v": volts, "current_a": volts / 29.2}
    samples = []
    for index in range(window_s + 1):
        raw = steady | {name: steady[name] + chance.gauss(0, noise_k) for name in WALLS}
        raw["t_wall_2_c"] += spike_k * (index == 5)
        raw |= dict.fromkeys(unread, Bad("no answer"))
        elapsed_s = writer.elapsed_s + 1
        samples.append(converter.convert(elapsed_s, START_UTC_S + elapsed_s, list(raw.values())))
        writer.add_sample(samples[-1], Drive(), elapsed_s / 3600)
    evidence = {
        "window_start_s": samples[0].elapsed_s,
        "window_s": window_s,
        "average_s": window_s // 10,
        "band_k": 0.2,
        "smoothing_s": smoothing_s,
        "steady": "not-steady" not in flags,
        "spreads_k": dict.fromkeys(WALLS, 0.0),
        "checks": [{"name": "saturation", "ok": True, "text": "liquid and vapour agree"}],
    }
    context = PointContext(
        curve, 1, "down", elapsed_s / 3600, q_kw_m2, P_KPA, flags, evidence=evidence
    )
    specimen = Specimen("R134a", "copper", finish, 0.5, simulated)
    writer.record([make_point(rig, specimen, samples[-(window_s // 10) :], context)])


def make_run(folder, fluxes=(100, 50, 20), *, simulated=True, **step):
    rig = eesc_rig()
    with start_run(folder, simulated=simulated, rig=rig) as writer:
        for flux in fluxes:
            add_step(writer, flux, rig=rig, simulated=simulated, **step)
        writer.end_session("finished", "")
    return folder
