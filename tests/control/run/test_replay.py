import csv
import hashlib
import math
import os

import pytest

import boilrig
from control.notifications import ENVIRONMENT_VARIABLE
from control.run import Engine
from tests.rod_rig import T_SAT_C, rod_row, write_log, write_rod_campaign
from tests.support import rig_with, write_campaign

PRESSURE = {"role": "pressure", "instrument": "logger", "range_kpa": [0, 200], "accuracy_kpa": 1}


@pytest.fixture
def replay(tmp_path, cli):
    def run(rows, *options, times=None, time="time (s)", **rig):
        log = write_log(tmp_path / "old.csv", rows, times, time)
        campaign = write_rod_campaign(tmp_path, **rig)
        return cli("log", campaign, "--out", tmp_path / "run", "--replay", log, *options)

    return run


def stored(folder):
    with boilrig.Run(folder / "run") as run:
        return run.points(), run.events()


def test_the_other_labs_log_runs_as_it_stands(shared, tmp_path, cli):
    log = shared / "data" / "other-labs" / "rod-14-58-08.csv"
    result = cli(
        "log", shared / "examples" / "rod-campaign.toml", "--out", tmp_path / "run", "--replay", log
    )
    assert result.code == 0, result.err
    points, _ = stored(tmp_path)
    assert [point.q_kw_m2 for point in points] == pytest.approx([284.5, 286.0], abs=0.05)
    assert {(point.flags, point.h_kw_m2k) for point in points} == {
        (("superheat-not-positive",), None)
    }


def test_a_rod_hotter_than_a_tube_ever_is_stays_in_range(shared, tmp_path, cli):
    log = shared / "data" / "other-labs" / "rod-16-12-42.csv"
    cli(
        "log", shared / "examples" / "rod-campaign.toml", "--out", tmp_path / "run", "--replay", log
    )
    with log.open(encoding="utf-8") as file:
        deepest = [float(row["T1cal (C)"]) for row in csv.DictReader(file)]
    with boilrig.Run(tmp_path / "run") as run:
        assert [value for (value,) in run.samples(["t_rod_1_c"])] == deepest


def test_each_plateau_gives_its_point_on_the_logs_own_times(replay, tmp_path):
    times = [f"2022-04-08T14:{n // 60:02}:{n % 60:02}+02:00" for n in range(60)]
    assert (
        replay([rod_row(200)] * 30 + [rod_row(100, 107)] * 30, times=times, time="time").code == 0
    )
    points, _ = stored(tmp_path)
    assert [(p.elapsed_s, p.time, p.flags, p.simulated, p.ra_um) for p in points] == [
        (20, "2022-04-08T12:00:20.000+00:00", (), False, None),
        (50, "2022-04-08T12:00:50.000+00:00", (), False, None),
    ]
    assert [p.h_kw_m2k for p in points] == pytest.approx(
        [200 / (110 - T_SAT_C), 100 / (107 - T_SAT_C)], rel=1e-4
    )


def test_the_run_names_its_source_and_serves_every_command(replay, tmp_path, cli):
    replay([rod_row(200)] * 30 + [rod_row(100, 107)] * 30)
    run, digest = tmp_path / "run", hashlib.sha256((tmp_path / "old.csv").read_bytes()).hexdigest()
    status = cli("status", run, "--json").json()
    assert (status["state"], status["simulated"], status["points"]) == ("finished", False, 2)
    assert (status["replayed"]["file"], status["replayed"]["sha256"]) == ("../old.csv", digest)
    assert digest in cli("status", run).out
    assert len(cli("export", run, "--what", "samples").rows()) == 60
    assert cli("export", run, "--out", tmp_path / "points.parquet").code == 0
    assert cli("reprocess", run, "--ignore", "rod_4").code == 0
    again = cli("export", run, "--version", 2).rows()
    assert [float(row["q_kw_m2"]) for row in again] == pytest.approx([200, 100])
    scores = cli("compare", run, "--json").json()["correlations"]
    assert (scores["rohsenow"]["n"], scores["cooper"]["n"]) == (2, 0)
    assert cli("report", run, "--out", tmp_path / "report.html").code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert digest in page and "least-squares line" in page and "needs the roughness Ra" in page
    assert "Tube" not in page and "nan" not in page.lower().replace("provenance", "")


def test_gaps_and_bad_cells_are_what_they_would_have_been_live(replay, tmp_path):
    rows = [rod_row()] * 70
    rows[10], rows[12] = rod_row() | {"rod_2": "OPEN"}, rod_row() | {"water": 9.9e37}
    replay(rows, times=[*range(25), *range(100, 145)])
    points, events = stored(tmp_path)
    assert [point.elapsed_s for point in points] == [120, 140]
    assert [(e.elapsed_s, e.data) for e in events if e.kind == "gap"] == [(100, {"seconds": 76})]
    with boilrig.Run(tmp_path / "run") as run:
        assert list(run.samples(["rod_2", "water"], 10, 12))[::2] == [(None, T_SAT_C), (115, None)]


def test_a_dead_thermocouple_is_dropped_and_comes_back(replay, tmp_path):
    replay([rod_row() | {"rod_2": ""}] * 50 + [rod_row()] * 160)
    points, events = stored(tmp_path)
    assert [e.kind for e in events if e.kind in ("dropped", "restored")] == ["dropped", "restored"]
    assert (points[0].flags, points[-1].flags) == (("dropped-thermocouple",), ())
    assert points[0].q_kw_m2 == pytest.approx(200)


def test_limits_raise_alarms_but_nobody_is_called(replay, tmp_path, monkeypatch):
    monkeypatch.setenv(ENVIRONMENT_VARIABLE, "json://127.0.0.1:9/")
    monkeypatch.setattr("control.notifications._Outbox", None)
    rows = [rod_row(200, 110 + n) for n in range(40)]
    assert replay(rows, limits={"max_wall_c": 135}).code == 0
    alarms = [e.data["name"] for e in stored(tmp_path)[1] if e.kind == "alarm"]
    assert alarms == ["wall-over-temperature"]


def test_calibrations_apply(replay, tmp_path):
    water = {"role": "liquid", "instrument": "logger", "accuracy_k": 1, "calibration": [-3, 1]}
    replay([rod_row()] * 25, channels={"water": water})
    (point,) = stored(tmp_path)[0]
    assert point.subcooling_k == pytest.approx(3, abs=1e-3) and point.flags == ("not-saturated",)


@pytest.mark.parametrize(
    ("keys", "heading", "cell"),
    [
        ({}, "P (kPa)", 120),
        ({}, "P [bar]", 1.2),
        ({}, "P (psia)", 120 / 6.894757),
        ({}, "P_mbar", 1200),
        ({}, "P (barg)", 0.18675),
        ({"gauge": True, "atmosphere_kpa": 90}, "P (kPa)", 30),
        ({"gauge": True, "atmosphere_kpa": 90}, "P (bara)", 1.2),
        ({"signal": "volts"}, "P (mV)", 6000),
        ({"signal": "volts"}, "P", 6),
        ({"signal": "volts"}, "P (MPa)", 0.12),
        ({"signal": "milliamps"}, "P (mA)", 13.6),
    ],
)
def test_a_columns_unit_is_converted_to_its_channels(replay, tmp_path, keys, heading, cell):
    row = {f"{name} (°F)": 32 + 1.8 * celsius for name, celsius in rod_row().items()}
    result = replay(
        [row | {heading: cell}] * 25, channels={"p": PRESSURE | keys | {"column": heading}}
    )
    (point,) = stored(tmp_path)[0]
    assert (point.p_kpa, point.t_wall_c, point.q_kw_m2) == pytest.approx((120, 110, 200))
    assert "'rod_1 (°F)' is converted from °F to °C" in result.err


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("Gauge (kPa)", ["no column 'p'", "channel p"]),
        ("p (°C)", ["'p (°C)' is in °C", "channel p is in kPa"]),
        ("p (furlongs)", ["furlongs", "channel p is in kPa"]),
        ("p (9**9**9**9)", ["does not know", "channel p is in kPa"]),
    ],
)
def test_a_missing_column_or_a_wrong_unit_is_refused_with_both_named(
    replay, tmp_path, heading, words
):
    result = replay([rod_row() | {heading: 100}] * 25, channels={"p": PRESSURE})
    assert result.code == 2 and all(word in result.err for word in ["old.csv", *words])
    assert not (tmp_path / "run").exists()


def test_a_replay_reads_what_steady_reads(replay, tmp_path):
    rows = [rod_row()] * 45
    rows[3] = rod_row() | {"rod_2": 1372}
    times = [1000 * n for n in range(45)]
    assert "give the unit" in replay(rows, "--time", "1", times=times, time="tick").err
    times[1] = "paused"
    result = replay(rows, "--time", "1 (ms)", times=times, time="tick")
    assert "line 3 is left out" in result.err and "logger's code" in result.err
    assert stored(tmp_path)[0][0].elapsed_s == 24


def test_a_log_too_sparse_for_its_rig_is_refused_with_the_remedy(replay):
    result = replay([rod_row()] * 9, times=range(0, 90, 10))
    assert result.code == 2 and "set sample_interval_s = 10" in result.err


def test_a_coarse_clock_loses_no_row_and_its_points_can_be_reprocessed(replay, tmp_path, cli):
    rows = [rod_row(200 + n % 3 / 10) for n in range(100)]
    assert replay(rows, "--time", "tick", times=[n // 4 for n in range(100)], time="tick").code == 0
    assert cli("reprocess", tmp_path / "run", "--rig", tmp_path / "rig.toml").code == 0
    with boilrig.Run(tmp_path / "run") as run:
        assert run.sample_count() == 100 and run.points(2) == run.points()


def test_a_replay_that_was_stopped_carries_on_unless_its_log_has_changed(
    replay, tmp_path, cli, monkeypatch
):
    running = Engine._running

    def stop_at_25(engine, seen):
        engine._commands.stops += bool(seen and seen.t == 25)
        engine._attended_at = 0.0
        return running(engine, seen)

    monkeypatch.setattr(Engine, "_running", stop_at_25)
    assert replay([rod_row()] * 60).code == 4
    log = tmp_path / "old.csv"
    whole = log.read_bytes()
    log.write_bytes(whole + os.linesep.encode())
    assert "has changed since" in cli("resume", tmp_path / "run").err
    log.write_bytes(whole)
    assert cli("resume", tmp_path / "run").code == 0
    with boilrig.Run(tmp_path / "run") as run:
        assert [t for (t,) in run.samples(["elapsed_s"])] == list(range(60))
    assert "already complete" in cli("resume", tmp_path / "run").err


def test_a_simulated_log_exported_and_replayed_gives_its_own_points(tmp_path, cli):
    wall = {"role": "wall", "instrument": "boards", "input": "Dev1/ai0", "signal": "thermocouple"}
    rig = rig_with(
        tmp_path, channels={"t_wall_1_c": wall | {"accuracy_k": 0.2, "calibration": [0.5, 0.99]}}
    )
    campaign, first, second = write_campaign(tmp_path, rig=rig), tmp_path / "a", tmp_path / "b"
    faults = ["--fault", "thermocouple-open:t_wall_2_c@200", "--fault", "meter-timeout@100"]
    cli(
        "log",
        campaign,
        "--out",
        first,
        "--simulate",
        "--speed",
        "max",
        "--duration-s",
        700,
        *faults,
    )
    cli("export", first, "--what", "samples", "--out", tmp_path / "samples.csv")
    assert cli("log", campaign, "--out", second, "--replay", tmp_path / "samples.csv").code == 0
    live, replayed = (cli("export", folder).rows() for folder in (first, second))
    assert len(live) > 3 and replayed == live


def test_a_tubes_log_gives_the_flux_of_its_meters(tmp_path):
    names = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
    rest = ["t_liquid_c", "t_vapour_c", "t_bath_c", "t_condenser_in_c", "t_condenser_out_c"]
    row = (
        dict.fromkeys(names, 25)
        | dict.fromkeys(rest, 15)
        | {"p_kpa": 488.4, "voltage_v": 100, "current_a": 4}
    )
    log = write_log(tmp_path / "old.csv", [row] * 130)
    setup = boilrig.load_setup(write_campaign(tmp_path), simulate=False, replay=log)
    assert boilrig.start_run(setup, tmp_path / "run").state == "finished"
    (point,) = stored(tmp_path)[0]
    assert point.q_kw_m2 == pytest.approx(0.4 / (math.pi * 0.019 * 0.21))
    # The probes give 488.37 kPa in the tables. The liquid's counts less half of 0.54 kPa of head.
    assert point.p_kpa == pytest.approx(488.37 - 0.45 * 0.27, abs=0.02)


def tube_log(folder, wall_c, volts):
    """Its probes differ by 0.32 K. `wall_c` and `volts` are of its first 40 s."""
    fixed = dict.fromkeys(["t_bath_c", "t_condenser_in_c", "t_condenser_out_c"], 15)
    fixed |= {"t_liquid_c": 15.16, "t_vapour_c": 14.84, "p_kpa": 488.4}
    rows = [
        fixed | {f"t_wall_{n}_c": c for n in (1, 2, 3, 4)} | {"voltage_v": v, "current_a": v / 29}
        for c, v in [(wall_c(t), volts) for t in range(40)] + [(25, 100)] * 130
    ]
    log = write_log(folder / "old.csv", rows)
    setup = boilrig.load_setup(write_campaign(folder), simulate=False, replay=log)
    boilrig.start_run(setup, folder / "run")
    (point,), events = stored(folder)
    return point, [event.level for event in events if event.kind == "isothermal-check"]


def test_a_log_that_starts_unheated_has_its_probes_offsets_measured(tmp_path):
    point, checks = tube_log(tmp_path, lambda t: 15, 0)
    assert (point.flags, checks) == ((), ["info"])
    walls = {f"t_wall_{n}_c": 0 for n in (1, 2, 3, 4)}
    probes = {"t_liquid_c": 0.16, "t_vapour_c": -0.16}
    assert point.evidence["offsets_k"] == pytest.approx(walls | probes)


def test_a_log_warns_of_unheated_walls_that_disagree_with_the_pool(tmp_path):
    assert tube_log(tmp_path, lambda t: 14.1, 0)[1] == ["warning"]


@pytest.mark.parametrize(("wall_c", "volts"), [(lambda t: 15, 30), (lambda t: 17 - t / 30, 0)])
def test_a_log_that_starts_heated_or_cooling_gives_no_offsets(tmp_path, wall_c, volts):
    point, checks = tube_log(tmp_path, wall_c, volts)
    assert (point.flags, checks) == (("not-saturated",), [])


def test_it_says_what_it_assumed_and_what_spoils_the_windows(replay, tmp_path):
    rows = [rod_row() | ({"rod_2": "OPEN"} if n % 15 == 7 else {}) for n in range(60)]
    assert replay(rows).code == 0
    told = "\n".join(event.text for event in stored(tmp_path)[1])
    assert "'rod_1', 'rod_2', 'rod_3', 'rod_4', 'water' state no unit; taken as °C" in told
    assert "column 'rod_2' has no reading in 4 of 60 rows, first on line 9" in told


def test_two_thermocouples_cannot_share_a_column(replay):
    twin = {"role": "rod", "depth_mm": 10, "instrument": "logger", "column": "rod_1"}
    result = replay([rod_row()] * 30, channels={"rod_2": twin | {"accuracy_k": 0.2}})
    assert result.code == 2
    assert "channels rod_1 and rod_2 would both read column 'rod_1'" in result.err


def test_the_report_dates_the_log_and_gives_the_blocks_equations(replay, tmp_path, cli):
    times = [f"2022-04-08T12:00:{n:02}Z" for n in range(30)]
    replay([rod_row(surface_c=90)] * 30, times=times, time="time")
    assert cli("report", tmp_path / "run", "--out", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in (
        "Started 2022-04-0", "recorded log old.csv.", "rod_1 at 5 mm", "T = T_0 + g·x", "q = k·g",
        "kW/m² in q",
    ):  # fmt: skip
        assert words in page


def test_a_stated_layout_is_used_and_kept_for_a_resume(tmp_path, cli):
    log = write_log(tmp_path / "old.csv", [rod_row(200)] * 30, None, "time (s)")
    rows = [line.partition(",")[2] for line in log.read_text().splitlines()]
    log.write_text("\n".join(["Rod 3", *rows]))
    command = ["log", write_rod_campaign(tmp_path), "--out", tmp_path / "run", "--interval-s", 2]
    assert "--interval-s" in cli(*command).err
    result = cli(*command, "--replay", log, "--header-row", 2, "--operator", "Ana")
    assert result.code == 0, result.err
    assert cli("resume", tmp_path / "run").code == 0
    with boilrig.Run(tmp_path / "run") as run:
        assert run.last_sample()["elapsed_s"] == 58
        assert run.snapshot["lab"]["operator"] == "Ana"
