"""Feeds made-up samples to a run's decisions, with no engine and no simulated rig."""

from control.campaign import load_setup
from control.safety import Interlocks, RigState
from control.signals import Gauges
from daq.acquire import HandWork, Outputs
from daq.sample import Sample
from tests.support import rig_with, write_campaign

WALLS = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
OHM, AUX_OHM = 29.2, 32.3
QUIET = {
    "walls": 25.0, "pool": 20.0, "bath": 19.0, "t_condenser_out_c": 19.4, "p_kpa": 571.7,
    "volts": 100.0, "command": 100.0,
}  # fmt: skip
"""R134a boils at 20 °C at 571.7 kPa (NIST), and 100 V gives eesc 342 W, or 27.3 kW/m²."""
OFF = {"volts": 0.0, "command": None, "walls": 20.0, "bath": 20.0, "t_condenser_out_c": 20.0}
SPARE_INPUT = {"instrument": "boards", "input": "Dev2/ai3", "signal": "volts"}
AUX_METER = {"aux_a": {"role": "aux-current", "range_a": [0, 10], **SPARE_INPUT}}
CALIBRATION = {"kind": "calibration", "pressures_kpa": None, "heat_fluxes_kw_m2": None}

_GROUPS = {
    "walls": WALLS,
    "pool": ["t_liquid_c", "t_vapour_c", "t_liquid_1_c", "t_liquid_2_c"],
    "bath": ["t_bath_c", "t_condenser_in_c"],
    "volts": ["voltage_v"],
}
_OF_THE_MOMENT = ("set_w", "too_warm_k", "off_s", "crisis")


class Feed:
    """`tables` change the rig eesc, `usual` the readings, and the rest the campaign."""

    def __init__(self, folder, tables=None, *, usual=None, log=False, by_hand=(), **campaign):
        campaign.setdefault("rig", rig_with(folder, **tables) if tables else "eesc")
        self.setup = load_setup(write_campaign(folder, **campaign), simulate=True, log=log)
        self.hands = HandWork(self.setup.rig, by_hand)
        self.interlocks, self._gauges = Interlocks(self.setup, self.hands), Gauges(self.setup)
        self._usual, self.t, self.events = QUIET | (usual or {}), -1.0, []

    def sample(self, **changes):
        """The next one. A key is a channel or a group of them, and None is a bad reading."""
        given, rig = self._usual | changes, self.setup.rig
        self.t += given.get("dt", 1.0)
        readings = {name: given[group] for group, names in _GROUPS.items() for name in names}
        readings["current_a"] = (given["volts"] or 0.0) / rig.heater.resistance_ohm
        values = [(readings | given).get(name, 0.0) for name in rig.channels]
        faults = {n: "unplugged" for n, v in zip(rig.channels, values, strict=True) if v is None}
        return Sample(self.t, self.t, values, values, faults or None)

    def moment(self, **changes):
        sample, given = self.sample(**changes), self._usual | changes
        outputs = Outputs(given["command"], given.get("aux_command"))
        rest = {key: given[key] for key in _OF_THE_MOMENT if key in given}
        return RigState(
            sample, self._gauges.read(sample), outputs, given.get("failures", {}), **rest
        )

    def judge(self, **changes):
        trip, events = self.interlocks.judge(self.moment(**changes))
        self.events += [(self.t, event) for event in events if event.kind != "proof"]
        return trip

    def first_trip(self, seconds, changes):
        """After 5 quiet seconds: the second at which `changes` trip, and the trip; or None."""
        for second in range(-5, seconds + 1):
            if trip := self.judge(**(at(changes, second) if second >= 0 else {})):
                return second, trip
        return None

    def hazards(self, seconds, changes):
        """What each second of a shutdown finds."""
        found = []
        for second in range(seconds + 1):
            now = self.moment(**OFF | at(changes, second) | {"off_s": second + 1.0})
            hazard, events = self.interlocks.judge_shutdown(now)
            self.events += [(self.t, event) for event in events]
            found.append(hazard)
        return found

    @property
    def alarms(self):
        return [(t, event.kind, event.data["name"]) for t, event in self.events]

    def margin(self, name):
        return next(margin for margin in self.interlocks.margins() if margin.name == name)


def at(changes, second):
    """A value may be a function of the second."""
    return {key: value(second) if callable(value) else value for key, value in changes.items()}


def ramp(start, per_s):
    return lambda second: start + per_s * second
