"""PID controllers on Modbus."""

import asyncio
import contextlib
import dataclasses
import itertools
import random
import threading
import types

import pytest

from boiling.errors import InputError
from daq.sim import SimulatedStation
from drivers.errors import InstrumentError
from drivers.modbus import controller as controller_module
from drivers.modbus.write_budget import WriteBudget
from drivers.roles import Bad, Input
from drivers.sim.emulators.modbus import CONTROLLERS, Delta, with_crc
from drivers.sim.emulators.transport import Emulator, SocketServer
from tests.drivers.links import BATH, Knob, Transcript, build, connected
from tests.support import simulate

# Recorded from a Delta DTB4824 at address 7; published in minimalmodbus's tests.
READ, READ_REPLY = bytes.fromhex("07 03 10 00 00 01 80 AC"), bytes.fromhex("07 03 02 FD DE F0 8C")
SET_25 = bytes.fromhex("07 06 10 01 00 FA 5C EF")
SET_POINT = Input("t_set", "set-point", "direct", "temperature", -50, 200)
NOVUS = {"registers": {"set_point_decimals": 1}}


def exchange(request, reply):
    return with_crc(bytes.fromhex(request)), with_crc(bytes.fromhex(reply))


@contextlib.contextmanager
def controller_of(model, knob=None, **keys):
    held = []
    emulator = CONTROLLERS[model]((knob or Knob(-12.3, "T")).signal, held.append, 20.0)
    keys = {"model": model, "bath": True, "baud": 115200, "over": "terminal"} | keys
    with connected(
        emulator, "modbus-pid", BATH, **keys | (NOVUS if "novus" in model else {})
    ) as pid:
        pid.open()
        yield pid, emulator, held


@pytest.fixture
def clock(monkeypatch):
    now = types.SimpleNamespace(s=0.0)
    monkeypatch.setattr(controller_module, "time", types.SimpleNamespace(monotonic=lambda: now.s))
    return now


def test_transcript_with_the_recorded_delta_frames():
    script = Transcript(
        exchange("07 03 1000 0003", "07 03 06 FDDE 00C8 1770"),
        (READ, READ_REPLY),
        exchange("07 02 0811 0001", "07 02 01 01"),
        (READ, READ_REPLY),
        exchange("07 02 0810 0001", "07 02 01 01"),
        exchange("07 02 0814 0001", "07 02 01 01"),
        exchange("07 03 1001 0001", "07 03 02 FDA8"),
        (READ, READ_REPLY),
        (SET_25, SET_25),
        exchange("07 03 1001 0001", "07 03 02 00FA"),
    )
    with connected(script, "modbus-pid", BATH, bath=True, model="Delta DTB", address=7) as pid:
        pid.open()
        assert pid.read() == [-54.6]
        pid.set_temperature(25.0)
        script.check()


def test_the_emulator_gives_the_recorded_bytes_and_lacks_function_16():
    delta = Delta(Knob(-54.6, "T").signal, lambda _: None, 20.0, address=7)
    assert [delta.take(bytearray(frame)) for frame in (READ, SET_25)] == [READ_REPLY, SET_25]
    request, refusal = exchange("07 10 1001 0001 02 00FA", "07 90 01")
    assert delta.take(bytearray(request)) == refusal
    assert delta.take(bytearray(READ[:-1] + b"\0")) == b""


@pytest.mark.parametrize("model", CONTROLLERS)
def test_each_map_reads_sets_and_sees_a_broken_sensor(model):
    knob = Knob(-12.3, "T")
    with controller_of(model, knob) as (pid, _, held):
        pid.verify_outputs()
        assert (pid.read(), held) == ([-12.3], [])
        pid.set_temperature(-2.94)
        assert held[-1] == pytest.approx(-2.9)
        knob.value = Bad("open")
        assert pid.read() == [Bad("sensor break")]


@pytest.mark.parametrize("mode", ["rtu", "ascii"])
def test_against_pymodbuss_server(mode):
    from pymodbus import FramerType
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    # A Eurotherm's registers: 21.5 is 0x41AC0000 as a float, and -8.5 is 0xC1080000.
    floats = [0, 0, 0x41AC, *[0] * 7, 0xC108, *[0] * 60]  # measured, and the working set-point
    blocks = [SimData(0, count=300, values=0, datatype=DataType.REGISTERS)]
    blocks += [SimData(0x8000, values=floats, datatype=DataType.REGISTERS)]

    def drive(port):
        keys = {"model": "eurotherm-3200", "port": f"socket://127.0.0.1:{port}", "mode": mode}
        with contextlib.closing(build("modbus-pid", BATH, SET_POINT, bath=True, **keys)) as pid:
            pid.open()
            pid.set_temperature(-8.5)
            return pid.read()

    async def serve():
        server = ModbusTcpServer(
            SimDevice(1, simdata=blocks), framer=FramerType(mode), address=("127.0.0.1", 0)
        )
        await server.serve_forever(background=True)
        try:
            readings = await asyncio.to_thread(drive, server.transport.sockets[0].getsockname()[1])
            remote = await server.async_getValues(1, 3, 0x8000 + 2 * 26, 2)
            return readings, remote, await server.async_getValues(1, 3, 276, 1)
        finally:
            await server.shutdown()

    assert asyncio.run(serve()) == ([21.5, -8.5], [0xC108, 0], [1])


def test_a_eurotherm_follows_every_sample_without_wear(clock):
    with controller_of("eurotherm-3200", Knob(10.0, "T")) as (pid, emulator, held):
        for clock.s in range(100):
            pid.set_temperature(celsius := 10 + clock.s % 7 / 10)
            assert held[-1] == pytest.approx(celsius)
        assert emulator.eeprom_writes == 2  # choosing the remote set-point, and the fall-back
        emulator.lapse_s = 0
        assert emulator.working_c == 10


def test_an_unchanged_remote_set_point_is_refreshed_and_selected_again(clock):
    with controller_of("eurotherm-2400") as (pid, emulator, _):
        pid.set_temperature(19.0)
        emulator._remote_c, clock.s = 0.0, 2.0
        pid.set_temperature(19.0)
        assert emulator.working_c == 19
        emulator.remote_selected, clock.s = False, 15.0
        pid.set_temperature(19.0)
        assert emulator.working_c == 19


def test_a_dithering_set_point_is_written_once(clock):
    noise = random.Random(0)
    with controller_of("delta-dtb", Knob(10.0, "T")) as (pid, emulator, _):
        pid.set_temperature(10)
        for clock.s in range(1500):
            pid.set_temperature(10.05 + noise.uniform(-0.15, 0.15))
        assert emulator.eeprom_writes == 1


@pytest.mark.parametrize("swing_k", [5, 100])
def test_no_set_point_however_wild_outspends_the_budget(swing_k):
    budget, noise, stored, writes = WriteBudget(0.15, 20, 120), random.Random(1), 0.0, 0
    for second in range(86_400):
        chosen = budget.choose(noise.uniform(-swing_k, swing_k), stored, lambda: None, second)
        if chosen is not None:
            stored, writes = chosen, writes + 1
    assert 500 < writes <= 500 + 86_400 / 120 + 10
    assert budget.choose(stored - 300, stored, lambda: stored, 86_400) == stored - 300


def test_the_pressure_loop_settles_on_rationed_writes(tmp_path, monkeypatch):
    budget, writes, clock = WriteBudget(0.15, 20, 120), [], itertools.count()

    def set_bath(station, celsius):
        tank = station._plant.tank
        chosen = budget.choose(celsius, tank.set_point_c, lambda: tank.sensor_c, next(clock))
        if chosen is not None:
            tank.set_point_c = round(chosen, 1)
            writes.append(chosen)

    monkeypatch.setattr(SimulatedStation, "set_bath", set_bath)
    outcome = simulate(
        tmp_path,
        pressures_kpa=[500, 640],
        heat_fluxes_kw_m2=[110, 40, 5],
        repeat_first=False,
        steady_state={"window_s": 600},
    )
    assert outcome.detail == "6 points recorded"
    assert len(writes) < next(clock) / 60


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        ("delta-dtb", lambda e: e.bits.update({0x0810: False}), "set CoSH to on"),
        ("delta-dtb", lambda e: e.bits.update({0x0814: False}), "is stopped"),
        ("eurotherm-3200", lambda e: setattr(e, "manual", True), "is in manual"),
        ("eurotherm-2400", lambda e: setattr(e, "standby", True), "is in standby"),
        ("eurotherm-3200", lambda e: setattr(e, "on_sp2", True), "is on SP2"),
        ("novus-n1200", lambda e: setattr(e, "running", False), "is stopped"),
        ("novus-n1200", lambda e: setattr(e, "automatic", False), "is in manual"),
        ("novus-n1100", lambda e: setattr(e, "limits_c", (10, 90)), "within the limits"),
    ],
)
@pytest.mark.waits
def test_a_controller_that_would_not_obey(model, change, message):
    with controller_of(model, timeout_s=0.5) as (pid, emulator, held):
        change(emulator)
        with pytest.raises(InstrumentError, match=message):
            pid.set_temperature(5)
        assert (held, pid.read()) == ([], [-12.3])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "delta-dtb"}, "shows °F"),
        ({"model": "delta-dtb", "address": 2}, "address 2 .* does not answer.*9600 baud"),
        ({"model": "eurotherm-3200"}, "check the model"),
    ],
)
@pytest.mark.waits
def test_opening_says_what_is_wrong(keys, message):
    delta = Delta(Knob(1.0, "T").signal, lambda _: None, 20.0)
    delta.bits[0x0811] = False
    with (
        connected(delta, "modbus-pid", BATH, over="terminal", timeout_s=0.5, **keys) as pid,
        pytest.raises(InstrumentError, match=message),
    ):
        pid.open()


@pytest.mark.waits
def test_a_late_reply_is_never_the_next_reading():
    knob = Knob(11.0, "T")
    with controller_of("delta-dtb", knob, timeout_s=0.6) as (pid, _, _):
        knob.gate.clear()
        assert pid.read() == [Bad("timeout")]
        knob.value = 22.0
        threading.Timer(0.1, knob.gate.set).start()
        assert pid.read() == [22.0]


def test_two_controllers_share_a_line():
    class Line(Emulator):
        def take(self, pending):
            return stations[pending[0]].take(pending)

    stations = {n: Delta(Knob(n * 10.0, "T").signal, lambda _: None, 20.0, n) for n in (1, 2)}
    with SocketServer(Line()) as server:
        first, second = (
            build("modbus-pid", BATH, model="delta-dtb", port=server.url, address=n) for n in (1, 2)
        )
        first.open()
        second.open()
        assert (first.read(), second.read()) == ([10.0], [20.0])
        first.close()
        assert second.read() == [20.0]
        second.close()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "model is missing"),
        ({"model": "eurotherm-3216"}, "did you mean 'eurotherm-3200'"),
        ({"model": "novus-n1200"}, "set_point_decimals is missing"),
        ({"model": "custom"}, "measured"),
        ({"model": "eurotherm-2400", "registers": {"remote_select": 199}}, "destroys"),
        ({"model": "delta-dtb", "registers": 3}, "registers"),
    ],
)
def test_maps_that_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        build("modbus-pid", BATH, port="COM9", **keys)


def test_a_novus_turned_to_fahrenheit_is_neither_read_nor_driven(clock):
    with controller_of("novus-n1200") as (pid, emulator, held):
        emulator.fahrenheit, clock.s = True, 11.0
        for action in (pid.read, lambda: pid.set_temperature(5), pid.open):
            with pytest.raises(InstrumentError, match="shows °F"):
                action()
        assert held == []


def test_a_eurotherms_set_point_channel_shows_a_lapse():
    emulator = CONTROLLERS["eurotherm-3200"](Knob(10.0, "T").signal, bool, 11.0)
    with connected(emulator, "modbus-pid", SET_POINT, model="eurotherm-3200", bath=True) as pid:
        pid.open()
        pid.set_temperature(10)
        assert pid.read() == [10]
        emulator.lapse_s = 0
        assert pid.read() == [11]


def test_a_rig_too_slow_to_hold_a_remote_set_point_is_refused():
    with controller_of("eurotherm-3200") as (pid, _, _):
        pid.wiring = dataclasses.replace(pid.wiring, period_s=10)
        with pytest.raises(InstrumentError, match=r"expires after 5 s.*every 10 s"):
            pid.verify_outputs()
