"""Chooses the loops and the interlocks that suit a rig, and puts the gate behind them."""

from typing import NamedTuple

from control.campaign.setup import Setup
from control.loops.by_hand import HandFluxLoop, HandPressureLoop
from control.loops.conduction import CappedPowerLoop, ConductionLoop
from control.loops.flux import AutomaticFluxLoop, FluxLoop
from control.loops.pool_heater import PoolHeaterLoop
from control.loops.pressure import PoolLoop, PressureLoop
from control.loops.regulator import Doubt, Regulator
from control.procedures.context import Context
from control.procedures.progress import Progress
from control.procedures.runner import Runner
from control.safety.codes import Code
from control.safety.gate import Gate
from control.safety.interlocks import Interlocks
from control.signals.screen import Screen
from daq.acquire.hand_work import HandWork
from daq.acquire.station import Station


class Core(NamedTuple):
    """Everything that decides."""

    runner: Runner
    interlocks: Interlocks
    gate: Gate
    screen: Screen


def build_core(setup: Setup, station: Station, progress: Progress, age_h: float) -> Core:
    hands = HandWork(setup.rig, station.manual, station.questions)
    gate, regulator = Gate(setup, station, hands), None
    interlocks = Interlocks(setup, hands)

    def doubt() -> Doubt | None:
        trip = interlocks.doubt()
        return Doubt(trip.text, trip.code is Code.FLUID_MISMATCH) if trip else None

    if setup.kind.regulates:
        pool = _pool_loop(setup, hands)
        regulator = Regulator(setup, hands, _flux_loop(setup, hands, pool), pool, doubt)
    context = Context(setup, progress, age_h, hands, regulator, gate)
    return Core(Runner(context), interlocks, gate, Screen(setup, hands))


def _pool_loop(setup: Setup, hands: HandWork) -> PoolLoop:
    if not setup.pool.holds_pressure:
        return PoolHeaterLoop(setup, hands)
    return HandPressureLoop(setup, hands) if hands.bath or hands.aux_heater else PressureLoop(setup)


def _flux_loop(setup: Setup, hands: HandWork, pool: PoolLoop) -> FluxLoop:
    if hands.flux:
        return HandFluxLoop(setup, hands.questions, pool)
    if setup.section.flux_is_power:
        return AutomaticFluxLoop(setup)
    return ConductionLoop(setup) if setup.scale.sets_flux else CappedPowerLoop(setup)
