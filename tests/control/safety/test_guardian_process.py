"""The guardian's own decisions, in this process and on a clock that the test turns."""

import contextlib
import itertools
import json
import os
import queue
import time
from unittest import mock

import pytest

from control import register
from control.safety import guardian_process
from control.safety.guardian import BEAT, RELEASE
from daq.locks import lock_resources
from daq.records import Event
from daq.store import Run, RunWriter
from drivers.errors import InstrumentError
from tests.bench import PLUGINS, Puppet, install_plugin, small_rig

SILENCE, GONE = [0.25], [b""]
"""A number is that many seconds in which nothing is heard."""


@pytest.fixture
def held(tmp_path, monkeypatch):
    monkeypatch.delenv("BOILRIG_NOTIFY", raising=False)
    install_plugin(tmp_path, PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)
    for name, seconds in (("_TICK_S", 0.01), ("_ALARM_AFTER_S", 0.5), ("_GIVE_UP_S", 0.6)):
        monkeypatch.setattr(guardian_process, name, seconds)
    with RunWriter.create(tmp_path / "run", ["t_wall_c"], {}) as store:
        store.record([Event("started", "Started")])
    with contextlib.ExitStack() as stack:
        yield stack


def rig_in(folder):
    return small_rig(supply={"driver": "puppet", "port": str(folder / "port")})


def watch(folder, held, bath_c=None):
    orders = {
        "rig": rig_in(folder).model_dump(mode="json"), "folder": str(folder / "run"),
        "urls": [], "engine": os.getpid(), "bath_c": bath_c,
    }  # fmt: skip
    with mock.patch("psutil.Process"):
        return guardian_process._Watch(json.dumps(orders).encode(), held)


def last_event(folder):
    with Run(folder) as run:
        return run.events()[-1]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (GONE, "ended"),
        (SILENCE * 99 + GONE, "ended"),
        ([BEAT, *SILENCE * 23, *GONE], "ended"),
        ([BEAT, *SILENCE * 24, *GONE], "froze"),
        ([BEAT, *SILENCE * 23] * 2 + GONE, "ended"),
        ([BEAT, 3600, *SILENCE * 19, *GONE], "ended"),  # the whole PC slept
        ([BEAT, 3600, *SILENCE * 20, *GONE], "froze"),
        ([RELEASE, BEAT, *SILENCE * 99, *GONE], None),
    ],
)
def test_six_silent_seconds_are_a_freeze_from_the_first_beat_on(tmp_path, held, script, cause):
    guardian, script, clock = watch(tmp_path, held), iter(script), mock.Mock()
    clock.monotonic.return_value = 100.0

    def hear(timeout):
        if isinstance(heard := next(script), bytes):
            return heard
        clock.monotonic.return_value += heard
        raise queue.Empty

    with (
        mock.patch.multiple(guardian_process, time=clock, _TICK_S=0.25),
        mock.patch.object(guardian, "_intervene") as intervene,
    ):
        guardian.keep(mock.Mock(get=hear))
    assert [call.args[0] for call in intervene.mock_calls] == ([cause] if cause else [])
    assert guardian._engine.kill.called is (cause == "froze")


def engine_gone(guardian):
    guardian.keep(mock.Mock(get=lambda timeout: b""))


@pytest.mark.parametrize("doubted", [False, True])
def test_it_follows_a_renamed_run_and_clears_its_entry_unless_in_doubt(tmp_path, held, doubted):
    with register.Registration(rig_in(tmp_path), tmp_path / "run", instruments=True) as entry:
        entry.heating()
        guardian = watch(tmp_path, held)
        entry.moved(renamed := (tmp_path / "run").rename(tmp_path / "renamed"))
    with register.Registration(small_rig(), tmp_path, instruments=True):
        with RunWriter.reopen(renamed) as store:
            store.record([Event("unconfirmed", "It still heats")] * doubted)
        began = time.monotonic()
        engine_gone(guardian)
    event = last_event(renamed)
    assert event.text == (
        "The engine ended without confirming the heaters off. The guardian switched off supply."
    )
    assert 0 <= event.data["took_s"] <= time.monotonic() - began + 0.01
    assert [entry.folder for entry in register.live_rigs()] == [renamed] * doubted


@pytest.mark.parametrize("unplugged", [False, True])
def test_a_calibrations_guardian_sets_the_bath_and_calls_no_heater_off(tmp_path, held, unplugged):
    guardian = watch(tmp_path, held, bath_c=20.0)
    (bath,) = guardian._outputs.values()
    bath.unplugged = unplugged
    engine_gone(guardian)
    bath.unplugged, event = False, last_event(tmp_path / "run")
    assert event.data["heaters_off"] is False
    assert event.text.removeprefix("The engine ended without confirming a safe bath. ") == (
        "THE BATH MAY STILL BE HOT: lower its set-point by hand now. "
        "bath could not be set: is unplugged."
        if unplugged
        else "The guardian set bath to 20.0 °C."
    )
    assert unplugged or bath.calls == [("open",), ("celsius", 20.0), ("close",)]


def test_a_heater_that_hangs_is_an_alarm(tmp_path, held):
    guardian = watch(tmp_path, held)
    guardian._outputs["supply"].free.clear()
    engine_gone(guardian)
    guardian._outputs["supply"].free.set()
    event = last_event(tmp_path / "run")
    assert event.text.endswith("supply could not be switched off: it does not answer.")
    assert event.data["took_s"] >= 0.5


def test_it_waits_for_an_earlier_guardian_of_its_heaters_but_not_for_ever(tmp_path, held):
    busy = InstrumentError("in use")
    with mock.patch.object(guardian_process, "lock_resources") as lock:
        lock.side_effect = [busy, busy, contextlib.nullcontext()]
        watch(tmp_path, held)
        lock.side_effect = itertools.repeat(busy)
        with mock.patch.object(guardian_process, "PREDECESSOR_S", 0.05), pytest.raises(type(busy)):
            watch(tmp_path, held)


def test_a_heaters_libraries_are_loaded_before_it_is_on(tmp_path, held):
    with mock.patch.object(Puppet, "libraries", ("no_such_library",)), pytest.raises(ImportError):
        watch(tmp_path, held)


def test_the_ports_are_free_again_before_a_slow_report(tmp_path, held):
    guardian, ports = watch(tmp_path, held), [str(tmp_path / "port")]
    with mock.patch.object(guardian, "_report") as report:
        report.side_effect = lambda _: held.enter_context(lock_resources(ports))
        engine_gone(guardian)
    report.assert_called_once()
