"""Each protocol, on the simulated rig."""

import itertools

import pytest

import configs
from daq.config_file import read_toml
from tests.support import campaign_tables, rig_with, sampled_every, write_toml
from tests.trial import trial


def slots(found):
    return [(point.curve, point.step) for point in found.points]


def test_a_descending_series_ramps_soaks_and_repeats_its_first_pressure(tmp_path):
    found = trial(
        tmp_path, pressures_kpa=[640, 700], max_flux_kw_m2=45, soak_s=100, repeat_first=True
    )
    assert slots(found) == list(itertools.product((1, 2, 3), (1, 2, 3)))
    assert [point.p_kpa for point in found.points] == pytest.approx(
        [640] * 3 + [700] * 3 + [640] * 3, rel=0.01
    )
    first = found.points[0].elapsed_s
    assert sum(found.truth[t]["q_kw_m2"] > 44 for t in range(round(first))) >= 100
    (verdict,) = found.kinds("repeatability")
    assert verdict.data["agrees"]


def test_an_ageing_surface_has_further_pressures_repeated_within_the_bound(tmp_path):
    def age_fast(simulator):
        simulator.plant.section.age_h += 0.004

    found = trial(
        tmp_path, pressures_kpa=[640, 660, 680], heat_fluxes_kw_m2=[80, 70], repeat_first=True,
        max_repeats=2, surface={"ra_um": 2.5}, each=age_fast,
        rig=rig_with(tmp_path, wall={"min_u_superheat_k": 0.0}, channels=precise_channels()),
    )  # fmt: skip
    assert [(e.data["original"], e.data["agrees"]) for e in found.kinds("repeatability")] == [
        (1, False),
        (2, False),
    ]
    assert max(point.curve for point in found.points) == 5


def precise_channels():
    channels = read_toml(configs.shipped("rigs")["eesc"])["channels"]
    return {
        name: c | {"accuracy_k": 0.07} if "accuracy_k" in c else c for name, c in channels.items()
    }


def test_hysteresis_overshoots_on_the_way_up_and_marks_the_onset(tmp_path):
    found = trial(tmp_path, kind="hysteresis", heat_fluxes_kw_m2=[1, 2, 8, 40])
    up, down = ([p for p in found.points if p.direction == way] for way in ("up", "down"))
    assert [p.q_set_kw_m2 for p in up + down] == [1, 2, 8, 40, 8, 2, 1]
    assert up[1].superheat_k > 1.5 * down[1].superheat_k
    assert [p.flags for p in up] == [(), (), ("onset",), ()]
    began_s = min(t for t, state in found.truth.items() if state["regime"] == "nucleate boiling")
    (onset,) = found.kinds("onset")
    assert 0 <= onset.elapsed_s - began_s < 15


def test_a_surface_that_boils_at_the_first_step_has_no_onset(tmp_path):
    def boiled_before(simulator):
        simulator.plant.section.active = 1.0

    tables = campaign_tables(kind="ascending", rest_s=30, heat_fluxes_kw_m2=[20, 30])
    bare = write_toml(tmp_path / "c.toml", tables | {"surface": {"material": "copper"}})
    found = trial(tmp_path, campaign=bare, each=boiled_before)
    assert [(point.flags, point.ra_um) for point in found.points] == [((), None)] * 2
    (event,) = found.kinds("onset")
    assert event.data["already"] and "began" not in event.text


@pytest.mark.parametrize("policy", ["end", "flag"])
def test_natural_convection_ends_or_flags_when_boiling_starts(tmp_path, policy):
    fluxes = [1, 2, 8, 12]
    found = trial(tmp_path, kind="natural-convection", heat_fluxes_kw_m2=fluxes, on_boiling=policy)
    assert found.outcome.state == "finished"
    assert len(found.points) == {"end": 2, "flag": 4}[policy]
    for point in found.points:
        boiling = found.truth[point.elapsed_s]["regime"] == "nucleate boiling"
        assert ("boiling" in point.flags) == boiling


def test_a_wall_colder_than_the_pool_is_no_onset_so_a_dry_tube_still_trips(tmp_path):
    found = trial(
        tmp_path,
        kind="natural-convection",
        fluid="R123",
        pressures_kpa=[95],
        heat_fluxes_kw_m2=[0.6, 2],
        rest_s=30,
        faults=["dry-out@0"],
    )
    assert not found.kinds("onset")
    assert found.kinds("trip")[0].data["name"] == "dry-out"


def test_ageing_takes_a_curve_at_each_age_and_boils_gently_between(tmp_path):
    found = trial(
        tmp_path, kind="ageing", ages_h=[2, 3], heat_fluxes_kw_m2=[40, 10], surface={"age_h": 2}
    )
    assert slots(found) == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert 2 < found.points[0].age_h < 2.2
    assert 3 < found.points[2].age_h < 3.2
    midway = round(found.points[2].elapsed_s - 1200)
    assert found.truth[midway]["q_kw_m2"] == pytest.approx(20, rel=0.02)
    assert found.points[-1].age_h == pytest.approx(found.simulator.plant.section.age_h, abs=0.03)


def test_the_auxiliary_heater_speeds_a_rise_of_pressure(tmp_path):
    def conditioned_s(folder, **tables):
        found = trial(
            folder, rig=rig_with(folder, **tables), pressures_kpa=[800], heat_fluxes_kw_m2=[10]
        )
        assert len(found.points) == 1
        return found.points[0].elapsed_s

    assert conditioned_s(tmp_path / "with") < 0.6 * conditioned_s(
        tmp_path / "without", aux_heater=None
    )


def test_a_pool_far_below_its_target_is_warmed_all_the_way(tmp_path):
    """The auxiliary heater alone cannot hold it 15 K above a bath that waits."""
    found = trial(
        tmp_path, rig=sampled_every(tmp_path, 5), pressures_kpa=[1000], heat_fluxes_kw_m2=[1]
    )
    assert [point.p_kpa for point in found.points] == pytest.approx([1000], rel=0.01)


@pytest.mark.parametrize("true_w_k", [110, 600])
def test_the_pressure_is_held_although_the_rig_file_misjudges_the_condenser(tmp_path, true_w_k):
    rig = rig_with(tmp_path, simulation={"condenser_w_k": true_w_k})
    found = trial(tmp_path, rig=rig, heat_fluxes_kw_m2=[90, 60, 30], pressures_kpa=[760])
    assert [point.flags for point in found.points] == [()] * 3
    assert [point.p_kpa for point in found.points] == pytest.approx([760] * 3, rel=0.01)


def test_the_bath_is_never_sent_far_above_the_target(tmp_path):
    found = trial(tmp_path, pressures_kpa=[900], heat_fluxes_kw_m2=[5])
    assert max(filter(None, found.column("bath_set_c"))) < 35.5 + 3.5  # R-134a boils at 35.5 °C


@pytest.mark.parametrize(
    "changes",
    [
        {"pressures_kpa": None, "saturation_temperatures_c": [-10]},
        {"fluid": "R123", "pressures_kpa": None, "saturation_temperatures_c": [76]},
        {"fluid": "R123", "pressures_kpa": [40.2]},
        {"fluid": "R-113", "pressures_kpa": [60]},  # CoolProp has no viscosity for it
    ],
)
def test_the_extremes_of_the_thesis_are_reached_at_full_flux(tmp_path, changes):
    rig = sampled_every(tmp_path, 5)
    (point,) = trial(tmp_path, rig=rig, heat_fluxes_kw_m2=[120], **changes).points
    assert point.flags == ()
    assert point.q_kw_m2 == pytest.approx(120, rel=0.01)


NOISY = {"simulation": {"thermocouple_noise_k": 0.07}}


@pytest.mark.parametrize(("policy", "flags"), [("skip", []), ("flag", [("not-steady",)])])
def test_noise_is_named_and_a_step_that_times_out_is_never_passed_off(tmp_path, policy, flags):
    rule = {"timeout_s": 500, "on_timeout": policy}
    found = trial(
        tmp_path, rig=rig_with(tmp_path, **NOISY), heat_fluxes_kw_m2=[10], steady_state=rule
    )
    assert found.outcome.state == "finished"
    assert [point.flags for point in found.points] == flags
    assert found.kinds("noise")
    (report,) = found.kinds("skipped", "stalled")
    assert "noise alone" in report.text


def test_smoothing_gets_past_noise_and_is_recorded(tmp_path):
    found = trial(
        tmp_path,
        rig=rig_with(tmp_path, **NOISY),
        heat_fluxes_kw_m2=[10],
        steady_state={"smoothing_s": 15},
    )
    assert [(p.flags, p.evidence["smoothing_s"]) for p in found.points] == [((), 15)]


def test_a_guided_calibration_goes_on_without_an_open_thermocouple(tmp_path):
    found = trial(
        tmp_path, kind="calibration", pressures_kpa=None, heat_fluxes_kw_m2=None,
        levels_c=[22, 23, 24], cycles=2, faults=["thermocouple-open@400"],
    )  # fmt: skip
    levels = [event.data for event in found.kinds("calibration-level")]
    assert [round(level["reference_c"]) for level in levels] == [22, 23, 24, 23, 22] * 2
    assert levels[-1]["readings"]["t_wall_1_c"] is None
    assert found.highest("heater_v") == found.highest("aux_heater_v") == 0
