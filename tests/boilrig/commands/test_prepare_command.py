import json
import shutil

import pytest

import configs
from control.prepare.checklist import surveyed
from daq.store import Run


@pytest.fixture
def campaign(tmp_path):
    return shutil.copy(configs.shipped("campaigns")["example"], tmp_path)


def results(record):
    return {
        item["text"].split()[0]: item["ok"] for item in json.loads(record.read_bytes())["items"]
    }


def test_results_gather_in_one_record_that_a_run_keeps(cli, campaign, tmp_path):
    record = tmp_path / "preparation.json"
    prepare = ("prepare", campaign, "--simulate", "--record", record)
    assert cli(*prepare, "--test", "leak", "--done", "roughness").code == 0
    undecided = cli(*prepare, "--test", "vacuum")
    assert (undecided.code, results(record)["Evacuated"]) == (4, None)
    assert "read a vacuum gauge" in undecided.out
    assert cli(*prepare, "--gauge-kpa", 0.4).code == 0
    assert {key for key, ok in results(record).items() if ok} == {"Ra", "Leak", "Evacuated"}

    short = tmp_path / "short.toml"
    text = configs.shipped("campaigns")["example"].read_text(encoding="utf-8")
    short.write_text(text.replace("488.6", "620").replace("[115,", "[20] #"), encoding="utf-8")
    out = tmp_path / "run"
    done = cli("run", short, "--out", out, "--simulate", "--speed", "max", "--preparation", record)
    assert done.code == 0
    with Run(out) as run:
        (event,) = (event for event in run.events() if event.kind == "preparation")
    assert event.text == "Preparation: 3 passed, 4 not done"
    assert event.data["items"][0] == {
        "text": "The tube is finished and cleaned", "ok": None, "detail": "Not done",
    }  # fmt: skip


def test_the_instrument_check_joins_the_record(cli, campaign, tmp_path):
    record = tmp_path / "preparation.json"
    done = cli("prepare", campaign, "--simulate", "--check", "--record", record)
    assert done.code == 0, done.err
    items = json.loads(record.read_bytes())["items"]
    assert [item["ok"] for item in items] == [None] * 5 + [True, True]
    assert "all 6 thermocouples agree" in items[-1]["detail"]


def test_a_silent_instrument_fails_the_check_by_name():
    reports = [{"name": "bath", "ok": False, "problem": "no reply"}, {"name": "meter", "ok": True}]
    found = surveyed(reports, {"ok": None, "text": "too few"}, simulated=False)
    assert (found["instruments"].ok, found["isothermal"].ok) == (False, None)
    assert found["instruments"].detail.endswith(": bath: no reply")


@pytest.mark.parametrize("test", ["leak", "vacuum"])
def test_a_leaking_boiler_fails_either_test(cli, campaign, test):
    done = cli("prepare", campaign, "--simulate", "--leaking", "--test", test, "--json")
    last = json.loads(done.out.splitlines()[-1])
    assert (done.code, last["ok"], last["final"]) == (4, False, True)


def test_a_simulated_result_never_counts_for_the_real_rig(cli, campaign, tmp_path):
    record = tmp_path / "preparation.json"
    cli("prepare", campaign, "--simulate", "--done", "tube", "--record", record)
    before = record.read_bytes()
    refused = cli("prepare", campaign, "--done", "charge", "--record", record)
    assert (refused.code, record.read_bytes()) == (2, before)
    assert "was made on the simulated rig" in refused.err


@pytest.mark.parametrize(
    "text", ["", "[]", '{"items": [{"text": "Leak test with nitrogen", "ok": "no", "detail": ""}]}']
)
def test_another_file_is_not_overwritten(cli, campaign, tmp_path, text):
    other = tmp_path / "other.json"
    other.write_text(text)
    refused = cli("prepare", campaign, "--done", "tube", "--record", other)
    assert (refused.code, other.read_text()) == (2, text)


@pytest.mark.parametrize(
    "options",
    [("--leaking", "--test", "leak"), ("--json",), ("--done", "bath"), ("--done", "leak")],
)
def test_options_that_make_no_sense_are_refused(cli, campaign, options):
    assert cli("prepare", campaign, *options).code == 2
