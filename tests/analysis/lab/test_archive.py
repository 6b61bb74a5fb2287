import csv
import hashlib
import io
import json
import os
import subprocess
import zipfile
from urllib.parse import unquote

import pytest

from analysis.lab.archive import write_archive
from analysis.lab.columns import COLUMNS
from analysis.lab.unpacking import unpack
from analysis.sources import load_points
from control.steering import send
from daq.records import POINT_COLUMNS
from daq.rig import load_calibration
from daq.specimen import load_specimen
from daq.store import correcting
from tests.lab_runs import calibration, curve, lab_run
from tests.support import write_toml

SECRETS = {
    "SECRET1": "ntfys://localhost/SECRET1",
    "SECRET2": "http://localhost/ping/SECRET2",
    "SECRET3": "http://ana:SECRET3@localhost/",
    "SECRET4": 'password = "SECRET4"',
    "SECRET5": "https://discord.com/api/webhooks/1234567890/SECRET5",
}
VALIDATE = """
import importlib.resources, json, pathlib, sys
from rocrate_validator.cli import cli
path = pathlib.Path(sys.argv[1], "ro-crate-metadata.json")
crate = json.loads(path.read_text())
context = (importlib.resources.files("rocrate") / "data/ro-crate.jsonld").read_text()
crate["@context"][0] = json.loads(context)["@context"]  # offline, it must be inline
path.write_text(json.dumps(crate))
cli(["-y", "validate", "--offline", "-p", "ro-crate-1.1", "-f", "json", sys.argv[1]])
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    lab, every = tmp_path_factory.mktemp("lab"), " ".join(SECRETS.values())
    first = lab_run(
        lab / "one/run 1", "Cu-1", operator="=Ana", calibrated=calibration("2026-01-05"),
        snapshot={"identities": {"api_key": "SECRET4"}},
    )  # fmt: skip
    second = lab_run(lab / "two/run 1", "Cu-1", curve(1, p_kpa=256) + curve(2))
    tables = {
        "notifications": {"urls": [SECRETS["SECRET1"]]},
        "watch": {"ping": SECRETS["SECRET2"]},
    }
    correcting.attach(first, write_toml(first / "campaign.toml", tables))
    (lab / "café 1.png").write_bytes(b"\x89PNG\0")
    (lab / "wide.txt").write_text(every, encoding="utf-16")
    correcting.attach(first, lab / "café 1.png", 2, "bubbles")
    correcting.attach(first, lab / "wide.txt")
    tube = {"name": "Cu-1", "material": "copper", "photos": ["../café 1.png"]}
    tube["details"] = {"supplier": "their password: SECRET4"}
    write_toml(lab / "specimens/cu.toml", tube)
    send(first, "note", text=f"see http://localhost/manual and {every}")
    correcting.void(second, f"air {every}", 2)
    write_archive([lab], out := lab.parent / "thesis.eln")
    return out


def contents(archive):
    with zipfile.ZipFile(archive) as zipped:
        assert {name.partition("/")[0] for name in zipped.namelist()} == {"thesis"}
        return {n[7:]: zipped.read(n) for n in zipped.namelist() if not n.endswith("/")}


def test_its_metadata_lists_every_file_with_its_checksum(archive):
    files = contents(archive)
    graph = {e["@id"]: e for e in json.loads(files.pop("ro-crate-metadata.json"))["@graph"]}
    listed = {unquote(i)[2:]: e["sha256"] for i, e in graph.items() if e["@type"] == "File"}
    assert listed == {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    datasets = {i for i, e in graph.items() if e.get("genre") == "experiment"}
    assert len(datasets) == 3 and datasets <= {part["@id"] for part in graph["./"]["hasPart"]}
    assert {"version", "sdPublisher"} <= graph["ro-crate-metadata.json"].keys()


def test_its_table_has_every_point_and_its_dictionary_every_column(archive):
    files = contents(archive)
    rows = list(csv.DictReader(io.StringIO(files["points.csv"].decode())))
    assert [(r["run"], r["curve"], r["operator"], r["excluded"][:6]) for r in rows[::3]] == [
        ("run_1", "1", "'=Ana", ""), ("run_1-2", "2", "", ""), ("run_1-2", "3", "", "voided"),
    ]  # fmt: skip
    explained = [r["column"] for r in csv.DictReader(io.StringIO(files["columns.csv"].decode()))]
    assert explained == list(rows[0]) and set(POINT_COLUMNS) <= set(COLUMNS)


def test_it_holds_no_secret(archive):
    files = contents(archive)
    for name, data in files.items():
        assert b"SECRET" not in data.replace(b"\0", b""), name
    assert b"http://localhost/manual" in files["report.html"]


def test_it_opens_again(archive, tmp_path, cli):
    assert len(load_points([archive]).curves()) == 2
    assert len(cli("runs", archive, "--specimen", "Cu-1", "--json").json()["runs"]) == 2
    out = tmp_path / "lab"
    assert cli("unpack", archive, "--out", out).code == 0
    assert cli("unpack", archive, "--out", out).code == 2
    assert len(load_points([out / "points.csv"]).curves()) == 2
    (photo,) = load_specimen(out / "specimens/Cu-1/cu.toml").photos
    for path in (out / "specimens/Cu-1" / photo, out / "runs/run_1/attachments/café_1.png"):
        assert path.read_bytes() == b"\x89PNG\0"
    (path,) = (out / "calibrations").iterdir()
    assert load_calibration(path).channels["t_wall_1_c"].range == (10, 40)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("../outside", b"x", "safe"), ("/outside", b"x", "safe"), ("a\\..\\b", b"x", "safe"),
        ("C:/x", b"x", "safe"), ("points.csv", b"changed", "checksum"), ("gone", None, "lacks"),
    ],
)  # fmt: skip
def test_a_bad_archive_is_refused_and_leaves_nothing(tmp_path, cli, name, data, cause):
    entity = {"@id": f"./{name}", "@type": "File", "sha256": hashlib.sha256(b"x").hexdigest()}
    with zipfile.ZipFile(bad := tmp_path / "bad.eln", "w") as zipped:
        zipped.writestr("top/ro-crate-metadata.json", json.dumps({"@graph": [entity]}))
        if data:
            zipped.writestr(f"top/{name}", data)
    refused = cli("unpack", bad, "--out", tmp_path / "out")
    assert refused.code == 2 and cause in refused.err and list(tmp_path.iterdir()) == [bad]


def test_simulated_runs_are_kept_but_join_no_analysis_of_measured_ones(tmp_path):
    lab_run(tmp_path / "lab/measured")
    lab_run(tmp_path / "lab/rehearsal", simulated=True)
    write_archive([tmp_path / "lab"], out := tmp_path / "thesis.eln")
    files = contents(out)
    assert "runs/rehearsal/run.sqlite" in files and b"rehearsal" not in files["report.html"]
    assert [source.path.name for source in load_points([out]).sources] == ["measured"]


def test_one_that_was_cut_short_is_refused(archive, tmp_path, cli):
    (cut := tmp_path / "cut.eln").write_bytes(archive.read_bytes()[:9000])
    assert "damaged" in cli("compare", cut).err


def test_it_passes_roc_validator(archive, tmp_path):
    if not (python := os.getenv("BOILRIG_VALIDATOR_PYTHON")):
        pytest.skip("BOILRIG_VALIDATOR_PYTHON names no Python with roc-validator and rocrate")
    unpack(archive, tmp_path / "crate")
    done = subprocess.run([python, "-c", VALIDATE, tmp_path / "crate"], capture_output=True)
    assert done.returncode == 0 and b'"passed": true' in done.stdout, done.stdout[-3000:]


def test_a_file_that_cannot_be_searched_is_named(tmp_path):
    run = lab_run(tmp_path / "run")
    for name in ("campaigns.zip", "bubbles.png"):
        (tmp_path / name).write_bytes(b"PK\0")
        correcting.attach(run, tmp_path / name)
    (note,) = write_archive([run], tmp_path / "a.eln")
    assert "campaigns.zip" in note
