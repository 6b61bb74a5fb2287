"""Feeds the boiler's pressure to a leak or vacuum test. It only reads: no output is opened."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.prepare.pressure_tests import LeakTest, Transducer, VacuumTest, Verdict
from daq.acquire.clock import Clock, RealClock, SimulatedClock
from daq.acquire.conversion import Converter
from daq.rig.model import Rig
from daq.sim.simulation import build_simulator
from drivers.roles import Reading
from drivers.sim.gas import Gas, NitrogenCharge, PumpDown

Test = Literal["leak", "vacuum"]
_FILL_SHARE = 0.65


class Observation(NamedTuple):
    """One sample of a test. `gauge_kpa` is the simulated rig's vacuum gauge."""

    elapsed_s: float
    p_kpa: float | None
    t_c: float | None
    verdict: Verdict
    least_kpa: float | None
    gauge_kpa: float | None


def watch(
    setup: Setup,
    test: Test,
    *,
    hold_s: float | None = None,
    speed: float = math.inf,
    leaking: bool = False,
) -> Iterator[Observation]:
    """Samples until the verdict is final. `speed` and `leaking` are for the simulated rig."""
    rig = _sensors_only(setup.rig)
    pressure = rig.named("pressure")[0]
    gas_probe = (rig.named("vapour") or rig.named("liquid"))[0]
    transducer = Transducer(*rig.channels[pressure].span, lambda p: rig.u95(pressure, p))

    def t_sat_c(p_kpa: float) -> float | None:
        return setup.t_sat_c(p_kpa) if setup.fluid.boils_at(p_kpa * 1e3) else None

    hold = {} if hold_s is None else {"hold_s": hold_s}
    judge = (
        LeakTest(transducer, t_sat_c, **hold) if test == "leak" else VacuumTest(transducer, **hold)
    )
    converter = Converter(rig)
    gas = _gas(setup, test, transducer, leaking) if setup.simulate else None
    with _simulated(setup, rig, gas, speed) if gas else _real(rig) as (clock, read):
        while True:
            if (now := clock.tick()) is None:
                continue
            values = dict(zip(rig.channels, converter.convert(*now, read()).values, strict=True))
            verdict = judge.add(now[0], values[pressure], values[gas_probe])
            least_kpa = judge.least_kpa if isinstance(judge, VacuumTest) else None
            gauge_kpa = round(gas.at(now[0])[0], 1) if isinstance(gas, PumpDown) else None
            yield Observation(
                now[0], values[pressure], values[gas_probe], verdict, least_kpa, gauge_kpa
            )
            if verdict.final:
                return


_Source = tuple[Clock, Callable[[], Sequence[Reading]]]


def _sensors_only(rig: Rig) -> Rig:
    """The rig with just the sensors that the tests need, so that the rest may be switched off."""
    if not (rig.named("pressure") and rig.named("vapour", "liquid")):
        raise InputError(
            f"rig {rig.name}: the test needs a pressure channel, and a vapour or liquid one"
        )
    names = rig.named("pressure") + (rig.named("vapour") or rig.named("liquid"))
    names += [junction for name in names if (junction := rig.channels[name].cold_junction)]
    channels = {name: channel for name, channel in rig.channels.items() if name in names}
    used = {channel.instrument for channel in channels.values()}
    instruments = {name: table for name, table in rig.instruments.items() if name in used}
    outputs = dict.fromkeys(("heater", "aux_heater", "bath"))
    return rig.model_copy(update={"channels": channels, "instruments": instruments, **outputs})


@contextlib.contextmanager
def _real(rig: Rig) -> Iterator[_Source]:
    from daq.acquire.threaded_station import open_station

    with contextlib.closing(open_station(rig, outputs=False)) as station:
        if station.manual:
            raise InputError(
                f"rig {rig.name}: {min(station.manual)} is read by hand, so boilrig cannot record "
                "the pressure"
            )
        yield RealClock(rig.sample_interval_s, speed=rig.speed), lambda: station.read()[0]


def _gas(setup: Setup, test: Test, transducer: Transducer, leaking: bool) -> Gas:
    room_c = setup.rig.simulation.ambient_c
    if test == "vacuum":
        return PumpDown(room_c, leaking=leaking)
    fill_kpa = _FILL_SHARE * transducer.high_kpa
    if setup.fluid.boils_at(fill_kpa * 1e3) and abs(setup.t_sat_c(fill_kpa) - room_c) < 6:
        fill_kpa *= 1.35  # clear of the fluid's vapour pressure, at which the test is refused
    return NitrogenCharge(fill_kpa, room_c, leaking=leaking)


@contextlib.contextmanager
def _simulated(setup: Setup, rig: Rig, gas: Gas, speed: float) -> Iterator[_Source]:
    """The simulated rig's own sensors, with their errors, feel the gas instead of a pool."""
    simulator = build_simulator(rig, setup.charge)

    def advance_to(elapsed_s: float) -> None:
        simulator.plant.p_kpa, simulator.plant.pool_c = gas.at(elapsed_s)

    clock = SimulatedClock(rig.sample_interval_s, advance_to, speed=speed)
    yield clock, lambda: [simulator.read(name) for name in rig.channels]
