"""Heating a block: its loop, its core, and what guards it. The simulated truth is the judge."""

import pytest

from boiling.errors import InputError
from control.campaign import load_setup
from tests.other_labs import LABS, lab
from tests.trial import after, trial

hot = pytest.mark.usefixtures("hot_water")


def block(folder, rig=None, faults=(), script=(), surface=None, each=None, **steps):
    """A block with no power meter, in a pool that has its own controller."""
    protocol = {"voltages_v": None, "degas_s": None} | steps
    rig = {"aux_heater": None} | (rig or {})
    campaign = lab(folder, "variac-block", rig, protocol=protocol, surface=surface or {})
    return trial(folder, campaign=campaign, seed=2, faults=faults, script=script, each=each)


def fluxes(found, start_s, end_s):
    return [state["q_kw_m2"] for t, state in found.truth.items() if start_s < t <= end_s]


@pytest.mark.parametrize(("kg", "loss_w_k"), [(0.08, 0.02), (0.1, 0.7), (2.5, 0.3)])
@hot
def test_a_light_a_leaky_and_a_heavy_block_reach_each_flux_from_below(tmp_path, kg, loss_w_k):
    simulation = {"block_kg": kg, "block_loss_w_k": loss_w_k, "accuracy_share": 0}
    found = block(tmp_path, {"simulation": simulation}, heat_fluxes_kw_m2=[300, 900])
    assert [point.q_kw_m2 for point in found.points] == pytest.approx([300, 900], rel=0.02)
    first, second = found.points
    assert max(fluxes(found, 0, first.elapsed_s)) < 1.02 * 300
    assert max(fluxes(found, first.elapsed_s, 1e9)) < 1.02 * 900
    assert second.elapsed_s - first.elapsed_s < 900


@pytest.mark.parametrize(("key", "step"), [("powers_w", 75), ("voltages_v", 60)])
@hot
def test_steps_in_watts_and_volts_command_just_that(tmp_path, key, step):
    found = block(tmp_path, **{key: [step]})
    (point,) = found.points
    assert found.truth[round(point.elapsed_s)]["heater_v"] == pytest.approx(60, rel=0.03)
    assert point.q_set_kw_m2 is None and 300 < point.q_kw_m2 < 750


@hot
def test_a_step_in_watts_is_held_back_from_the_critical_flux(tmp_path):
    script = [(1200, "stop")]
    found = block(tmp_path, surface={"critical_flux_kw_m2": 500}, script=script, powers_w=[200])
    assert (found.outcome.state, found.points) == ("stopped", [])
    assert 430 < found.highest("q_kw_m2") < 490


@hot
def test_the_core_trips_early_enough_for_its_stored_heat(tmp_path):
    found = block(tmp_path, {"limits": {"max_core_c": 140}}, powers_w=[250])
    assert found.outcome.detail.startswith("core-over-temperature")
    assert 125 < found.highest("t_core_c") <= 140


@hot
def test_a_rod_that_shows_more_heat_than_the_heater_gives_still_reaches_its_flux(tmp_path):
    def misread(simulator):
        for number, offset_k in enumerate((-0.5, -0.2, 0.2, 0.5), 1):
            simulator.sensors[f"rod_{number}"].offset = offset_k

    rig = {"simulation": {"block_kg": 0.08, "block_loss_w_k": 0}}
    found = block(tmp_path, rig, each=misread, heat_fluxes_kw_m2=[200])
    assert [point.q_kw_m2 for point in found.points] == pytest.approx([200], rel=0.02)


def test_depths_in_metres_are_refused(tmp_path):
    rod = {"role": "rod", "instrument": "logger", "accuracy_k": 0.2}
    channels = {f"rod_{n}": rod | {"depth_mm": n * 0.005} for n in (1, 2, 3)}
    with pytest.raises(InputError, match=r"rod_3\.depth_mm: .*0\.01 mm .*is it in mm"):
        load_setup(lab(tmp_path, "rit", {"channels": channels}), simulate=True)


@pytest.mark.parametrize(
    ("campaign", "words"),
    [
        (LABS["variac-block"] / "campaign.toml", "With no loss, the highest flux would be"),
        ("critical-flux", "The steps may rise to"),
    ],
)
def test_check_does_not_call_a_flux_certain_that_is_not(cli, campaign, words):
    assert words in cli("check", campaign, "--simulate").out


def test_a_flux_that_needs_too_hot_a_core_is_refused(tmp_path):
    steps = {"voltages_v": None, "heat_fluxes_kw_m2": [900]}
    campaign = lab(tmp_path, "variac-block", {"limits": {"max_core_c": 160}}, protocol=steps)
    # 100 °C + 900 kW/m² × 30 mm / 390 W/(m K)
    with pytest.raises(InputError, match=r"heat_fluxes_kw_m2\[1\].*core above 169 °C"):
        load_setup(campaign, simulate=True)


@hot
def test_with_no_meter_a_heater_that_fails_shows_in_the_blocks_heat(tmp_path):
    found = block(tmp_path, faults=["heater-open@700"], voltages_v=[50, 55, 60, 65, 70])
    assert found.outcome.detail.startswith("power-not-following")
    assert 700 < found.kinds("trip")[0].elapsed_s < 1000
    assert all(point.elapsed_s < 700 for point in found.points)


@hot
def test_with_no_meter_a_stuck_supply_trips_and_is_not_called_off(tmp_path):
    stops = [(2200, "stop"), (2220, "stop")]
    found = block(
        tmp_path, faults=["heater-stuck-on@700"], script=stops,
        kind="descending", rest_s=None, soak_s=300, heat_fluxes_kw_m2=[800, 200],
    )  # fmt: skip
    assert found.outcome.detail.startswith("HEATERS NOT CONFIRMED OFF")
    assert "power-not-following" in found.kinds("trip")[0].text
    # The mains drift, so the core cools a little now and then.
    assert len(found.kinds("unconfirmed")) == 1 and not found.kinds("heaters-off")


@pytest.mark.parametrize("channel", ["rod_1", "rod_2", "rod_3"])
def test_a_frozen_thermocouple_of_three_gives_no_unflagged_point(tmp_path, channel):
    script = [(after("step", text="step 2"), "fault", {"name": f"thermocouple-stuck:{channel}"})]
    found = trial(tmp_path, campaign=lab(tmp_path, "rit"), seed=2, script=script)
    assert found.outcome.state == "tripped"
    assert all("suspect-thermocouple" in point.flags for point in found.points[1:])
    assert found.highest("q_kw_m2") < 350
