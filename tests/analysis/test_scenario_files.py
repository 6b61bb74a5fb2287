import random

import pytest

import configs
from analysis.training.debrief import CHECKS
from analysis.training.scenario import GOALS, find_scenario
from boiling.errors import InputError
from control.campaign import load_setup
from gui.training.scenarios import prepare_attempt, scenario_of
from tests.support import ROOT

LOOSE = configs.shipped("scenarios")["loose-thermocouple"].read_text(encoding="utf-8")


def test_every_goal_has_a_check_and_is_in_the_manual():
    manual = (ROOT / "docs/tutorial/training.md").read_text(encoding="utf-8")
    assert CHECKS.keys() == GOALS.keys()
    assert [
        name for name in (*GOALS, *configs.shipped("scenarios")) if f"`{name}`" not in manual
    ] == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"diagnosis"', '"diagnose"', r"goals\[1\].check: .*did you mean 'diagnosis'"),
        ("count = 4", "", r"goals\[2\]: check steady-points needs count"),
        ("count = 4", "count = 4\nwithin_s = 5", "within_s has no effect"),
        ("loose:t_wall_1_c", "lose:t_wall_1_c", r"faults\[1\]: .*'thermocouple-loose'"),
        ("t_wall_4_c", "t_wall_9_c", r"faults\[1\].one_of: .*cannot be applied to 't_wall_9_c'"),
        ("[1500, 2100]", "[2100, 1500]", "the earlier time first"),
        ("ra_um", "ra", "campaign.surface.ra: unknown key"),
        ("[60,", "[600,", r"campaign.protocol.heat_fluxes_kw_m2\[1\]: .*above the limit"),
    ],
)
def test_an_instructors_mistake_is_named_in_their_own_file(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(LOOSE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"mine\.toml: .*{message}"):
        prepare_attempt(str(path), tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


def test_an_instructors_scenario_finds_the_rig_beside_it(tmp_path):
    rig = configs.shipped("rigs")["eesc"].read_text(encoding="utf-8")
    (tmp_path / "ours.toml").write_text(rig.replace('"eesc"', '"ours"'), encoding="utf-8")
    (tmp_path / "mine.toml").write_text(LOOSE.replace('"eesc"', '"ours.toml"'), encoding="utf-16")
    arguments, folder = prepare_attempt(str(tmp_path / "mine.toml"), tmp_path / "runs")
    assert load_setup(folder / "campaign.toml", simulate=True).rig.name == "ours"
    assert scenario_of(folder).title == "A loose thermocouple"
    assert "--simulate" in arguments


def test_a_fault_cannot_be_learnt_by_heart():
    _, scenario = find_scenario("Loose Thermocouple")
    drawn = [scenario.draw_faults(random.Random(seed))[0].split("@") for seed in range(30)]
    assert len({name for name, _ in drawn}) == 4
    assert len({at_s for _, at_s in drawn}) > 20
    assert all(1500 <= int(at_s) <= 2100 for _, at_s in drawn)


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'hysteresis'"):
        find_scenario("histeresis")


def test_an_ordinary_or_damaged_run_has_no_scenario(tmp_path):
    assert scenario_of(tmp_path) is None
    (tmp_path / "scenario.toml").write_bytes(b"\0\1[")
    assert scenario_of(tmp_path) is None
