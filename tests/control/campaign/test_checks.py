"""Campaign files are checked in full before anything heats."""

import pytest

import configs
from control.campaign import load_setup
from daq.config_file import read_toml
from tests.support import rig_with, write_campaign, write_toml

REFUSED = [
    ({"heat_flux_kw_m2": [1]}, "protocol.heat_flux_kw_m2", "did you mean 'heat_fluxes_kw_m2'"),
    ({"fluid": "R134b"}, "fluid", "R134a"),
    ({"fluid": "R407C"}, "fluid", "blend"),
    ({"rig": "eesk"}, "rig", "did you mean 'eesc'"),
    ({"surface": {"material": "coper"}}, "surface.material", "did you mean 'copper'"),
    ({"surface": {"ra_um": 5e-7}}, "surface.ra_um", "unit"),
    ({"pressures_kpa": [5000]}, "protocol.pressures_kpa[1]", "supercritical"),
    ({"pressures_kpa": [488_600]}, "protocol.pressures_kpa[1]", "in Pa?"),
    ({"pressures_kpa": [4.886]}, "protocol.pressures_kpa[1]", "in bar?"),
    ({"pressures_kpa": [500, 1400]}, "protocol.pressures_kpa[2]", "transducer"),
    ({"pressures_kpa": [1240]}, "protocol.pressures_kpa[1]", "max_pressure_kpa"),
    (
        {"pressures_kpa": None, "reduced_pressures": [12]},
        "protocol.reduced_pressures[1]",
        "supercritical",
    ),
    (
        {"pressures_kpa": None, "saturation_temperatures_c": [288]},
        "protocol.saturation_temperatures_c[1]",
        "kelvin",
    ),
    ({"reduced_pressures": [0.1]}, "protocol.reduced_pressures", "already given"),
    ({"pressures_kpa": None}, "protocol.pressures_kpa", "missing"),
    ({"heat_fluxes_kw_m2": [30, 40, 10]}, "protocol.heat_fluxes_kw_m2[2]", "descending order"),
    ({"kind": "ascending"}, "protocol.heat_fluxes_kw_m2[2]", "ascending order"),
    ({"heat_fluxes_kw_m2": []}, "protocol.heat_fluxes_kw_m2", "empty"),
    ({"heat_fluxes_kw_m2": [115_000]}, "protocol.heat_fluxes_kw_m2[1]", "in W/m²?"),
    ({"heat_fluxes_kw_m2": [0.1, 0.01]}, "protocol.heat_fluxes_kw_m2[2]", "in kW/m²?"),
    (
        {"heat_fluxes_kw_m2": [95], "surface": {"material": "Brass"}},
        "protocol.heat_fluxes_kw_m2[1]",
        "brass, 90",
    ),
    ({"max_flux_kw_m2": 125}, "protocol.max_flux_kw_m2", "copper, 120"),
    (
        {"fluid": "R123", "pressures_kpa": [100, 25], "heat_fluxes_kw_m2": [115]},
        "protocol.heat_fluxes_kw_m2[1]",
        "critical heat flux",
    ),
    (
        {"pressures_kpa": [110], "heat_fluxes_kw_m2": [115]},
        "protocol.heat_fluxes_kw_m2[1]",
        "needs the bath",
    ),
    (
        {"fluid": "Water", "pressures_kpa": [0.7], "heat_fluxes_kw_m2": [60]},
        "protocol.heat_fluxes_kw_m2[1]",
        "would freeze the fluid",
    ),
    ({"kind": "ageing"}, "protocol.ages_h", "missing"),
    (
        {"kind": "ageing", "ages_h": [1], "ageing_flux_kw_m2": 0.2},
        "protocol.ageing_flux_kw_m2",
        "no age would be counted",
    ),
    ({"ages_h": [1]}, "protocol.ages_h", "no effect"),
    ({"steady_state": {"average_s": 500}}, "steady_state.average_s", "longer than window_s"),
    ({"steady_state": {"channels": ["t_wall_9_c"]}}, "steady_state.channels", "did you mean"),
    ({"kind": "manual", "allow_burn_out": True}, "protocol.allow_burn_out", "simulated"),
]


@pytest.mark.parametrize(("changes", "key", "cause"), REFUSED)
def test_bad_input_is_exit_2_with_file_key_and_cause(tmp_path, cli, changes, key, cause):
    path = write_campaign(tmp_path, **changes)
    result = cli("run", path, "--out", tmp_path / "run")
    assert result.code == 2
    assert any(f"{path}: {key}: " in line and cause in line for line in result.err.splitlines()), (
        result.err
    )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"steady_state": {"channels": ["t_liquid_c"]}}, "names no wall thermocouple"),
        ({"kind": "ageing", "ages_h": [0, 9, 60], "surface": {"age_h": 50}}, "2 curves are all"),
    ],
)
def test_a_campaign_that_is_probably_not_what_was_meant_is_warned_of(tmp_path, changes, warning):
    setup = load_setup(write_campaign(tmp_path, **changes), simulate=True)
    assert any(warning in text for text in setup.warnings)


def test_a_flux_above_the_heaters_rating_is_refused(tmp_path, cli):
    rig = rig_with(tmp_path, heater={"max_power_w": 1000})
    result = cli("check", write_campaign(tmp_path, rig=rig, heat_fluxes_kw_m2=[100]), "--simulate")
    assert result.code == 2 and "1253 W; the heater's rating is 1000 W" in result.err


def test_an_ammeter_range_below_the_heaters_current_is_refused(tmp_path, cli):
    rig = read_toml(rig_with(tmp_path))
    rig["channels"]["current_a"]["range_a"] = [0, 1]
    path = write_campaign(tmp_path, rig=write_toml(tmp_path / "rig.toml", rig))
    result = cli("check", path, "--simulate")
    assert result.code == 2 and "channels.current_a: its range must reach 7.52 A" in result.err


@pytest.mark.parametrize(
    "given", [{"reduced_pressures": [0.12037]}, {"saturation_temperatures_c": [15.01]}]
)
def test_the_three_ways_to_give_a_pressure_agree(tmp_path, given):
    path = write_campaign(tmp_path, fluid="r-134A", pressures_kpa=None, **given)
    assert load_setup(path, simulate=True).pressures_kpa == pytest.approx([488.6], rel=5e-4)


def test_the_saturation_tolerance_allows_for_the_transducer(tmp_path):
    setup = load_setup(write_campaign(tmp_path, fluid="R123", pressures_kpa=[40]), simulate=True)
    assert setup.saturation_tolerance_k(40) == pytest.approx(0.2 + 6.5 * 0.57, rel=0.02)


def test_ra_can_come_from_traces(tmp_path):
    rows = [f"{n / 1000},{(-1) ** (n // 25)}" for n in range(4000)]  # a square wave has Ra = 1
    (tmp_path / "trace.csv").write_text("x_mm,z_um\n" + "\n".join(rows))
    tables = read_toml(write_campaign(tmp_path))
    tables["surface"] = {"material": "copper", "ra_traces": ["trace.csv"]}
    assert load_setup(
        write_toml(tmp_path / "c.toml", tables), simulate=True
    ).ra_um == pytest.approx(1, rel=0.01)


def test_check_warns_of_an_overdue_calibration(tmp_path, cli):
    (tmp_path / "old.toml").write_text(
        "date = 2004-01-01\n[channels.t_wall_1_c]\ncoefficients = [0, 1]\nu95 = 0.2\n"
    )
    rig = read_toml(rig_with(tmp_path)) | {"calibration_files": ["old.toml"]}
    result = cli(
        "check", write_campaign(tmp_path, rig=write_toml(tmp_path / "rig.toml", rig)), "--simulate"
    )
    assert result.code == 0 and "overdue" in result.err


@pytest.mark.parametrize("name", configs.shipped("campaigns"))
def test_every_shipped_campaign_checks_and_can_be_a_template(tmp_path, cli, name):
    assert cli("init", tmp_path, "--campaign", name).code == 0
    assert cli("check", tmp_path / "campaign.toml", "--simulate", "--json").json()["plan"]
    assert cli("check", name, "--simulate").code == 0
    assert cli("init", tmp_path).code == 2


@pytest.mark.parametrize("flag", [("--speed", "max"), ("--seed", "0"), ("--fault", "dry-out@1")])
def test_simulation_is_asked_for_never_implied(tmp_path, cli, flag):
    result = cli("run", "example", "--out", tmp_path / "run", *flag)
    assert result.code == 2 and "--simulate" in result.err


def test_a_run_is_never_overwritten_and_an_unwritable_place_is_named(tmp_path, cli):
    arguments = (
        "run",
        write_campaign(tmp_path, heat_fluxes_kw_m2=[5]),
        "--simulate",
        "--speed",
        "max",
        "--out",
    )
    assert cli(*arguments, tmp_path / "run").code == 0
    before = (tmp_path / "run" / "run.sqlite").read_bytes()
    assert cli(*arguments, tmp_path / "run").code == 2
    assert (tmp_path / "run" / "run.sqlite").read_bytes() == before
    result = cli(*arguments, tmp_path / "campaign.toml" / "run")
    assert result.code == 2 and "cannot be written" in result.err


def test_a_log_drives_nothing_and_takes_a_point_at_each_plateau(tmp_path, cli):
    run = tmp_path / "run"
    result = cli(
        "log",
        write_campaign(tmp_path),
        "--out",
        run,
        "--simulate",
        "--speed",
        "max",
        "--duration-s",
        300,
    )
    assert result.code == 0
    assert [float(row["elapsed_s"]) for row in cli("export", run).rows()] == [120, 240]
    samples = cli("export", run, "--what", "samples").rows()
    assert {row["heater_set_v"] + row["aux_set_v"] + row["bath_set_c"] for row in samples} == {""}
