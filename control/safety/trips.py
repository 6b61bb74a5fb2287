"""The name of each trip, and what to do about it."""

from typing import NamedTuple

STRAY_HEAT = "stray-heat"
CRISIS = "boiling-crisis"

ADVICE = {
    CRISIS: "Inspect the surface and the liquid level. Keep later campaigns well below that flux",
    "wall-over-temperature": "Check the liquid level and the flux, and inspect the tube",
    "fast-rise": "Burn-out or dry-out: check the liquid level and the pressure; inspect the tube",
    "dry-out": "Check the liquid level, and that the flux is well below critical; inspect the tube",
    "core-over-temperature": "Let the block cool. Ask for less flux, or check its layers",
    "rod-misfit": "Check that each of the rod's thermocouples is in its hole, and its depth_mm",
    "over-pressure": "Keep the coolant running. Check the bath, the condenser, and for air",
    "over-power": "Check the supply and the meters' ranges",
    "loss-of-cooling": "Check the coolant pump, its valves and the chiller",
    "heater-open": "Isolate the supply. Check the cartridge, its fuse and its leads",
    "heater-short": "Isolate the supply. Check the cartridge and its leads",
    "power-not-following": "Check the variac's drive, the contactor and the mains",
    STRAY_HEAT: "Isolate the heaters, and check their contactors",
    "emergency-stop": "Find out why it was pressed before you release it",
    "flow-switch": "Check the coolant pump, its valves and the switch",
    "level-switch": "Check the liquid level, and look for a leak",
    "door-switch": "Close the door or guard",
    "switch-open": "Check what that switch guards, and its wiring",
    "high-limit": "Check what that channel measures",
    "low-limit": "Check what that channel measures",
    "reading-lost": "Check that sensor, its instrument and their cables",
    "output-failed": "Check that instrument and its cable",
    "store-failed": "Free some space on the disk, or repair it",
    "operator-absent": "Switch the heaters off. A rig worked by hand must be attended",
    "guardian-lost": "Find out what ended the guardian process",
    "plant-failed": "Correct the code of the simulated plant",
}  # fmt: skip


class Trip(NamedTuple):
    """A limit that is passed. Where nothing can be cut, it is raised as an alarm."""

    name: str
    text: str
    subject: str = ""
    """Tells apart trips of one name that can stand together."""
    cuts: bool = True
    """False if the rig file asks only for an alarm."""

    @property
    def advice(self) -> str:
        return ADVICE[self.name]
