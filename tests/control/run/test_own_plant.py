"""`Simulation(plant=...)`, on a plant so plain that its answers have closed forms."""

import math

import pytest
from CoolProp.CoolProp import PropsSI

import boilrig
from tests.support import rig_with, sampled_every, write_campaign

AREA_M2 = math.pi * 0.019 * 0.210
H_KW_M2K = 5.0


class Kettle:
    """One temperature for the pool, one for the bath, and a constant h."""

    def __init__(self):
        self.t = self.volts = self.aux_v = 0.0
        self.pool_c = self.bath_c = self.set_c = 23.0
        self.last_command = None

    def advance_to(self, seconds):
        dt, self.t = seconds - self.t, seconds
        watts = self.volts**2 / 29.2 + self.aux_v**2 / 32.3
        self.pool_c += (watts - 250 * (self.pool_c - self.bath_c)) * min(dt, 1) / 50e3
        self.bath_c += max(-0.005 * dt, min(0.005 * dt, self.set_c - self.bath_c))

    def command(self, heater_v, aux_v, bath_c):
        self.last_command = heater_v, aux_v
        self.volts, self.aux_v = heater_v or 0.0, aux_v or 0.0
        self.set_c = self.set_c if bath_c is None else bath_c

    def read(self):
        flux = self.volts**2 / 29.2 / AREA_M2 / 1e3
        wall_c = self.pool_c + flux / H_KW_M2K + 0.0014 * flux
        flicker = 0.002 * math.sin(self.t)
        return {f"t_wall_{n}_c": wall_c + flicker for n in (1, 2, 3, 4)} | {
            "t_liquid_c": self.pool_c + flicker,
            "t_vapour_c": self.pool_c - flicker,
            "t_bath_c": self.bath_c,
            "t_condenser_in_c": self.bath_c + flicker,
            "t_condenser_out_c": (3 * self.bath_c + self.pool_c) / 4 + flicker,
            "p_kpa": PropsSI("P", "T", self.pool_c + 273.15, "Q", 0, "R134a") / 1e3,
            "voltage_v": self.volts,
            "current_a": self.volts / 29.2,
        }


def run_on(plant, folder, start=boilrig.start_run):
    no_head = rig_with(folder, pool=None)  # the kettle has no depth
    campaign = write_campaign(folder, rig=no_head, heat_fluxes_kw_m2=[20, 10])
    setup = boilrig.load_setup(campaign, simulate=True)
    return start(setup, folder / "run", boilrig.Simulation(speed=math.inf, plant=plant))


def test_the_points_are_the_plants_and_are_marked_as_simulated(tmp_path):
    plant = Kettle()
    assert run_on(plant, tmp_path).state == "finished"
    with boilrig.Run(tmp_path / "run") as run:
        assert run.simulated
        assert [p.h_kw_m2k for p in run.points()] == pytest.approx([H_KW_M2K] * 2, rel=0.01)
    assert plant.last_command == (None, None)


class Raises(Kettle):
    def advance_to(self, seconds):
        if seconds > 300:
            raise ZeroDivisionError("the pipe has no length")
        super().advance_to(seconds)


class LacksChannel(Kettle):
    def read(self):
        return {name: value for name, value in super().read().items() if name != "t_vapour_c"}


class GivesText(Kettle):
    def read(self):
        return super().read() | {"p_kpa": "high"}


class GivesList(Kettle):
    def read(self):
        return [*super().read().values()]


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        (Raises, "ZeroDivisionError: the pipe has no length"),
        (LacksChannel, "t_vapour_c"),
        (GivesText, "p_kpa"),
        (GivesList, "list"),
    ],
)
def test_a_faulty_plant_ends_the_run_with_the_cause(tmp_path, kind, named):
    plant = kind()
    outcome = run_on(plant, tmp_path)
    assert outcome.state == "tripped"
    assert named in outcome.detail
    assert plant.last_command == (None, None)


def test_a_run_on_a_plant_never_resumes_on_the_built_in_rig(tmp_path):
    run_on(Raises(), tmp_path)
    with pytest.raises(boilrig.InputError, match="Raises"):
        boilrig.resume_run(tmp_path / "run")
    assert boilrig.resume_run(tmp_path / "run", plant=Kettle()).state == "finished"


def test_tune_measures_the_plant(tmp_path):
    assert run_on(Kettle(), tmp_path, boilrig.tune).state == "finished"
    tuned = boilrig.load_setup(tmp_path / "run" / "campaign.toml", simulate=True)
    assert tuned.rig.control.condenser_w_k == pytest.approx(250, rel=0.1)


class StuckBath(Kettle):
    def command(self, heater_v, aux_v, bath_c):
        super().command(heater_v, aux_v, None)


def test_a_bath_that_does_not_move_is_named_within_twenty_minutes(tmp_path):
    campaign = write_campaign(tmp_path, rig=sampled_every(tmp_path, 2), pressures_kpa=[488.6])
    simulation = boilrig.Simulation(math.inf, plant=StuckBath())
    boilrig.start_run(
        boilrig.load_setup(campaign, simulate=True), tmp_path / "run", simulation, duration_s=1200
    )
    with boilrig.Run(tmp_path / "run") as run:
        assert [e.data["cause"] for e in run.events() if e.kind == "stalled"] == ["bath-limit"]


def test_an_object_that_is_no_plant_is_refused_before_a_run_is_made(tmp_path):
    with pytest.raises(boilrig.InputError, match="advance_to"):
        run_on(object(), tmp_path)
    assert not (tmp_path / "run" / "run.sqlite").exists()
