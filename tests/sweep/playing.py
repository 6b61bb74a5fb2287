"""Runs a case of the fault sweep on the real engine, and plays its operator."""

import contextlib
import math
import threading
from dataclasses import dataclass, field, replace

from control.run import Parts
from daq.sim import SimulatedStation, build_simulator
from drivers.roles import Bad
from drivers.sim.faults import Fault
from tests import disk_faults
from tests.support import write_toml
from tests.sweep.cases import Case
from tests.trial import Trial, trial

STEADY = {"window_s": 90, "average_s": 40, "timeout_s": 600}
PATIENCE_S = 1500
"""After the last strike, the operator stops a run that has not ended."""

_ALARM_HEEDED_S = 200
_DISK = {"disk-stall": disk_faults.stalled, "disk-lock": disk_faults.locked}
_LONGEST_REAL_S = 0.3  # an engine that waits for the disk takes no sample that could end the fault


def _rig(folder, case):
    subject = case.subject
    # The switches have an instrument of their own, since a lost one counts as open.
    changes = {
        "instruments": {"switches": {"driver": "none"}},
        "channels": {"door": {"role": "door-switch", "instrument": "switches"}},
    }
    if case.aux_metered:
        ammeter = {"role": "aux-current", "range_a": [0, 10], "accuracy_pct_span": 1}
        changes["channels"]["aux_a"] = ammeter | {"instrument": "switches"}
    if subject.max_kpa:
        flow = {"role": "flow-switch", "instrument": "switches", "delay_s": 5}
        changes["channels"]["flow"] = flow
        changes["limits"] = {"max_pressure_kpa": subject.max_kpa}
        changes["control"] = {"flux_rise_kw_m2_s": 1.0, "bath_rate_k_h": 60}
        changes["simulation"] = {
            "liquid_litres": 12 * case.fill,
            "vessel_kg": 15,
            "tank_litres": 25,
        }
    else:
        changes["simulation"] = {"liquid_litres": 2 * case.fill}
    tables = subject.tables | {k: subject.tables.get(k, {}) | v for k, v in changes.items()}
    return write_toml(folder / "rig.toml", tables)


class _Links(SimulatedStation):
    """A lost instrument gives no reading and takes no command: its output stays as it was."""

    def __init__(self, rig, simulator, down, played):
        super().__init__(rig, simulator)
        self._played, self._outputs = played, played.case.subject.outputs
        self._rig, self._down, self._simulator = rig, down, simulator
        self._written = None

    def _lost(self):
        return [name for name, until_s in self._down.items() if self._simulator.now_s < until_s]

    def read(self):
        readings, ages = super().read()
        if lost := self._lost():
            pairs = zip(readings, self._rig.channels.values(), strict=True)
            readings = [Bad("no answer") if c.instrument in lost else value for value, c in pairs]
        return readings, ages

    def apply(self, outputs):
        if (lost := self._lost()) and self._written:
            names = [self._outputs.get(name) for name in ("heater", "aux_heater", "bath")]
            pairs = zip(outputs, self._written, names, strict=True)
            outputs = outputs._make(old if name in lost else new for new, old, name in pairs)
        self._written = outputs
        super().apply(outputs)

    def heaters_off(self):
        super().heaters_off()
        return {name: cause for name, cause in self.failures().items() if name != "bath"}

    def failures(self):
        return {n: "no answer" for n in self._lost() if n in self._outputs.values()}

    def close(self):
        self._played.left = self._played.left or self._simulator.truth()
        super().close()


@dataclass
class Played:
    case: Case
    found: Trial | None = None
    struck: dict = field(default_factory=dict)
    """The time of each strike that came before the run's end."""
    stopped_s: list = field(default_factory=list)
    samples: int = 0
    left: dict = field(default_factory=dict)
    """The true state after the last sample's commands, and before the off that closing sends."""


class _Operator:
    """Gives the orders that make the case's moment, and ends a run that stays or drags on."""

    def __init__(self, played, folder, held):
        self._played, self._case, self._folder, self._held = played, played.case, folder, held
        self.down, self._now_s, self._disk = {}, 0.0, None
        self._moment_s = math.inf if self._case.moment == "retake" else self._case.at_s
        self._waiting, self._give_up_s, self._read = list(self._case.strikes), math.inf, 0
        self._door_opens = self._case.moment == "trip"

    def script(self):
        moment, at_s = self._case.moment, self._case.at_s
        orders = {
            "pause": [(at_s, "pause"), (at_s + 70, "continue")],
            "heater-off": [(at_s, "heater-off"), (at_s + 70, "continue")],
            "retake": [(self._point_taken, "retake", {"point_id": 1})],
            "stop": [(self._stop_due, "stop")],
        }.get(moment, [])
        return [*orders, (self._give_up, "stop"), (self._give_up, "stop")]

    def _point_taken(self, events):
        """The second step to be recorded has begun."""
        steps = sum(e.kind == "step" and e.data["phase"] == "recording" for e in events)
        if taken := steps > 1 or self._now_s > PATIENCE_S:
            self._moment_s = self._now_s
        return taken

    def _stop_due(self, _):
        if due := self._now_s >= self._case.at_s:
            self._played.stopped_s.append(self._now_s)
        return due

    def _give_up(self, events):
        if any(event.kind == "staying" for event in events[self._read :]):
            self._give_up_s = min(self._give_up_s, self._now_s + _ALARM_HEEDED_S)
        self._read = len(events)
        if due := self._now_s >= min(self._give_up_s, self._moment_s + PATIENCE_S):
            self._played.stopped_s.append(self._now_s)
            self._give_up_s, self._moment_s = self._now_s + 30, math.inf
        return due

    def each(self, simulator):
        now_s = self._now_s = simulator.now_s
        self._played.samples += 1
        if self._door_opens and now_s >= self._moment_s:
            self._door_opens = simulator.schedule(Fault(now_s, "switch-open", "door"))
        while self._waiting and now_s >= self._moment_s + self._waiting[0].after_s:
            self._strike(simulator, self._waiting.pop(0))
        if self._disk and now_s >= self._disk[0]:
            self._disk = self._disk[1]()

    def _strike(self, simulator, strike):
        now_s = self._played.struck[strike] = simulator.now_s
        if strike.name.startswith("link"):
            self.down[strike.target] = max(self.down.get(strike.target, 0), now_s + strike.size)
        elif strike.name == "disk-full":
            self._held.enter_context(disk_faults.full(self._folder / "run"))
        elif strike.name in _DISK:
            fault, lock = _DISK[strike.name](self._folder / "run").begin(), threading.Lock()

            def end():
                with lock:
                    fault.end()

            timer = threading.Timer(_LONGEST_REAL_S, end)
            timer.start()
            self._held.callback(end)
            self._held.callback(timer.cancel)
            self._disk = now_s + strike.size, end
        else:
            simulator.schedule(Fault(now_s, strike.name, strike.target, strike.size))


def play(folder, case: Case, core=Parts.core) -> Played:
    played, subject = Played(case), case.subject
    with contextlib.ExitStack() as held:
        operator = _Operator(played, folder, held)

        def station(rig, simulator):
            return _Links(rig, simulator, operator.down, played)

        def warmed(rig, charge, **options):
            return build_simulator(rig, replace(charge, pool_c=subject.start_c), **options)

        played.found = trial(
            folder,
            rig=_rig(folder, case),
            seed=case.number,
            script=operator.script(),
            each=operator.each,
            parts=Parts(simulator=warmed, station=station, core=core),
            steady_state=STEADY,
            **subject.campaign,
        )
    return played
