"""Rigs that are not what their files say, and sound ones, each drawn from its number.

A mistake is planted in the wiring, by spoiling what a plant reads, or in the files, by giving
boilrig other tables than those that the plant was built from.
"""

import contextlib
import copy
import importlib
import math
import random
import statistics
from typing import NamedTuple
from unittest import mock

import thermocouple_its90

import configs
from boiling.errors import InputError
from boilrig import Run, Simulation, load_setup, start_run
from control.safety.interlocks import Interlocks
from control.safety.shutdown import Outcome
from daq.acquire.conversion import Converter
from daq.acquire.station import Outputs
from daq.config_file import read_toml
from daq.sim.simulation import SimulatedStation, build_simulator
from tests.support import write_toml

JUNCTION_C, LONGEST_S = 23.0, 9000.0
RIGS = {"tube": "eesc", "block": "block-water", "wire": "wire-water", "chip": "chip-fc72"}
_CAMPAIGNS = {
    "tube": ("R134a", "copper", {"heat_fluxes_kw_m2": [60, 20]}),
    "block": ("water", "copper", {"kind": "ascending", "heat_fluxes_kw_m2": [200, 600]}),
    "wire": ("water", "platinum", {"heat_fluxes_kw_m2": [700, 400]}),
    "chip": ("FC-72", "silicon", {"heat_fluxes_kw_m2": [120, 60]}),
}
_OTHER_FLUIDS = {
    "R134a": ("R123", "R11", "R22", "R12", "R245fa"),
    "water": ("ethanol", "FC-72", "methanol"),
    "FC-72": ("water", "ethanol", "R113"),
}
_SIZES = {
    "tube": ("tube", "outer_diameter_mm", "heated_length_mm"),
    "block": ("block", "rod_area_mm2"),
    "wire": ("joule", "diameter_mm", "length_mm"),
    "chip": ("joule", "width_mm", "length_mm"),
}
_CONDUCTIVITIES = {"stainless": 15, "brass": 110, "aluminium": 170, "silver": 425}
_BANDS = {"band_k": 0.5, "saturation_k": 0.5}
_GROUPS = ("wall", "rod", "core", "liquid", "vapour")


class Bench:
    """The `files` that boilrig gets, the `true` ones, and the wiring between plant and boilrig."""

    def __init__(self, family, seed=0, plant="built-in", **protocol):
        fluid, material, usual = _CAMPAIGNS[family]
        rig = read_toml(configs.shipped("rigs")[RIGS[family]])
        rig["sample_interval_s"] = 1.0 if family in ("wire", "chip") else 2.0
        rig["limits"]["cooldown_s"] = 30
        if family == "tube":
            usual = usual | {"pressures_kpa": [560]}
        else:
            rig["simulation"] |= {"liquid_litres": 0.6, "vessel_kg": 1}
        if family == "block":
            usual = usual | {"rest_s": 0}
        campaign = {
            "rig": "rig.toml",
            "fluid": fluid,
            "surface": {"material": material, "ra_um": 0.5},
            "protocol": {key: v for key, v in (usual | protocol).items() if v is not None},
            "steady_state": {"window_s": 60, "average_s": 20, "timeout_s": 600} | _BANDS,
        }
        self.family, self.seed, self.plant = family, seed, plant
        self.true = {"rig": rig, "campaign": campaign}
        self.files = copy.deepcopy(self.true)
        self.spoil, self.heaters_swapped = lambda readings: {}, False

    def named(self, *roles):
        return [n for n, each in self.true["rig"]["channels"].items() if each["role"] in roles]

    def swap(self, one, other):
        self.spoil = lambda read: {one: read[other], other: read[one]}

    def misplace(self, name, beside):
        self.spoil = lambda read: {name: read[beside]}

    def change(self, names, rule):
        self.spoil = lambda read: {n: None if read[n] is None else rule(read[n]) for n in names}

    def reverse(self, names):
        self.retype(names, None, -1)

    def retype(self, names, true_type, sign=1):
        stated = thermocouple_its90.get(self.true["rig"]["channels"][names[0]]["thermocouple_type"])
        true = thermocouple_its90.get(true_type) if true_type else stated

        def read(celsius):
            emf = sign * (true.emf(celsius) - true.emf(JUNCTION_C))
            try:
                return stated.temperature(emf, reference=JUNCTION_C)
            except ValueError:
                return None

        self.change(names, read)

    def depths(self, rule):
        channels = [self.files["rig"]["channels"][name] for name in self.named("rod")]
        for channel, mm in zip(channels, rule([c["depth_mm"] for c in channels]), strict=True):
            channel["depth_mm"] = mm
        deepest = max(channel["depth_mm"] for channel in channels)
        self.files["rig"]["block"]["core_depth_mm"] = deepest * 22 / 18

    def material(self, name):
        self.files["campaign"]["surface"]["material"] = name
        if self.family == "block":
            self.files["rig"]["materials"] = {name: {"conductivity_w_m_k": _CONDUCTIVITIES[name]}}

    def fluid(self, name):
        """The campaign's. It asks for about the temperature that it would have asked for."""
        from boiling.fluids import find_fluid

        campaign = self.files["campaign"]
        campaign["fluid"] = name
        if self.family == "tube":
            campaign["protocol"]["pressures_kpa"] = [round(find_fluid(name).p_sat(308.0) / 1e3)]
            if name in ("R22", "R12"):
                campaign["protocol"]["pressures_kpa"] = [700]

    def setup(self, folder, which="files"):
        for name, tables in getattr(self, which).items():
            write_toml(folder / which / f"{name}.toml", tables)
        return load_setup(folder / which / "campaign.toml", simulate=True)


class BuiltIn:
    """The built-in simulated rig, as a plant."""

    def __init__(self, setup, seed):
        simulator = build_simulator(setup.rig, setup.charge, seed=seed)
        self._station, self._names = SimulatedStation(setup.rig, simulator), setup.rig.channels
        self._converter = Converter(setup.rig)
        self.advance_to, self.truth = simulator.advance_to, simulator.truth
        self._station.arm()

    def command(self, *outputs):
        self._station.apply(Outputs(*outputs))

    def read(self):
        values = self._converter.convert(0, 0, *self._station.read()).values
        return dict(zip(self._names, values, strict=True))


class Killed(BaseException):
    """Ends a run on the spot."""


class Miswired:
    """A plant behind a bench's wiring. It keeps the true state, and kills the run at `until_s`."""

    def __init__(self, bench, plant, from_s=0.0, until_s=LONGEST_S):
        self._bench, self._plant, self._from_s, self._until_s = bench, plant, from_s, until_s
        self.states = {}

    def advance_to(self, seconds):
        if seconds > self._until_s:
            raise Killed
        self._plant.advance_to(self._from_s + seconds)
        self.states[seconds] = self._plant.truth()

    def command(self, heater_v, aux_v, bath_c):
        heaters = (aux_v, heater_v) if self._bench.heaters_swapped else (heater_v, aux_v)
        self._plant.command(*heaters, bath_c)

    def read(self):
        readings = self._plant.read()
        return readings | self._bench.spoil(readings)


class Result(NamedTuple):
    ending: str
    """`refused`, `finished`, `stopped`, or a trip's name."""
    text: str = ""
    critical_share: float = 0.0
    """The highest true flux over the critical one; infinite if the surface ran away."""
    overpressure: float = 1.0
    """The highest true pressure, over the higher of the first and the campaign's."""
    h_error: float = 0.0
    """The worst among the points with no flag."""
    points: int = 0
    held_s: float = 0.0
    """For how long a doubt kept the power from rising."""
    events: tuple = ()
    size_doubted: bool = False
    """`check` warned of the size, before any heat."""


def play(bench, folder, killed_at_s=None):
    """With `killed_at_s`, an earlier run was cut off then, and this one finds the rig warm."""
    try:
        setup = bench.setup(folder)
    except InputError as error:
        return Result("refused", str(error))
    if bench.plant == "built-in":
        plant = BuiltIn(bench.setup(folder, "true"), bench.seed)
    else:
        plant = importlib.import_module(f"tests.plants.{bench.plant}").draw(bench.seed)
    if killed_at_s:
        first = Miswired(bench, plant, until_s=killed_at_s)
        with contextlib.suppress(Killed):
            start_run(setup, folder / "first", Simulation(math.inf, plant=first))
        killed_at_s = max(first.states)
    wired, doubted, passed = Miswired(bench, plant, killed_at_s or 0.0), [], Interlocks.passed

    def counting(interlocks, now):
        doubted.append(interlocks.doubt() is not None)
        return passed(interlocks, now)

    outcome = Outcome("stopped", "it was still waiting")
    with mock.patch.object(Interlocks, "passed", counting), contextlib.suppress(Killed):
        outcome = start_run(setup, folder / "run", Simulation(math.inf, plant=wired))
    with Run(folder / "run") as run:
        points, events = run.points(), run.events()
    trips = [event for event in events if event.kind == "trip"]
    states = list(wired.states.values())
    return Result(
        trips[0].data["name"] if trips else outcome.state,
        trips[0].text if trips else outcome.detail,
        max(_critical_share(state) for state in states),
        max(state["p_kpa"] for state in states) / max(states[0]["p_kpa"], *setup.pressures_kpa),
        max((_h_error(p, wired.states) for p in points if _trusted(p)), default=0.0),
        len(points),
        sum(doubted) * setup.rig.sample_interval_s,
        tuple(events),
        any("Check its size" in text for text in setup.warnings),
    )


def _critical_share(state):
    """The burst as boiling begins is stored heat, so a plant's regime counts, if it has one."""
    if "regime" in state:
        in_film = state["regime"] in ("film boiling", "burnt out")
        return math.inf if in_film else min(0.99, state["critical_share"])
    return state["q_kw_m2"] / state["critical_kw_m2"]


def _trusted(point):
    return point.h_kw_m2k and not set(point.flags) - {"onset"}


def _h_error(point, states):
    near = [state for t, state in states.items() if 0 <= point.elapsed_s - t <= 20]
    flux = statistics.fmean(state["q_kw_m2"] for state in near)
    superheat = statistics.fmean(state["t_wall_c"] - state["t_sat_c"] for state in near)
    return abs(point.h_kw_m2k * superheat / flux - 1) if flux else math.inf


def _drawn_bench(dice, number, plants):
    family, plant = plants[number % len(plants)]
    if family != "tube":
        return Bench(family, number, plant)
    return Bench(family, number, plant, pressures_kpa=[round(dice.uniform(400, 900))])


def sound(number):
    """A bench, and for one in three the time at which an earlier run was killed."""
    dice = random.Random(f"sound {number}")
    plants = [(family, "built-in") for family in RIGS]
    plants += ("tube", "layered_tube"), ("tube", "second_tube"), ("block", "copper_block")
    return _drawn_bench(dice, number, plants), dice.uniform(300, 3000) * (number % 3 == 0)


def mistaken(number):
    """A bench with one mistake, the kind of that, and its particulars."""
    dice = random.Random(f"mistake {number}")
    bench = _drawn_bench(dice, number, [(family, "built-in") for family in RIGS])
    family = bench.family
    group = bench.named(dice.choice([role for role in _GROUPS if bench.named(role)]))
    names = group if dice.random() < 0.5 else [dice.choice(group)]
    kinds = ["swapped", "reversed", "type", "meters", "size", "fluid"]
    kinds += {"tube": ["material"], "block": ["material", "depths"]}.get(family, [])
    match kind := dice.choice(kinds):
        case "swapped":
            bench.swap(*(what := dice.sample(bench.named(*_GROUPS), 2)))
        case "reversed":
            bench.reverse(what := names)
        case "type":
            stated = bench.true["rig"]["channels"][names[0]]["thermocouple_type"]
            bench.retype(*(what := (names, dice.choice([t for t in "TKJE" if t != stated]))))
        case "meters":
            what = _spoil_meters(bench, dice)
        case "size":
            table, *keys = _SIZES[family]
            what = dice.choice(keys), dice.choice((0.1, 0.5, 2, 10, 1 / 25.4))
            bench.files["rig"][table][what[0]] *= what[1]
        case "fluid":
            bench.fluid(what := dice.choice(_OTHER_FLUIDS[bench.true["campaign"]["fluid"]]))
        case "material":
            others = ("brass", "stainless") if family == "tube" else list(_CONDUCTIVITIES)
            bench.material(what := dice.choice(others))
        case _:
            what = dice.choice((-1, 0.1, 1 / 25.4, 10))
            bench.depths(lambda mm: mm[::-1] if what < 0 else [what * each for each in mm])
    return bench, kind, what


def _spoil_meters(bench, dice):
    meters = bench.named("voltage", "current")
    what = dice.choice(("swapped", "heaters swapped", -1, 0.1, 0.5, 2, 10))
    if what == "swapped":
        bench.swap(*meters)
    elif what == "heaters swapped":
        bench.heaters_swapped = True
    else:
        bench.change([name := dice.choice(meters)], lambda value: what * value)
        return name, what
    return what
