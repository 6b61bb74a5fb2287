"""Each rig is checked, run and reprocessed. Its sensors may be off by all of their accuracy."""

import pytest

from tests.other_labs import LABS, STOP_AFTER_A_POINT, assert_reprocessed_alike, lab, misses
from tests.trial import resumed, trial

WITHOUT_A_WALL = {"nitk", "boiling-learning"}
SEEDS = {name: number for number, name in enumerate(sorted(LABS))}
# A 95 % interval misses one time in twenty, so one run can be held only to three standard
# deviations. benchmarks/other_labs.py measures the coverage itself, over many seeds.
THREE_SIGMA = 1.5


def test_there_are_ten():
    assert len(LABS) == 10


@pytest.mark.parametrize("name", LABS)
def test_its_points_match_the_truth_within_their_uncertainty(tmp_path, cli, name):
    campaign = LABS[name] / "campaign.toml"
    checked = cli("check", campaign, "--simulate")
    assert checked.code == 0, checked.err
    found = trial(tmp_path, campaign=campaign, seed=SEEDS[name])
    assert found.outcome == ("finished", "3 points recorded")
    assert {flag for point in found.points for flag in point.flags} <= {"onset"}
    for point, shares in zip(found.points, misses(found), strict=True):
        assert ("h" in shares) == (name not in WITHOUT_A_WALL)
        assert max(map(abs, shares.values())) < THREE_SIGMA, shares
        # An uncertainty wide enough to cover anything would pass that too.
        assert point.u_q_kw_m2 < 0.3 * point.q_kw_m2
    assert found.points[-1].u_q_kw_m2 < 0.14 * found.points[-1].q_kw_m2

    assert_reprocessed_alike(cli, found)


@pytest.mark.parametrize("name", ["variac-block", "esols", "xian"])
def test_a_stopped_run_resumes_with_what_is_missing(tmp_path, name):
    first = trial(
        tmp_path, campaign=lab(tmp_path, name), seed=SEEDS[name], script=STOP_AFTER_A_POINT
    )
    assert (first.outcome.state, len(first.points)) == ("stopped", 1)
    second = resumed(first)
    assert second.outcome.state == "finished"
    assert [point.step for point in second.points] == [1, 2, 3]
    second.points = second.points[1:]
    assert all(abs(share) < 1 for shares in misses(second) for share in shares.values())
    assert len(second.kinds("degassed")) == (2 if name == "variac-block" else 0)
