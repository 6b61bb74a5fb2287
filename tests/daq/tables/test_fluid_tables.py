import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from boiling.errors import InputError
from boiling.fluids import find_fluid, names
from daq.store import Run
from daq.tables import load_fluid
from tests.trial import resumed, trial

COLUMNS = {
    "p_kpa": lambda t: PropsSI("P", "T", t, "Q", 0, "R134a") / 1e3,
    "liquid_density_kg_m3": lambda t: PropsSI("D", "T", t, "Q", 0, "R134a"),
    "latent_heat_kj_kg": lambda t: np.diff(PropsSI("H", "T", t, "Q", [0, 1], "R134a"))[0] / 1e3,
    "liquid_cp_j_kgk": lambda t: PropsSI("C", "T", t, "Q", 0, "R134a"),
    "surface_tension_mn_m": lambda t: PropsSI("I", "T", t, "Q", 0, "R134a") * 1e3,
    "liquid_viscosity_mpa_s": lambda t: PropsSI("V", "T", t, "Q", 0, "R134a") * 1e3,
}
CONSTANTS = {"molar_mass_g_mol": 102.03, "t_crit_c": 101.06, "p_crit_kpa": 4059.3}


def write_table(path, temperatures=range(-20, 61, 10), **changes):
    """R-134a every 10 K, as a handbook has it. A column changed to None is left out."""
    columns = {"t_sat_c": lambda t: round(t - 273.15)} | COLUMNS | CONSTANTS | changes
    columns = {name: each for name, each in columns.items() if each is not None}
    rows = [
        [f"{c(t + 273.15):.6g}" if callable(c) else "" if row else c for c in columns.values()]
        for row, t in enumerate(temperatures)
    ]
    path.write_text("\n".join(",".join(map(str, row)) for row in [columns, *rows]), "utf-8")
    return path


def test_a_coarse_table_gives_the_fluid_between_its_rows(tmp_path):
    own = load_fluid("mine.csv", write_table(tmp_path / "mine.csv").parent)
    found, true = own.saturation(660e3), find_fluid("R134a").saturation(660e3)
    assert found.t == pytest.approx(true.t, abs=0.02)
    for read in (
        lambda s: s.latent_heat,
        lambda s: s.vapour.density,
        lambda s: s.surface_tension,
        lambda s: s.liquid.viscosity,
        lambda s: s.dt_dp,
    ):
        assert read(found) == pytest.approx(read(true), rel=0.01)
    # Along the saturation line the rising pressure offsets a little of the expansion.
    assert found.liquid.expansion == pytest.approx(true.liquid.expansion, rel=0.04)
    assert own.sources["latent heat"] == "the table mine.csv"
    assert "Clapeyron" in own.sources["vapour density"]
    with pytest.raises(InputError, match="no thermal conductivity"):
        _ = found.liquid.prandtl


def test_two_tables_of_one_name_are_never_confused(tmp_path):
    first = load_fluid(str(write_table(tmp_path / "R134a.csv")))
    second = load_fluid(str(write_table(tmp_path / "R134a.csv", liquid_cp_j_kgk=lambda t: 999)))
    assert len({find_fluid(name) for name in ("R134a", first.name, second.name)}) == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"latent_heat_kj_kg": None}, "needs a column latent_heat_kj_kg"),
        ({"p_crit_kpa": None}, "needs a column p_crit_kpa"),
        ({"latent_heat_kj_kg": lambda t: 2e5}, "line 2.*check the unit"),
        ({"p_kpa": lambda t: 600 - t}, "pressure must rise"),
        ({"t_crit_c": 50}, "below the critical"),
        ({"vapour_density_kg_m3": lambda t: 0.03}, "check their units"),
        ({"liquid_density_kg_m3": lambda t: 1200}, "density must fall"),
        ({"liquid_cp_j_kgk": 1400}, "two temperatures"),
        ({"temperatures": [0, 10, 10]}, "same temperature"),
        ({"temperatures": [25]}, "has 1 rows"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(tmp_path, changes, words):
    with pytest.raises(InputError, match=f"mine.csv.*{words}"):
        load_fluid(str(write_table(tmp_path / "mine.csv", **changes)))


def test_a_run_needs_its_fluids_table_no_longer(tmp_path, cli):
    table = write_table(tmp_path / "mine.csv")
    stop = (lambda events: any("step 2" in event.text for event in events), "stop")
    first = trial(tmp_path, fluid="mine.csv", heat_fluxes_kw_m2=[30, 20], script=[stop])
    table.unlink()
    names._adopted.clear()
    assert [point.fluid[:11] for point in resumed(first).points] == ["mine (table"] * 2
    for command in (("reprocess", "--ra-um", 0.6), ("report", "--out", tmp_path / "r.html")):
        names._adopted.clear()
        result = cli(command[0], first.folder, *command[1:])
        assert result.code == 0, result.err
    assert "the table mine.csv" in (tmp_path / "r.html").read_text("utf-8")
    with Run(first.folder) as run:
        assert run.snapshot["fluid_sources"]["surface tension"] == "the table mine.csv"
