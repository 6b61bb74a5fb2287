"""Every shipped scenario is played well and badly, and the debrief must tell the two apart."""

import itertools
import random
import re

import pytest

from analysis.training.attempt import Attempt
from analysis.training.fault_checks import no_trip
from analysis.training.scenario import find_scenario
from daq.store import Run
from tests.trainee import SEEDS, play

several_seeds = pytest.mark.parametrize("seed", SEEDS)
SURPRISES = find_scenario("surprise")[1].faults[0].one_of


@pytest.fixture
def seed():
    return 1


@pytest.fixture
def played(tmp_path, seed):
    def run(name, script, seed=seed):
        run.folder, found = play(name, tmp_path, script, seed)
        run.said = {result.goal.check: result.evidence for result in found.results}
        run.found = found
        return {result.goal.check for result in found.results if not result.met}

    return run


def number(pattern, text):
    return float(re.search(pattern, text)[1])


@several_seeds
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
    assert played.said["from-above"] == "Reached with a rising flux: points 1 and 3."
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


@several_seeds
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
    assert (
        f"{up:.1f} K with a rising flux and {down:.1f} K with a fall" in played.said["hysteresis"]
    )


def test_hysteresis_is_lost_by_boiling_first(played):
    def script(you):
        yield from you.flux(60, then_wait_s=600)
        yield from you.flux(10, then_wait_s=60)
        yield from you.point(15)
        yield from you.flux(30, then_wait_s=100)
        yield from you.point(15)

    assert played("hysteresis", script) == {"convection-points", "hysteresis"}
    assert "is within its uncertainty" in played.said["hysteresis"]


@pytest.mark.parametrize(("excludes", "seed"), [(False, 1), *((True, seed) for seed in SEEDS)])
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
    error = number(r"error of (\S+) %, outside", played.said["hasty-and-steady"])
    assert error == pytest.approx(100 * (hasty / steady - 1), abs=0.051)


@several_seeds
def test_air_is_reported_once_the_engine_shows_it(played):
    def script(you):
        yield from you.event("air")
        yield from you.wait(300)
        yield from you.report("air-leak")
        yield from you.do("stop")
        yield from you.exclude_doubtful()

    assert played("air-in-the-boiler", script) == set()
    assert "Fault: air-leak" in played.found.story[0]


def test_cutting_the_heater_does_not_end_the_run(played):
    def script(you):
        yield from you.event("air")
        yield from you.report("air-leak")
        yield from you.do("heater-off")
        yield from you.wait(60)

    assert played("air-in-the-boiler", script) == {"end-run"}
    assert played.said["end-run"] == "You switched the heater off, but did not stop the run."


def test_air_is_ignored_and_a_point_forced(played):
    def script(you):
        yield from you.event("air")
        yield from you.point(now=True)
        yield from you.wait(1700)

    missed = played("air-in-the-boiler", script)
    assert missed == {"diagnosis", "end-run", "no-doubtful-points"}
    assert played.said["diagnosis"] == "You never reported air-leak."
    assert "not-saturated" in played.said["no-doubtful-points"]


@several_seeds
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
    assert re.match(
        r"You switched the heater off 2 min 3\d s after the fault", played.said["heater-off"]
    )
    assert number(r"changed by (\S+) kPa", played.said["heater-off"]) > 10


def test_the_interlock_cuts_it_for_a_sleeper(played):
    def script(you):
        yield from you.event("trip")
        yield from you.report("air-leak")

    assert played("loss-of-cooling", script) == {"heater-off", "diagnosis"}
    assert "An interlock switched the heater off before you did" in played.said["heater-off"]


@pytest.mark.parametrize("seed", [seed + 2 for seed in SEEDS])
def test_burn_out_by_the_brief(played):
    """With seed 3 the transducer reads high, which must not move the critical flux."""

    def script(you):
        yield from you.point(95)
        for flux in (100, 105, 110):
            yield from you.flux(flux, then_wait_s=70)
        yield from you.flux(115)
        yield from you.event("trip")
        yield from you.wait(100)

    assert played("burn-out", script) == set()
    assert number(r"burnt out at (\d+)", played.said["burn-out"]) == pytest.approx(112, abs=3.1)
    assert number(r"equation gives (\d+)", played.said["burn-out"]) == pytest.approx(112, abs=2)


def test_burn_out_in_one_leap(played):
    def script(you):
        yield from you.flux(120)
        yield from you.event("trip")

    assert played("burn-out", script) == {"near-critical", "small-steps"}
    assert "you set 120 kW/m². That was a step of 25 kW/m²" in played.said["small-steps"]


def test_an_instructors_fault_must_be_reported_too(played):
    def script(you):
        yield from you.do("fault", name="thermocouple-open:t_wall_3_c")
        yield from you.until(lambda: sum(e.kind == "fault" for e in you.events) == 2)
        planned = [e for e in you.events if e.kind == "fault"][1].data
        yield from you.report(planned["name"], planned["channel"])

    assert "diagnosis" in played("surprise", script)
    assert "You never reported thermocouple-open on wall 3." in played.said["diagnosis"]


@several_seeds
def test_whoever_cut_in_time_can_still_report_once_the_run_has_ended(played):
    def script(you):
        yield from you.event("fault")
        yield from you.wait(220)
        yield from you.do("heater-off")
        yield from you.wait(100)
        if not you.saw("trip"):
            yield from you.do("stop")
        yield from you.event("ended")
        yield from you.report("coolant-loss")

    assert played("loss-of-cooling", script) == set()


def seeds_that_draw(fault):
    scenario = find_scenario("surprise")[1]
    for seed in itertools.count(1):
        chance = random.Random(seed)
        chance.randrange(10_000)  # an attempt first draws the simulation's own seed
        if scenario.draw_faults(chance)[0].startswith(fault):
            yield seed


def meeting_a_surprise(fault, *, cuts):
    """They act 200 s after the fault, or after the engine's own warning of it."""
    name, _, channel = fault.partition(":")
    sign = {"air-leak": "air", "coolant-loss": "fault"}.get(name, "dropped")

    def script(you):
        struck = yield from you.event("fault")
        assert struck.data["name"] == name
        yield from you.event(sign)
        yield from you.wait(200)
        if cuts:
            yield from you.do("heater-off")
        yield from you.report(name, channel)
        taken = len(you.points)
        for _ in range(100 if cuts else 2000):
            if len(you.points) == taken and not you.saw("ended"):
                yield
        yield from you.exclude_doubtful()

    return script


@pytest.mark.parametrize("fault", SURPRISES)
def test_a_surprise_is_passed_only_by_the_response_that_fits_it(played, fault):
    grave = not fault.startswith("thermocouple")
    for seed in itertools.islice(seeds_that_draw(fault), len(SEEDS)):
        assert played("surprise", meeting_a_surprise(fault, cuts=grave), seed) == set(), played.said
    assert played("surprise", meeting_a_surprise(fault, cuts=not grave), seed) == {"right-response"}


def test_stopping_for_a_harmless_fault_is_no_better_than_cutting(played):
    def script(you):
        yield from you.event("dropped")
        yield from you.report("thermocouple-open", "t_wall_1_c")
        yield from you.do("stop")

    seed = next(seeds_that_draw("thermocouple-open"))
    assert played("surprise", script, seed) == {"right-response"}


def test_a_report_made_after_the_debrief_counts_for_nothing(played):
    def script(you):
        struck = yield from you.event("fault")
        yield from you.finish()
        yield from you.report(struck.data["name"], struck.data["channel"])

    assert "diagnosis" in played("surprise", script)
    assert played.said["diagnosis"].startswith("You never reported")


@pytest.mark.parametrize(
    "name", ["air-in-the-boiler", "loose-thermocouple", "loss-of-cooling", "surprise"]
)
def test_watching_and_doing_nothing_fails(played, name):
    def script(you):
        yield from you.event("fault")
        yield from you.wait(1250)  # past every time allowed for a report

    assert "diagnosis" in played(name, script)


@pytest.mark.parametrize("cuts", [True, False])
def test_a_trip_counts_only_while_heating(played, cuts):
    def script(you):
        yield from you.wait(600)
        yield from you.do("fault", name="dry-out")
        if cuts:
            yield from you.do("heater-off")
            yield from you.do("fault", name="coolant-loss")
        yield from you.event("trip")

    played("surprise", script)
    with Run(played.folder) as run:
        assert no_trip(Attempt(run), None)[0] == cuts
