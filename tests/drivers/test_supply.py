"""SCPI supplies."""

import contextlib
import dataclasses
import math
import time

import pytest
import serial

from boiling.errors import InputError
from daq.acquire import cut_heater, reopen_off
from drivers.errors import InstrumentError, OtherInstrumentError, SwitchedOffError
from drivers.roles import HeaterLimits
from drivers.scpi_supply import FAMILIES
from drivers.sim.emulators.scpi_supply import SupplyEmulator
from drivers.sim.emulators.transport import SocketServer
from drivers.testing import check_contract
from tests.drivers.links import AMPS, HEATER, VOLTS, Transcript, build, connected, greeting, taken
from tests.emulated import wait_for

OFF = ["OUTP OFF", ("OUTP?", "0")]
STILL_ON = [("STAT:QUES:COND?", "+0"), ("OUTP?", "1")]


@contextlib.contextmanager
def supply_of(model, *inputs, has=None, heater=HEATER, **keys):
    watchdog = has or FAMILIES[model].watchdog
    emulator = SupplyEmulator(model, lambda _: None, 29.2, watchdog=watchdog)
    with connected(emulator, "scpi-supply", *inputs, heater=heater, model=model, **keys) as supply:
        supply.open()
        yield supply, emulator


def output_of(emulator):
    emulator.tick()
    return emulator.output_v


def test_transcript_of_an_ac6800():
    arming = [
        *OFF,
        "*CLS",
        *taken("OUTP:PROT:CLE", "OUTP:COUP AC"),
        ("OUTP:COUP?", "AC"),
        *taken("VOLT 0", "VOLT:RANG 310", "FREQ 50"),
        ("FREQ?", "+5.00000E+01"),
        *taken("CURR 8.3"),
        ("CURR?", "+8.30000E+00"),
        *taken("CURR:PROT:STAT ON", "OUTP:PROT:WDOG:DEL 30"),
        ("OUTP:PROT:WDOG:DEL?", "+3.00000E+01"),
        *taken("OUTP:PROT:WDOG ON"),
        ("OUTP:PROT:WDOG?", "1"),
    ]
    script = Transcript(
        *greeting("Keysight,AC6804B,JP0,A.01"),
        *arming,
        *arming,
        *("VOLT 100.000", ("VOLT?", "+1.00000E+02"), *taken("OUTP ON"), *STILL_ON),
        *("VOLT 205.500", ("VOLT?", "+2.05500E+02"), *STILL_ON),
        *[("MEAS:VOLT:AC?", "+2.05400E+02")] * 2,
        *[("MEAS:CURR:AC?", "+7.03400E+00")] * 2,
        *OFF,
        "OUTP:PROT:WDOG OFF",
    )
    keys = {"model": "ac6800", "frequency_hz": 50, "watchdog_s": 30}
    with connected(script, "scpi-supply", VOLTS, AMPS, heater=HEATER, **keys) as supply:
        supply.open()
        supply.arm()
        supply.set_voltage(100)
        supply.set_voltage(205.5)
        assert supply.read() == [205.4, 7.034]
        supply.off()
        supply.close()
        script.check()


@pytest.mark.parametrize("model", FAMILIES)
def test_each_family_heats_measures_and_stops(model):
    with supply_of(model, VOLTS, AMPS) as (supply, emulator):
        supply.verify_outputs()
        supply.arm()
        assert output_of(emulator) == 0
        assert emulator.state["amps"] == 8.3
        assert emulator.state["watchdog"] == (model in ("ac6800", "n6900", "genesys-plus"))
        supply.set_voltage(146)
        assert supply.read() == [146, pytest.approx(5)]
        supply.off()
        assert (output_of(emulator), emulator.errors) == (0, [])


def test_a_second_process_switches_off_and_opening_changes_nothing():
    with supply_of("n5700") as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        supply.link.close()
        keys = supply.settings.model_dump()
        with contextlib.closing(build("scpi-supply", heater=HEATER, **keys)) as guardian:
            guardian.open()
            assert output_of(emulator) == 100
            guardian.off()
        assert output_of(emulator) == 0


@pytest.mark.parametrize("volts", [220.1, -1, math.nan, math.inf])
def test_an_impossible_voltage_switches_off(volts):
    with supply_of("ac6800") as (supply, emulator):
        supply.arm()
        supply.set_voltage(math.nextafter(220, 221))
        with pytest.raises(InstrumentError, match="refuses"):
            supply.set_voltage(volts)
        assert output_of(emulator) == 0


def test_it_does_not_heat_unarmed():
    with supply_of("other-dc") as (supply, emulator):
        with pytest.raises(InstrumentError, match="before its limits"):
            supply.set_voltage(10)
        assert output_of(emulator) == 0


@pytest.mark.waits
def test_clearing_a_watchdog_trip_does_not_heat_again():
    with supply_of("n6900", watchdog_s=1) as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        wait_for(lambda: output_of(emulator) == 0)
        assert emulator.state["on"]
        time.sleep(0.05)
        seen = []
        emulator._supply = seen.append
        with pytest.raises(InstrumentError, match="watchdog switched the output off"):
            supply.set_voltage(100)
        supply.arm()
        assert set(seen) == {None}
        supply.set_voltage(50)
        assert output_of(emulator) == 50


@pytest.mark.waits
def test_readings_alone_do_not_keep_the_heater_on():
    with supply_of("genesys-plus", VOLTS, watchdog_s=1) as (supply, _):
        supply.arm()
        supply.set_voltage(100)
        wait_for(lambda: supply.read() == [0.0], 10)


def test_a_supply_that_lost_power_gets_its_limits_again():
    with supply_of("n6900") as (supply, emulator):
        supply.arm()
        emulator.reset()
        supply.set_voltage(100)
        assert (emulator.state["amps"], emulator.state["watchdog"]) == (8.3, True)
        emulator.reset()
        with pytest.raises(SwitchedOffError):
            supply.set_voltage(100)
        assert output_of(emulator) == 0


def test_an_n5700s_low_limit_does_not_swallow_small_voltages():
    with supply_of("n5700") as (supply, emulator):
        emulator.state |= {"volts": 150.0, "least_volts": 100.0}
        supply.arm()
        supply.set_voltage(20)
        assert output_of(emulator) == 20


@pytest.mark.parametrize(
    ("model", "mode"), [("ac6800", "ACDC"), ("ac6800", "DC"), ("n6900", "CURR")]
)
def test_the_mode_that_its_last_user_left_adds_no_heat(model, mode):
    with supply_of(model) as (supply, emulator):
        emulator.mode = mode
        emulator.state |= {"offset_v": 150.0, "forced_amps": 5.0}
        supply.arm()
        supply.set_voltage(20)
        assert output_of(emulator) == 20


def test_an_n6900_is_never_asked_for_less_than_its_least_voltage():
    with supply_of("n6900") as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        for asked_v, given_v in ((0.3, 0.5), (0, 0.0), (0.3, 0.5)):
            supply.set_voltage(asked_v)
            assert (output_of(emulator), emulator.errors) == (given_v, [])


def test_a_genesys_plus_on_a_port_is_selected_and_made_to_report_its_errors():
    emulator = SupplyEmulator("genesys-plus", lambda _: None, 29.2, serial=True, address=9)
    assert emulator.take(bytearray(b"*IDN?\n")) == b""
    with SocketServer(emulator) as server:
        keys = {"model": "genesys-plus", "resource": server.url, "address": 9}
        with contextlib.closing(build("scpi-supply", heater=HEATER, **keys)) as supply:
            supply.open()
            with pytest.raises(InstrumentError, match="refuses SYST:COMM:WATCH:TIM 5: -113"):
                supply.arm()


def test_a_small_heater_takes_the_low_range():
    with supply_of("ac6800", heater=HeaterLimits(120, 5, 29.2)) as (supply, emulator):
        emulator.state["range"] = 310.0
        supply.arm()
        assert emulator.state["range"] == 155


@pytest.mark.waits
def test_a_missing_watchdog_is_found_before_heating():
    with supply_of("ac6800", has="none", timeout_s=0.6) as (supply, _):
        with pytest.raises(InstrumentError, match=r'watchdog.*or to "none"'):
            supply.verify_outputs()
        with pytest.raises(InstrumentError, match="refuses OUTP:PROT:WDOG"):
            supply.arm()


def test_a_watchdog_shorter_than_three_samples_is_found_before_heating():
    with supply_of("ac6800") as (supply, _):
        supply.wiring = dataclasses.replace(supply.wiring, period_s=10)
        with pytest.raises(InstrumentError, match="watchdog_s must be at least 30"):
            supply.verify_outputs()


@pytest.mark.parametrize("model", ["ac6800", "n5700", "n6900", "genesys-plus"])
def test_a_protection_trip_is_named_and_never_cleared_by_reconnecting(model):
    with supply_of(model) as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        emulator.trips.add("temperature")
        assert supply.link.ask("OUTP?") == "1"
        for _ in range(2):
            with pytest.raises(
                InstrumentError, match="protection switched the output off: over-temp"
            ):
                supply.set_voltage(100)
            supply.open()
            supply.arm()
            assert output_of(emulator) == 0


def test_a_protection_trip_while_the_link_was_down_is_not_lost():
    with supply_of("n6900") as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        emulator.trips |= {"current", "watchdog"}
        supply.arm()
        with pytest.raises(InstrumentError, match="over-current"):
            supply.set_voltage(100)
        assert output_of(emulator) == 0


@pytest.mark.parametrize(
    ("model", "rated", "message"),
    [
        ("n6900", {"volts": 160}, "gives 160 V at most.*max_voltage_v to 160$"),
        ("n5700", {"amps": 5}, "gives 5 A at most.*max_voltage_v to 132.5$"),
        ("ac6800", {"amps": 10}, "gives 5 A at most"),
    ],
)
def test_a_supply_too_small_for_its_heater_is_found_by_asking(model, rated, message):
    with supply_of(model) as (supply, emulator):
        emulator.rated |= rated
        before = dict(emulator.state)
        with pytest.raises(InstrumentError, match=message):
            supply.verify_outputs()
        assert emulator.state == before


WIRE = HeaterLimits(max_volts=8, max_amps=88, resistance_ohm=0.1, drive="current")


@contextlib.contextmanager
def current_source(model, load_ohm=0.1):
    emulator = SupplyEmulator(model, lambda _: None, load_ohm, watchdog=FAMILIES[model].watchdog)
    emulator.state["trips_on_current"] = model in ("n5700", "n6900")  # as a run by voltage left it
    with connected(emulator, "scpi-supply", AMPS, heater=WIRE, model=model) as supply:
        yield supply, emulator


@pytest.mark.parametrize("model", [name for name, family in FAMILIES.items() if not family.ac])
def test_a_current_is_held_whatever_the_load_up_to_the_voltage_limit(model):
    with current_source(model, load_ohm=0.16) as (supply, emulator):
        supply.open()
        supply.verify_outputs()
        supply.arm()
        supply.set_current(40)
        assert (supply.read(), output_of(emulator)) == ([40], pytest.approx(6.4))
        supply.set_current(80)
        assert (supply.read(), output_of(emulator), emulator.errors) == ([50], 8, [])


@pytest.mark.parametrize("model", ["n5700", "n6900"])
def test_a_current_source_keeps_the_contract(model):
    with current_source(model) as (supply, emulator):
        check_contract(supply, output_v=lambda: output_of(emulator))


@pytest.mark.parametrize(
    ("method", "value"), [("set_current", 80.1), ("set_current", math.nan), ("set_voltage", 1)]
)
def test_a_wrong_command_to_a_current_source_switches_it_off(method, value):
    with current_source("n5700") as (supply, emulator):
        supply.open()
        supply.arm()
        supply.set_current(10)
        with pytest.raises(InstrumentError, match="limit"):
            getattr(supply, method)(value)
        assert output_of(emulator) == 0


def test_an_ac_source_cannot_hold_a_current():
    with pytest.raises(InputError, match="needs a DC supply"):
        build("scpi-supply", heater=WIRE, model="ac6800", resource="COM9")


def refusal(action):
    try:
        action()
    except InstrumentError as error:
        return str(error)
    return None


@pytest.mark.parametrize("model", FAMILIES)
@pytest.mark.parametrize(
    "rated",
    [{}, {"volts": 200}, {"amps": 5}, {"most_protection": 230}, {"least_protection": 250}],
    ids=str,
)
def test_asking_refuses_just_the_supplies_that_would_not_heat(model, rated):
    with supply_of(model) as (supply, emulator):
        emulator.rated |= {} if (model, *rated) == ("ac6800", "volts") else rated  # all give 310 V
        before = dict(emulator.state)
        foreseen = refusal(supply.verify_outputs)
        assert emulator.state == before
        met = refusal(supply.arm) or refusal(lambda: supply.set_voltage(HEATER.max_volts))
    assert bool(foreseen) == bool(met), foreseen or met


@pytest.mark.waits
def test_a_supply_that_lacks_a_command_is_found_by_asking():
    emulator = SupplyEmulator("other-dc", lambda _: None, 29.2)
    with connected(emulator, "scpi-supply", heater=HEATER, model="other-ac", timeout_s=1) as supply:
        supply.open()
        with pytest.raises(InstrumentError, match=r"does not answer FREQ\?.*model"):
            supply.verify_outputs()


@pytest.mark.filterwarnings("ignore:It is not known whether")
def test_pymeasures_n5767a_driver_can_use_the_emulator():
    from pymeasure.adapters import SerialAdapter
    from pymeasure.instruments.keysight import KeysightN5767A

    emulator = SupplyEmulator("n5700", lambda _: None, 20.0)
    with SocketServer(emulator) as server, serial.serial_for_url(server.url, timeout=5) as port:
        theirs = KeysightN5767A(SerialAdapter(port, write_termination="\n", read_termination="\n"))
        theirs.voltage_range, theirs.current_range = 50, 5
        theirs.enable()
        assert (theirs.is_enabled(), theirs.voltage, theirs.current) == (True, 50, 2.5)
        theirs.current_range = 1
        assert theirs.voltage == 20
        theirs.disable()
        assert (theirs.voltage, emulator.errors) == (0, [])


@pytest.mark.parametrize("model", FAMILIES)
def test_an_output_switched_off_at_the_panel_stays_off_through_a_reconnect(model):
    with supply_of(model) as (supply, emulator):
        supply.arm()
        supply.set_voltage(100)
        emulator.state["on"] = False
        seen = []
        emulator._supply = seen.append
        for _ in range(2):
            with pytest.raises(SwitchedOffError):
                supply.set_voltage(100)
            reopen_off(supply)
            supply.arm()
        assert set(seen) == {None}


@pytest.mark.parametrize("pressed", [True, False])
def test_an_off_at_the_panel_while_there_was_no_link_is_told_from_our_own(pressed):
    emulator = SupplyEmulator("other-dc", lambda _: None, 29.2)
    with SocketServer(emulator) as line:
        supply = build("scpi-supply", heater=HEATER, model="other-dc", resource=line.url)
        supply.open()
        supply.arm()
        supply.set_voltage(100)
    assert "cannot connect" in cut_heater(supply)
    emulator.state["on"] = not pressed
    with SocketServer(emulator, line.port), contextlib.closing(supply):
        reopen_off(supply)
        assert output_of(emulator) == 0
        supply.arm()
        with pytest.raises(SwitchedOffError) if pressed else contextlib.nullcontext():
            supply.set_voltage(100)
        assert output_of(emulator) == (0 if pressed else 100)


def test_another_supply_is_not_driven_after_the_drivers_own_reconnect_and_confirms_no_off():
    with supply_of("n5700") as (supply, emulator):
        known = supply.open()
        supply.arm()
        supply.link.close()
        emulator.identity = "Agilent Technologies,N5771A,US77,A.05"
        with pytest.raises(OtherInstrumentError):
            supply.set_voltage(98)
        assert emulator.state["volts"] == 0
        emulator.state["on"] = True
        assert "US77" in cut_heater(supply, known)
        assert not emulator.state["on"]
        assert cut_heater(supply, emulator.identity) is None
