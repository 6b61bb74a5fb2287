"""A rig that is not what its files say is stopped early, and a sound one is not."""

import math
from dataclasses import replace

import pytest

from control.prepare.rehearsal import rehearse
from daq.sim.read_only_rig import simulated_at_rest
from tests.mistakes import Bench, play

WALLS = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
MISTAKES = {
    "another fluid": ("tube", "fluid", ["R123"], "fluid-mismatch", "another fluid"),
    "walls reversed": ("tube", "reverse", [WALLS], "thermometer-mismatch", "reversed"),
    "walls' type": ("tube", "retype", [WALLS, "E"], "thermometer-mismatch", "type"),
    "meters swapped": ("tube", "swap", ["voltage_v", "current_a"], "meter-mismatch", "swapped"),
    "another type": ("chip", "retype", [["t_chip_c"], "J"], "thermometer-mismatch", "type"),
    "no answer": ("chip", "misplace", ["t_chip_c", "t_liquid_c"], "thermometer-mismatch", "moved"),
    "another material": ("block", "material", ["stainless"], "heat-mismatch", "material"),
    "a near material": ("block", "material", ["aluminium"], "heat-mismatch", "material"),
    "depths reversed": ("block", "depths", [lambda mm: mm[::-1]], "heat-mismatch", "order"),
    "core open": ("block", "change", [["t_core_c"], lambda _: None], "reading-lost", "core"),
    "core low": ("block", "retype", [["t_core_c"], "N"], "thermometer-mismatch", "core"),
}
PROTOCOLS = {"block": {"heat_fluxes_kw_m2": [100]}, "tube": {"pressures_kpa": [520]}}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_before_any_point_or_harm(tmp_path, name):
    family, method, arguments, code, word = MISTAKES[name]
    bench = Bench(family, **PROTOCOLS.get(family, {}))
    getattr(bench, method)(*arguments)
    found = play(bench, tmp_path)
    assert (found.ending, found.points) == (code, 0) and word in found.text, found.text
    assert found.critical_share < 0.6 and found.overpressure < 1.02


def test_depths_in_centimetres_show_as_more_heat_than_power(tmp_path):
    bench = Bench("block", heat_fluxes_kw_m2=[600])
    bench.depths(lambda depths: [mm / 10 for mm in depths])
    found = play(bench, tmp_path)
    assert found.ending == "heat-mismatch" and "wrong unit" in found.text


@pytest.mark.parametrize(("family", "killed_at_s"), [("tube", 900), ("block", 1300)])
def test_a_sound_rig_passes_though_it_is_found_warm(tmp_path, family, killed_at_s):
    found = play(Bench(family), tmp_path, killed_at_s)
    assert (found.ending, found.points) == ("finished", 2) and found.held_s <= 300
    assert [event.kind for event in found.events].count("proof") == 1


def test_a_rod_that_delivers_a_quarter_of_its_power_is_sound(tmp_path):
    bench = Bench("block", heat_fluxes_kw_m2=[300])
    bench.true["rig"]["simulation"]["block_loss_w_k"] = 0.8  # 90 W at 110 K, beside 30 W
    assert play(bench, tmp_path).ending == "finished"


def test_a_stated_side_loss_lets_a_rod_show_less(tmp_path):
    bench = Bench("block", heat_fluxes_kw_m2=[100])
    bench.material("aluminium")
    bench.files["rig"]["block"]["side_loss_pct"] = 60
    assert play(bench, tmp_path).ending == "finished"


@pytest.mark.parametrize(
    ("family", "table", "key", "times"),
    [
        ("wire", "joule", "diameter_mm", 2),
        ("wire", "joule", "length_mm", 0.5),
        ("chip", "joule", "width_mm", 0.1),
        ("tube", "tube", "heated_length_mm", 1 / 25.4),
    ],
)
def test_a_size_that_the_heater_does_not_fit_is_warned_of(tmp_path, family, table, key, times):
    bench = Bench(family)
    bench.files["rig"][table][key] *= times
    for files, count in (("true", 0), ("files", 1)):
        assert sum("its size" in text for text in bench.setup(tmp_path, files).warnings) == count


@pytest.mark.parametrize(("stated", "true"), [("R123", "R134a"), ("R134a", "R123")])
def test_check_finds_another_fluid_without_heat(tmp_path, stated, true):
    bench = Bench("tube")
    bench.fluid(true)
    charge = bench.setup(tmp_path).charge
    bench.fluid(stated)
    setup = bench.setup(tmp_path)
    for fluid, faults in ((charge.fluid, 1), (setup.fluid, 0)):
        rig = simulated_at_rest(setup.rig, replace(charge, fluid=fluid), math.inf)
        passed = rehearse(setup, rig)[0].limits_passed
        assert [text.split(":")[0] for text in passed] == ["fluid-mismatch"] * faults
