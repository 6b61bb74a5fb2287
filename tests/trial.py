"""Runs the real engine on the simulated rig, keeping the true state and playing an operator."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

from boiling.errors import InputError
from control.campaign import load_setup
from control.run import Parts, Recording, Simulation, resume_run, start_run
from control.steering import RemoteControl
from daq.store import Run
from drivers.sim.faults import parse_fault
from tests.support import write_campaign

USUAL = Parts()


@dataclass
class Trial:
    folder: object
    outcome: object = None
    simulator: object = None
    truth: dict = field(default_factory=dict)
    replies: list = field(default_factory=list)
    points: list = field(default_factory=list)
    events: list = field(default_factory=list)
    told: list = field(default_factory=list)
    """The time and kind of each alarm, whether or not the disk took it."""

    def kinds(self, *kinds):
        return [event for event in self.events if event.kind in kinds]

    def column(self, name, start_s=None, end_s=None):
        with Run(self.folder) as run:
            return [value for (value,) in run.samples([name], start_s, end_s)]

    def true_mean(self, key, point):
        first, last = point.evidence["first_sample_s"], point.elapsed_s
        values = [self.truth[t][key] for t in range(round(first), round(last) + 1)]
        return sum(values) / len(values)

    def highest_supplied_flux(self):
        """In kW/m². The surface's own flux bursts above this as boiling begins."""
        return self.highest("heater_v") ** 2 / 29.2 / 12.535

    def highest(self, key):
        return max(state[key] for state in self.truth.values())


def trial(
    folder, *, campaign=None, seed=0, faults=(), script=(), each=None, parts=USUAL, **changes
):
    """`script` holds (when, command, arguments); `when` is a time or a test of the events.

    A list of (command, arguments) in place of a command is obeyed between the same two samples.
    """
    setup = load_setup(campaign or write_campaign(folder, **changes), simulate=True)
    simulation = Simulation(math.inf, seed, [parse_fault(fault) for fault in faults])
    act = partial(start_run, setup, folder / "run", simulation)
    return _watch(folder / "run", script, each, act, parts)


def resumed(earlier, *, script=(), **options):
    return _watch(earlier.folder, script, None, partial(resume_run, earlier.folder, **options))


def after(kind, count=1, text=""):
    """A `when` for a script: once there have been this many events of a kind."""
    return lambda events: sum(e.kind == kind and text in e.text for e in events) >= count


def _watch(folder, script, each, act, parts=USUAL):
    found, script = Trial(folder), list(script)

    def spied(*arguments, **options):
        simulator = found.simulator = parts.simulator(*arguments, **options)
        advance = simulator.advance_to

        def advance_to(t):
            advance(t)
            found.truth[round(t)] = simulator.truth()
            if each:
                each(simulator)

        simulator.advance_to = advance_to
        return simulator

    class Scripted(RemoteControl):
        def serve(self, obey):
            when = script[0][0] if script else math.inf
            if not (when(found.events) if callable(when) else found.simulator.now_s >= when):
                return False
            _, command, *arguments = script.pop(0)
            several = isinstance(command, list)
            for order in command if several else [(command, arguments[0] if arguments else {})]:
                try:
                    found.replies.append(obey(*order))
                except InputError as error:
                    found.replies.append(f"refused: {error}")
            return True

    class Watched(Recording):
        def record(self, *records):
            found.events += [record for record in records if hasattr(record, "kind")]
            alarms = [record for record in records if getattr(record, "level", "") == "alarm"]
            found.told += [(found.simulator.now_s, alarm.kind) for alarm in alarms]
            super().record(*records)

    watched = replace(
        parts, simulator=spied, remote=Scripted, recording=Watched, attend_every_s=0.0
    )
    found.outcome = act(parts=watched)
    with Run(folder) as run:
        found.points, found.events = run.points(), run.events()
    return found
