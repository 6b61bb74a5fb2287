"""Rigs whose sensors and hardware are as poor as their rig files allow still give true points.

The room is put near each boiling point, which spares the bath an hour's travel.
"""

import statistics

import pytest

from boilrig import load_setup
from daq.sim import build_simulator
from tests.support import rig_with, write_campaign
from tests.trial import trial

FLAT_OUT = ("--simulate", "--speed", "max")
R123_C = 4.65  # at 40.2 kPa
POOR_TRANSDUCER = {"pressure_offset_pct_span": 0.5}


def on_a_rig(folder, plant, **changes):
    return trial(folder, rig=rig_with(folder, simulation=plant), **changes)


def true_h(found, point):
    superheat_k = found.true_mean("t_wall_c", point) - found.true_mean("t_sat_c", point)
    return found.true_mean("q_kw_m2", point) / superheat_k


def test_by_default_the_hidden_errors_fill_the_stated_accuracies(tmp_path):
    setup = load_setup(write_campaign(tmp_path), simulate=True)
    rigs = [build_simulator(setup.rig, setup.charge, seed=seed).sensors for seed in range(40)]
    own_k = 0.2 - setup.rig.simulation.cold_junction_drift_k
    for name, accuracy in {"t_wall_1_c": own_k, "t_liquid_c": own_k, "p_kpa": 6.5}.items():
        assert 0.85 < max(abs(rig[name].offset) for rig in rigs) / accuracy <= 1
    for name, accuracy in {"voltage_v": 0.005, "current_a": 0.008}.items():
        assert 0.85 < max(abs(rig[name].gain - 1) for rig in rigs) / accuracy <= 1


def test_a_poor_transducer_moves_neither_the_pool_nor_h(tmp_path):
    points, plant = [], POOR_TRANSDUCER | {"ambient_c": 6}
    low = {"fluid": "R123", "pressures_kpa": [40.2], "heat_fluxes_kw_m2": [40]}
    for seed, sign in ((36, -1), (38, 1)):
        found = on_a_rig(tmp_path / str(seed), plant, seed=seed, **low)
        assert sign * found.simulator.sensors["p_kpa"].offset > 6
        (point,) = found.points
        assert point.flags == ()
        assert found.true_mean("t_sat_c", point) == pytest.approx(R123_C, abs=0.6)
        assert point.t_sat_c == pytest.approx(found.true_mean("t_sat_c", point), abs=0.2)
        assert point.p_kpa == pytest.approx(found.true_mean("p_kpa", point), abs=0.5)
        assert point.evidence["pool_weights"]["p_kpa"] < 0.01
        assert point.h_kw_m2k == pytest.approx(true_h(found, point), rel=point.u_h_pct / 100)
        points.append(point)
    assert points[0].h_kw_m2k == pytest.approx(points[1].h_kw_m2k, rel=0.03)


def test_a_transducer_that_reads_high_does_not_burn_the_tube_out(tmp_path):
    lowest = {"fluid": "R123", "pressures_kpa": [20], "heat_fluxes_kw_m2": [96]}
    found = on_a_rig(tmp_path, POOR_TRANSDUCER | {"ambient_c": -10}, seed=38, **lowest)
    assert (found.outcome.state, [point.flags for point in found.points]) == ("finished", [()])
    assert found.highest("critical_share") < 1


def test_air_is_seen_although_the_transducer_reads_low(tmp_path):
    rule = {"timeout_s": 400}
    changes = {"faults": ["air-leak=20@0"], "heat_fluxes_kw_m2": [10], "steady_state": rule}
    found = on_a_rig(tmp_path, POOR_TRANSDUCER, seed=36, soak_s=400, **changes)
    assert found.kinds("air") and not found.points


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_probes_that_differ_within_their_accuracy_are_allowed_for(tmp_path, seed):
    plant = {"thermocouple_offset_k": 0.2, "thermocouple_slope_share": 0}
    found = on_a_rig(tmp_path, plant, seed=seed, heat_fluxes_kw_m2=[10])
    (point,) = found.points
    sensors, offsets, means = (
        found.simulator.sensors,
        point.evidence["offsets_k"],
        point.evidence["means"],
    )
    apart_k = sensors["t_liquid_c"].offset - sensors["t_vapour_c"].offset
    assert (abs(apart_k) > 0.2, point.flags) == (True, ())
    assert offsets["t_liquid_c"] - offsets["t_vapour_c"] == pytest.approx(apart_k, abs=0.03)
    layers_k = found.true_mean("t_pool_c", point) - found.true_mean("t_vapour_c", point)
    assert means["t_liquid_c"] - means["t_vapour_c"] == pytest.approx(apart_k + layers_k, abs=0.03)
    liquid, vapour = (found.column(name) for name in ("t_liquid_c", "t_vapour_c"))
    layers_k = statistics.fmean(t["t_pool_c"] - t["t_vapour_c"] for t in found.truth.values())
    stored_k = statistics.fmean(liquid) - statistics.fmean(vapour)
    assert stored_k == pytest.approx(apart_k + layers_k, abs=0.03)


def test_a_smooth_tube_takes_its_highest_point_at_the_lowest_pressure(tmp_path):
    """Its superheat is large, so a little of the mains' wander fills the band."""
    plant = {"thermocouple_offset_k": 0.06, "pressure_offset_pct_span": 0.04, "ambient_c": -9}
    step = {"pressures_kpa": [202.3], "heat_fluxes_kw_m2": [113.75], "surface": {"ra_um": 0.07}}
    found = on_a_rig(tmp_path, plant, steady_state={"window_s": 600, "average_s": 60}, **step)
    assert [point.flags for point in found.points] == [()]


def test_late_coolant_gives_every_point_with_no_tuning(tmp_path):
    whole = {"window_s": 600, "average_s": 60}
    found = on_a_rig(
        tmp_path, {"coolant_delay_s": 120}, heat_fluxes_kw_m2=[50, 30], steady_state=whole
    )
    assert [point.flags for point in found.points] == [(), ()]


def test_a_slowly_fluctuating_wall_stops_an_untuned_run_and_is_cured_by_tune(cli, tmp_path):
    rig = rig_with(tmp_path, simulation={"wall_fluctuation_k": 0.055, "fluctuation_s": 20})
    rule = {"window_s": 600, "average_s": 60, "timeout_s": 1400}
    campaign = write_campaign(tmp_path, rig=rig, heat_fluxes_kw_m2=[20, 15], steady_state=rule)
    result = cli("run", campaign, "--out", tmp_path / "untuned", *FLAT_OUT)
    assert (result.code, "boilrig tune" in result.err) == (4, True)
    assert cli("tune", campaign, "--out", tmp_path / "tuned", *FLAT_OUT).code == 0
    points = trial(tmp_path, campaign=tmp_path / "tuned/campaign.toml").points
    assert [point.flags for point in points] == [(), ()]
