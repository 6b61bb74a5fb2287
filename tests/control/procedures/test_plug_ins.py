"""Procedures from other packages: played, resumed, and stopped when they misbehave."""

import importlib
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import boilrig
from control.procedures import player
from daq.config_file import read_toml
from tests.support import sampled_every, write_campaign, write_toml
from tests.trial import after, resumed, trial

HEAD = """
import time
from boilrig.procedures import Ask, Curve, Hold, Measure, Procedure, Trigger
from drivers.settings import Section

class Mine(Procedure):
    '''A lab's own.'''

    most_steps = 40

    class Settings(Section):
        probe_kw_m2: float = 20
        fluxes: list[float] = []

    def steps(self):
"""


def announce(folder, module, name, target):
    """As pip leaves a package that has this entry point."""
    info = folder / f"{module}-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[boilrig.procedures]\n{name} = {module}:{target}\n")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a procedure with this body as the kind "mine", and gives a campaign for it."""
    site, module = tmp_path / "site", f"lab_{tmp_path.name[-24:]}"

    def installed(body, **protocol):
        announce(site, module, "mine", "Mine")
        (site / f"{module}.py").write_text(HEAD + textwrap.indent(textwrap.dedent(body), " " * 8))
        monkeypatch.syspath_prepend(site)
        importlib.invalidate_caches()
        rig = sampled_every(tmp_path, 2)
        return write_campaign(tmp_path, rig=rig, kind="mine", heat_fluxes_kw_m2=None, **protocol)

    yield installed
    sys.modules.pop(module, None)


def steps_of(events):
    return [event.text.split(" for ")[0] for event in events if event.kind == "step"]


TWO_CURVES = """
    for _ in range(2):
        yield Curve()
        yield Hold(q_kw_m2=40, seconds=60)
        first = yield Measure(q_kw_m2=30)
        yield Measure(q_kw_m2=round(first.q_set_kw_m2 / 2) if first else 15)
"""


def test_its_trigger_is_pulsed_at_its_flux_and_not_again_on_a_resume(install, tmp_path):
    campaign = install("""
        yield Hold(q_kw_m2=20, seconds=10)
        yield Trigger("camera")
        yield Measure(q_kw_m2=20)
        yield Trigger("camera")
    """)
    rig = read_toml(path := Path(read_toml(campaign)["rig"]))
    camera = {"instrument": "boards", "line": "Dev1/port0/line7"}
    write_toml(path, rig | {"triggers": {"camera": camera}})
    stopped = trial(tmp_path, campaign=campaign, script=[(after("pulse"), "stop")])
    (first,) = stopped.kinds("pulse")
    assert stopped.column("q_set_kw_m2", first.elapsed_s, first.elapsed_s) == [pytest.approx(20)]
    again = resumed(stopped)
    (point,), (_, second) = again.points, again.kinds("pulse")
    assert second.data["occasion"] == "procedure" and second.elapsed_s > point.elapsed_s


def test_check_gives_its_plan_and_checks_its_keys(install, cli):
    campaign = install(TWO_CURVES)
    assert cli("check", campaign, "--simulate", "--json").json()["points"] == 4
    campaign.write_text(campaign.read_text().replace("[protocol]", "[protocol]\nprobe_kw = 3"))
    result = cli("check", campaign, "--simulate")
    assert (result.code, "protocol.probe_kw: " in result.err) == (2, True)
    assert "probe_kw_m2" in result.err


def test_an_unknown_kind_is_refused(tmp_path, cli):
    result = cli("check", write_campaign(tmp_path, kind="decending"), "--simulate")
    assert (result.code, "'descending'" in result.err) == (2, True)


def test_a_resume_skips_finished_curves_and_repeats_the_way_to_the_next_point(install, tmp_path):
    script = [(after("step", text="Curve 2, step 2"), "stop")]
    stopped = trial(tmp_path, campaign=install(TWO_CURVES), script=script)
    found = resumed(stopped)
    assert [(p.curve, p.step, p.q_set_kw_m2, p.direction) for p in found.points] == [
        (1, 1, 30, "down"), (1, 2, 15, "down"), (2, 1, 30, "down"), (2, 2, 15, "down"),
    ]  # fmt: skip
    assert steps_of(found.events[len(stopped.events) :]) == [
        "Bring the pool to 640 kPa",
        "Ramp to 40 kW/m² without recording",
        "Soak at 40 kW/m²",
        "Ramp to 30 kW/m² without recording",
        "Curve 2, step 2: 15 kW/m²",
        "Lower the heater's power",
    ]
    assert resumed(found).outcome.detail == "it was already complete"


def test_its_run_is_retaken_and_opens_where_it_is_not_installed(install, tmp_path, cli):
    found = trial(tmp_path, campaign=install(TWO_CURVES))
    assert cli("retake", found.folder, 1).code == 0
    again = resumed(found)
    assert [(p.curve, p.step, bool(p.excluded)) for p in again.points][::4] == [
        (1, 1, True), (1, 1, False),
    ]  # fmt: skip
    assert not [text for text in steps_of(again.events[len(found.events) :]) if "Curve 2" in text]
    sys.path.remove(str(tmp_path / "site"))
    for command in (["status"], ["export"], ["report", "--out", tmp_path / "report.html"]):
        assert cli(command[0], found.folder, *command[1:]).code == 0
    result = cli("resume", found.folder)
    assert (result.code, "must be installed" in result.err) == (2, True)


def test_a_question_holds_the_rig_and_is_not_asked_again(install, tmp_path):
    body = """
        yield Hold(q_kw_m2=30, seconds=10)
        answer = yield Ask("Which flux?")
        yield Measure(q_kw_m2=float(answer or 20))
    """
    script = [(after("prompt"), "answer", {"text": "12"}), (after("step", text="step 1"), "stop")]
    found = resumed(trial(tmp_path, campaign=install(body), script=script))
    assert [point.q_set_kw_m2 for point in found.points] == [12]
    assert len(found.kinds("prompt")) == 1


def test_an_answer_that_it_fails_on_is_asked_for_again(install, tmp_path):
    campaign = install('yield Measure(q_kw_m2=float((yield Ask("Which flux?")) or 20))')
    first = trial(
        tmp_path, campaign=campaign, script=[(after("prompt"), "answer", {"text": "2,5"})]
    )
    assert "ValueError" in first.outcome.detail
    found = resumed(first, script=[(after("prompt"), "answer", {"text": "12"})])
    assert [point.q_set_kw_m2 for point in found.points] == [12]


def test_it_may_change_its_settings_and_yield_from_anything(install, tmp_path):
    body = "self.settings.fluxes.reverse()\nyield from map(Measure, self.settings.fluxes)"
    found = trial(tmp_path, campaign=install(body, fluxes=[20, 30]))
    assert [point.q_set_kw_m2 for point in found.points] == [30, 20]


def test_one_that_takes_no_point_gets_a_warning(install):
    setup = boilrig.load_setup(install("yield Hold(20, 10)\nMeasure(20)"), simulate=True)
    assert [text for text in setup.warnings if "no point" in text]


LATER = "point = yield Measure(q_kw_m2=20)\nif point:\n    "


@pytest.mark.parametrize(
    ("misdeed", "named"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("time.sleep(30)", "blocks"),
        ("while True: pass", "blocks"),
        ("while True: yield Hold(q_kw_m2=20, seconds=0)", "does not end"),
        ("yield Hold(q_kw_m2=500, seconds=1)", "above the limit"),
        ("yield Hold(q_kw_m2=20, seconds=1e11)", "hours"),
        ("yield Measure(q_kw_m2=float('nan'))", "must be a number"),
        ("yield Curve(p_kpa=1290)", "max_pressure_kpa"),
        ("yield Trigger('no such')", "no such"),
        ("yield 'heat'", "'heat'"),
    ],
)
@pytest.mark.parametrize("at_once", [True, False])
def test_one_that_misbehaves_is_refused_or_stopped(
    install, tmp_path, monkeypatch, misdeed, named, at_once
):
    monkeypatch.setattr(player, "PATIENCE_S", 0.6)
    campaign = install(f"yield Curve()\n{misdeed}" if at_once else LATER + misdeed)
    if at_once:
        with pytest.raises(boilrig.InputError, match=named):
            boilrig.load_setup(campaign, simulate=True)
        return
    found = trial(tmp_path, campaign=campaign)
    assert found.outcome.state == "tripped" and named in found.outcome.detail
    assert found.kinds("trip")[0].data["name"] == "procedure-failed"
    assert found.kinds("heaters-off") and found.highest_supplied_flux() < 22


def test_the_interlocks_still_act_while_it_takes_its_time(install, tmp_path):
    def open_heater(simulator):
        if simulator.now_s and (tmp_path / "slow").exists() and not simulator.struck:
            simulator.schedule(boilrig.Fault(simulator.now_s, "heater-open"))

    campaign = install(LATER + f"open({str(tmp_path / 'slow')!r}, 'w').close(); time.sleep(30)")
    assert trial(tmp_path, campaign=campaign, each=open_heater).outcome.detail.startswith(
        "heater-open"
    )


def test_the_shared_example_runs_as_it_stands_and_resumes_after_a_kill(shared, tmp_path):
    example, site, out = shared / "examples/procedure", tmp_path / "site", tmp_path / "run"
    announce(site, "cycling", "cycling", "Cycling")
    paths = os.pathsep.join([str(site), str(example), *sys.path])
    env = os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": "1"}

    def command(*arguments):
        line = [sys.executable, "-m", "boilrig", *map(str, arguments)]
        return subprocess.Popen(line, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)

    def points():
        try:
            with boilrig.Run(out) as run:
                return run.points()
        except boilrig.InputError:
            return []

    engine = command("run", example / "campaign.toml", "--out", out, "--simulate", "--speed", 2000)
    while not points() and engine.poll() is None:
        time.sleep(0.05)
    engine.kill()
    engine.wait()
    assert len(points()) == 1
    assert command("resume", out, "--speed", "max").wait() == 0
    taken = points()
    assert [(p.curve, p.step) for p in taken] == [(n + 1, 1) for n in range(len(taken))]
    assert len(taken) == 5 or taken[-1].h_kw_m2k == pytest.approx(taken[-2].h_kw_m2k, rel=0.01)
