"""Plays a shipped scenario on the real engine, with a script in place of a person.

A script is a generator that yields whenever it lets one sample go by, so it is exactly repeatable.
"""

import itertools
import math
import os
import random
from unittest import mock

from analysis.training.attempt import HANDED_IN, diagnosis_note, doubts
from analysis.training.debrief import debrief
from control.campaign import load_setup
from control.run import Parts, Recording, Simulation, start_run
from control.steering import RemoteControl, send
from daq.records import Point
from daq.sim import build_simulator
from drivers.sim.faults import parse_fault
from gui.training.scenarios import prepare_attempt, scenario_of

LONGEST_WAIT_S = 20_000
SEEDS = range(1, 1 + int(os.environ.get("BOILRIG_TRAINING_SEEDS", "1")))
"""Each draws another rig, and another time for the fault."""


class Trainee:
    def __init__(self):
        self.points, self.events, self.obey = [], [], None

    def recorded(self, record):
        (self.points if isinstance(record, Point) else self.events).append(record)

    def do(self, command, **arguments):
        self.obey(command, arguments)
        yield

    def wait(self, seconds):
        for _ in range(seconds):
            yield

    def until(self, happened):
        for _ in range(LONGEST_WAIT_S):
            if happened():
                return
            yield
        raise AssertionError("the trainee waited in vain")

    def event(self, kind):
        yield from self.until(lambda: any(event.kind == kind for event in self.events))
        return next(event for event in self.events if event.kind == kind)

    def flux(self, flux_kw_m2, then_wait_s=0):
        yield from self.do("set", flux_kw_m2=flux_kw_m2)
        yield from self.wait(then_wait_s)

    def point(self, flux_kw_m2=None, *, now=False):
        if flux_kw_m2:
            yield from self.flux(flux_kw_m2)
        before = len(self.points)
        yield from self.do("take", now=now)
        yield from self.until(lambda: len(self.points) > before)

    def saw(self, kind):
        return any(event.kind == kind for event in self.events)

    def exclude_doubtful(self):
        for number, point in enumerate(self.points, 1):
            if doubts(point):
                yield from self.do("exclude", point_id=number, reason="flagged")

    def finish(self):
        yield from self.do("note", text=HANDED_IN)
        if not self.saw("ended"):
            yield from self.do("stop")

    def report(self, fault, channel=""):
        yield from self.do("note", text=diagnosis_note(fault, channel))


def play(name, parent, script, seed=1, simulator=build_simulator):
    """The run's folder and its debrief. Finish is pressed when the script ends."""
    arguments, folder = prepare_attempt(name, parent, random.Random(seed))
    options = list(itertools.pairwise(arguments))
    faults = [parse_fault(value) for option, value in options if option == "--fault"]
    trainee = Trainee()

    def whole_script():
        yield from trainee.event("isothermal-check")
        yield from script(trainee)
        yield from trainee.finish()

    moves = whole_script()

    class Scripted(RemoteControl):
        def serve(self, obey):
            trainee.obey = obey
            next(moves, None)
            return False

    class Shown(Recording):
        def record(self, *records):
            """At once, as at a person's speed. Flat out, the engine shows its events in batches."""
            super().record(*records)
            for each in records:
                trainee.recorded(each)

    with mock.patch("control.run.instructor.Instructor.wait_for_person"):
        start_run(
            load_setup(folder / "campaign.toml", simulate=True),
            folder,
            Simulation(math.inf, int(dict(options)["--seed"]), faults),
            parts=Parts(simulator, remote=Scripted, recording=Shown, attend_every_s=0.0),
        )
    trainee.obey = lambda command, arguments: send(folder, command, **arguments)
    for _ in moves:  # what is left to do once the run has ended
        pass
    return folder, debrief(folder, scenario_of(folder))
