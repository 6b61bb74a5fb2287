import signal
import sys
import threading

import pytest

from control.safety import StopSignals
from tests.emulated import wait_for

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")


def test_a_second_ctrl_c_raises_nothing_and_handlers_are_restored():
    before = signal.getsignal(signal.SIGINT)
    with StopSignals() as signals:
        for number in (signal.SIGINT, signal.SIGINT, signal.SIGTERM):
            signal.raise_signal(number)
    assert (signals.reason, signals.count) == ("Ctrl-C", 3)
    assert signal.getsignal(signal.SIGINT) is before


@posix
@pytest.mark.parametrize(("before", "count"), [(signal.SIG_DFL, 1), (signal.SIG_IGN, 0)])
def test_a_closed_terminal_stops_the_run_except_under_nohup(before, count):
    original = signal.signal(signal.SIGHUP, before)
    try:
        with StopSignals() as signals:
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, original)
    assert signals.count == count


@posix
def test_ctrl_z_cannot_suspend_the_engine():
    with StopSignals():
        assert signal.getsignal(signal.SIGTSTP) == signal.SIG_IGN


def test_a_closing_windows_console_is_held_until_the_shutdown_is_over():
    with StopSignals() as signals:
        assert not signals.on_console_event(0)  # Ctrl-C arrives as a signal
        windows = threading.Thread(target=signals.on_console_event, args=(2,))
        windows.start()
        assert wait_for(lambda: signals.reason) == "the console was closed"
        windows.join(0.1)
        assert windows.is_alive()
    windows.join(10)
    assert not windows.is_alive()
