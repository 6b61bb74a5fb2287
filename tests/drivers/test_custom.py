"""The driver that a rig file describes: the manual's examples, on mocks and on its own emulator."""

import contextlib
import dataclasses
import re
import time
import tomllib

import pytest

from boiling.errors import InputError
from control.safety import await_guardian
from daq.acquire import reopen_off
from daq.rig import make_rig
from drivers.custom.patterns import fit
from drivers.errors import InstrumentError, SwitchedOffError
from drivers.links import traffic
from drivers.roles import Bad
from drivers.sim.emulators.custom import CustomEmulator
from drivers.standalone import direct
from drivers.testing import Emulator, Responder, check_contract
from tests.drivers.links import HEATER, Transcript, build, connected
from tests.emulated import emulated_rig, wait_for, write_campaign
from tests.processes import EngineProcess, without_watchdogs
from tests.support import ROOT

PAGE = (ROOT / "docs" / "how-to" / "own-instrument.md").read_text(encoding="utf-8")
EXAMPLES = [tomllib.loads(text) for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)]
ARDUINO, SUPPLY = (
    {key: v for key, v in table.items() if key not in ("driver", "resource", "start_s")}
    for example in EXAMPLES
    for table in example["instruments"].values()
)


def inputs(*names):
    return [direct("other", -200, 2000, name) for name in names]


SENSED, METERED = inputs("inlet", "outlet", "flow"), inputs("volts", "amps")


class Sketch(Emulator):
    """Serial.print() of each part, then println(); so a line arrives in two pieces."""

    poll_s = 0.005

    def __init__(self):
        self.line, self._rest = "T1=23.50,T2=24.13,ADC=1023", b"3,ADC=7\r\n"

    def take(self, pending):
        pending.clear()

    def idle(self, pending):
        line = self.line.encode() + b"\r\n"
        sent, self._rest = self._rest + line[:5], line[5:]
        return sent


class MagnaPower:
    """Its contactor takes two looks to move, and its set-points work only once they are remote."""

    def __init__(self):
        self.on, self.moving, self.silent, self.deaf_to = False, 0, False, None
        self.set = {"VOLT": 160.0, "CURR": 0.0, "VOLT:PROT": 0.0, "CONF:SETPT": 0.0}

    def volts(self):
        remote = self.set["CONF:SETPT"] == 3 and self.set["VOLT"] < self.set["VOLT:PROT"]
        return min(self.set["VOLT"], 29.2 * self.set["CURR"]) if self.on and remote else 0.0

    def answer(self, line):
        word, _, number = line.partition(" ")
        if word == self.deaf_to:
            return None
        if word in ("OUTP:START", "OUTP:STOP"):
            self.moving = 2 * (self.on != (word == "OUTP:START"))
            self.on = word == "OUTP:START"
        elif word in self.set:
            self.set[word] = float(number)
        elif word == "OUTP?" and not self.silent:
            self.moving = max(0, self.moving - 1)
            return str(int(self.on != bool(self.moving)))
        elif word == "*IDN?":
            return "Magna-Power Electronics Inc., SL250-10, S/N:1164-0001, F/W:8.7"
        elif word.endswith("?") and not self.silent:
            measured = {"MEAS:VOLT": self.volts(), "MEAS:CURR": self.volts() / 29.2}
            return f"{(self.set | measured)[word[:-1]]:.3f}"
        return None


@contextlib.contextmanager
def magna_power(heater=HEATER, **keys):
    mock = MagnaPower()
    line = Responder(mock.answer, reply_ending=b"\r\n")
    with connected(line, "custom", *METERED, heater=heater, **SUPPLY | keys) as supply:
        yield supply, mock


def test_the_arduino_gives_new_whole_lines_and_names_its_faults():
    sketch = Sketch()
    with connected(sketch, "custom", *SENSED, over="terminal", **ARDUINO) as arduino:
        arduino.open()
        assert arduino.read() == pytest.approx([23.5, 24.13, 5], abs=1e-4)
        time.sleep(0.05)
        sketch.line = "T1=-127.00,T2=nan,ADC=0"
        wait_for(lambda: b"27.00" in sketch._rest)
        time.sleep(0.05)
        assert arduino.read() == [Bad("broken sensor"), Bad("not a number"), 0]
    assert any(b"ADC=1023" in t.data for t in traffic.recent() if isinstance(t.data, bytes))


def test_lines_of_another_form_are_a_bad_reading_that_shows_the_pattern():
    sketch = Sketch()
    sketch.line = "23.50;24.13"
    with connected(sketch, "custom", *SENSED, over="terminal", timeout_s=0.5, **ARDUINO) as arduino:
        arduino.open()
        reading = arduino.read()[0]
    assert "23.50;24.13" in reading.link and "T1={value}" in reading.link


@pytest.mark.parametrize("drive", ["voltage", "current"])
def test_the_supply_keeps_the_contract(drive):
    with magna_power(dataclasses.replace(HEATER, drive=drive), timeout_s=1) as (supply, mock):
        silence = (lambda: setattr(mock, "silent", True)) if drive == "voltage" else None
        check_contract(supply, output_v=mock.volts, fall_silent=silence)


def test_the_supply_is_limited_and_stays_off_once_it_is_stopped_at_its_panel():
    with magna_power() as (supply, mock):
        assert "1164-0001" in supply.open()
        supply.arm()
        assert (mock.set["VOLT"], mock.set["CURR"], mock.on) == (0, 8.3, False)
        supply.set_voltage(146.009)
        assert supply.read() == [146, 5]
        mock.on = False
        for _ in range(2):
            with pytest.raises(SwitchedOffError):
                supply.set_voltage(100)
            assert not mock.on
            reopen_off(supply)
            supply.arm()


def test_a_setting_that_is_not_taken_never_switches_on():
    with magna_power(voltage={"set": "VOLT {value}", "ask": "CURR?"}) as (supply, mock):
        supply.open()
        with pytest.raises(InstrumentError, match=r"answers CURR\? with"):
            supply.arm()
            supply.set_voltage(100)
        assert not mock.on


def test_a_mistyped_off_shows_before_any_heat():
    with magna_power(timeout_s=0.3, **changed("output", off="OUTP:STPO")) as (supply, mock):
        supply.open()
        supply.arm()
        with pytest.raises(InstrumentError, match="still on after OUTP:STPO"):
            supply.set_voltage(100)
        assert mock.volts() == 0


def test_an_off_that_stops_working_is_followed_by_zero_volts():
    with magna_power(timeout_s=0.3) as (supply, mock):
        supply.open()
        supply.arm()
        supply.set_voltage(100)
        mock.deaf_to = "OUTP:STOP"
        with pytest.raises(InstrumentError, match="still on"):
            supply.off()
        wait_for(lambda: mock.volts() == 0, 3)


def test_a_banner_is_not_the_identity():
    banner = iter(["Booting...\nReady\n"])
    line = Responder(lambda _: next(banner, "") + "ACME,PS300,77")
    with connected(line, "custom", identify="*IDN?") as instrument:
        assert instrument.open() == "ACME,PS300,77"


def test_a_reply_of_another_form_names_the_keys_to_check():
    readings = {"t": {"ask": "T?"}}
    line = Responder(lambda _: "15,75")
    with connected(line, "custom", *inputs("t"), readings=readings, timeout_s=0.3) as thermometer:
        thermometer.open()
        assert re.search("15,75.*decimal_comma", thermometer.read()[0].link)


def own_emulator(keys, *wired, signals=None, **roles):
    outputs = [0.0]
    model = build("custom", *wired, resource="COM9", **roles, **keys)
    emulator = CustomEmulator(
        model, (signals or {}).get, lambda v: outputs.append(v or 0.0), outputs.append, 0.0, 50
    )
    return (
        emulator,
        connected(emulator, "custom", *wired, over="terminal", **roles, **keys),
        outputs,
    )


def test_both_examples_on_their_own_emulators():
    signals = {"inlet": 21.5, "outlet": Bad("open"), "flow": 2.5, "volts": 1.0, "amps": 2.0}
    _, link, _ = own_emulator(ARDUINO, *SENSED, signals=signals)
    with link as arduino:
        arduino.open()
        assert arduino.read() == [21.5, Bad("not a number"), pytest.approx(2.5)]
    _, link, outputs = own_emulator(SUPPLY, *METERED, signals=signals, heater=HEATER)
    with link as supply:
        check_contract(supply, output_v=lambda: outputs[-1])


def test_the_emulator_fills_each_place_of_one_reply():
    places = {"c": "{any},{any},{value}", "a": "{value},{any}", "b": "{any},{value},{any}"}
    keys = {"readings": {name: {"ask": "ALL?", "reply": reply} for name, reply in places.items()}}
    emulator, _, _ = own_emulator(keys, *inputs(*places), signals={"a": 1.0, "b": 2.0, "c": 3.0})
    assert [float(n) for n in emulator.take(bytearray(b"ALL?\n")).split(b",")] == [1, 2, 3]


RELAY = {"output": {"on": "ON", "off": "OFF", "ask": "?", "reply_on": "ON", "reply_off": "OFF"}}
BATH = {
    "line_ending": "cr", "reply_ending": "cr", "acknowledgement": "OK", "decimal_comma": True,
    "connect": ["ADR 6"], "output": {"on": "RUN", "off": "STOP", "ask": "RUN?"},
    "temperature": {"set": "S {value}", "ask": "S?", "reply": "{value} °F", "decimals": 1,
                    "digits": 5, "scale": 5 / 9, "offset": -160 / 9},
}  # fmt: skip


def test_a_relay_and_a_bath_on_their_own_emulators():
    _, link, volts = own_emulator(RELAY, heater=dataclasses.replace(HEATER, drive="relay"))
    with link as relay:
        check_contract(relay, output_v=lambda: volts[-1])
    _, link, held_c = own_emulator(BATH, bath=True)
    with link as bath:
        check_contract(bath, set_point_c=lambda: held_c[-1])


def test_transcript_of_a_bath_in_fahrenheit_that_is_written_once_and_not_started_twice():
    told = ("S?", b"68,0 \xb0F\r")
    script = Transcript(
        ("ADR 6", "OK"), ("S 068,0", "OK"), told, ("RUN?", "0"), ("RUN", "OK"), ("RUN?", "1"),
        told, ("RUN?", "0"), ending=b"\r", reply_ending=b"\r",
    )  # fmt: skip
    with connected(script, "custom", bath=True, over="terminal", **BATH) as bath:
        bath.open()
        bath.set_temperature(20)
        with pytest.raises(InstrumentError, match="switched off"):
            bath.set_temperature(20.03)
        script.check()


def test_a_lost_byte_is_noticed_and_an_echo_is_passed_over():
    replies = iter(["15.25", "15.25", "5.25", "15.26"])
    line = Responder(lambda command: f"{command}\n{next(replies)}")
    with connected(line, "custom", *inputs("t"), readings={"T": {"ask": "T?"}}) as thermometer:
        thermometer.open()
        assert [thermometer.read(), thermometer.read()] == [[15.25], [15.26]]


@pytest.mark.parametrize(
    ("pattern", "reply", "value"),
    [
        ("{any} {value} {any}", "1\t 2\t3 4", "2"),
        ('{"t": {value}}', '{"t": 2.5}', "2.5"),
        ("(.*)+{value}$", "(.*)+7$", "7"),
        ("T.{value}", "Tx7", None),
        ("{value} V", "7 VA", None),
        ("{any},{any},{value}", "1,2", None),
        ("{any}," * 30 + "{value};", "," * 8000, None),
    ],
    ids=range(7),
)
def test_a_pattern_is_plain_text(pattern, reply, value):
    assert fit(pattern, reply) == value


def changed(table, **keys):
    return SUPPLY | {table: {k: v for k, v in (SUPPLY[table] | keys).items() if v is not None}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (SUPPLY | {"output": {}}, "needs the table output"),
        (SUPPLY | {"voltage": None}, "needs the table voltage"),
        (changed("output", off=None), "off: is missing"),
        (changed("output", ask=None), "ask: is missing"),
        (changed("voltage", ask=None), "ask: is missing"),
        (changed("output", off="outp:start"), "must differ"),
        (changed("output", prepare=["OUTP:START"]), "must not switch on"),
        (SUPPLY | {"connect": ["OUTP:START"]}, "switches the output on"),
        (changed("output", reply_off="{any}"), "must not match the same"),
        (changed("voltage", set="VOLT"), "once"),
        (changed("voltage", set="VOLT {value:.2f}"), "is unknown"),
        (changed("voltage", set="VOLT {value} {value.__class__}"), "is unknown"),
        (changed("voltage", set="VOLT {value}\nOUTP:START"), "one line"),
        (changed("voltage", set=r"VOLT {value}\r\n"), "line_ending"),
        (changed("voltage", reply="{any}{value}"), "between two placeholders"),
        (changed("voltage", scale=0), "cannot be 0"),
        (changed("readings", volts=None), "has no 'volts'"),
        (changed("readings", volts={}), "identity|must be a port"),
    ],
)
def test_a_table_that_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        build("custom", *METERED, heater=HEATER, resource="GPIB::1", **keys)


def test_a_run_heats_through_the_examples_and_the_guardian_cuts_it(tmp_path):
    tables = without_watchdogs("eesc-scpi").model_dump(exclude_unset=True)
    for example in EXAMPLES:
        for key, entries in example.items():
            tables[key] |= entries
    with emulated_rig(tmp_path, make_rig(tables, tmp_path / "rig.toml")) as rig:
        supply = rig.bench.emulators["supply"]
        campaign = write_campaign(tmp_path, rig.rig_file, [10], window_s=3000)
        with EngineProcess(campaign, tmp_path / "run") as engine:
            engine.until(lambda: rig.live.truth()["heater_v"] > 30)
            assert supply.on and engine.kill()
        wait_for(lambda: not supply.on, 20)
        await_guardian(engine.folder)
