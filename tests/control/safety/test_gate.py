"""The gate, given any wishes, orders and trips; and whole runs of any procedure."""

import dataclasses
import itertools
import math
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boiling.crisis import Crisis
from control.campaign import Loads
from control.procedures import Descending, Step, done_if
from control.safety import Code, Expect, Trip
from control.safety.gate import Gate
from daq.acquire.station import Outputs
from tests.feed import Feed
from tests.support import ROOT, sampled_every
from tests.trial import trial

OHM, AUX_OHM = 29.2, 32.3
STAINLESS_W = 1.1 * 70 * math.pi * 19 * 0.210
"""A tenth above eesc's 70 kW/m² for stainless steel, on its tube of 19 by 210 mm."""


class Wire:
    """A station that only keeps what it was given."""

    def __init__(self):
        self.written = [Outputs()]

    def apply(self, outputs):
        self.written.append(outputs)

    def heaters_off(self):
        self.apply(Outputs())
        return {}


class Sure:
    """Evidence that explains every trip as a crisis."""

    def stirring(self):
        return Crisis.__new__(Crisis, *[0.0] * len(Crisis._fields))

    broken = stirring


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return Feed(tmp_path_factory.mktemp("gate"), surface={"material": "stainless"})


def gate_of(feed, *, seeks_crisis=False):
    wire, setup = Wire(), dataclasses.replace(feed.setup, loads=Loads(seeks_crisis=seeks_crisis))
    gate = Gate(setup, wire, feed.hands)
    gate.open()
    return gate, wire


anything = st.none() | st.floats() | st.floats(0, 300)
turns = st.tuples(
    st.sampled_from(["nothing"] * 8 + ["hold_off", "release", "release", "close"]),
    st.builds(Outputs, anything, anything, anything),
    st.lists(st.sampled_from(Code), max_size=2),
    st.sampled_from([Expect.NOTHING, Expect.CRISIS, Expect.HOT_WALL, ~Expect.NOTHING]),
    st.sampled_from([1, 1, 20]),
)


@given(st.booleans(), st.lists(turns, max_size=40))
def test_nothing_heats_after_a_cut_or_a_trip_or_above_a_limit(feed, seeks_crisis, turns):
    (gate, wire), cut, closed = gate_of(feed, seeks_crisis=seeks_crisis), False, False
    for order, wanted, codes, expects, dt in turns:
        if order != "nothing":
            getattr(gate, order)()
        cut, closed = (
            order == "hold_off" or (cut and order != "release"),
            closed or order == "close",
        )
        if order in ("hold_off", "close"):
            assert wire.written[-1][:2] == (None, None)
        # The meters tell the truth about a heater that has its stated resistance.
        seen = feed.moment(dt=dt, volts=gate.outputs.heater_v or 0.0).seen
        passed = [Trip(code, "") for code in codes]
        standing, _ = gate.excuse(passed, expects, seen, Sure())
        gate.command(seen, wanted)
        heater_v, aux_v, bath_c = wire.written[-1]
        assert seeks_crisis or standing == passed
        assert Code.POOL_UNCOVERED not in {trip.code for trip in passed if trip not in standing}
        if cut or closed:
            assert (heater_v, aux_v) == (None, None)
        if standing != passed:
            assert heater_v is None
        assert 0 <= (heater_v or 0) <= 1.005 * math.sqrt(STAINLESS_W * OHM)
        assert 0 <= (aux_v or 0) <= 220 and (aux_v or 0) ** 2 / AUX_OHM <= 1500
        assert bath_c is None or -26 <= bath_c <= 90


def test_a_heater_whose_resistance_is_above_the_stated_one_still_reaches_its_limit(feed):
    gate, _ = gate_of(feed)
    for _ in range(200):
        volts = gate.outputs.heater_v or 0.0
        seen = feed.moment(volts=volts, current_a=volts / (1.2 * OHM)).seen
        gate.command(seen, Outputs(220.0))
        assert volts**2 / (1.2 * OHM) < 1.005 * STAINLESS_W
    assert gate.outputs.heater_v**2 / (1.2 * OHM) > 0.8 * STAINLESS_W


def test_a_wish_that_chatters_is_held_to_the_least_times_but_a_cut_never_waits(feed):
    (gate, _), given = gate_of(feed), []
    for t in range(100):
        gate.command(feed.moment().seen, Outputs(aux_heater_v=90.0 if t % 2 else None))
        if t == 65:
            gate.hold_off()
            gate.release()
        given.append(gate.outputs.aux_heater_v is not None)
    assert [(on, len([*run])) for on, run in itertools.groupby(given)] == [
        (False, 1), (True, 31), (False, 31), (True, 2), (False, 30), (True, 5),
    ]  # fmt: skip


@dataclasses.dataclass(frozen=True, kw_only=True)
class Wild(Step):
    phase = "wild"
    seconds: float
    wishes: Expect

    def describe(self):
        return "Ask for anything"

    def advance(self, run):
        return done_if(run.step_s > self.seconds)

    def expects(self, run):
        return self.wishes

    def coming_flux(self, *, rising, too_cold):
        return self.flux


@pytest.mark.parametrize("seed", range(12))
def test_in_a_whole_run_of_any_steps_orders_and_faults(tmp_path, monkeypatch, seed):
    dice = random.Random(seed)
    steps = [
        Wild(
            p_kpa=dice.uniform(600, 700),
            flux=dice.choice([None, dice.uniform(0, 400)]),
            seconds=dice.uniform(10, 200),
            wishes=~Expect.NOTHING,
        )
        for _ in range(6)
    ]
    monkeypatch.setattr(Descending, "missing_steps", lambda *_: iter(steps))
    orders = ["heater-off", "continue", "pause", "skip", "take", "set", "drive"]
    script = sorted((dice.uniform(30, 600), dice.choice(orders)) for _ in range(6))
    faults = [f"{dice.choice(['dry-out', 'heater-open', 'mains-sag'])}@{dice.uniform(50, 900):.0f}"]
    rig = sampled_every(tmp_path, 2)
    rig.write_text(rig.read_text().replace("[control]", "[control]\nflux_rise_kw_m2_s = 3"))
    stops = [(900, "stop"), (1000, "stop")]
    found = trial(
        tmp_path, rig=rig, surface={"material": "stainless"}, script=script + stops, faults=faults
    )
    cut = {"heater-off": True, "continue": False}
    changes = [(e.elapsed_s, cut.get(e.data["command"])) for e in found.kinds("command")]
    trip_s = min((event.elapsed_s for event in found.kinds("trip")), default=math.inf)
    columns = [found.column(name) for name in ("elapsed_s", "heater_set_v", "aux_set_v")]
    for t, heater_v, aux_v in zip(*columns, strict=True):
        states = [state for at_s, state in changes if at_s < t and state is not None]
        if t > trip_s or (states and states[-1]):
            assert (heater_v, aux_v) == (None, None)
    assert found.highest("heater_v") ** 2 / OHM < 1.06 * STAINLESS_W


def test_only_the_gate_writes_to_a_station():
    writes = re.compile(r"station\.(apply|heaters_off)\(")
    files = [
        path for path in (ROOT / "control").rglob("*.py") if writes.search(path.read_text("utf-8"))
    ]
    assert [path.name for path in files] == ["gate.py"]
