"""NI boards, through the real `nidaqmx` package and its gRPC route."""

import contextlib
import dataclasses
import math
import threading
import time

import nidaqmx
import pytest

from boiling.errors import InputError
from daq.acquire.worker import Worker
from drivers.errors import InstrumentError, LockedOutError
from drivers.ni.daqmx import Daqmx, NiSettings
from drivers.ni.stage import PowerStage
from drivers.ni.watchdog import Watchdog
from drivers.roles import Bad, Input
from drivers.sim.emulators.ni_boards import Boards
from drivers.sim.emulators.ni_server import NiServer
from drivers.sim.emulators.signals import Signal
from drivers.standalone import rtd, switch
from drivers.testing import check_contract
from tests.drivers.links import HEATER, Knob, build, thermocouple, transducer
from tests.emulated import wait_for

OUTPUT, LINE = "dev2/ao0", "dev2/port0/line0"


@pytest.fixture
def ni():
    with NiServer(Boards()) as server, contextlib.ExitStack() as held:
        server.wall, server.calls = Knob(120.0, "T"), []
        server.boards.fit("Dev1/ai0", server.wall.signal)
        server.boards.fit("Dev1/ai1", Knob(-15.0, "T").signal)
        server.boards.fit("Dev2/ai0", Knob(7.5, "V").signal)
        server.observe = lambda *call: server.calls.append(call)

        def made(name, *inputs, **keys):
            driver = build(name, *inputs, grpc_server=server.address, **keys)
            return held.enter_context(contextlib.closing(driver))

        def heater(number=0, **keys):
            names = {"output": f"Dev2/ao{number}", "contactor": f"Dev2/port0/line{number}"}
            driver = made("ni-heater", heater=HEATER, full_scale_v=220, **names | keys)
            driver.open()
            return driver

        server.inputs = lambda *inputs, **keys: made("ni-input", *inputs, **keys)
        server.heater = heater
        yield server
    Watchdog._all.clear()


def level(ni, name):
    ni.tick()
    return ni.boards.levels.get(name)


def test_transcript_of_the_inputs(ni):
    inputs = (thermocouple("Dev1/ai1"), transducer("Dev2/ai0"), thermocouple("Dev1/ai0"))
    boards = ni.inputs(*inputs, adc_timing="high-resolution", terminals="rse", samples=3)
    assert boards.open() == "Dev1: emulated board, serial 0; Dev2: emulated board, serial 0"
    assert boards.read() == [-15.0, 7.5, 120.0]
    sent = dict(ni.calls)
    made, volts = sent["CreateAIThrmcplChan"], sent["CreateAIVoltageChan"]
    # NI's numbers for type T, the built-in junction and °C; then for RSE and high resolution.
    assert (made.thermocouple_type_raw, made.cjc_source_raw, made.units_raw) == (
        10086,
        10200,
        10143,
    )
    assert (volts.terminal_config_raw, sent["SetChanAttributeInt32"].value_raw) == (10083, 10195)
    assert (made.min_val, made.max_val, volts.min_val, volts.max_val) == (-40, 160, 0, 10)
    boards.close()
    assert ni.boards.tasks == {}


def test_the_librarys_defaults_would_misread_a_type_t(ni):
    ni.wall.value = 50.0
    with contextlib.closing(Daqmx(NiSettings(grpc_server=ni.address))) as daqmx:
        task = daqmx.task("defaults")
        task.ai_channels.add_ai_thrmcpl_chan("Dev1/ai0")
        # NIST: T gives 2.036 - 0.911 mV; as J on top of 25 °C (1.277 mV) that is 46.5 °C.
        assert task.read() == pytest.approx(46.5, abs=0.1)


def test_every_input_of_a_thermocouple_board_gets_its_timing_and_no_other_board(ni):
    ni.boards.fit("Dev1/ai2", Knob(0.004, "V").signal)
    emf = Input("emf", "Dev1/ai2", "dc-volts", "temperature", -0.01, 0.01)
    boards = ni.inputs(
        emf, thermocouple("Dev1/ai0"), transducer("Dev2/ai0"), adc_timing="high-speed"
    )
    boards.open()
    timings = [c.adc_timing for task in ni.boards.tasks.values() for c in task.channels]
    assert timings == [14712, 14712, 0]


def test_a_shunt_that_the_board_lacks_is_not_assumed(ni):
    ni.boards.lacks = {"shunt"}
    with pytest.raises(InstrumentError, match="fit a resistor and give shunt_ohm"):
        ni.inputs(Input("p", "Dev2/ai0", "dc-amps", "pressure", 0.004, 0.02)).open()


def test_a_fixed_junction_and_a_loop_current(ni):
    ni.boards.fit("Dev2/ai1", Knob(0.012, "A").signal)
    loop = Input("p", "Dev2/ai1", "dc-amps", "pressure", 0.004, 0.02)
    boards = ni.inputs(thermocouple("Dev1/ai0"), loop, cold_junction_c=23)
    boards.open()
    assert boards.read() == pytest.approx([120.0, 0.012])
    assert dict(ni.calls)["CreateAIThrmcplChan"].cjc_source_raw == 10116


def test_an_open_thermocouple_is_named_until_it_is_mended(ni):
    boards = ni.inputs(thermocouple("Dev1/ai0"), thermocouple("Dev1/ai1"))
    boards.open()
    ni.wall.value = Bad("open thermocouple")
    assert [boards.read(), boards.read()] == [[Bad("open thermocouple"), -15.0]] * 2
    ni.wall.value = 30.0
    assert boards.read() == [30.0, -15.0]


def test_the_modules_of_a_chassis_share_a_task(ni):
    for name in ("cDAQ1Mod1/ai0", "cDAQ1Mod2/ai0"):
        ni.boards.fit(name, ni.wall.signal)
    boards = ni.inputs(thermocouple("cDAQ1Mod1/ai0"), thermocouple("cDAQ1Mod2/ai0"))
    boards.open()
    assert (boards.read(), len(ni.boards.tasks)) == ([120.0, 120.0], 1)


@pytest.mark.parametrize(
    ("address", "state", "message"),
    [
        ("Dev7/ai0", {}, "Dev7: there is no such board"),
        ("Dev1/ai99", {}, "Dev1/ai99: the board has no such channel"),
        ("Dev1/ai0", {"lacks": {"cold-junction"}}, "give cold_junction_c"),
        ("Dev1/ai0", {"lacks": {"open-detection"}}, "set open_detection = false"),
        ("Dev1/ai0", {"simulated": True}, "simulated by NI MAX"),
    ],
)
def test_opening_says_what_to_do_and_leaves_no_task(ni, address, state, message):
    vars(ni.boards).update(state)
    with pytest.raises(InstrumentError, match=message):
        ni.inputs(thermocouple(address)).open()
    assert ni.boards.tasks == {}


def test_a_board_that_another_program_uses(ni):
    with contextlib.closing(Daqmx(NiSettings(grpc_server=ni.address))) as other:
        task = other.task("another program")
        task.ai_channels.add_ai_voltage_chan("Dev1/ai5")
        task.start()
        with pytest.raises(InstrumentError, match="the board is busy"):
            ni.inputs(thermocouple("Dev1/ai0")).open()


def test_a_missing_driver(monkeypatch):
    def missing(*_):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr("nidaqmx.utils._select_interpreter", missing)
    with pytest.raises(InstrumentError, match="NI-DAQmx driver is not installed; install it"):
        build("ni-input", thermocouple("Dev1/ai0")).open()


def test_an_unplugged_board_and_a_hung_server(ni):
    boards = ni.inputs(thermocouple("Dev1/ai0"), timeout_s=0.3)
    boards.open()
    ni.boards.unplugged = True
    with pytest.raises(InstrumentError, match="unplugged"):
        boards.read()
    ni.boards.unplugged = False
    boards.open()
    ni.wall.gate.clear()
    with pytest.raises(InstrumentError, match="does not answer"):
        boards.read()
    ni.wall.value = 22.0
    threading.Timer(0.1, ni.wall.gate.set).start()
    boards.open()
    assert boards.read() == [22.0]


def test_a_dead_engines_input_task_is_taken_over(ni):
    ni.inputs(thermocouple("Dev1/ai0")).open()
    successor = ni.inputs(thermocouple("Dev1/ai0"))
    successor.open()
    assert successor.read() == [120.0]


def test_transcript_of_the_heater(ni):
    heater = ni.heater(watchdog="both", watchdog_s=60)
    heater.verify_outputs()
    assert ni.boards.levels == {}
    ni.calls.clear()
    heater.arm()
    heater.set_voltage(110)
    heater.off()
    said = {
        "WriteAnalogScalarF64": lambda request: round(request.value, 6),
        "WriteDigitalLines": lambda request: "closed" if request.write_array[0] else "open",
        "StartTask": lambda request: "watchdog",
    }
    assert [said[name](request) for name, request in ni.calls if name in said] == [
        *("open", 0, "watchdog"), *(5, "closed"), *("open", 0),
    ]  # fmt: skip
    sent = dict(ni.calls)
    assert list(sent["CfgWatchdogDOExpirStates"].expir_state_array) == [10214]  # low
    assert list(sent["CfgWatchdogAOExpirStates"].expir_state_array) == [0]
    heater.close()
    assert ni.boards.tasks == {}


def test_a_contactor_that_closes_on_low(ni):
    heater = ni.heater(contactor_closes_on="low", watchdog_s=0.3)
    heater.arm()
    assert level(ni, LINE) == 1
    heater.set_voltage(50)
    assert ni.calls[-1][1].write_array == b"\0"
    wait_for(lambda: level(ni, LINE) == 1)


@pytest.mark.parametrize("volts", [220.1, -1, math.nan])
def test_an_impossible_voltage_switches_off(ni, volts):
    heater = ni.heater()
    heater.arm()
    heater.set_voltage(220)
    with pytest.raises(InstrumentError, match="refuses"):
        heater.set_voltage(volts)
    assert (level(ni, LINE), level(ni, OUTPUT)) == (0, 0)


@pytest.mark.parametrize("watchdog", ["none", "contactor", "both"])
def test_a_guardian_switches_off_and_a_new_engine_heats_again(ni, watchdog):
    engine = ni.heater(watchdog=watchdog, watchdog_s=0.3)
    engine.arm()
    engine.set_voltage(110)
    Watchdog._all.clear()  # as in another process, with the first one's tasks still on the server
    if watchdog != "none":
        wait_for(lambda: level(ni, LINE) == 0)
    guardian = ni.heater(watchdog=watchdog)
    assert level(ni, LINE) == (watchdog == "none")
    guardian.off()
    assert (level(ni, LINE), level(ni, OUTPUT)) == (0, 0)
    guardian.close()
    resumed = ni.heater(watchdog=watchdog)
    resumed.verify_outputs()
    resumed.arm()
    resumed.set_voltage(22)
    assert (level(ni, LINE), level(ni, OUTPUT)) == (1, pytest.approx(1))


def test_a_heater_that_is_fed_does_not_cover_for_one_that_hangs(ni):
    main, auxiliary = ni.heater(0, watchdog_s=0.8), ni.heater(1, watchdog_s=0.8)
    main.arm()
    auxiliary.arm()
    main.set_voltage(110)
    wait_for(lambda: auxiliary.off() or level(ni, LINE) == 0, 20)
    with pytest.raises(InstrumentError, match="watchdog switched the output off"):
        main.set_voltage(110)
    assert (level(ni, LINE), level(ni, OUTPUT)) == (0, 0)


def test_a_contactor_locked_shut_by_anothers_watchdog_is_not_called_off(ni):
    heater = ni.heater(watchdog="none")
    heater.arm()
    heater.set_voltage(110)
    ni.boards.expired["dev2"] = {"dev2/port0/line1"}
    with pytest.raises(InstrumentError, match="reset the board"):
        heater.off()
    assert (level(ni, LINE), level(ni, OUTPUT)) == (1, 0)


def test_the_contactor_opens_though_the_analog_board_is_gone(ni):
    ni.boards.fit("Dev3/ao0")
    heater = ni.heater(output="Dev3/ao0", watchdog="none")
    heater.arm()
    heater.set_voltage(110)
    del ni.boards.devices["dev3"]
    guardian = ni.heater(output="Dev3/ao0", watchdog="none")
    for action in (guardian.verify_outputs, guardian.off, guardian.arm):
        with pytest.raises(InstrumentError, match="Dev3/ao0: there is no such board"):
            action()
    assert level(ni, LINE) == 0


def test_a_signal_that_cannot_be_written_opens_the_contactor(ni):
    heater = ni.heater(watchdog="none")
    heater.arm()
    heater.set_voltage(110)
    del ni.boards.tasks["boilrig_dev2_ao0"]
    with pytest.raises(InstrumentError, match="Dev2/ao0"):
        heater.set_voltage(100)
    assert level(ni, LINE) == 0


def test_commands_keep_the_watchdog_fed(ni):
    heater = ni.heater(watchdog_s=1.0)
    heater.arm()
    deadline = time.monotonic() + 1.3
    while time.monotonic() < deadline:
        heater.set_voltage(110)
        time.sleep(0.02)
    assert level(ni, LINE) == 1


def test_a_board_without_a_watchdog_does_not_heat_unless_told_so(ni):
    ni.boards.lacks = {"watchdog"}
    heater = ni.heater()
    for action in (heater.verify_outputs, heater.arm):
        with pytest.raises(InstrumentError, match=r'no watchdog.*watchdog = "none"'):
            action()
    with pytest.raises(InstrumentError):
        heater.set_voltage(10)
    assert level(ni, LINE) == 0


@pytest.mark.parametrize(
    ("keys", "signal_v", "output_v"),
    [
        ({"full_scale_v": 220}, 2.5, 55),
        ({"full_scale_v": 220, "signal_range_v": [1, 5]}, 3, 110),
        ({"full_scale_v": 220, "law": "power"}, 2.5, 110),
        # Fired at 90° half the power passes; at 135°, 1/4 - 1/(2π) of it.
        ({"full_scale_v": 220, "law": "phase-angle"}, 5, 220 / 2**0.5),
        ({"full_scale_v": 220, "law": "phase-angle"}, 2.5, 220 * (0.25 - 0.5 / math.pi) ** 0.5),
        ({"curve_v": [[1, 0], [5, 100], [9, 230]]}, 7, 165),
    ],
)
def test_power_stages(keys, signal_v, output_v):
    stage = PowerStage(**keys)
    assert stage.output_v(signal_v) == pytest.approx(output_v)
    assert stage.signal_v(output_v) == pytest.approx(signal_v)
    assert stage.signal_v(0) == stage.span[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"full_scale_v": None}, "give full_scale_v"),
        ({"full_scale_v": 127}, "below the heater's max_voltage_v"),
        ({"output": "Dev1/ao0:1"}, "one analog output"),
        ({"contactor": "Dev1/port0"}, "one digital line"),
        ({"signal_range_v": [10, 0]}, "must rise"),
        ({"full_scale_v": None, "curve_v": [[0, 0], [5, 230], [9, 220]]}, "rising"),
    ],
)
def test_heater_settings_that_are_refused(keys, message):
    usual = {"output": "Dev1/ao0", "contactor": "Dev1/port0/line0", "full_scale_v": 220}
    with pytest.raises(InputError, match=message):
        build("ni-heater", heater=HEATER, **usual | keys)


@pytest.mark.parametrize("product", ["NI 9212", "NI 9213", "NI 9214", "NI PXIe-4353"])
def test_each_module_reports_an_open_thermocouple_in_its_own_way(ni, product):
    ni.boards.products["dev1"] = product
    boards = ni.inputs(thermocouple("Dev1/ai0"), adc_timing="high-speed")
    boards.open()
    ni.wall.value = Bad("open thermocouple")
    assert boards.read() == [Bad("open thermocouple")]


@pytest.mark.parametrize("product", ["NI 9211", "USB-TC01"])
def test_a_module_that_cannot_is_named(ni, product):
    ni.boards.products["dev1"] = product
    with pytest.raises(InstrumentError, match=f"for the {product}; set open_detection = false"):
        ni.inputs(thermocouple("Dev1/ai0")).open()
    boards = ni.inputs(thermocouple("Dev1/ai0"), open_detection=False)
    boards.open()
    assert boards.read() == [120.0]


def test_a_9213_gets_the_time_for_its_sweeps_or_is_refused(ni):
    ni.boards.products["dev1"] = "NI 9213"
    boards = ni.inputs(thermocouple("Dev1/ai0"), samples=2, timeout_s=1.3)
    boards.open()
    assert boards.read() == [120.0]
    boards.wiring = dataclasses.replace(boards.wiring, period_s=1)
    with pytest.raises(InstrumentError, match=r"2 sweeps take 1.5 s.*samples = 1"):
        boards.open()


@pytest.mark.parametrize("product", ["USB-6008", "USB-6009"])
def test_a_contactor_that_a_usb_6008_closes_at_power_up_is_refused(ni, product):
    ni.boards.products["dev2"] = product
    heater = ni.heater(watchdog="none")
    for action in (heater.verify_outputs, heater.arm):
        with pytest.raises(InstrumentError, match=r'high at power-up.*closes_on = "low"'):
            action()
    assert level(ni, LINE) == 0
    ni.boards.reset("dev2")
    assert level(ni, LINE) == 1
    heater.close()
    with pytest.raises(InstrumentError, match="no watchdog"):
        ni.heater(contactor_closes_on="low").verify_outputs()
    ni.heater(watchdog="none", contactor_closes_on="low").arm()


CHASSIS = {"output": "cDAQ1Mod2/ao0", "contactor": "cDAQ1Mod3/port0/line0", "watchdog": "both"}
CHASSIS_LINE = CHASSIS["contactor"].lower()


@pytest.fixture
def chassis(ni):
    ni.boards.products["cdaq1"] = "cDAQ-9185"
    for name in ("cDAQ1Mod1/ai0", CHASSIS["output"], CHASSIS["contactor"]):
        ni.boards.fit(name, ni.wall.signal)
    inputs = ni.inputs(thermocouple("cDAQ1Mod1/ai0"))
    inputs.open()
    return inputs


def test_a_compactdaq_watchdog_starts_beside_inputs_and_is_reset_after_expiry(ni, chassis):
    heater = ni.heater(**CHASSIS, watchdog_s=0.8)
    heater.arm()
    heater.set_voltage(110)
    assert (level(ni, CHASSIS_LINE), chassis.read()) == (1, [120.0])
    wait_for(lambda: level(ni, CHASSIS_LINE) == 0)
    with pytest.raises(InstrumentError, match="until it is reset"):
        chassis.read()
    with pytest.raises(InstrumentError, match="watchdog switched the output off"):
        heater.set_voltage(110)
    heater.arm()
    assert (level(ni, CHASSIS_LINE), chassis.read()) == (0, [120.0])
    heater.set_voltage(110)
    assert level(ni, CHASSIS_LINE) == 1


def test_a_run_resets_a_chassis_that_the_last_left_expired_and_a_check_does_not(ni, chassis):
    chassis.close()
    ni.boards.expired["cdaq1"] = {CHASSIS_LINE}
    heater = ni.heater(**CHASSIS)
    with pytest.raises(LockedOutError, match="`run` and `resume` do that"):
        heater.verify_outputs()
    assert ni.boards.expired
    worker = Worker(heater, None, 1.0, outputs=True)
    threading.Timer(0.2, worker.start).start()
    chassis.open()
    assert (worker.opened.result(30), chassis.read()) == (None, [120.0])
    worker.stop()
    worker.join(10)


def test_a_contactor_that_a_chassis_reset_would_close_is_refused(ni, chassis):
    with pytest.raises(InstrumentError, match="low at power-up"):
        ni.heater(**CHASSIS, contactor_closes_on="low").verify_outputs()


def test_off_is_sent_before_the_board_is_asked_anything(ni):
    heater = ni.heater(watchdog="none")
    heater.arm()
    heater.set_voltage(110)
    heater.close()
    ni.calls.clear()
    heater.send_off()
    assert level(ni, LINE) == 0
    assert not [name for name, _ in ni.calls if name.startswith("GetDevice")]


@pytest.mark.parametrize(
    ("product", "ohm", "wires", "amps"), [("NI 9217", 100, 3, 1e-3), ("NI 9226", 1000, 4, 1e-4)]
)
def test_an_rtd_gets_the_modules_own_current(ni, product, ohm, wires, amps):
    ni.boards.products["dev3"] = product
    ni.boards.fit("Dev3/ai0", Signal(lambda: 1.3851 * ohm, "Ω", leads_ohm=0.5))
    module = ni.inputs(rtd("Dev3/ai0", ohm, wires), adc_timing="high-speed")
    module.open()
    assert module.read() == [1.3851 * ohm]
    made = dict(ni.calls)["CreateAIResistanceChan"]
    # NI's number for a source inside the module.
    assert (made.current_excit_source_raw, made.current_excit_val) == (10200, amps)


@pytest.mark.parametrize(
    ("product", "entry", "message"),
    [
        ("NI 9213", rtd("Dev1/ai0"), "NI 9213 has no current source"),
        ("NI 9217", rtd("Dev1/ai0", 1000), r"9226 \(Pt1000\)"),
        ("NI 9217", rtd("Dev1/ai0", wires=2), "check rtd_wires"),
        ("USB-6008", switch("Dev1/port0/line2", "high"), "a broken wire would read as closed"),
    ],
)
def test_an_input_that_the_module_cannot_serve(ni, product, entry, message):
    ni.boards.products["dev1"] = product
    with pytest.raises(InstrumentError, match=message):
        ni.inputs(entry).open()


def test_switches_are_read_beside_a_heater_on_the_same_port(ni):
    flow, door = Knob(1.0, "line"), Knob(0.0, "line")
    ni.boards.fit("Dev2/port0/line3", flow.signal)
    ni.boards.fit("Dev2/port0/line2", door.signal)
    board = ni.inputs(
        switch("Dev2/port0/line3"), transducer("Dev2/ai0"), switch("Dev2/port0/line2")
    )
    board.open()
    heater = ni.heater()
    heater.arm()
    heater.set_voltage(100)
    assert board.read() == [1, 7.5, 0]
    flow.value, door.value = 0.0, 1.0
    assert (board.read(), level(ni, LINE)) == ([0, 7.5, 1], 1)


def test_a_relay_keeps_the_contract_and_its_watchdog_opens_it(ni):
    limits = dataclasses.replace(HEATER, drive="relay")
    relay = build("ni-heater", heater=limits, contactor=LINE, grpc_server=ni.address, watchdog_s=1)
    check_contract(relay, output_v=lambda: 220 * (level(ni, LINE) or 0))
    with contextlib.closing(relay):
        relay.open()
        relay.arm()
        relay.set_voltage(0)
        assert level(ni, LINE) == 0
        relay.set_voltage(220)
        assert ni.boards.levels == {LINE: 1}
        wait_for(lambda: level(ni, LINE) == 0)


def test_a_relay_cannot_stand_for_a_stage():
    with pytest.raises(InputError, match='drive = "relay"'):
        build("ni-heater", heater=HEATER, contactor=LINE)
    with pytest.raises(InputError, match="give output too"):
        build("ni-heater", heater=HEATER, contactor=LINE, full_scale_v=220)


@pytest.mark.parametrize(("ohm", "wires"), [(100, 3), (1000, 3), (100, 4)])
def test_a_9219_takes_three_wires_only_in_its_rtd_mode(ni, ohm, wires):
    ni.boards.products["dev3"] = "NI 9219"
    ni.boards.fit("Dev3/ai0", Signal(lambda: 1.3851 * ohm, "Ω"))
    module = ni.inputs(rtd("Dev3/ai0", ohm, wires))
    module.open()
    assert module.read() == [pytest.approx(1.3851 * ohm)]
    if wires == 3:
        made = dict(ni.calls)["CreateAIRTDChan"]
        assert (made.r0, made.min_val, made.max_val) == pytest.approx((ohm, -50, 200))
