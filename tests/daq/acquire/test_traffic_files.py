import logging.handlers
import re
import threading
import time

import pytest

from boiling.errors import InputError
from daq.acquire.traffic_files import TrafficKeeper, save_traffic, tracing
from drivers.links import traffic


def test_a_trace_has_one_timed_line_for_each_transfer_and_is_added_to(tmp_path):
    path, tap = tmp_path / "new" / "trace.log", traffic.Tap("meter")
    for _ in range(2):
        with tracing(path):
            tap.sent(b"READ?\n")
            tap.received(b"100%s\xff\r\n")
    tap.sent(b"unseen")
    exchange = r"\S+Z meter > READ\?\\n\n\S+Z meter < 100%s\\xff\\r\\n  \(\d\.\d{3} s\)\n"
    assert re.fullmatch(exchange * 2, path.read_text("utf-8"))


def test_a_trace_is_bounded(tmp_path):
    with tracing(tmp_path / "trace.log", most_bytes=2000):
        for number in range(500):
            traffic.Tap("meter").sent(f"command {number}")
    assert [path.stat().st_size <= 2100 for path in tmp_path.glob("trace.*")] == [True, True]
    assert (tmp_path / "trace.log").read_text("utf-8").endswith("command 499\n")


def test_a_stalled_disk_holds_up_no_instrument(tmp_path, monkeypatch):
    free, written = threading.Event(), []
    monkeypatch.setattr(
        logging.handlers.RotatingFileHandler, "emit", lambda *_: written.append(free.wait(30))
    )
    with tracing(tmp_path / "trace.log"):
        traffic.Tap("supply").sent(b"OUTP OFF\n")
        assert written == []
        free.set()
    assert written == [True]


@pytest.mark.parametrize(("name", "cause"), [("rig.toml", "not a trace"), (".", "cannot be wri")])
def test_no_other_file_is_written_over(tmp_path, name, cause):
    (tmp_path / "rig.toml").write_text("format = 1\n")
    with pytest.raises(InputError, match=cause), tracing(tmp_path / name):
        pass
    assert (tmp_path / "rig.toml").read_text() == "format = 1\n"


def test_only_the_last_minute_is_saved_and_only_so_many_times(tmp_path, monkeypatch):
    now = time.time()
    with monkeypatch.context() as earlier:
        earlier.setattr(time, "time", lambda: now - 70)
        traffic.Tap("meter").sent("long ago")
    traffic.Tap("meter").sent("just now")
    for number in range(30):
        save_traffic(tmp_path, f"../{number:02d}")
    saved = sorted((tmp_path / "traffic").iterdir())
    assert [int(path.stem[-2:]) for path in saved] == [*range(10), *range(20, 30)]
    text = saved[-1].read_text(encoding="utf-8")
    assert ("just now" in text, "long ago" in text) == (True, False)


def test_a_quiet_run_leaves_no_folder(tmp_path):
    with TrafficKeeper(tmp_path):
        traffic.Tap("meter").sent("a command")
    assert not (tmp_path / "traffic").exists()


def test_a_run_folder_that_was_moved_is_not_made_again(tmp_path):
    traffic.Tap("meter").sent("anything")
    save_traffic(tmp_path / "gone", "trip")
    assert not (tmp_path / "gone").exists()
