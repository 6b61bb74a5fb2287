"""The code of each trip, and what to do about it."""

import enum
from typing import NamedTuple, Self

from boiling.crisis import Crisis


class Code(enum.StrEnum):
    """Why the heaters are cut. Decisions are made on this, and never on a trip's text."""

    advice: str

    def __new__(cls, value: str, advice: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_, member.advice = value, advice
        return member

    BOILING_CRISIS = (
        "boiling-crisis",
        "Inspect the surface and the liquid level. Keep later campaigns well below that flux",
    )
    WALL_OVER_TEMPERATURE = (
        "wall-over-temperature",
        "Check the liquid level and the flux, and inspect the tube",
    )
    FAST_RISE = (
        "fast-rise",
        "Burn-out or dry-out: check the liquid level and the pressure; inspect the tube",
    )
    DRY_OUT = (
        "dry-out",
        "Check the liquid level, and that the flux is well below critical; inspect the tube",
    )
    CORE_OVER_TEMPERATURE = (
        "core-over-temperature",
        "Let the block cool. Ask for less flux, or check its layers",
    )
    ROD_MISFIT = (
        "rod-misfit",
        "Check that each of the rod's thermocouples is in its hole, and its depth_mm",
    )
    OVER_PRESSURE = (
        "over-pressure",
        "Keep the coolant running. Check the bath, the condenser, and for air",
    )
    OVER_POWER = "over-power", "Check the supply and the meters' ranges"
    LOSS_OF_COOLING = "loss-of-cooling", "Check the coolant pump, its valves and the chiller"
    HEATER_OPEN = "heater-open", "Isolate the supply. Check the cartridge, its fuse and its leads"
    HEATER_SHORT = "heater-short", "Isolate the supply. Check the cartridge and its leads"
    POWER_NOT_FOLLOWING = (
        "power-not-following",
        "Check the variac's drive, the contactor and the mains",
    )
    STRAY_HEAT = "stray-heat", "Isolate the heaters, and check their contactors"
    EMERGENCY_STOP = "emergency-stop", "Find out why it was pressed before you release it"
    FLOW_SWITCH = "flow-switch", "Check the coolant pump, its valves and the switch"
    LEVEL_SWITCH = "level-switch", "Check the liquid level, and look for a leak"
    DOOR_SWITCH = "door-switch", "Close the door or guard"
    SWITCH_OPEN = "switch-open", "Check what that switch guards, and its wiring"
    HIGH_LIMIT = "high-limit", "Check what that channel measures"
    LOW_LIMIT = "low-limit", "Check what that channel measures"
    READING_LOST = "reading-lost", "Check that sensor, its instrument and their cables"
    OUTPUT_FAILED = "output-failed", "Check that instrument and its cable"
    SWITCHED_OFF = "switched-off", "Find out who or what switched it off, before you resume"
    STORE_FAILED = "store-failed", "Free some space on the disk, or repair it"
    OPERATOR_ABSENT = (
        "operator-absent",
        "Switch the heaters off. A rig worked by hand must be attended",
    )
    GUARDIAN_LOST = "guardian-lost", "Find out what ended the guardian process"
    PLANT_FAILED = "plant-failed", "Correct the code of the simulated plant"
    POOL_UNCOVERED = (
        "pool-uncovered",
        "Check the liquid level, and that the liquid probe is in the liquid",
    )
    PROCEDURE_FAILED = "procedure-failed", "Correct the procedure's code or its settings"


class Expect(enum.Flag):
    """What a step says may happen now. The gate decides which trips that excuses."""

    NOTHING = 0
    CRISIS = enum.auto()
    BROKEN_HEATER = enum.auto()
    """It may have burnt out in the last crisis, as it was being cut."""
    HOT_WALL = enum.auto()
    """The surface is cooling after a crisis."""


class Trip(NamedTuple):
    """A limit that is passed. Where nothing can be cut, it is raised as an alarm."""

    code: Code
    text: str
    subject: str = ""
    """Tells apart trips of one code that can stand together."""
    cuts: bool = True
    """False if the rig file asks only for an alarm."""
    channels: tuple[str, ...] = ()
    """For a lost reading, those that it comes from. Empty if any may be the cause."""

    @property
    def name(self) -> str:
        """As runs store it. Scripts know an uncovered pool by the name of a dry wall."""
        return str(Code.DRY_OUT if self.code is Code.POOL_UNCOVERED else self.code)

    @property
    def advice(self) -> str:
        return self.code.advice


class Excused(NamedTuple):
    """What the gate has let pass, with the test heater cut. `first` is the trip that showed it."""

    first: Trip
    crisis: Crisis | None
    burnt_out: bool
