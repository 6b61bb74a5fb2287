"""A guided run on the simulated rig, whose thermocouples have hidden offsets."""

import statistics

import pytest

import configs
from boiling.errors import InputError
from boilrig.cli import run
from control.campaign import load_setup
from daq.records import Event
from daq.sim import Charge, build_simulator
from daq.store import Run, RunWriter
from tests.daq.stored_run import CHANNELS, write_run

SEED, AMBIENT_C, REFERENCE_U95_K = 7, 23.0, 0.05
FAST = ("--simulate", "--speed", "max", "--seed", str(SEED))
RIG = (
    configs.shipped("rigs")["eesc"]
    .read_text(encoding="utf-8")
    .replace("accuracy_k = 0.1 ", f"accuracy_k = {REFERENCE_U95_K} ")
    + "\n[simulation]\nthermocouple_offset_k = 0.5\nbath_cycle_k = 0\ncold_junction_drift_k = 0\n"
)
CAMPAIGN = """rig = "{}"
fluid = "R134a"
surface = {{ material = "copper", ra_um = 0.5 }}
protocol = {{ kind = "calibration", levels_c = [19, 23, 27], cycles = 2 }}
"""


def write_campaign(folder, name, rig):
    (folder / f"{name}-rig.toml").write_text(rig, encoding="utf-8")
    (path := folder / f"{name}.toml").write_text(CAMPAIGN.format(f"{name}-rig.toml"))
    return path


@pytest.fixture(scope="module")
def guided(tmp_path_factory):
    """The run's folder, and the offset hidden in each thermocouple."""
    path = write_campaign(tmp_path_factory.mktemp("guided"), "bath", RIG)
    assert run(["run", str(path), "--out", str(path.parent / "run"), *FAST]) == 0
    setup = load_setup(path, simulate=True)
    sensors = build_simulator(setup.rig, Charge(setup.fluid, "copper", 0.5), seed=SEED).sensors
    return path.parent / "run", {name: sensors[name].offset for name in setup.calibrated_channels}


def test_it_recovers_the_hidden_offsets(cli, guided):
    folder, hidden = guided
    found = cli("calibrate", folder, "--json").json()
    errors = {
        name: AMBIENT_C - (fit["offset"] + fit["slope"] * AMBIENT_C)
        for name, fit in found["channels"].items()
    }
    assert max(map(abs, hidden.values())) > 0.3
    assert errors == pytest.approx(hidden, abs=0.02)
    assert found["simulated"]
    assert all(REFERENCE_U95_K < fit["u95_k"] < 0.1 for fit in found["channels"].values())


def test_its_table_gives_the_same_as_its_folder(cli, guided):
    table = cli("calibrate", guided[0] / "calibration.csv", "--reference-u95", 0.05, "--json")
    assert table.json() == cli("calibrate", guided[0], "--json").json()


def test_a_rig_that_uses_the_file_reads_true(cli, guided, tmp_path):
    folder, hidden = guided
    assert cli("calibrate", folder, "--out", tmp_path / "new.toml").code == 0
    path = write_campaign(tmp_path, "after", f'calibration_files = ["new.toml"]\n{RIG}')
    assert cli("log", path, "--out", tmp_path / "log", "--duration-s", 60, *FAST).code == 0
    with Run(tmp_path / "log") as log:
        for name, offset in hidden.items():
            raw, true = map(statistics.fmean, zip(*log.samples([f"raw_{name}", name]), strict=True))
            assert (raw, true) == pytest.approx((AMBIENT_C + offset, AMBIENT_C), abs=0.03)
    with pytest.raises(InputError, match="made on the simulated rig"):
        load_setup(path, simulate=False)


def test_a_thermocouple_that_failed_on_the_way_is_left_out(cli, guided, tmp_path):
    with Run(guided[0]) as whole:
        snapshot = whole.snapshot
        levels = [event.data for event in whole.events() if event.kind == "calibration-level"]
    levels[-1]["readings"]["t_wall_2_c"] = None
    with RunWriter.create(tmp_path, CHANNELS, snapshot) as writer:
        writer.record([Event("calibration-level", "", data=level) for level in levels])
    result = cli("calibrate", tmp_path, "--json")
    assert set(result.json()["channels"]) == set(guided[1]) - {"t_wall_2_c"}
    assert "t_wall_2_c was not read at 1 of 10 levels" in result.err


def test_another_kind_of_run_is_refused(cli, tmp_path):
    result = cli("calibrate", write_run(tmp_path))
    assert result.code == 2
    assert "holds no calibration levels" in result.err


def test_a_bath_that_is_still_arriving_is_not_called_a_fault(tmp_path):
    path = write_campaign(tmp_path, "eesc", RIG.replace("interval_s = 1.0", "interval_s = 5"))
    slow = "steady_state = { smoothing_s = 300, average_s = 600 }\n"
    path.write_text(path.read_text().replace("19, 23, 27", "10, 20, 30") + slow)
    assert run(["run", str(path), "--out", str(tmp_path / "run"), *FAST]) == 0
    with Run(tmp_path / "run") as stored:
        assert [event.text for event in stored.events() if event.kind == "stalled"] == []
