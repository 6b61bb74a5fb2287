"""The Keithley 2700 and DAQ6510, and what all three scanners do with an RTD."""

import contextlib

import pytest
from pymeasure.instruments.keithley import Keithley2700

from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.roles import Bad, Input
from drivers.sim.emulators.gpib import GpibBus, PrologixEmulator
from drivers.sim.emulators.keithley import Daq6510Emulator, Keithley2700Emulator
from drivers.sim.emulators.keysight_34970a import ScannerEmulator
from drivers.sim.emulators.signals import Signal
from drivers.sim.emulators.transport import SocketServer
from drivers.standalone import connect, rtd
from drivers.testing import check_contract
from tests.drivers.links import Knob, Transcript, build, connected, thermocouple, transducer

KEITHLEYS = {"keithley-2700": Keithley2700Emulator, "keithley-daq6510": Daq6510Emulator}
SCANNERS = KEITHLEYS | {"keysight-34970a": ScannerEmulator}
either = pytest.mark.parametrize("name", KEITHLEYS)


def taken(no_error, *commands):
    return [step for command in commands for step in (command, ("SYST:ERR?", no_error))]


def thermocouple_set_up(no_error):
    commands = "FUNC 'TEMP'", "TEMP:TRAN TC", "TEMP:TC:TYPE T", "TEMP:TC:RJUN:RSEL INT"
    return taken(no_error, *(f"{command},(@103)" for command in commands))


def test_transcript_of_a_2700():
    fine, rear = '0,"No error"', ("SYST:FRSW?", "0")
    sweep = [("TRAC:CLE;:INIT;*OPC?", "1"), rear]
    script = Transcript(
        ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1234567,B09  /A02"),
        *taken(fine, "*CLS", "*RST", "INIT:CONT OFF", "UNIT:TEMP C", "FORM:ELEM READ,CHAN"),
        rear,
        ("*OPT?", "7700,NONE"),
        *thermocouple_set_up(fine),
        *taken(fine, "TEMP:TC:ODET ON"),
        ("TEMP:TC:ODET?", "1"),
        ("TEMP:TC:RJUN:RSEL? (@103)", "INT"),
        *taken(fine, "TEMP:NPLC 1,(@103)"),
        *taken(fine, "FUNC 'FRES',(@101)", "FRES:RANG 1000,(@101)", "FRES:NPLC 1,(@101)"),
        *taken(fine, "SAMP:COUN 2", "ROUT:SCAN (@101,103)"),
        *taken(fine, "ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT"),
        *sweep,
        ("FETC?", "+1.38505500E+02,101,+9.9E37,103"),
        *sweep,
        ("FETC?", "+1.3505500E+02,101,+2.50000000E+01,103"),  # the 8 was lost
    )
    with connected(script, "keithley-2700", thermocouple(103), rtd("101")) as scanner:
        scanner.open()
        assert scanner.read() == [Bad("open thermocouple"), 138.5055]
        assert scanner.read() == [Bad("garbled reply")] * 2
        script.check()


def test_transcript_of_a_daq6510_in_which_a_bit_flips():
    fine, rear = '0,"No error;0;0 0"', ("ROUT:TERM?", "REAR")
    identity = ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04400000,1.7.12b")
    fetch = 'TRAC:DATA? 1,1,"defbuffer1",READ,CHAN'
    script = Transcript(
        identity,
        ("*LANG?", "SCPI"),
        identity,
        *taken(fine, "*CLS", "ABOR", "*RST"),
        rear,
        *thermocouple_set_up(fine),
        *taken(fine, "TEMP:ODET ON,(@103)"),
        ("TEMP:TC:RJUN:RSEL? (@103)", "INT"),
        *taken(fine, "TEMP:NPLC 1,(@103)", "ROUT:SCAN:CRE (@103)"),
        ("TRAC:CLE;:INIT;*OPC?", "1"),
        rear,
        (fetch, "7.656400E+01,103"),
        *[(fetch, "3.656400E+01,103")] * 2,
    )
    with connected(script, "keithley-daq6510", thermocouple(103)) as scanner:
        scanner.open()
        assert scanner.read() == [36.564]
        script.check()


@either
@pytest.mark.waits
def test_every_kind_of_input_then_a_broken_wire_and_a_reset(name):
    wall = Knob(100.0, "T")
    signals = {
        208: wall.signal,
        101: Knob(3.5, "V").signal,
        102: Knob(205.0, "V", ac=True).signal,
        121: Knob(0.012, "A").signal,
    }
    inputs = (
        thermocouple(208),
        transducer(101),
        Input("u", "102", "direct", "voltage", 0, 300),
        Input("p", "121", "dc-amps", "pressure", 0.004, 0.02),
    )
    emulator = KEITHLEYS[name](signals, speed=1e3)
    with connected(emulator, name, *inputs, timeout_s=1) as scanner:
        scanner.open()
        assert scanner.read() == [100.0, 3.5, 205.0, 0.012]
        wall.value = Bad("open thermocouple")
        assert scanner.read() == [wall.value, 3.5, 205.0, 0.012]
        wall.value = 50.0
        emulator.reset()
        assert all(isinstance(reading, Bad) for reading in scanner.read())
        assert scanner.read() == [50.0, 3.5, 205.0, 0.012]


@contextlib.contextmanager
def two_thermocouples(name, **keys):
    knob = Knob(40.0, "T")
    emulator = KEITHLEYS[name]({101: knob.signal, 102: knob.signal}, speed=1e3)
    with connected(emulator, name, thermocouple(101), thermocouple(102), **keys) as scanner:
        yield scanner, emulator, knob


@either
@pytest.mark.waits
def test_the_contract(name):
    with two_thermocouples(name, timeout_s=1) as (scanner, _, knob):
        check_contract(scanner, fall_silent=knob.gate.clear)
        knob.gate.set()


@either
def test_the_front_terminals_are_never_taken_for_a_channel(name):
    with two_thermocouples(name) as (scanner, emulator, _):
        scanner.open()
        emulator.front = True
        with pytest.raises(InstrumentError, match="switch to rear"):
            scanner.read()


def test_a_daq6510_that_speaks_tsp_is_told_apart_from_a_dead_one():
    with two_thermocouples("keithley-daq6510") as (scanner, emulator, _):
        emulator.language = "TSP"
        with pytest.raises(InstrumentError, match=r"uses the command set TSP.*Command Set"):
            scanner.open()


@either
def test_a_card_without_a_cold_junction(name):
    with two_thermocouples(name) as (scanner, emulator, _):
        emulator.cards[1] = "7702"
        with pytest.raises(InstrumentError, match="give cold_junction_c"):
            scanner.open()
    with two_thermocouples(name, cold_junction_c=0) as (scanner, emulator, _):
        emulator.cards[1] = "7702"
        scanner.open()
        # NIST: 40 °C gives 1.612 mV and the terminals' 23 °C 0.911; 0.701 mV is 17.8 °C.
        assert scanner.read() == pytest.approx([17.8] * 2, abs=0.05)


@either
@pytest.mark.waits
def test_a_slow_sweep_does_not_hold_a_gpib_bus(name):
    bus, signals = GpibBus(), {101 + n: Knob(40.0, "T").signal for n in range(6)}
    bus.connect(16, KEITHLEYS[name](signals))
    with SocketServer(PrologixEmulator(bus)) as adapter:
        keys = {"resource": "GPIB0::16::INSTR", "adapter": adapter.url, "timeout_s": 10}
        with connect(name, *map(thermocouple, signals), nplc=12, **keys) as scanner:
            assert scanner.read() == [40.0] * 6  # 1.27 s
    assert bus.longest_hold_s < 1


@pytest.mark.parametrize("name", SCANNERS)
def test_four_wires_leave_the_leads_out(name):
    """IEC 60751 gives 138.51 Ω for a Pt100 at 100 °C."""
    signals = {
        101: Signal(lambda: 138.51, "Ω", leads_ohm=0.5),
        102: Signal(lambda: 1385.1, "Ω", leads_ohm=0.5),
        113: Signal(lambda: 138.51, "Ω", leads_ohm=0.5),
        104: Signal(lambda: Bad("broken"), "Ω"),
    }
    inputs = rtd("101"), rtd("102", 1000), rtd("113", wires=2), rtd("104")
    with connected(SCANNERS[name](signals, speed=1e3), name, *inputs) as scanner:
        scanner.open()
        assert scanner.read() == [138.51, 1385.1, 139.01, Bad("open RTD")]


@pytest.mark.parametrize("name", SCANNERS)
@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ((rtd("101"), thermocouple(111)), "sense wires of 101 take input 111; move t_111"),
        ((rtd("111"), thermocouple(102)), "four wires only on inputs 1 to 10"),
    ],
)
def test_the_sense_wires_need_their_own_input(name, inputs, message):
    emulator = SCANNERS[name]({101: Knob(100.0, "Ω").signal})
    with (
        connected(emulator, name, *inputs) as scanner,
        pytest.raises(InstrumentError, match=message),
    ):
        scanner.open()


@pytest.mark.parametrize(
    ("name", "entry", "message"),
    [
        ("keithley-2700", thermocouple(101), "at least two"),
        ("keithley-daq6510", thermocouple(301), "slot × 100"),
        ("keithley-daq6510", rtd("101", wires=3), "2 or 4 wires"),
        ("keithley-daq6510", Input("i", "121", "direct", "current", 0, 7), "3 A input"),
    ],
)
def test_wiring_that_is_refused(name, entry, message):
    with pytest.raises(InputError, match=message):
        build(name, entry, resource="COM9")


@pytest.mark.filterwarnings("ignore")
def test_pymeasure_can_use_the_emulated_2700():
    emulator = Keithley2700Emulator({101: Knob(1.0, "V").signal})
    with SocketServer(emulator) as server:
        keys = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
        theirs = Keithley2700(server.visa_name, **keys)
        try:
            assert (theirs.cards[1], theirs.check_errors()) == ("7700", [])
            assert "MODEL 2700" in theirs.id
        finally:
            theirs.adapter.close()


@either
def test_a_broken_sense_lead_is_no_reading(name):
    emulator = KEITHLEYS[name]({n: Signal(lambda: 110.0, "Ω") for n in (101, 102)}, speed=100)
    emulator.open_sense.add(102)
    with connected(emulator, name, rtd("101"), rtd("102")) as scanner:
        scanner.open()
        assert scanner.read() == [110, Bad("open RTD")]
