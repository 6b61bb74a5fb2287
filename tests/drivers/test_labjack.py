"""The LabJack T7 and U6. The U6 is reached through LabJack's own package."""

import asyncio
import contextlib
import dataclasses
import itertools
import math
import struct
import types

import pytest

from boiling.errors import InputError
from daq.acquire import cut_heater
from drivers.errors import InstrumentError, OtherInstrumentError, SwitchedOffError
from drivers.labjack import vendor
from drivers.roles import Bad, Input, Trigger
from drivers.sim.emulators.labjack_t7 import T7Emulator
from drivers.sim.emulators.labjack_u6 import U6Emulator
from drivers.sim.emulators.transport import SocketServer
from drivers.standalone import build, connect, rtd, switch, thermocouple, volts
from drivers.testing import Transcript, check_contract, playing
from tests.drivers.links import HEATER, Knob
from tests.emulated import wait_for

EMULATORS = {"labjack-t7": T7Emulator, "labjack-u6": U6Emulator}
RELAY = dataclasses.replace(HEATER, drive="relay")
CONTACTOR = {"contactor": "FIO2", "contactor_closes_on": "low"}
STAGE = {"heater": HEATER, "output": "DAC1", "signal_range_v": [0, 5], "full_scale_v": 250}
STAGE |= CONTACTOR
POOL = {"heater": RELAY, "contactor": "EIO1", "contactor_closes_on": "low"}

either = pytest.mark.parametrize("name", EMULATORS)


@contextlib.contextmanager
def bench_of(name):
    unit = EMULATORS[name](speed=1e3)
    unit.analog[4] = Knob(2.5, "V").signal
    with SocketServer(unit) as server, contextlib.ExitStack() as held:

        def made(*inputs, **keys):
            driver = build(name, *inputs, host=f"127.0.0.1:{server.port}", **keys)
            return held.enter_context(contextlib.closing(driver))

        def heating(**keys):
            driver = made(**keys)
            driver.open()
            driver.arm()
            driver.set_voltage(220)
            return driver

        yield types.SimpleNamespace(unit=unit, made=made, heating=heating)


@pytest.fixture(params=EMULATORS)
def bench(request):
    with bench_of(request.param) as made:
        yield made


def closed(unit, line=2):
    unit.tick()
    return unit.outputs.get(line) is False


def test_every_kind_of_input_also_after_a_restart(bench):
    unit, wall, door = bench.unit, Knob(100.0, "T"), Knob(0.0, "line")
    unit.analog |= {0: wall.signal, 2: Knob(138.51, "Ω").signal, 6: Knob(-20.0, "K").signal}
    unit.paired |= {0, 2}
    unit.switches[9] = door.signal
    inputs = thermocouple("AIN0-AIN1"), rtd("AIN2-AIN3"), volts("ain4"), thermocouple("AIN6", "K")
    labjack = bench.made(*inputs, switch("EIO1"), resolution=12)
    assert "-Pro, serial 0" in labjack.open()
    assert labjack.read() == pytest.approx([100, 138.51, 2.5, -20, 0], abs=0.002)
    unit.restart()
    door.value = 1.0
    assert labjack.read() == pytest.approx([100, 138.51, 2.5, -20, 1], abs=0.002)
    wall.value = Bad("broken")
    assert labjack.read()[0] == Bad("open thermocouple")


def test_the_cold_junction_is_added_as_a_voltage(bench):
    """NIST, type T: 4.279 mV at 100 °C and 0.992 at 25. Adding degrees would give 103.4."""
    bench.unit.analog[0] = Knob(0.004279 - 0.000992, "V").signal
    labjack = bench.made(thermocouple("AIN0"), cold_junction_c=25)
    labjack.open()
    assert labjack.read() == pytest.approx([100], abs=0.03)


def test_a_signal_at_the_rail_is_no_reading_and_a_plain_unit_has_no_slow_converter(bench):
    bench.unit.pro = False
    with pytest.raises(InstrumentError, match="-Pro"):
        bench.made(volts("AIN4"), resolution=9).open()
    labjack = bench.made(volts("AIN4", 0, 1))
    labjack.open()
    assert labjack.read() == [Bad("overload")]


@pytest.mark.parametrize("keys", [STAGE, CONTACTOR | {"heater": RELAY}], ids=["stage", "relay"])
@pytest.mark.waits
@either
def test_the_contract(name, keys):
    with bench_of(name) as bench:
        unit = bench.unit
        check_contract(
            bench.made(volts("AIN4"), timeout_s=1, **keys),
            output_v=lambda: closed(unit) * (50 * unit.dacs[1] if "output" in keys else 220),
            fall_silent=(lambda: setattr(unit, "mute", True)) if "output" in keys else None,
        )


def test_one_that_hears_but_cannot_answer_is_cut(bench):
    bench.heating(**STAGE).close()
    bench.unit.mute = True
    assert closed(bench.unit)
    assert "no whole reply" in cut_heater(bench.made(timeout_s=0.1, **STAGE))
    wait_for(lambda: 2 not in bench.unit.outputs, 3)  # sooner than its watchdog


@pytest.mark.waits
@either
def test_the_watchdog_opens_the_contactor_and_a_late_command_does_not_close_it(name):
    with bench_of(name) as bench:
        heater = bench.heating(watchdog_s=2, **STAGE)
        assert bench.unit.dacs == [0, pytest.approx(4.4, abs=1e-3)]
        wait_for(lambda: not closed(bench.unit), 10)
        with pytest.raises(InstrumentError, match="opened without a command"):
            heater.set_voltage(100)
        assert (closed(bench.unit), bench.unit.dacs) == (False, [0, 0])


@pytest.mark.waits
def test_readings_do_not_keep_a_neglected_heater_on():
    """Any traffic feeds the watchdog of a U6."""
    with bench_of("labjack-u6") as bench:
        reader = bench.made(volts("AIN4"))
        reader.open()
        bench.heating(watchdog_s=2, **STAGE)
        wait_for(lambda: reader.read() and not closed(bench.unit), 10)


@pytest.mark.waits
@either
def test_a_reader_that_reconnects_cuts_the_heater_first(name):
    with bench_of(name) as bench:
        reader = bench.made(volts("AIN4"), timeout_s=1)
        reader.open()
        bench.heating(watchdog_s=600, **STAGE)
        bench.unit.mute = True
        for _ in range(2):
            assert closed(bench.unit)
            with pytest.raises(InstrumentError, match="no whole reply"):
                reader.read()
        wait_for(lambda: not closed(bench.unit))


def test_after_a_restart_the_contactor_stays_open(bench):
    heater = bench.heating(**STAGE)
    bench.unit.restart()
    for _ in range(2):
        with pytest.raises(SwitchedOffError, match="restarted"):
            heater.set_voltage(100)
        assert not closed(bench.unit)
        heater.open()
        heater.arm()


def test_a_second_run_writes_nothing_to_flash(bench):
    keys = STAGE | {"contactor_closes_on": "high", "pulled_down": ["FIO2"]}
    for written in range(2):
        heater = bench.heating(**keys)
        heater.off()
        heater.close()
        assert bool(bench.unit.flash_writes) != bool(written)
        bench.unit.flash_writes = 0


def test_a_line_that_closes_on_low_is_never_driven_high(bench):
    """U6 datasheet 2.8.1.4: that would leave enough voltage across a solid-state relay on VS."""
    levels = []
    bench.unit.listeners.append(lambda: levels.append(bench.unit.outputs.get(2)))
    heater = bench.heating(**STAGE)
    heater.off()
    heater.set_voltage(100)
    heater.close()
    assert cut_heater(bench.made(**STAGE)) is None
    assert [level for level, _ in itertools.groupby(levels)] == [None, False, None, False, None]


def test_a_released_line_that_stays_low_is_not_confirmed_off(bench):
    bench.unit.switches[2] = Knob(0.0, "line").signal
    assert "check it for a short" in cut_heater(bench.made(**STAGE))


def test_a_u6_does_not_go_on_restarting_after_a_run():
    with bench_of("labjack-u6") as bench:
        heater = bench.heating(**STAGE)
        assert bench.unit.watchdog[0] == 0x20
        heater.off()
        heater.close()
        assert bench.unit.watchdog[0] == 0


def test_another_t7_is_not_driven_after_a_reader_has_reconnected():
    with bench_of("labjack-t7") as bench:
        reader, heater = bench.made(volts("AIN4"), timeout_s=0.5), bench.made(**STAGE)
        reader.open()
        heater.open()
        heater.arm()
        read = bench.unit._read
        bench.unit._read = lambda address: 470099 if address == 60028 else read(address)
        bench.unit.mute = True
        with pytest.raises(InstrumentError):
            reader.read()
        bench.unit.mute = False
        reader.read()
        with pytest.raises(OtherInstrumentError, match="470099"):
            heater.set_voltage(100)
        assert not closed(bench.unit)


def test_a_t7s_inputs_outside_its_case_have_a_colder_junction():
    """NIST, type T: 4.279 mV at 100 °C, 0.911 at 23 °C, and 0.737 at 23 - 4.3 °C."""
    with bench_of("labjack-t7") as bench:
        bench.unit.analog[3] = Knob(0.004279 - 0.000911, "V").signal
        bench.unit.analog[4] = Knob(0.004279 - 0.000737, "V").signal
        labjack = bench.made(thermocouple("AIN3"), thermocouple("AIN4"))
        labjack.open()
        assert labjack.read() == pytest.approx([100, 100], abs=0.04)


@pytest.mark.parametrize("value", [220.1, -1, math.nan])
def test_an_impossible_voltage_switches_off(bench, value):
    heater = bench.heating(**STAGE)
    with pytest.raises(InstrumentError, match="refuses"):
        heater.set_voltage(value)
    assert not closed(bench.unit)


@pytest.mark.waits
def test_two_heaters_share_the_watchdog_of_a_t7_which_touches_no_other_line():
    with bench_of("labjack-t7") as bench:
        unit = bench.unit
        unit.outputs[5] = False
        heaters = [bench.made(watchdog_s=2, **keys) for keys in (STAGE, POOL)]
        for step in ("open", "arm"):
            for heater in heaters:
                getattr(heater, step)()
        for heater in heaters:
            heater.set_voltage(220)
        assert unit.outputs == {2: False, 9: False, 5: False}
        wait_for(lambda: not closed(unit), 10)
        wait_for(lambda: (unit.outputs, unit.dacs) == ({5: False}, [0, 0]), 1)


def test_a_t7_loses_the_watchdog_of_an_earlier_run_that_nothing_would_feed():
    with bench_of("labjack-t7") as bench:
        bench.heating(**STAGE).close()
        bench.heating(watchdog=False, **STAGE)
        assert bench.unit.flash[61600] == 0


def test_a_u6_guards_one_line():
    with bench_of("labjack-u6") as bench:
        bench.heating(**STAGE)
        with pytest.raises(InstrumentError, match="only one contactor"):
            bench.heating(**POOL)


def test_another_instrument_cannot_read_a_contactors_line(bench):
    bench.heating(**STAGE)
    with pytest.raises(InstrumentError, match="DIO2 is in use"):
        bench.made(switch("DIO2")).open()
    assert closed(bench.unit)


def test_a_flipped_bit_in_a_u6s_calibration_is_noticed():
    with bench_of("labjack-u6") as bench:
        answer = bench.unit.take

        def spoilt(pending):
            reply = bytearray(answer(pending))
            reply[10] ^= reply[3] == 0x2D
            return bytes(reply)

        bench.unit.take = spoilt
        with pytest.raises(InstrumentError, match="garbled reply"):
            bench.made(volts("AIN4")).open()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("00 01 00 00 00 07 01 03 04 40 80 00 00", "product number is 4"),
        ("00 02 00 00 00 07 01 03 04 40 e0 00 00", "garbled reply"),  # to another question
        ("00 01 00 00 00 06 01 03 04 40 e0 00", "garbled reply"),
        ("00 01 00 00 00 03 01 83 02", "refuses PRODUCT_ID"),
    ],
)
def test_transcripts_of_what_is_no_t7(reply, message):
    script = Transcript(
        (bytes.fromhex("00 01 00 00 00 06 01 03 ea 60 00 02"), bytes.fromhex(reply))
    )
    with playing(script) as line, pytest.raises(InstrumentError, match=message):
        build("labjack-t7", volts("AIN0"), host=f"127.0.0.1:{line.port}").open()


def test_a_t7_against_pymodbuss_server():
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    def floats(address, *values):
        words = struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values))
        return SimData(address, values=list(words), datatype=DataType.REGISTERS)

    # NIST, type T: 4.279 mV at 100 °C and 0.992 at 25 °C, which is 298.15 K.
    blocks = [floats(0, 0, 0, 0.003287), floats(40000, *[0] * 800)]
    blocks += [floats(60000, 7, 0, 1.0299, *[0] * 23, 298.15)]

    def drive(port):
        keys = {"host": f"127.0.0.1:{port}", "resolution": 8}
        with connect("labjack-t7", thermocouple("AIN2-AIN3"), **keys) as labjack:
            return labjack.read()

    async def serve():
        server = ModbusTcpServer(SimDevice(1, simdata=blocks), address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        try:
            readings = await asyncio.to_thread(drive, server.transport.sockets[0].getsockname()[1])
            places = (40004, 2), (41002, 1), (41502, 1)
            return readings, [await server.async_getValues(1, 3, *place) for place in places]
        finally:
            await server.shutdown()

    # 0.1 as a float is 0x3DCCCCCD.
    assert asyncio.run(serve()) == (pytest.approx([100], abs=0.03), [[0x3DCC, 0xCCCD], [3], [8]])


def test_pymodbuss_client_can_use_the_emulated_t7():
    from pymodbus.client import ModbusTcpClient

    with SocketServer(T7Emulator()) as line, ModbusTcpClient("127.0.0.1", port=line.port) as client:
        assert client.read_holding_registers(55100, count=2).registers == [0x0011, 0x2233]
        assert not client.write_register(2003, 0).isError()
        assert client.read_holding_registers(2850, count=2).registers == [0, 8]
        assert client.read_holding_registers(1, count=1).exception_code == 2


def test_a_t7_on_usb_never_makes_ljm_search_the_network(monkeypatch):
    asked = []

    def refuse(*how):
        asked.append(how)
        raise vendor.ljm.LJMError(1230, errorString="claimed")

    monkeypatch.setattr(vendor.ljm, "openS", refuse)
    with pytest.raises(InstrumentError, match="close Kipling"):
        build("labjack-t7", volts("AIN0"), serial=470012345).open()
    assert asked == [("T7", "USB", "470012345")]


@either
def test_missing_software_is_named(name, monkeypatch):
    monkeypatch.setattr(vendor.ljm.ljm, "_staticLib", None)
    monkeypatch.setattr(vendor.low_level, "staticLib", None)
    with pytest.raises(InstrumentError, match=r"LabJack's .* is not installed"):
        build(name, volts("AIN0")).open()
    monkeypatch.setattr(vendor, "ljm", None)
    monkeypatch.setattr(vendor, "u6", None)
    with pytest.raises(InstrumentError, match=r"pip install"):
        build(name, volts("AIN0")).open()


@pytest.mark.parametrize(
    ("inputs", "keys", "message"),
    [
        ([volts("AIN14")], {}, "AIN13"),
        ([volts("AIN1-AIN2")], {}, "even one and the next"),
        ([volts("AIN0-AIN1"), volts("AIN1")], {}, "AIN1 is used twice"),
        ([volts("AIN0", 0, 24)], {}, "up to 10 V"),
        ([Input("p", "AIN0", "dc-amps", "pressure", 0.004, 0.02)], {}, "shunt_ohm"),
        ([rtd("AIN0", wires=3)], {}, "2 or 4 wires"),
        ([switch("FIO0", "high")], {}, "a broken wire would read as closed"),
        ([switch("MIO0")], {}, "give a digital line"),
        ([switch("DIO2")], STAGE, "FIO2 is used twice"),
        ([], STAGE | {"contactor_closes_on": "high"}, "high at power-up"),
        ([], STAGE | {"pulled_down": ["FIO2"]}, "closes a contactor that closes on low"),
        ([], STAGE | {"triggers": [Trigger("camera", "DIO2")]}, "used twice"),
        ([], STAGE | {"contactor_closes_on": None}, "given together"),
        ([], STAGE | {"contactor": "CIO0"}, "FIO or EIO"),
        ([], STAGE | {"signal_range_v": [0, 10]}, "ends at 5 V"),
        ([], STAGE | {"full_scale_v": 200}, "reaches 200 V"),
        ([], CONTACTOR | {"heater": HEATER}, 'drive = "relay"'),
        ([], {"heater": RELAY}, "needs a contactor"),
        ([], {"host": "a b"}, "IP address"),
    ],
)
def test_wiring_that_is_refused(inputs, keys, message):
    with pytest.raises(InputError, match=message):
        build("labjack-u6", *inputs, **keys)


def test_a_line_with_a_resistor_to_ground_may_close_on_high(bench):
    keys = STAGE | {"contactor_closes_on": "high", "pulled_down": ["fio2"]}
    heater = bench.heating(**keys)
    assert bench.unit.outputs == {2: True}
    heater.off()
    assert bench.unit.outputs == {2: False}
