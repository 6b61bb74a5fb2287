import contextlib
import sqlite3

import pytest

from boiling.errors import InputError
from control.campaign import load_setup, make_setup
from control.procedures import procedure_of
from daq.config_file import read_toml
from tests.crisis_trials import quick_campaign, run_varied
from tests.support import campaign_tables, write_toml
from tests.trial import after, resumed, trial

# At 22 kPa the tube's critical flux, 112 kW/m², is below its material's limit.
ON_THE_TUBE = {
    "kind": "critical-flux",
    "fluid": "R123",
    "pressures_kpa": [22],
    "heat_fluxes_kw_m2": [100],
    "rest_s": 0,
}


def ladder(setup, p_kpa):
    return procedure_of(setup).ladder(p_kpa).fluxes


def setup_of(tmp_path, simulate=True, **changes):
    tables = campaign_tables(**(ON_THE_TUBE | changes))
    return make_setup(tables, tmp_path / "campaign.toml", simulate=simulate)


def test_the_steps_get_finer_and_end_at_the_rigs_limit(tmp_path):
    fluxes = ladder(setup_of(tmp_path, heat_fluxes_kw_m2=None), 22)
    assert fluxes[:5] == pytest.approx([14, 28, 42, 56, 60.5], rel=0.01)
    assert 115.5 < fluxes[-1] <= 120


def test_a_real_rig_needs_consent(tmp_path):
    with pytest.raises(InputError, match=r"protocol\.allow_crisis: .*destroy"):
        setup_of(tmp_path, simulate=False)
    assert setup_of(tmp_path, simulate=False, allow_crisis=True).loads.seeks_crisis


def test_the_tube_is_cut_at_its_crisis_and_the_run_finishes(tmp_path, cli):
    found = trial(tmp_path, **ON_THE_TUBE)
    assert found.outcome.state == "finished" and "critical heat flux 11" in found.outcome.detail
    *steady, critical = found.points
    assert all("critical" not in point.flags for point in steady) and len(steady) == 3
    assert critical.flags == ("critical",)
    film_s = min(t for t, state in found.truth.items() if state["regime"] == "film boiling")
    true = found.simulator.plant.section.critical_flux / 1e3
    assert abs(critical.q_kw_m2 - true) < critical.u_q_kw_m2 < 6 and critical.u_q_kw_m2 > 4.5
    assert set(found.column("heater_set_v", film_s + 5)) == {None}
    assert not found.kinds("trip", "alarm")
    assert resumed(found).outcome.detail == "it was already complete"
    assert cli("reprocess", found.folder, "--ra-um", 0.6).code == 0
    again = cli("export", found.folder, "--version", 2).rows()[-1]
    assert float(again["u_q_kw_m2"]) == pytest.approx(critical.u_q_kw_m2, rel=1e-3)


def critical_points(found):
    return [point for point in found.points if "critical" in point.flags]


@pytest.mark.parametrize("family", ["block", "chip", "wire"])
def test_the_true_critical_flux_is_within_the_stated_interval(tmp_path, family):
    found, verdict = run_varied(tmp_path, family, 1, step_pct=12)
    assert verdict.state == "finished" and not verdict.false_crisis
    assert verdict.found == pytest.approx(verdict.true, rel=0.04) and verdict.covered
    (critical,) = critical_points(found)
    assert critical is found.points[-1] and verdict.u > critical.evidence["step_kw_m2"]
    assert verdict.delay_s <= 5 and not found.kinds("trip", "alarm")
    assert family == "wire" or verdict.over_limit_k < 0


@pytest.mark.parametrize("lag_s", [0, 1])
def test_a_wire_that_has_burnt_out_gives_no_second_curve(tmp_path, lag_s):
    """Behind slow meters, the break shows only when the wire is next switched on."""
    campaign = quick_campaign(
        tmp_path,
        "wire-water",
        simulation={"meter_lag_s": lag_s},
        heat_fluxes_kw_m2=[800],
        repeats=2,
    )
    found = trial(tmp_path, campaign=campaign)
    assert found.outcome.state == "finished" and {point.curve for point in found.points} == {1}
    assert found.kinds("burnt-out")[0].text.startswith("The wire has burnt out")
    *_, steady, critical = found.points
    assert critical.superheat_k == pytest.approx(steady.superheat_k, abs=3)
    assert lag_s or not any("Curve 2" in event.text for event in found.events)
    assert resumed(found).outcome.detail == "it was already complete"


def test_a_resumed_climb_goes_on_and_repeats(tmp_path):
    campaign = quick_campaign(tmp_path, "chip-fc72", heat_fluxes_kw_m2=[100], repeats=1)
    first = trial(tmp_path, campaign=campaign, script=[(after("step", text="step 3"), "stop")])
    assert first.outcome.detail.endswith("2 points recorded; critical heat flux not reached")
    found = resumed(first)
    one, two = critical_points(found)
    assert found.outcome.state == "finished" and (one.curve, two.curve) == (1, 2)
    assert two.q_kw_m2 == pytest.approx(one.q_kw_m2, rel=0.01)
    assert [point.step for point in found.points] == 2 * list(range(1, one.step + 1))


def test_steps_that_end_below_the_crisis_finish_with_no_critical_point(tmp_path):
    campaign = quick_campaign(tmp_path, "chip-fc72", heat_fluxes_kw_m2=[50], max_flux_kw_m2=100)
    found = trial(tmp_path, campaign=campaign)
    assert found.outcome.state == "finished" and not critical_points(found)
    assert any("no crisis: " in e.text and "max_flux_kw_m2 is 100" in e.text for e in found.events)
    assert "with no crisis" in found.kinds("no-crisis")[0].text


def test_no_step_stores_more_heat_than_the_surface_can_take_after_a_crisis(tmp_path):
    campaign = quick_campaign(tmp_path, "block-water", surface={"critical_flux_kw_m2": 2500})
    setup = load_setup(campaign, simulate=True)
    # 22 mm of copper drops 56 K at 1 MW/m², so 2.3 MW/m² takes the core from 130 to 260 °C.
    assert 1800 < max(ladder(setup, 101.325)) < 2330
    assert any("max_wall_c is 260" in warning for warning in setup.warnings)


def test_a_surface_that_runs_dry_is_not_reported_without_a_doubt(tmp_path):
    campaign = quick_campaign(tmp_path, "chip-fc72", heat_fluxes_kw_m2=[50, 80])
    dry = (after("step", text="step 2"), "fault", {"name": "dry-out"})
    assert "run dry" in trial(tmp_path, campaign=campaign, script=[dry]).kinds("crisis")[0].text


@pytest.mark.parametrize("name", ["block-water", "chip-fc72"])
def test_the_detector_guards_an_ordinary_campaign_below_its_limit(tmp_path, name):
    flux = {"block-water": 800, "chip-fc72": 160}[name]
    campaign = quick_campaign(tmp_path, name, simulation={"critical_flux_kw_m2": 0.8 * flux})
    tables = read_toml(campaign) | {"protocol": {"heat_fluxes_kw_m2": [flux]}}
    found = trial(tmp_path, campaign=write_toml(campaign, tables))
    film_s = min(t for t, state in found.truth.items() if state["regime"] == "film boiling")
    assert found.outcome.state == "tripped" and found.kinds("trip")[0].elapsed_s < film_s + 5


def test_a_pool_that_runs_dry_while_the_surface_cools_still_trips(tmp_path):
    def uncover(simulator):
        if simulator.plant.section.regime == "film boiling":
            simulator.sensors["t_liquid_1_c"].offset = simulator.sensors["t_liquid_2_c"].offset = 20

    found = trial(tmp_path, campaign=quick_campaign(tmp_path, "block-water"), each=uncover)
    (crisis,), (trip,) = found.kinds("crisis"), found.kinds("trip")
    assert (trip.data["name"], found.outcome.state) == ("dry-out", "tripped")
    assert set(found.column("aux_set_v", crisis.elapsed_s + 20)) == {None}


def test_after_a_kill_in_a_climb_nothing_is_heated_until_a_person_says_yes(tmp_path):
    campaign = quick_campaign(tmp_path, "chip-fc72", heat_fluxes_kw_m2=[100], step_pct=25)
    first = trial(tmp_path, campaign=campaign, script=[(after("step", text="step 2"), "stop")])
    with contextlib.closing(sqlite3.connect(first.folder / "run.sqlite")) as store, store:
        store.execute("UPDATE sessions SET outcome = NULL")  # as a kill leaves it
    asked_s = max(first.truth) + 200
    answers = [(asked_s, "answer", {"text": "no"}), (asked_s + 50, "answer", {"text": "Yes"})]
    found = resumed(first, script=answers)
    assert found.replies[0].startswith("refused") and critical_points(found)
    assert any("may be damaged" in event.text for event in found.kinds("warning"))
    assert min(t for t, state in found.truth.items() if state["heater_v"]) > asked_s + 50
