"""Whether the heaters are off: with no engine, at the next start, and in a run's status."""

import threading
from unittest import mock

import pytest

from control import register
from control.events import CutDirectly, GuardianActed
from control.run.leftover_heat import leftover_heat
from control.steering import cutoff, load_status
from daq.records import Event
from daq.store import RunWriter
from drivers.errors import InstrumentError
from drivers.roles import Bad
from drivers.settings import Section
from tests.bench import Puppet, install_plugin, small_rig
from tests.trial import trial


class Fixed(Puppet):
    """A meter with one reading, or a supply that may be mute."""

    class Settings(Section):
        value: float | None = None
        mute: bool = False
        port: str = ""

    switched_off = threading.Event()

    def read(self):
        value = self.settings.value
        return [Bad("no reply") if value is None else value] * len(self.wiring.inputs)

    def off(self):
        if self.settings.mute:
            raise InstrumentError("is mute")
        self.switched_off.set()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    install_plugin(tmp_path, {"puppet": "tests.bench:Puppet", "fixed": f"{__name__}:Fixed"})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("daq.acquire.direct_cut.TRYING_S", 0.1)

    def rig(volts, amps, mute=False):
        made = small_rig(
            voltmeter={"driver": "fixed", "value": volts},
            ammeter={"driver": "fixed", "value": amps},
            supply={"driver": "fixed", "mute": mute, "port": str(tmp_path / "port")},
        )
        return made.model_copy(update={"heater": made.heater.model_copy(update={"response_s": 0})})

    return rig


def left_heating(rig, folder):
    with register.Registration(rig, folder, instruments=True) as entry:
        entry.heating()
    return register.entry_of_run(folder)


@pytest.mark.parametrize(
    ("volts", "amps", "mute", "off", "words"),
    [
        (120, 0, False, False, "120.0 V"),
        (0, 4, False, False, "4.00 A"),
        (120, None, False, False, "120.0 V"),
        (0, 0, True, True, "the measured power"),
        (None, None, False, True, "the supply's reply"),
        (0, None, True, False, "is mute"),
    ],
)
def test_with_no_engine_each_meter_is_asked_alone(tmp_path, bench, volts, amps, mute, off, words):
    cut = cutoff.cut_heaters(left_heating(bench(volts, amps, mute), tmp_path))
    assert cut.confirmed is off and words in cut.text
    assert bool(register.live_rigs()) is not off


def test_the_next_start_asks_each_meter_alone(bench):
    assert leftover_heat(bench(0, 0), {"voltage_v": 0.1, "current_a": 0.0}) == []
    (warning,) = leftover_heat(bench(0, 0), {"voltage_v": 120.0, "current_a": 0.0})
    assert "120.0 V" in warning


def test_a_search_for_the_engine_that_hangs_does_not_hold_up_the_cut(tmp_path, bench, monkeypatch):
    monkeypatch.setattr(cutoff, "_PATIENCE_S", 0.05)
    monkeypatch.setattr(cutoff, "_DYING_S", 0.1)
    Fixed.switched_off.clear()
    came_first = []
    search = mock.Mock(side_effect=lambda: came_first.append(Fixed.switched_off.wait(5)))
    monkeypatch.setattr(register.LiveRig, "engine", search)
    with register.Registration(bench(0, 0), tmp_path, instruments=True) as entry:
        entry.heating()
        cut = cutoff.cut_heaters(register.entry_of_run(tmp_path))
    assert came_first == [True] and cut.confirmed is False


def test_status_and_the_next_start_agree_after_a_kill(tmp_path, bench):
    trial(tmp_path, script=[(5, "stop")])
    (folder,) = (path.parent for path in tmp_path.rglob("run.sqlite"))
    (folder / "status.json").unlink()
    rig = bench(0, 0)
    entry = left_heating(rig, folder).model_copy(update={"emulated": True})
    guardian = GuardianActed(cause="ended", heaters_off=True, took_s=1).event("")
    for event, off in [
        (Event("heaters-off", ""), True),
        (Event("unconfirmed", ""), False),
        (guardian, False),
        (CutDirectly(confirmed_off=True).event(""), True),
        (Event("resumed", ""), False),
        (guardian, True),
    ]:
        with RunWriter.reopen(folder) as store:
            store.record([event])
        with mock.patch("control.run.leftover_heat.entries_of_rig", return_value=[entry]):
            warned = bool(leftover_heat(rig, {}))
        assert (load_status(folder).heaters_on is False, not warned) == (off, off), event
