import contextlib
import sqlite3

import numpy as np
import pytest

from daq.store import Run
from gui.run.history import MAX_BLOCKS, History
from tests.gui.long_runs import lengthen

COUNT = 100_000
COLUMNS = {"wall": "t_wall_1_c", "power": "voltage_v * current_a"}


@pytest.fixture
def long_run(finished, tmp_path):
    return lengthen(finished, tmp_path / "long", COUNT)


def change(folder, sql):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as db, db:
        db.execute(sql)


def test_thinning_keeps_a_spike_of_one_sample_on_the_screen(user, long_run):
    change(long_run, "UPDATE samples SET t_wall_1_c = 99 WHERE elapsed_s = 54321")
    change(long_run, "UPDATE samples SET t_wall_1_c = -40 WHERE elapsed_s = 77")
    strip = user.open(long_run).charts.temperatures
    user.wait(lambda: strip.lines)
    line = strip.lines["t_wall_1_c"]
    assert len(line.values) <= 2 * MAX_BLOCKS + 2
    assert (line.values.min(), line.values.max()) == (-40, 99)
    assert line.times_s[line.values.argmax()] == pytest.approx(54321, abs=COUNT / 400)
    low, high = strip.viewRange()[1]
    assert low < -40 and high > 99

    user.page.charts.zoom_to((54300, 54400))
    user.wait(lambda: line.times_s[0] == 54300)
    assert line.times_s[line.values.argmax()] == 54321 and line.times_s[-1] == 54400


def test_following_a_run_gives_what_a_fresh_reading_gives(long_run):
    following = History(long_run, COLUMNS, 1.0)
    for end_s in (0, 1, 799, 800, 801, 1700, 1701, 5000, 60_000, 60_001, COUNT):
        grown, fresh = (
            following.read(None, end_s),
            History(long_run, COLUMNS, 1.0).read(None, end_s),
        )
        assert np.array_equal(grown.times_s, fresh.times_s)
        assert np.array_equal(grown.values["wall"], fresh.values["wall"])
    with Run(long_run) as run:
        watts = [volts * amps for volts, amps in run.samples(["voltage_v", "current_a"])]
    assert grown.extent("power") == (min(watts), max(watts))


def test_a_new_sample_costs_one_block_however_long_the_run(long_run, monkeypatch):
    history = History(long_run, COLUMNS, 1.0)
    history.read(None, 90_000)
    asked, query = [], Run.query
    monkeypatch.setattr(Run, "query", lambda *call: asked.append(call[1]) or query(*call))
    history.read(None, 90_001)
    assert sum("min(" in sql for sql in asked) == 1


def test_bad_readings_and_gaps_break_the_line(finished):
    change(finished, "UPDATE samples SET t_wall_1_c = NULL WHERE elapsed_s BETWEEN 10 AND 12")
    change(finished, "UPDATE samples SET elapsed_s = elapsed_s + 100 WHERE elapsed_s > 50")
    trace = History(finished, COLUMNS, 1.0).read(5, 160)
    assert set(trace.times_s[np.isnan(trace.values["wall"])]) == {10, 11, 12}
    assert list(trace.times_s[~trace.joined]) == [50]


def test_a_stretch_without_samples_is_empty(finished):
    trace = History(finished, COLUMNS, 1.0).read(1e8, 2e8)
    assert not len(trace.times_s) and trace.extent("wall") is None
