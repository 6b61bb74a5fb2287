"""Every shipped scenario is played well and badly, and the debrief must tell the two apart."""

import re

import pytest

from daq.store.reader import Run
from tests.trainee import play


@pytest.fixture
def played(tmp_path):
    def run(name, script, seed=1):
        run.folder, found = play(name, tmp_path, script, seed)
        run.said = {result.goal.check: result.evidence for result in found.results}
        run.found = found
        return {result.goal.check for result in found.results if not result.met}

    return run


def number(pattern, text):
    return float(re.search(pattern, text)[1])


def test_a_first_curve_by_the_brief(played):
    def script(you):
        yield from you.flux(110, then_wait_s=1500)
        for flux in (100, 60, 35, 20, 10):
            yield from you.point(flux)

    assert played("first-curve", script) == set()
    assert "100, 60, 35, 20 and 10 kW/m²" in played.said["steady-points"]
    assert played.found.headline == "Every goal met"


def test_a_first_curve_taken_upwards_and_in_haste(played):
    def script(you):
        yield from you.point(20)
        yield from you.flux(110, then_wait_s=1500)
        yield from you.flux(100, then_wait_s=10)
        yield from you.point(now=True)
        yield from you.flux(10, then_wait_s=100)
        yield from you.point(30)

    missed = played("first-curve", script)
    assert missed == {"from-above", "steady-points", "low-point", "no-doubtful-points"}
    assert played.said["from-above"] == "Reached from below: points 1 and 3."
    assert "point 2, flagged not-steady" in played.said["no-doubtful-points"]
    assert played.found.headline == "0 of 4 goals met"


@pytest.mark.parametrize(
    "name",
    ["first-curve", "hysteresis", "impatient-logging", "air-in-the-boiler", "loose-thermocouple",
     "loss-of-cooling", "burn-out", "surprise"],
)  # fmt: skip
def test_leaving_at_once_meets_no_goal(played, name):
    played(name, lambda you: you.wait(1))
    assert played.found.results
    assert not any(result.met for result in played.found.results)


def test_hysteresis_by_the_brief(played):
    def script(you):
        for flux in (2, 4):
            yield from you.point(flux)
        yield from you.flux(60, then_wait_s=600)
        yield from you.point(4)

    assert played("hysteresis", script) == set()
    with Run(played.folder) as run:
        _, up, down = (point.superheat_k for point in run.points())
    assert up > down + 3
    assert f"{up:.1f} K going up and {down:.1f} K coming down" in played.said["hysteresis"]


def test_hysteresis_is_lost_by_boiling_first(played):
    def script(you):
        yield from you.flux(60, then_wait_s=600)
        yield from you.flux(10, then_wait_s=60)
        yield from you.point(15)
        yield from you.flux(30, then_wait_s=100)
        yield from you.point(15)

    assert played("hysteresis", script) == {"convection-points", "hysteresis"}
    assert "no further apart than their uncertainty" in played.said["hysteresis"]


@pytest.mark.parametrize("excludes", [True, False])
def test_impatience_is_measured(played, excludes):
    def script(you):
        yield from you.flux(2, then_wait_s=150)  # half a minute at the scenario's speed
        yield from you.point(now=True)
        yield from you.point()
        if excludes:
            yield from you.do("exclude", point_id=1, reason="not steady")

    assert played("impatient-logging", script) == (set() if excludes else {"no-doubtful-points"})
    with Run(played.folder) as run:
        hasty, steady = (point.h_kw_m2k for point in run.points())
    error = number(r"error of (\S+) %, beyond", played.said["hasty-and-steady"])
    assert error == pytest.approx(100 * (hasty / steady - 1), abs=0.051)


def test_air_is_reported_once_the_engine_shows_it(played):
    def script(you):
        yield from you.event("air")
        yield from you.wait(300)
        yield from you.report("air-leak")

    assert played("air-in-the-boiler", script) == set()
    assert "Fault: air-leak" in played.found.story[0]


def test_air_is_ignored_and_a_point_forced(played):
    def script(you):
        yield from you.event("air")
        yield from you.point(now=True)
        yield from you.wait(1700)

    missed = played("air-in-the-boiler", script)
    assert missed == {"diagnosis", "heater-off", "no-doubtful-points"}
    assert played.said["diagnosis"] == "You never reported air-leak."
    assert "not-saturated" in played.said["no-doubtful-points"]


def test_the_loose_thermocouple_is_found(played):
    def script(you):
        dropped = yield from you.event("dropped")
        yield from you.wait(200)
        yield from you.report("thermocouple-loose", dropped.data["channel"])
        yield from you.event("ended")

    assert played("loose-thermocouple", script) == set()


def test_naming_every_thermocouple_is_not_finding_it(played):
    def script(you):
        yield from you.event("dropped")
        for place in range(1, 5):
            yield from you.report("thermocouple-loose", f"t_wall_{place}_c")

    assert played("loose-thermocouple", script) == {"diagnosis", "steady-points"}
    assert played.said["diagnosis"].count("which had not happened") == 3


@pytest.mark.parametrize("heats_again", [False, True])
def test_the_heater_is_cut_before_the_interlock(played, heats_again):
    def script(you):
        yield from you.event("fault")
        yield from you.wait(150)
        yield from you.do("heater-off")
        yield from you.report("coolant-loss")
        if heats_again:
            yield from you.do("continue")
            yield from you.wait(60)

    assert played("loss-of-cooling", script) == ({"heater-off"} if heats_again else set())
    assert re.match(r"You cut it 2 min 3\d s after the fault", played.said["heater-off"])
    assert number(r"moved by (\S+) kPa", played.said["heater-off"]) > 10


def test_the_interlock_cuts_it_for_a_sleeper(played):
    def script(you):
        yield from you.event("trip")
        yield from you.report("air-leak")

    assert played("loss-of-cooling", script) == {"heater-off", "diagnosis"}
    assert "The interlock cut it for you" in played.said["heater-off"]


def test_burn_out_by_the_brief(played):
    def script(you):
        yield from you.point(95)
        for flux in (100, 105, 110):
            yield from you.flux(flux, then_wait_s=70)
        yield from you.flux(115)
        yield from you.event("trip")
        yield from you.wait(100)

    assert played("burn-out", script) == set()
    assert number(r"burnt out at (\d+)", played.said["burn-out"]) == pytest.approx(112, abs=3.1)


def test_burn_out_in_one_leap(played):
    def script(you):
        yield from you.flux(120)
        yield from you.event("trip")

    assert played("burn-out", script) == {"near-critical", "small-steps"}
    assert "you asked for 120 kW/m²: 25 kW/m² into" in played.said["small-steps"]


def test_an_instructors_fault_must_be_reported_too(played):
    def script(you):
        yield from you.do("fault", name="thermocouple-open:t_wall_3_c")
        yield from you.until(lambda: sum(e.kind == "fault" for e in you.events) == 2)
        planned = [e for e in you.events if e.kind == "fault"][1].data
        yield from you.report(planned["name"], planned["channel"])

    assert "diagnosis" in played("surprise", script)
    assert "You never reported thermocouple-open on wall 3." in played.said["diagnosis"]


@pytest.mark.parametrize("cuts", [True, False])
def test_a_trip_counts_only_while_heating(played, cuts):
    def script(you):
        yield from you.wait(600)
        yield from you.do("fault", name="dry-out")
        if cuts:
            yield from you.do("heater-off")
            yield from you.do("fault", name="coolant-loss")
        yield from you.event("trip")

    assert ("no-trip" in played("surprise", script)) != cuts
