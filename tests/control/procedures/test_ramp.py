"""Ramps, from the campaign file to the report."""

import math
import shutil
import statistics

import pytest

import configs
from analysis.reprocess import Changes, reprocess
from analysis.sources import load_points
from control.campaign import load_setup
from daq.config_file import ConfigError, read_toml
from daq.store import Run
from tests.ramp_trials import judged, on_other_block, ramp_campaign
from tests.support import write_toml
from tests.trial import after, resumed, trial

QUICK = {"degas_s": 0, "rest_s": 0, "rate_kw_m2_s": 4, "point_every_kw_m2": 40}
CAMERA = {"instrument": "scanner", "line": "201/0"}


def block_rig(folder, **tables):
    rig = read_toml(configs.shipped("rigs")["block-water"])
    rig["simulation"] |= {"liquid_litres": 0.5, "vessel_kg": 1}
    return write_toml(folder / "rig.toml", rig | tables)


def ramp(folder, script=(), tables=(), rig=(), **protocol):
    rig = block_rig(folder, **dict(rig))
    campaign = ramp_campaign(folder, rig=rig, tables=tables, **QUICK | protocol)
    return trial(folder, campaign=campaign, script=script)


@pytest.fixture(scope="module")
def to_the_crisis(tmp_path_factory):
    lines = {name: CAMERA | {"line": f"201/{bit}"} for bit, name in enumerate(("camera", "lamp"))}
    uses = {"triggers": {"crisis": "camera", "onset": ["lamp"], "point": "lamp"}}
    return ramp(tmp_path_factory.mktemp("ramp"), tables=uses, rig={"triggers": lines})


def assert_true(verdict):
    assert verdict.state.startswith("finished")
    assert len(verdict.covered) > 10 and statistics.fmean(verdict.covered) >= 0.9
    assert max(map(abs, verdict.errors_pct)) < 3
    assert abs(verdict.critical.q_kw_m2 - verdict.true_critical) < verdict.critical.u_q_kw_m2


def test_a_ramp_gives_the_true_flux_the_crisis_and_the_rewetting(to_the_crisis):
    found = to_the_crisis
    assert_true(verdict := judged(found.outcome, found.folder, found.truth))
    assert all("transient" in point.flags and point.q_kw_m2 > 0 for point in found.points)
    assert abs(verdict.rewetting.q_kw_m2 - verdict.true_least) < verdict.rewetting.u_q_kw_m2
    assert set(found.column("heater_set_v", verdict.critical.evidence["detected_s"] + 1)) == {None}
    rates = [p.evidence["rate_kw_m2_s"] for p in found.points if 500 < p.q_kw_m2 < 1000]
    assert statistics.median(rates) == pytest.approx(4, rel=0.15)


def test_and_so_on_a_separately_written_block(tmp_path):
    assert_true(on_other_block(tmp_path, 0, **QUICK))


def test_its_pulses_name_their_points_and_how_far_back_those_lie(to_the_crisis):
    points = {(point.curve, point.step): point for point in to_the_crisis.points}
    pulses = [event.data for event in to_the_crisis.kinds("pulse")]
    occasions = [pulse["occasion"] for pulse in pulses]
    assert [occasions.count(each) for each in ("crisis", "onset", "point")] == [
        1,
        1,
        len(points) - 2,
    ]
    for pulse in (pulse for pulse in pulses if pulse["occasion"] != "onset"):
        point, at_crisis = points[pulse["curve"], pulse["step"]], pulse["occasion"] == "crisis"
        assert pulse["elapsed_s"] - pulse["back_s"] == pytest.approx(point.elapsed_s)
        assert ("critical" in point.flags) == at_crisis == (pulse["trigger"] == "camera")


def test_reprocessing_gives_the_same_points(to_the_crisis):
    for old, new in reprocess(to_the_crisis.folder, Changes(), store=False).pairs:
        assert (new.elapsed_s, new.flags) == (old.elapsed_s, old.flags)
        assert (new.q_kw_m2, new.u_h_pct) == pytest.approx((old.q_kw_m2, old.u_h_pct))


def test_transient_and_steady_points_are_not_mixed_in_silence(to_the_crisis, tmp_path):
    table = tmp_path / "steady.csv"
    table.write_text("fluid,material,p_kpa,q_kw_m2,superheat_k\nwater,copper,101,500,18\n")

    def notes(*paths):
        return " ".join(note for source in load_points(paths).sources for note in source.notes)

    assert "1 steady" in notes(to_the_crisis.folder, table)
    assert "steady" not in notes(to_the_crisis.folder)
    assert load_points([to_the_crisis.folder]).superheat_k.max() < 40  # no film boiling


def test_a_labs_ramp_is_left_out_beside_its_steady_points(to_the_crisis, tmp_path):
    shutil.copytree(to_the_crisis.folder, tmp_path / "lab" / "ramp")
    assert load_points([tmp_path / "lab"]).transient.all()
    steady = trial(tmp_path, heat_fluxes_kw_m2=[20])
    shutil.copytree(steady.folder, tmp_path / "lab" / "steady")
    points = load_points([tmp_path / "lab"])
    assert not points.transient.any() and "transient" in " ".join(points.sources[0].notes)
    assert load_points([tmp_path / "lab", tmp_path / "lab" / "ramp"]).transient.any()


def test_the_report_states_the_rate_and_the_method(to_the_crisis, tmp_path, cli):
    assert cli("report", to_the_crisis.folder, "--out", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("4 kW/m² a second", "Beck", "became wet again"))
    assert "in steady steps" not in page
    assert 3 < float(page.partition("a mean rate of ")[2].split()[0]) <= 4.1


def test_a_replay_is_reduced_as_a_transient(to_the_crisis, tmp_path, cli):
    campaign = to_the_crisis.folder.parent / "campaign.toml"
    with Run(to_the_crisis.folder) as run:
        names = ["elapsed_s", *run.channels]
        # A replay cannot measure the offsets that the live run took off.
        offsets = [to_the_crisis.points[-1].evidence["offsets_k"].get(name, 0) for name in names]
        rows = [names] + [
            [value and value - offset for value, offset in zip(row, offsets, strict=True)]
            for row in run.samples(names, to_the_crisis.points[0].elapsed_s)
        ]
    log = tmp_path / "log.csv"
    log.write_text("\n".join(",".join(map(str, row)) for row in rows))
    steady = read_toml(campaign) | {"protocol": {"kind": "critical-flux"}}
    steady = write_toml(tmp_path / "steady.toml", steady)
    done = cli("log", steady, "--replay", log, "--transient", "--out", tmp_path / "run")
    assert done.code == 0, done.err
    with Run(tmp_path / "run") as run:
        points = run.points()
    (replayed,), (live,) = (
        [p for p in each if "critical" in p.flags] for each in (points, to_the_crisis.points)
    )
    assert len(points) > 50 and all("transient" in point.flags for point in points)
    assert replayed.q_kw_m2 == pytest.approx(live.q_kw_m2, rel=0.002)
    assert load_setup(campaign, simulate=False, replay=log).settings.transient


def test_timed_steps_go_to_a_stated_flux_and_come_down(tmp_path):
    found = ramp(tmp_path, max_flux_kw_m2=400, step_s=25, rate_kw_m2_s=2, come_down=True)
    assert found.outcome.state == "finished" and not found.kinds("crisis", "no-crisis")
    assert 350 < max(point.q_kw_m2 for point in found.points) < 410
    assert found.points[-1].direction == "down" and found.points[-1].q_kw_m2 < 100
    asked = found.column("q_set_kw_m2")
    assert all(asked.count(pytest.approx(level)) >= 20 for level in range(50, 401, 50))


def test_a_fast_ramp_reaches_its_stated_flux_and_stores_it(tmp_path):
    found = ramp(tmp_path, max_flux_kw_m2=300)
    last = found.points[-1]
    assert last.q_kw_m2 == pytest.approx(300, rel=0.03) and not found.kinds("stalled")
    assert abs(last.q_kw_m2 - found.truth[round(last.elapsed_s)]["q_kw_m2"]) < last.u_q_kw_m2


def test_a_replay_takes_no_point_at_almost_no_flux_while_the_rig_cools(tmp_path, cli):
    found = ramp(tmp_path, [(760, "heater-off"), (1100, "stop")], max_flux_kw_m2=300)
    with Run(found.folder) as run:
        names = ["elapsed_s", *run.channels]
        rows = [names, *run.samples(names, 740)]
    (log := tmp_path / "log.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
    cli("log", tmp_path / "campaign.toml", "--replay", log, "--out", tmp_path / "again")
    with Run(tmp_path / "again") as run:  # 1 % of Zuber's flux for water is 11 kW/m²
        assert 10 < min(point.q_kw_m2 for point in run.points()) < 30


@pytest.mark.parametrize(("wall_c", "warned"), [(None, False), (170, True)])
def test_only_a_ramp_that_ends_below_the_estimate_may_have_no_crisis(tmp_path, wall_c, warned):
    limits = read_toml(block_rig(tmp_path))["limits"] | ({"max_wall_c": wall_c} if wall_c else {})
    rig = block_rig(tmp_path, limits=limits)
    campaign = ramp_campaign(tmp_path, rig=rig, max_flux_kw_m2=9000, rate_kw_m2_s=0.01)
    assert any("no crisis" in w for w in load_setup(campaign, simulate=True).warnings) == warned


def test_a_ramp_that_was_broken_off_is_made_again_as_a_new_curve(tmp_path):
    stopped = ramp(tmp_path, [(after("onset"), "stop")], max_flux_kw_m2=300, point_every_kw_m2=10)
    again = resumed(stopped)
    assert again.outcome.state == "finished" and stopped.points
    assert [p.q_kw_m2 for p in again.points if p.curve == 2][-1] > 250


@pytest.mark.parametrize(("name", "rate"), [("wire-water", 5), ("chip-fc72", 1)])
def test_a_wire_and_a_chip_reach_their_crisis(tmp_path, cli, name, rate):
    campaign = read_toml(configs.shipped("campaigns")[name])
    campaign["protocol"] = {"kind": "ramp", "rest_s": 0, "rate_kw_m2_s": rate}
    found = trial(tmp_path, campaign=write_toml(tmp_path / "campaign.toml", campaign))
    assert found.outcome.state == "finished", found.outcome
    (critical,) = (point for point in found.points if "critical" in point.flags)
    true = found.truth[math.floor(critical.elapsed_s) - 5]["critical_kw_m2"]
    assert abs(critical.q_kw_m2 - true) < critical.u_q_kw_m2
    if name == "chip-fc72":  # It was cut at a limit, so its log holds only the start of the crisis.
        with Run(found.folder) as run:
            names = ["elapsed_s", *run.channels]
            rows = [names, *run.samples(names, critical.elapsed_s - 60)]
        (log := tmp_path / "log.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
        cli("log", tmp_path / "campaign.toml", "--replay", log, "--out", tmp_path / "again")
        with Run(tmp_path / "again") as run:
            (again,) = (point for point in run.points() if "critical" in point.flags)
        assert abs(again.q_kw_m2 - true) < again.u_q_kw_m2


@pytest.mark.parametrize(
    ("protocol", "key", "words"),
    [
        ({}, "allow_crisis", "damage"),
        ({"max_flux_kw_m2": 1050}, "allow_crisis", "damage"),
        ({"rate_kw_m2_s": 100, "allow_crisis": True}, "rate_kw_m2_s", "stored heat"),
        ({"rate_kw_m2_s": 150, "max_flux_kw_m2": 500}, "rate_kw_m2_s", "max_core_c"),
        ({"rate_kw_m2_s": 5, "max_flux_kw_m2": 500}, "rate_kw_m2_s", "flux_rise_kw_m2_s"),
        ({"max_flux_kw_m2": 500, "point_every_kw_m2": 0.01}, "point_every_kw_m2", "points"),
        ({"max_flux_kw_m2": 500, "rate_kw_m2_s": 1, "step_s": 600}, "step_s", "whole ramp"),
    ],
)
def test_check_refuses(tmp_path, protocol, key, words):
    with pytest.raises(ConfigError) as refused:
        load_setup(ramp_campaign(tmp_path, **protocol), simulate=False)
    ((place, cause),) = refused.value.problems
    assert place == f"protocol.{key}" and words in cause


def test_a_ramp_below_the_crisis_needs_no_consent_and_has_no_trip_excused(tmp_path):
    setup = load_setup(ramp_campaign(tmp_path, max_flux_kw_m2=800), simulate=False)
    assert not setup.loads.seeks_crisis


def test_a_crisis_that_was_not_sought_trips_and_still_pulses_the_camera(tmp_path):
    poor = {"simulation": {"critical_flux_kw_m2": 600, "liquid_litres": 0.5}}
    rig, uses = poor | {"triggers": {"camera": CAMERA}}, {"triggers": {"crisis": "camera"}}
    found = ramp(tmp_path, tables=uses, rig=rig, max_flux_kw_m2=900)
    assert found.outcome.state == "tripped"
    (pulse,) = found.kinds("pulse")
    peak_s = max(found.truth, key=lambda t: found.truth[t]["q_kw_m2"] * (t < pulse.elapsed_s))
    assert pulse.data["elapsed_s"] - pulse.data["back_s"] == pytest.approx(peak_s, abs=3)
