import math

import pytest

import configs
from daq.records import Event
from daq.store import Run, RunWriter
from tests.analysis.made_runs import T_SAT_C, add_step, make_run, start_run, wall_reading
from tests.support import simulate

FLUXES = (100, 50, 20)
CALIBRATION = """
date = 2024-05-01
simulated = {simulated}
[channels.{channel}]
coefficients = [{offset}, 1.0]
u95 = 0.5
"""


@pytest.fixture
def run(tmp_path):
    return make_run(tmp_path / "run", FLUXES, simulated=False)


def calibration(folder, channel="t_wall_1_c", offset=-0.25, simulated="false"):
    path = folder / "new.toml"
    path.write_text(CALIBRATION.format(channel=channel, offset=offset, simulated=simulated))
    return path


def superheats(a=0.0014, shift=0.0):
    """The transducer's 488.4 kPa is 2 mK above the probes, and has a tenth of the weight."""
    return pytest.approx([wall_reading(q) + shift - a * q - T_SAT_C for q in FLUXES], abs=3e-4)


def column(result, name):
    return [point[name] for point in result.json()["points"]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], superheats()),
        (["--correction", "none"], superheats(a=0)),
        (["--correction", "radial"], superheats(a=9.5 * math.log(9.5 / 8.5) / 401)),
        (["--a-k-per-kw-m2", 0.005], superheats(a=0.005)),
        (["--reading", "mean"], superheats(shift=0.15)),
        (["--ignore", "t_wall_1_c"], superheats(shift=0.1)),
    ],
)
def test_a_dry_run_recomputes_and_stores_nothing(cli, run, options, expected):
    before = (run / "run.sqlite").read_bytes()
    assert column(cli("reprocess", run, *options, "--dry-run", "--json"), "superheat_k") == expected
    assert (run / "run.sqlite").read_bytes() == before


def test_a_new_calibration_makes_a_version_and_leaves_the_original_whole(cli, run, tmp_path):
    with RunWriter.reopen(run) as writer:
        writer.record([Event("excluded", "", data={"point_id": 2, "reason": "door open"})])
    before = [cli("export", run, "--what", what).out for what in ("points", "samples")]
    csv = (run / "points.csv").read_bytes()
    result = cli("reprocess", run, "--calibration", calibration(tmp_path), "--note", "May's bath")
    assert "version 2" in result.err
    assert [cli("export", run, "--what", what).out for what in ("points", "samples")] == before
    assert (run / "points.csv").read_bytes() == csv
    rows = cli("export", run, "--version", 2).rows()
    assert [float(row["superheat_k"]) for row in rows] == superheats(shift=-0.25)
    with Run(run) as stored:
        first = stored.points(2)[0]
    assert first.evidence["budget_pct"]["wall 1"] == pytest.approx(100 * 0.5 / first.superheat_k)
    assert [row["excluded"] for row in rows] == ["", "door open", ""]
    with Run(run) as stored:
        assert stored.versions()[1].description == "calibration new.toml (May's bath)"


def test_unchanged_settings_give_back_the_engines_own_points(cli, tmp_path):
    simulate(tmp_path, faults=["thermocouple-open@300"])
    points = cli("reprocess", tmp_path / "run", "--dry-run", "--json").json()["points"]
    assert "dropped-thermocouple" in points[-1]["flags"]
    for point in points:
        recorded = point.pop("recorded")
        assert point == pytest.approx(recorded)


def test_each_version_starts_from_the_run_as_recorded(cli, run):
    cli("reprocess", run, "--reading", "mean")
    result = cli("reprocess", run, "--ra-um", 0.7, "--json")
    assert result.json()["version"] == 3
    assert (column(result, "superheat_k"), column(result, "ra_um")) == (superheats(), [0.7] * 3)


def test_a_corrected_rig_file_rescales_the_raw_signals(cli, run, tmp_path):
    text = (configs.FOLDER / "rigs" / "eesc.toml").read_text(encoding="utf-8")
    text = text.replace("heated_length_mm = 210.00", "heated_length_mm = 200.00")
    (tmp_path / "rig.toml").write_text(text.replace("[0, 1300]", "[0, 1430]"), encoding="utf-8")
    result = cli("reprocess", run, "--rig", tmp_path / "rig.toml", "--json")
    assert column(result, "q_kw_m2") == pytest.approx([1.05 * q for q in FLUXES])
    assert column(result, "p_kpa") == pytest.approx([1.1 * 488.4] * 3)


def test_a_thermocouple_left_out_is_flagged_and_a_lost_h_is_told(cli, run):
    result = cli("reprocess", run, "--ignore", "t_wall_3_c", "--ignore", "current_a", "--json")
    assert column(result, "flags") == ["dropped-thermocouple"] * 3
    assert "3 of the 3 points no longer have a value of h" in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "say what is to change"),
        (["--correction", "radiall"], "radial"),
        (["--correction", "none", "--a-k-per-kw-m2", 0.1], "has no effect"),
        (["--reading", "t_wall_9_c"], "t_wall_9_c"),
        (["--ignore", "t_wal_1_c"], "did you mean 't_wall_1_c'"),
        (["--ignore", "t_wall_1_c", "--reading", "t_wall_1_c"], "both left out"),
        (["--calibration", {"channel": "ch1"}], "ch1"),
        (["--calibration", {"simulated": "true"}], "cannot be used for a real run"),
    ],
)
def test_a_change_that_makes_no_sense_stores_nothing(cli, run, tmp_path, options, cause):
    options = [calibration(tmp_path, **o) if isinstance(o, dict) else o for o in options]
    result = cli("reprocess", run, *options)
    assert result.code == 2
    assert cause in result.err
    with Run(run) as stored:
        assert len(stored.versions()) == 1


def test_a_run_that_is_still_going_is_refused(cli, tmp_path):
    with start_run(tmp_path) as writer:
        assert "has no points" in cli("reprocess", tmp_path, "--reading", "mean").err
        add_step(writer, 50)
        result = cli("reprocess", tmp_path, "--reading", "mean")
    assert result.code == 2
    assert "is running" in result.err
