import json

import openpyxl
import pandas as pd
import pytest

from daq.records import Event
from daq.store import RunWriter
from tests.daq.stored_run import CHANNELS, POINT, add_samples, contents, point, write_run

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1"]
READERS = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}
PUBLIC_POINT_COLUMNS = (
    "curve,step,time,elapsed_s,fluid,material,ra_um,p_kpa,t_sat_c,t_wall_c,superheat_k,q_kw_m2,"
    "h_kw_m2k,u_superheat_k,u_q_kw_m2,u_h_pct,flags,simulated"
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    records = [
        point(finish="lixa nº 600; fina", t_sat_c=-5.25, simulated=True),
        *(Event("note", text) for text in (*FORMULAS, 'two\nlines, "quoted"\x07')),
    ]
    return write_run(tmp_path_factory.mktemp("medição 1"), records, simulated=True)


def test_points_go_to_stdout_as_in_points_csv(cli, run):
    result = cli("export", run, "--what", "points")
    assert result.out.startswith(PUBLIC_POINT_COLUMNS)
    assert (result.out, result.err) == ((run / "points.csv").read_text(encoding="utf-8"), "")


def test_samples_keep_every_digit_and_are_empty_where_bad(cli, run):
    rows = cli("export", run, "--what", "samples").rows()
    assert [row["t_wall_1_c"] for row in rows] == ["20.0", "", repr(20 + 2 / 3)]
    assert json.loads(rows[1]["faults"]) == {"t_wall_1_c": "open"}
    assert rows[2]["time"] == "2025-03-02T00:00:02.000+00:00"


@pytest.mark.parametrize("file_format", READERS)
@pytest.mark.parametrize(
    ("what", "column", "values"),
    [
        ("points", "t_sat_c", [-5.25]),
        ("points", "finish", ["lixa nº 600; fina"]),
        ("samples", "t_wall_1_c", [20, float("nan"), 20 + 2 / 3]),
        ("events", "id", [1, 2, 3, 4, 5, 6]),
    ],
)
def test_pandas_reads_each_format(cli, run, tmp_path, file_format, what, column, values):
    out = tmp_path / "saída" / f"data.{file_format}"
    assert cli("export", run, "--what", what, "--format", file_format, "--out", out).code == 0
    frame = READERS[file_format](out)
    assert frame[column].tolist() == pytest.approx(values, nan_ok=True)
    assert frame["simulated"].tolist() == [True] * len(values)


@pytest.mark.parametrize("file_format", READERS)
def test_an_empty_run_exports_its_header(cli, tmp_path, file_format):
    out = tmp_path / f"a.{file_format}"
    assert cli("export", write_run(tmp_path / "run", [], 0), "--out", out).code == 0
    frame = READERS[file_format](out)
    assert (len(frame), frame.columns[0]) == (0, "curve")


def test_decimal_commas(cli, run, tmp_path):
    assert cli("export", run, "--decimal-comma", "--out", tmp_path / "a.csv").code == 0
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfcurve;step;")
    row = pd.read_csv(tmp_path / "a.csv", sep=";", decimal=",").iloc[0]
    assert (row["t_sat_c"], row["finish"], row["time"]) == (-5.25, "lixa nº 600; fina", POINT.time)


def test_users_text_is_never_a_formula(cli, run, tmp_path):
    texts = [row["text"] for row in cli("export", run, "--what", "events").rows()]
    assert texts == [*(f"'{text}" for text in FORMULAS), 'two\nlines, "quoted"\x07']
    cli("export", run, "--what", "events", "--out", tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["F"][1:6]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in FORMULAS]


def test_rows_beyond_a_sheet_go_on_the_next(cli, run, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.store.export.SHEET_ROWS", 2)
    cli("export", run, "--what", "samples", "--out", tmp_path / "a.xlsx")
    sheets = pd.read_excel(tmp_path / "a.xlsx", sheet_name=None)
    assert [sheet["elapsed_s"].tolist() for sheet in sheets.values()] == [[0, 1], [2]]


def test_a_live_run_is_exported_and_its_samples_go_back_into_steady(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("daq.store.reader._CHUNK", 4)
    out = tmp_path / "run" / "samples.csv"
    with RunWriter.create(tmp_path / "run", CHANNELS, {}, "unsynced") as writer:
        add_samples(writer, range(11))
        result = cli("export", writer.folder, "--what", "samples", "--decimal-comma", "--out", out)
    assert "Wrote 11 rows" in result.err
    found = cli("steady", out, "--columns", "p_kpa", "--window-s", 10, "--json").json()
    assert found["points"] == [{"elapsed_s": 10, "means": {"p_kpa": pytest.approx(488.6)}}]


def test_a_reprocessed_version(cli, tmp_path):
    with RunWriter.reopen(write_run(tmp_path)) as writer:
        writer.add_version("new calibration", {}, [point(id=1, h_kw_m2k=9.5)])
    assert cli("export", tmp_path).rows()[0]["h_kw_m2k"] == "10.0"
    for version in (2, "latest"):
        assert cli("export", tmp_path, "--version", version).rows()[0]["h_kw_m2k"] == "9.5"


@pytest.mark.parametrize(
    "name", ["run.sqlite", "run.sqlite-wal", "POINTS.CSV", "calibration.csv", "status.json"]
)
def test_the_runs_own_files_are_never_overwritten(cli, run, name):
    before = contents(run)
    result = cli("export", run, "--what", "samples", "--format", "csv", "--out", run / name)
    assert (result.code, contents(run)) == (2, before)
    assert "the run's own files" in result.err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--what", "sample"], "did you mean 'samples'"),
        (["--format", "xlsx"], "needs a file"),
        (["--format", "xlsx", "--out", "a.csv"], "ends in .csv, but --format says xlsx"),
        (["--out", "a.xls"], "end the name in"),
        (["--out", "a.xlsx", "--decimal-comma"], "for CSV only"),
        (["--out", "file/a.csv"], "cannot be written"),
        (["--out", "."], "not an ordinary file"),
        (["--version", 10**30], "has no version"),
    ],
)
def test_bad_input(cli, run, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    result = cli("export", run, *options)
    assert (result.code, result.out, list(contents(tmp_path))) == (2, "", ["file"])
    assert cause in result.err
