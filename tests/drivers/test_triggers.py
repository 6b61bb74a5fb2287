"""Pulses, from the station to each emulator's wire."""

import contextlib
import dataclasses
import time

import pytest

from boiling.errors import InputError
from daq.acquire import Outputs, Pulsing, ThreadedStation
from daq.acquire.read_only_instrument import ReadOnlyInstrument
from drivers.errors import InstrumentError
from drivers.questions import Questions
from drivers.roles import DigitalOutput, Trigger
from drivers.sim.emulators.bench import Bench
from drivers.sim.emulators.keysight_34970a import ScannerEmulator
from drivers.standalone import build, volts
from tests.bench import Puppet, small_rig
from tests.drivers.links import HEATER, Knob, connected
from tests.emulated import wait_for

LINES = {"camera": {"high": "D7 1", "low": "D7 0"}}
SCANNER = {"resource": "GPIB0::9::INSTR"}, (volts("101"), volts("102"))
KINDS = {  # the address, the emulator's name for it, the keys and the inputs
    "ni-input": ("Dev1/port0/line3", "dev1/port0/line3", {}, ()),
    "labjack-t7": ("EIO1", "DIO9", {}, (volts("AIN0"),)),
    "labjack-u6": ("FIO3", "DIO3", {}, ()),
    "keysight-34970a": ("201/2", "201/2", *SCANNER),
    "keithley-2700": ("221/7", "221/7", *SCANNER),
    "keithley-daq6510": ("4", "4", *SCANNER),
    "custom": ("Camera", "camera", {"resource": "COM9", "lines": LINES}, ()),
}
CAMERA = Trigger("camera", "x", width_s=0.001)


class SteadyRig:
    speed, set_point_c = 100.0, 20.0

    def read(self, channel):
        return 1.0


def station_of(**instruments):
    """The first of the instruments that has inputs gives the rig's one channel."""
    rig = small_rig(0.05)
    channels = {
        driver.wiring.inputs[0].name: rig.channels["t_wall_c"].model_copy(update={"instrument": n})
        for n, driver in instruments.items()
        if driver.wiring.inputs
    }
    rig = rig.model_copy(update={"channels": channels})
    for name, driver in instruments.items():
        driver.wiring = dataclasses.replace(driver.wiring, name=name)
    return contextlib.closing(ThreadedStation(rig, instruments, Questions(), outputs=True))


@pytest.mark.parametrize(("name", "active"), [*((n, "high") for n in KINDS), ("custom", "low")])
def test_each_pulse_is_on_the_wire_when_it_is_said_to_be(name, active):
    address, wire, keys, inputs = KINDS[name]
    keys = keys | {"triggers": [Trigger("camera", address, active, 0.02)]}
    with contextlib.ExitStack() as held:
        bench = Bench(SteadyRig(), held, {})
        keys |= bench.stand_in(build(name, *inputs, **keys), auxiliary=False)
        keys = {key: value for key, value in keys.items() if value is not None}
        wires = (bench.emulators.get(name) or bench._ni.boards).wires
        with station_of(board=build(name, *inputs, **keys)) as station:
            assert isinstance(station, Pulsing)
            pulses = [done.result(20) for done in [station.pulse("camera") for _ in range(3)]]
            wait_for(lambda: len(wires.edges) >= 6 and wires.levels[wire] == (active == "low"))
        edges = list(wires.edges)[-6:]
    levels = [active == "high", active == "low"] * 3
    assert [edge[:2] for edge in edges] == [(wire, level) for level in levels]
    for pulse, first, last in zip(pulses, edges[::2], edges[1::2], strict=True):
        assert pulse.failure is None
        if name != "custom":  # which does not acknowledge, so its emulator may be late
            assert abs(pulse.utc_s - first.utc_s) <= pulse.within_s + 0.001
            assert last.utc_s - first.utc_s >= 0.02


def test_a_scanners_other_lines_keep_their_levels():
    emulator, camera = ScannerEmulator({101: Knob(1.0, "V").signal}), Trigger("camera", "202/1")
    emulator.wires.drive_port(202, 0b1010_0001)
    with connected(emulator, "keysight-34970a", volts("101"), triggers=[camera]) as scanner:
        scanner.open()
        scanner.set_line(camera, True)
    assert emulator.wires.port(202) == 0b1010_0011


class Flasher(Puppet, DigitalOutput):
    broken = False

    def set_line(self, trigger, high):
        if self.broken:
            raise InstrumentError("the line is shorted")
        self._do("line", high)


def test_a_long_pulse_holds_up_no_reading_and_no_cut_and_ends_with_the_run():
    long = dataclasses.replace(CAMERA, width_s=3600)
    supply = build(Flasher, volts("a"), heater=HEATER, triggers=[long])
    with station_of(supply=supply) as station:
        assert station.pulse("camera").result(20).failure is None
        queued, since = station.pulse("camera"), len(supply.calls)
        assert station.heaters_off() == {}
        wait_for(lambda: supply.calls[since:].count(("read",)) > 2)
        assert ("line", False) not in supply.calls[since:]
    assert ("line", False) in supply.calls[since:]
    assert queued.result(0).failure


def test_an_off_goes_before_the_pulses_that_wait():
    supply = build(Flasher, heater=HEATER, triggers=[CAMERA])
    with station_of(supply=supply) as station:
        station.arm()
        wait_for(lambda: ("line", False) in supply.calls)
        supply.free.clear()
        station.apply(Outputs(50))
        wait_for(lambda: ("volts", 50) in supply.calls)
        done = station.pulse("camera")
        station.apply(Outputs())
        time.sleep(0.05)
        supply.free.set()
        assert done.result(20).delay_s >= 0.05
    assert supply.calls[supply.calls.index(("volts", 50)) + 1 :][:2] == [("off",), ("line", True)]


def test_a_pulse_that_fails_says_why_and_the_heater_stays_on():
    supply = build(Flasher, heater=HEATER, triggers=[CAMERA])
    with station_of(supply=supply) as station:
        station.arm()
        supply.broken = True
        for _ in range(2):
            assert station.pulse("camera").result(20)[1::3] == (None, "the line is shorted")
        assert station.pulse("flash").result(0).failure
        assert not station.failures() and ("off",) not in supply.calls
        supply.broken = False
        assert station.pulse("camera").result(20).failure is None


def test_an_instrument_with_only_triggers_is_reconnected():
    board = build(Flasher, triggers=[CAMERA])
    with station_of(board=board) as station:
        board.unplugged = True
        assert station.pulse("camera").result(20).failure == "is unplugged"
        board.unplugged = False
        wait_for(lambda: station.pulse("camera").result(20).failure is None)
        assert board.calls.count(("open",)) == 2


@pytest.mark.parametrize("use", [lambda real: real, ReadOnlyInstrument], ids=["run", "check"])
def test_a_trigger_cannot_be_a_contactors_line(use):
    wires = {"contactor": "Dev1/port0/line0", "output": "Dev1/ao0", "full_scale_v": 220}
    board = build("ni-input", triggers=[Trigger("camera", "dev1/PORT0/line0")])
    with pytest.raises(InstrumentError, match="which is the heater's instrument supply"):
        station_of(supply=use(build("ni-heater", heater=HEATER, **wires)), board=use(board))


@pytest.mark.parametrize("name", KINDS)
def test_an_address_that_is_no_line_is_refused(name):
    _, _, keys, inputs = KINDS[name]
    with pytest.raises(InputError, match=r"flash"):
        build(name, *inputs, triggers=[Trigger("flash", "flash")], **keys)
