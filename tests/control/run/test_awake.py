import sys

import pytest

from control.run import awake
from tests.emulated import write_campaign


def test_a_run_asks_to_stay_awake_and_warns_if_it_is_refused(cli, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(awake, "_ask", asked.append)
    campaign = write_campaign(tmp_path, "eesc")
    flat_out = "--simulate", "--speed", "max", "--duration-s", 5
    result = cli("log", campaign, "--out", tmp_path / "run", *flat_out)
    assert asked == [0x80000001, 0x80000000]  # ES_CONTINUOUS, with and without ES_SYSTEM_REQUIRED
    assert result.code == 0 and "cannot prevent sleep" in result.err


@pytest.mark.skipif(sys.platform != "win32", reason="asks Windows")
def test_windows_holds_the_request():
    import ctypes

    with awake.staying_awake() as warning:
        before = ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(0x80000001))
    assert not warning and before & 1
