"""Stands an emulator in for each of a rig's instruments, wired as the rig file says."""

import contextlib
import functools
import socket
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from boiling.errors import InputError
from drivers.custom.instrument import CustomInstrument
from drivers.handheld import Handheld
from drivers.hp_3457a import Hp3457a
from drivers.julabo import QUERIES, Julabo
from drivers.keithley import Keithley2700, KeithleyDaq6510
from drivers.keysight_34970a import Keysight34970a
from drivers.labjack.device import Analog
from drivers.labjack.instrument import LabJack
from drivers.links.text_instrument import TextInstrument
from drivers.modbus.controller import ModbusPid
from drivers.ni.heater import NiHeater
from drivers.ni.inputs import NiInput
from drivers.ni.stage import OptionalStage
from drivers.roles import Bad, Input, Instrument, Reading
from drivers.scanning import Scanner
from drivers.scpi_meter import ScpiMeter
from drivers.scpi_supply import ScpiSupply
from drivers.sim.emulators.custom import CustomEmulator
from drivers.sim.emulators.gpib import GpibBus, PrologixEmulator
from drivers.sim.emulators.handheld import HandheldEmulator
from drivers.sim.emulators.hp_3457a import Hp3457aEmulator
from drivers.sim.emulators.julabo import JulaboEmulator
from drivers.sim.emulators.keithley import Daq6510Emulator, Keithley2700Emulator
from drivers.sim.emulators.keysight_34970a import ScannerEmulator
from drivers.sim.emulators.labjack import LabJackEmulator
from drivers.sim.emulators.labjack_t7 import T7Emulator
from drivers.sim.emulators.labjack_u6 import U6Emulator
from drivers.sim.emulators.live import LiveRig
from drivers.sim.emulators.modbus import CONTROLLERS, Novus
from drivers.sim.emulators.ni_boards import Boards
from drivers.sim.emulators.scpi_meter import MeterEmulator
from drivers.sim.emulators.scpi_supply import SupplyEmulator
from drivers.sim.emulators.signals import Signal, Supply
from drivers.sim.emulators.transport import LOOPBACK, Emulator, SocketServer

if TYPE_CHECKING:
    from drivers.sim.emulators.ni_server import NiServer

Keys = dict[str, Any]
_FASTEST_BAUD = 115_200
_NI_SERVER = "NI device server"
_LEADS_OHM = 0.7
_SCANNERS: dict[type[Scanner], Callable[..., Emulator]] = {
    Keysight34970a: ScannerEmulator,
    Keithley2700: Keithley2700Emulator,
    KeithleyDaq6510: Daq6510Emulator,
}


class Bench:
    """`held` keeps the servers running. Each takes its `earlier` TCP port again, if it is free.

    With `shared_bus`, instruments that are on one GPIB bus stay so, behind a Prologix adapter.
    """

    def __init__(
        self,
        live: LiveRig,
        held: contextlib.ExitStack,
        earlier: Mapping[str, int],
        *,
        shared_bus: bool = False,
    ) -> None:
        self._live, self._held, self._speed = live, held, live.speed
        self._earlier, self._shared_bus = earlier, shared_bus
        self.buses: dict[str, GpibBus] = {}
        self.ports: dict[str, int] = {}
        self._ni: NiServer | None = None
        self._labjacks: dict[str, tuple[LabJackEmulator, int]] = {}
        self.emulators: dict[str, Emulator] = {}

    def tick(self) -> None:
        for emulator in self.emulators.values():
            emulator.tick()
        if self._ni:
            self._ni.tick()

    def stand_in(self, driver: Instrument, *, auxiliary: bool) -> Keys:
        """Serve this driver's instrument, and return the settings that lead to it."""
        supply: Supply = _nowhere
        if driver.wiring.heater:
            supply = functools.partial(self._live.supply, auxiliary)
        match driver:
            case NiInput():
                return self._ni_input(driver)
            case NiHeater():
                return self._ni_heater(driver, supply)
            case Scanner() if make := _SCANNERS.get(type(driver)):
                signals = {n: self._signal(entry) for n, entry in driver.channels.items()}
                scanner = make(signals, serial=driver.link.serial, speed=self._speed)
                # The emulated thermocouples end at the card, not in a reference bath.
                return self._on_link(driver, scanner) | {"cold_junction_c": None}
            case LabJack():
                return self._labjack(driver, supply)
            case Hp3457a():
                return self._on_link(driver, Hp3457aEmulator(self._metered(driver), self._speed))
            case ScpiMeter():
                return self._scpi_meter(driver)
            case ScpiSupply():
                return self._scpi_supply(driver, supply)
            case Handheld():
                meter = HandheldEmulator(driver.chip.name, self._metered(driver), self._speed)
                return {"port": self._serve(driver, meter).url}
            case CustomInstrument():
                return self._custom(driver, supply)
            case Julabo():
                return self._julabo(driver)
            case ModbusPid() if driver.settings.model in CONTROLLERS:
                return self._modbus(driver)
        raise InputError("has no emulator; only the built-in wire drivers and their maps have one")

    def _signal(self, entry: Input) -> Signal:
        source = functools.partial(self._live.read, entry.name)
        if entry.kind == "thermocouple" or (entry.kind, entry.quantity) == (
            "direct",
            "temperature",
        ):
            return Signal(source, entry.thermocouple_type)
        if entry.kind == "ohms":  # the leads of one with two wires are in the simulated signal
            return Signal(source, "Ω", leads_ohm=_LEADS_OHM if entry.wires > 2 else 0.0)
        direct = entry.kind == "direct"
        if direct and entry.closed_when:
            return Signal(source, "line")
        amps = entry.kind == "dc-amps" or (direct and entry.quantity == "current")
        return Signal(source, "A" if amps else "V", ac=direct)

    def _metered(self, driver: Hp3457a | ScpiMeter | Handheld) -> Signal:
        name, plan = driver.wiring.inputs[0].name, driver.measurement

        def source() -> Reading:
            value = self._live.read(name)
            return value if isinstance(value, Bad) else value / plan.factor

        return Signal(source, plan.unit, plan.ac)

    def _hold(self, driver: Instrument) -> Callable[[float], None]:
        return self._live.hold if driver.wiring.drives_bath else _nowhere

    def _serve(self, driver: Instrument, emulator: Emulator) -> SocketServer:
        name = driver.wiring.name
        server = self._held.enter_context(SocketServer(emulator, self._port_for(name)))
        self.emulators[name], self.ports[name] = emulator, server.port
        return server

    def _port_for(self, name: str) -> int:
        try:
            with socket.create_server((LOOPBACK, self._earlier.get(name, 0))):
                return self._earlier.get(name, 0)
        except OSError:
            return 0

    def _on_link(self, driver: TextInstrument, emulator: Emulator) -> Keys:
        link = driver.link
        if link.adapter or (self._shared_bus and link.address.upper().startswith("GPIB")):
            return self._on_bus(driver, emulator)
        server = self._serve(driver, emulator)
        if link.serial:
            return {"resource": server.url}
        return {"resource": server.visa_name, "visa": "pyvisa-py"}

    def _on_bus(self, driver: TextInstrument, emulator: Emulator) -> Keys:
        name, address = str(driver.link.bus), int(driver.link.address.split("::")[1])
        if name not in self.buses:
            self.buses[name] = GpibBus()
            server = SocketServer(PrologixEmulator(self.buses[name]), self._port_for(name))
            self.ports[name] = self._held.enter_context(server).port
        self.buses[name].connect(address, emulator)
        self.emulators[driver.wiring.name] = emulator
        return {"adapter": f"PRLGX-TCPIP0::{LOOPBACK}::{self.ports[name]}::INTFC"}

    def _scpi_meter(self, driver: ScpiMeter) -> Keys:
        plan, model = driver.measurement, driver.settings.model
        if model == "other" and plan.unit == "A" and plan.largest > 3:
            raise InputError('has no emulator: that of model "other" reads up to 3 A')
        meter = MeterEmulator(
            self._metered(driver),
            model,
            serial=driver.link.serial,
            ten_amps=plan.unit == "A" and plan.largest > 3,
            speed=self._speed,
        )
        return self._on_link(driver, meter)

    def _scpi_supply(self, driver: ScpiSupply, supply: Supply) -> Keys:
        signals = {entry.quantity: self._signal(entry) for entry in driver.wiring.inputs}
        emulator = SupplyEmulator(
            driver.settings.model,
            supply,
            driver.wiring.heater.resistance_ohm if driver.wiring.heater else 1e9,
            watchdog=driver.watchdog_kind,
            volts=signals.get("voltage"),
            amps=signals.get("current"),
            serial=driver.link.serial,
            address=driver.settings.address,
        )
        return self._on_link(driver, emulator)

    def _custom(self, driver: CustomInstrument, supply: Supply) -> Keys:
        live = self._live
        emulator = CustomEmulator(
            driver, live.read, supply, self._hold(driver), live.set_point_c, self._speed
        )
        pause_s = driver.settings.pause_s / self._speed
        return self._on_link(driver, emulator) | {"start_s": None, "pause_s": pause_s}

    def _julabo(self, driver: Julabo) -> Keys:
        signals = {QUERIES[e.address.lower()]: self._signal(e) for e in driver.wiring.inputs}
        # Never deaf: on a busy computer two commands sent apart can be received together.
        bath = JulaboEmulator(signals, self._hold(driver), self._live.set_point_c, deaf_s=0)
        return {
            "port": self._serve(driver, bath).url,
            "baud": min(_FASTEST_BAUD, max(300, round(driver.settings.baud * self._speed))),
            "write_pause_s": min(2, driver.settings.write_pause_s / self._speed),
        }

    def _modbus(self, driver: ModbusPid) -> Keys:
        settings, live = driver.settings, self._live
        measured = (e for e in driver.wiring.inputs if e.address.lower() != "set-point")
        signal = next(map(self._signal, measured), Signal(lambda: live.truth()["t_tank_c"], "T"))
        controller = CONTROLLERS[settings.model](
            signal, self._hold(driver), live.set_point_c, settings.address
        )
        if isinstance(controller, Novus):
            controller.decimals = settings.registers.set_point_decimals or 0
        return {
            "port": self._serve(driver, controller).url,
            "mode": None,
            "local_echo": None,
            "baud": _FASTEST_BAUD,
            "smoothing_s": min(600, settings.smoothing_s / self._speed),
            "write_interval_s": min(86_400, settings.write_interval_s / self._speed),
        }

    def _labjack(self, driver: LabJack, supply: Supply) -> Keys:
        """Instruments that name one LabJack get one emulator."""
        if (name := driver.resources()[0]) not in self._labjacks:
            new = (T7Emulator if driver.model == "T7" else U6Emulator)(speed=self._speed)
            self._labjacks[name] = new, self._serve(driver, new).port
        unit, port = self._labjacks[name]
        for entry, place in zip(driver.wiring.inputs, driver.places, strict=True):
            if isinstance(place, Analog):
                unit.analog[place.channel] = self._signal(entry)
                unit.paired |= {place.channel} if place.differential else set()
            else:
                unit.switches[place] = self._signal(entry)
        if safe := driver.safe:

            def follow() -> None:
                signal_v = 0.0 if safe.dac is None else unit.dacs[safe.dac]
                live = unit.outputs.get(safe.line) == (not safe.released)
                supply(_staged_v(driver, driver.settings, signal_v) if live else None)

            unit.listeners.append(follow)
        return {"host": f"{LOOPBACK}:{port}", "serial": None, "cold_junction_c": None}

    def _ni_server(self) -> "NiServer":
        from drivers.sim.emulators.ni_server import NiServer  # slow, and only some rigs need it

        if self._ni is None:
            self._ni = self._held.enter_context(NiServer(Boards(), self._port_for(_NI_SERVER)))
            self.ports[_NI_SERVER] = self._ni.port
        return self._ni

    def _ni_input(self, driver: NiInput) -> Keys:
        server = self._ni_server()
        for entry in driver.wiring.inputs:
            server.boards.fit(entry.address, self._signal(entry))
        for trigger in driver.wiring.triggers:
            server.boards.fit(trigger.address)
        return {"grpc_server": server.address, "cold_junction_c": None}

    def _ni_heater(self, driver: NiHeater, supply: Supply) -> Keys:
        server, settings = self._ni_server(), driver.settings
        boards, closed = server.boards, float(settings.contactor_closes_on == "high")
        for name in (settings.output, settings.contactor, settings.watchdog_device):
            boards.fit(name or settings.contactor)

        def follow() -> None:
            signal_v = boards.levels.get(str(settings.output).lower(), 0.0)
            live = boards.levels.get(settings.contactor.lower()) == closed
            supply(_staged_v(driver, settings, signal_v) if live else None)

        boards.listeners.append(follow)
        return {"grpc_server": server.address}


def _staged_v(driver: Instrument, stage: OptionalStage, signal_v: float) -> float:
    """What is behind a closed contactor: a stage's output, or with none the mains."""
    if stage.output:
        return stage.output_v(signal_v)
    return driver.wiring.heater.max_volts if driver.wiring.heater else 0.0


def _nowhere(_: float | None) -> None:
    """An output that the rig file does not connect."""
