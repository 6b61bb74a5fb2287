"""A lost byte, a flipped bit or an echo on the cable never becomes a reading."""

import contextlib

import pytest

from daq.acquire import cut_heater
from drivers.errors import InstrumentError
from drivers.links.wires import SerialWire
from drivers.roles import Bad
from drivers.sim.emulators.handheld import HandheldEmulator
from drivers.sim.emulators.hp_3457a import Hp3457aEmulator
from drivers.sim.emulators.julabo import JulaboEmulator
from drivers.sim.emulators.keithley import Daq6510Emulator
from drivers.sim.emulators.keysight_34970a import ScannerEmulator
from drivers.sim.emulators.modbus import Delta
from drivers.sim.emulators.scpi_meter import MeterEmulator
from drivers.sim.emulators.scpi_supply import SupplyEmulator
from drivers.sim.emulators.transport import SocketServer
from tests.drivers.links import BATH, HEATER, VOLTS, Knob, build, thermocouple
from tests.relay import Relay, flip_bit, lose_byte

TRUE = -12.5
AC, CELSIUS = Knob(TRUE, "V", ac=True).signal, Knob(TRUE, "T").signal
FAST = 1e6
# The emulator, the input, the keys, the question, and the bytes of the reply that carry its value.
CASES = {
    "scpi-meter": (lambda: MeterEmulator(AC, speed=FAST), VOLTS, {"model": "other"}, b"READ?", 15),
    "scpi-meter 34461A": (
        lambda: MeterEmulator(AC, "34461A", speed=FAST), VOLTS, {"model": "34461A"}, b"READ?", 15,
    ),
    "hp-3457a": (lambda: Hp3457aEmulator(AC, FAST), VOLTS, {}, b"TRIG SGL", 14),
    "keysight-34970a": (
        lambda: ScannerEmulator({101: CELSIUS}, serial=True, speed=FAST),
        thermocouple(101), {}, b"READ?", 19,
    ),
    "keithley-daq6510": (
        lambda: Daq6510Emulator({101: CELSIUS}, serial=True, speed=FAST),
        thermocouple(101), {}, b"TRAC:DATA?", 17,
    ),
    "scpi-supply": (
        lambda: SupplyEmulator("ac6800", bool, 1, volts=AC),
        VOLTS, {"model": "ac6800"}, b"MEAS", 15,
    ),
    "julabo": (
        lambda: JulaboEmulator({"in_pv_00": CELSIUS}, bool, deaf_s=0), BATH, {}, b"in_pv", 8,
    ),
    "modbus-pid": (
        lambda: Delta(CELSIUS, bool, 9.0), BATH, {"model": "delta-dtb"}, b"\x10\0\0\1", 7,
    ),
}  # fmt: skip


@pytest.fixture(autouse=True)
def _no_wait_for_an_adapter(monkeypatch):
    monkeypatch.setattr("drivers.links.wires._ADAPTER_S", 0)


@contextlib.contextmanager
def through_relay(emulator, name, *inputs, **keys):
    key = "port" if name in ("julabo", "modbus-pid", "fs9922", "fs9721") else "resource"
    with SocketServer(emulator) as server, Relay(server.port) as relay:
        keys = {key: f"socket://127.0.0.1:{relay.port}", "baud": 1_000_000} | keys
        with contextlib.closing(build(name, *inputs, **keys)) as driver:
            yield driver, relay


@pytest.mark.parametrize("case", CASES)
@pytest.mark.waits
def test_no_lost_byte_and_no_flip_that_spoils_the_form_gives_a_wrong_number(case):
    make, entry, keys, question, length = CASES[case]
    timeout_s = 0.3 if "modbus" in case else 2
    with through_relay(make(), case.split()[0], entry, timeout_s=timeout_s, **keys) as both:
        driver, relay = both
        driver.open()
        # Bit 4 turns a digit into a space or a sign, and a sign or point into something else.
        for index in range(length):
            for change in (lose_byte(index), flip_bit(index, 4)):
                relay.spoil_reply(change, to=question)
                (reading,) = driver.read()
                assert relay.spoilt_all
                assert reading == TRUE or (isinstance(reading, Bad) and reading.link), index
                assert driver.read() == [TRUE]


def test_a_garbled_reading_says_what_was_sent_and_what_came_back():
    make, entry, keys, *_ = CASES["scpi-meter 34461A"]
    with through_relay(make(), "scpi-meter", entry, **keys) as (meter, relay):
        meter.open()
        relay.spoil_reply(lose_byte(2))
        assert "'-125000000E+01' to READ?; check the cable" in meter.read()[0].link


@pytest.mark.parametrize("case", CASES)
def test_an_echo_is_named(case):
    make, entry, keys, *_ = CASES[case]
    with through_relay(make(), case.split()[0], entry, timeout_s=0.3, **keys) as (driver, relay):
        relay.echo = True
        with pytest.raises(
            InstrumentError, match="local_echo = true" if "modbus" in case else "echo"
        ):
            driver.open()


def test_local_echo_works_with_an_echo_and_is_named_without():
    make, entry, keys, *_ = CASES["modbus-pid"]
    with through_relay(make(), "modbus-pid", entry, local_echo=True, timeout_s=0.3, **keys) as both:
        pid, relay = both
        with pytest.raises(InstrumentError, match="set local_echo = false"):
            pid.open()
        relay.echo = True
        pid.open()
        assert pid.read() == [TRUE]


@pytest.mark.waits
def test_one_handheld_frame_with_its_point_moved_is_passed_over():
    emulator = HandheldEmulator("FS9922", AC, speed=10)
    with through_relay(emulator, "fs9922", VOLTS) as (meter, relay):
        meter.open()
        assert meter.read() == [TRUE]
        for _ in range(3):
            relay.spoil_reply(lambda frame: frame.replace(b" 2", b" 0"))  # one bit: 1250 V
            assert meter.read() == [TRUE]


@contextlib.contextmanager
def heating(*inputs, **keys):
    emulator = SupplyEmulator("n6900", bool, 29.2, watchdog="keysight")
    keys = {"model": "n6900", "heater": HEATER, "timeout_s": 0.4} | keys
    with through_relay(emulator, "scpi-supply", *inputs, **keys) as (supply, relay):
        supply.open()
        supply.arm()
        supply.set_voltage(100)
        yield supply, relay, emulator


@pytest.mark.parametrize("question", [b"VOLT?", b"STAT:QUES", b"OUTP?"])
def test_one_spoilt_read_back_does_not_stop_a_supply(question):
    with heating() as (supply, relay, emulator):
        relay.spoil_reply(flip_bit(0 if question == b"OUTP?" else 1, 0), to=question)
        supply.set_voltage(120)
        assert (relay.spoilt_all, emulator.output_v) == (True, 120)


@pytest.mark.waits
def test_a_supply_that_cannot_answer_is_cut_and_not_called_off():
    with heating() as (supply, relay, emulator):
        relay.mute = True
        assert "does not answer" in cut_heater(supply)
        assert not emulator.state["on"]


@pytest.mark.waits
def test_after_a_lost_reading_a_supply_hears_off_before_any_question():
    with heating(VOLTS) as (supply, relay, emulator):
        relay.mute = True
        assert supply.read() == [Bad("timeout")]
        relay.heard.clear()
        with pytest.raises(InstrumentError):
            supply.read()
        assert b"".join(relay.heard).split()[:2] == [b"OUTP", b"OFF"]
        assert not emulator.state["on"]


class HandshakingMeter:
    """A 34401A's port: it drops DTR at 100 waiting characters, and takes 10 more."""

    def __init__(self):
        self.waiting, self.taken, self.looks, self.wired = 0, b"", 0, True

    @property
    def dsr(self):
        self.looks += 1
        if self.looks % 20 == 0:
            self.waiting = 0
        return self.wired and self.waiting < 100

    def write(self, data):
        self.taken += data[: max(0, 110 - self.waiting)]
        self.waiting += len(data)

    def flush(self):
        pass


def test_dtr_dsr_is_obeyed_where_pyserial_ignores_it(monkeypatch):
    port = HandshakingMeter()
    monkeypatch.setattr("drivers.links.wires.open_port", lambda *_: port)
    monkeypatch.setattr("drivers.links.wires.sys.platform", "linux")
    meter = build("scpi-meter", VOLTS, model="34401A", resource="/dev/ttyS9", timeout_s=0.3)
    SerialWire("/dev/ttyS9", meter.settings).send(b"CONF:VOLT:AC\n" * 30)
    assert port.taken == b"CONF:VOLT:AC\n" * 30
    port.wired = False
    with pytest.raises(InstrumentError, match=r"SYST:REM: DSR stays low.*null-modem"):
        meter.open()
