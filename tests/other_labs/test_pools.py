"""Open, subcooled and sealed pools. Boiling points are IAPWS-95's."""

import itertools

import pytest

from boiling.errors import InputError
from boiling.fluids import find_fluid
from boiling.reduction import Measured, split
from control.campaign import load_setup
from daq.rig import load_rig
from tests.other_labs import LABS, lab, misses
from tests.trial import trial

ONE_POINT = {"heat_fluxes_kw_m2": [100]}
POOL_HEATER = {"instrument": "pool", "resistance_ohm": 72, "max_voltage_v": 120, "max_power_w": 200}


def heated_chip(folder, protocol=None, faults=(), **heater):
    rig = {
        "aux_heater": POOL_HEATER | heater,
        "instruments": {"pool": {"driver": "none"}},
        "pool": {"subcooling_k": 10},
    }
    campaign = lab(folder, "xian", rig, protocol=ONE_POINT | (protocol or {}))
    return trial(folder, campaign=campaign, faults=faults, script=[(6000, "stop"), (6010, "stop")])


def subcooling_k(state):
    return state["t_sat_c"] - state["t_pool_c"]


def test_a_pid_holds_the_campaigns_subcooling_and_h_counts_from_t_sat(tmp_path):
    found = heated_chip(tmp_path, {"subcooling_k": 20})
    (point,) = found.points
    assert subcooling_k(found.truth[round(point.elapsed_s)]) == pytest.approx(20, abs=0.5)
    assert point.subcooling_k == pytest.approx(20, abs=0.3)
    assert point.h_kw_m2k == pytest.approx(point.q_kw_m2 / (point.t_wall_c - point.t_sat_c))


def test_a_relay_holds_it_too_and_keeps_its_least_times(tmp_path):
    found = heated_chip(tmp_path, {"soak_s": 300}, drive="relay", min_on_s=3, min_off_s=5)
    closed = [state["aux_heater_v"] > 0 for state in found.truth.values()]
    spells = [(on, len(list(spell))) for on, spell in itertools.groupby(closed)][1:-2]
    assert len(spells) > 40 and all(seconds >= (3 if on else 5) for on, seconds in spells)
    late = [subcooling_k(found.truth[t]) for t in range(900, 1000)]
    assert min(late) > 9.3 and max(late) < 10.7


def test_degassing_boils_for_its_time_and_then_the_pool_is_subcooled(tmp_path):
    found = heated_chip(tmp_path, {"degas_s": 300})
    (done,), (point,) = found.kinds("degassed"), found.points
    boiled = [
        t for t, state in found.truth.items() if t <= done.elapsed_s and subcooling_k(state) < 0.01
    ]
    assert 270 < len(boiled) <= 300
    assert all(found.truth[t]["heater_v"] == 0 for t in boiled)
    assert point.subcooling_k == pytest.approx(10, abs=0.7)


@pytest.mark.parametrize(
    ("lost_after_s", "advice"), [(0, "boilrig cannot cool it"), (80, "needs a cooling coil")]
)
def test_a_pool_that_cannot_be_kept_cold_is_said_to_need_cooling(tmp_path, lost_after_s, advice):
    cold = load_setup(lab(tmp_path, "xian", protocol={"subcooling_k": 45}), simulate=True)
    assert any("12 °C, and boilrig cannot cool it" in warning for warning in cold.warnings)
    campaign = lab(tmp_path, "xian", protocol=ONE_POINT, steady_state={"timeout_s": 200})

    past_half_s = []

    def lose_cooling(simulator):
        """Half-way up the ramp, or just after it."""
        plant = simulator.plant
        if plant.section.flux > 50e3:
            past_half_s.append(simulator.now_s)
        if past_half_s and simulator.now_s >= past_half_s[0] + lost_after_s:
            plant.pool_c = plant.vessel_c = plant.t_sat_c - 3

    found = trial(tmp_path, campaign=campaign, each=lose_cooling)
    assert advice in found.kinds("skipped")[0].text


def test_a_welded_pool_heater_in_a_subcooled_pool_trips(tmp_path):
    found = heated_chip(tmp_path, {"soak_s": 900}, faults=["aux-heater-stuck-on@600"])
    assert found.outcome.detail.startswith("HEATERS NOT CONFIRMED OFF") and not found.points


def test_a_run_does_not_leave_a_pool_that_goes_on_boiling(tmp_path):
    campaign, stops = lab(tmp_path, "hebei", protocol=ONE_POINT), [(2500, "stop"), (2510, "stop")]
    found = trial(tmp_path, campaign=campaign, faults=["aux-heater-stuck-on@100"], script=stops)
    assert len(found.points) == 1
    said = found.outcome.detail.partition("NOT CONFIRMED OFF: the pool is still at ")[2]
    assert float(said.split()[0]) == pytest.approx(100, abs=1)


def test_a_liquid_probe_far_above_the_boiling_point_is_out_of_the_liquid(tmp_path):
    def uncover(simulator):
        simulator.sensors["water"].offset = max(0.0, 0.1 * (simulator.now_s - 500))

    campaign = lab(tmp_path, "hebei", protocol=ONE_POINT | {"soak_s": 900})
    found = trial(tmp_path, campaign=campaign, each=uncover, script=[(900, "stop"), (910, "stop")])
    assert "not in the liquid" in found.kinds("trip")[0].text


@pytest.mark.parametrize(
    ("liquid_c", "subcooled_k", "flag"),
    [(99.9, 0, None), (97, 0, "not-saturated"), (90, 10, None), (93, 10, "subcooling-off")],
)
def test_an_open_pool_with_no_transducer_is_checked_against_the_atmosphere(
    liquid_c, subcooled_k, flag
):
    pool = load_rig(LABS["hebei"] / "rig.toml").pool_of(find_fluid("water"), subcooled_k)
    (check,) = pool.checks(liquid_c, None, None, 0.2)
    assert (None if check.ok else check.flag) == flag


def test_fc72_that_boils_where_its_maker_says_is_saturated_within_the_uncertainty():
    pool = load_rig(LABS["xian"] / "rig.toml").pool_of(find_fluid("FC-72"), 0)
    assert pool.checks(56.0, None, None, 0.2)[0].ok and pool.seems_to_boil_c(101.3) < 56
    t_sat_c, u_k = split(pool.measure({}).t_sat_c)
    assert abs(t_sat_c - 56) < u_k < 1.5


def test_a_sealed_pool_with_no_transducer_has_its_vapour_pressure(tmp_path):
    rig = load_rig(lab(tmp_path, "rit", {"channels": {"pressure": None}}).with_name("rig.toml"))
    pool = rig.pool_of(find_fluid("water"))
    assert pool.live(50.0, None, None).p_kpa == pytest.approx(12.352, abs=1e-3)
    # dp/dT is 0.6129 kPa/K there.
    measured = pool.measure({"water": Measured(50.0, 0.2, "water")})
    assert split(measured.p_kpa) == pytest.approx((12.352, 0.1226), abs=1e-3)


def test_a_sealed_pools_pressure_floats_with_the_load(tmp_path):
    found = trial(tmp_path, campaign=lab(tmp_path, "esols", {"channels": {"pressure": None}}))
    pressures = [point.p_kpa for point in found.points]
    assert pressures[0] > 1.15 * pressures[1] > 1.15**2 * pressures[2]
    assert all(abs(shares["p"]) < 1 for shares in misses(found))
    assert {point.p_set_kpa for point in found.points} == {None}


@pytest.mark.parametrize("channels", [{}, {"pressure": None}])
def test_a_sealed_pool_that_loses_its_coil_trips_below_its_limit(tmp_path, channels):
    campaign = lab(tmp_path, "esols", {"channels": channels}, protocol={"soak_s": 2000})
    found = trial(tmp_path, campaign=campaign, faults=["coolant-loss@300"])
    assert found.outcome.detail.startswith("over-pressure")
    assert 250 < found.highest("p_kpa") <= 300


@pytest.mark.parametrize(
    ("name", "rig", "protocol", "words"),
    [
        ("esols", {}, {"subcooling_k": 5}, "protocol.subcooling_k"),
        ("esols", {}, {"degas_s": 60}, "protocol.degas_s"),
        ("esols", {"limits": {"max_pressure_kpa": None}}, {}, "limits.max_pressure_kpa"),
        ("esols", {"pool": {"subcooling_k": 5}}, {}, "pool.subcooling_k"),
        ("xian", {}, {"degas_s": 60}, "protocol.degas_s: needs an [aux_heater]"),
        ("xian", {}, {"pressures_kpa": [50]}, "protocol.pressures_kpa[1]"),
        ("xian", {"pool": {"atmosphere_kpa": None}}, {}, "pool.subcooling_k: needs atmosphere_kpa"),
        ("arkansas", {}, {"pressures_kpa": [50, 80]}, "protocol.pressures_kpa"),
        ("arkansas", {}, {"subcooling_k": 90}, "would freeze"),
        ("rit", {}, {"pressures_kpa": None}, "protocol.pressures_kpa: is missing"),
        ("boiling-learning", {}, {"powers_w": None, "voltages_v": [3]}, "protocol.voltages_v"),
        ("nitk", {}, {"powers_w": [10]}, "protocol."),
    ],
)
def test_a_campaign_that_does_not_suit_its_rig_is_refused_by_key(
    tmp_path, name, rig, protocol, words
):
    with pytest.raises(InputError) as refusal:
        load_setup(lab(tmp_path, name, rig, protocol=protocol), simulate=True)
    assert words in str(refusal.value)


@pytest.mark.parametrize("seed", [16, 52])
def test_a_pool_on_its_own_thermostat_may_read_off_by_its_probes_accuracy(tmp_path, seed):
    found = trial(tmp_path, campaign=LABS["xian"] / "campaign.toml", seed=seed)
    assert found.column("liquid")[0] < found.truth[0]["t_pool_c"] - 0.2
    assert found.outcome == ("finished", "3 points recorded")
    assert not any(point.flags for point in found.points)
