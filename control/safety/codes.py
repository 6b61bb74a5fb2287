"""The code of each trip, what it means, and what to do about it."""

import enum
from typing import Self


class Code(enum.StrEnum):
    """Why the heaters are switched off. Decisions are made on this, and never on a trip's text."""

    advice: str

    def __new__(cls, value: str, advice: str = "") -> Self:
        member = str.__new__(cls, value)
        member._value_, member.advice = value, advice
        return member

    BOILING_CRISIS = (
        "boiling-crisis",
        "Inspect the surface and the liquid level. Keep later campaigns well below that flux",
    )
    """The crisis detector finds that the flux falls while the wall temperature rises. If it finds
    only the fast rise, the heater may be dry instead, and the trip is `fast-rise`. See `boilrig
    manual critical-flux`."""
    WALL_OVER_TEMPERATURE = (
        "wall-over-temperature",
        "Check the liquid level and the flux, and inspect the surface",
    )
    """A wall thermocouple would exceed `max_wall_c` within 8 s. boilrig acts early, because
    heat stored in the cartridge still warms the wall after the heater is off."""
    FAST_RISE = (
        "fast-rise",
        "The surface may be dry. Check the liquid level and the pressure, and inspect the surface",
    )
    """The wall temperature rises faster than `max_wall_rise_k_s`, measured over 2 s."""
    DRY_OUT = (
        "dry-out",
        "Check the liquid level, and that the flux is well below critical. Inspect the surface",
    )
    """The superheat exceeds `max_superheat_k`. Or, for 20 s, it is over 8 K and rising, with h
    below `min_h_w_m2k`. Or a wire that is not yet calibrated has 1.5 times its `resistance_ohm`."""
    CORE_OVER_TEMPERATURE = (
        "core-over-temperature",
        "Let the block cool. Ask for less flux, or check its layers",
    )
    """A block's core would exceed `max_core_c` within 20 s. See `boilrig manual block`."""
    ROD_MISFIT = (
        "rod-misfit",
        "Check that each of the rod's thermocouples is in its hole, and its depth_mm",
    )
    """For 30 s, a thermocouple of a heated rod differs from the fit through all of them by twice
    its uncertainty and by 5 % of their range. This trips because the flux is controlled from
    them."""
    OVER_PRESSURE = (
        "over-pressure",
        "Keep the coolant running. Check the bath, the condenser, and for air",
    )
    """The pressure, plus its uncertainty, would exceed `max_pressure_kpa` within 10 s. Or the
    warmest pool probe would exceed the boiling point at that pressure."""
    OVER_POWER = "over-power", "Check the supply and the meters' ranges"
    """The power is 3 % above the heater's rating, or 10 % above the material's limit. On a block,
    the material's limit applies to the measured flux."""
    LOSS_OF_COOLING = (
        "loss-of-cooling",
        "Check the coolant pump, its valves, the chiller, the set-point on the bath's panel, "
        "and the thermocouples of the bath and the condenser",
    )
    """For 30 s, the condenser's inlet differs by `max_coolant_gap_k` from every bath reading of the
    last 5 min. Or the heated pool is 4 K too warm, and continues to warm for 2 min."""
    HEATER_OPEN = "heater-open", "Isolate the supply. Check the cartridge, its fuse and its leads"
    """For two samples, the current is under 30 % of V/R. While the command changes, one meter may
    be later than the other by `response_s`."""
    HEATER_SHORT = "heater-short", "Isolate the supply. Check the cartridge and its leads"
    """For two samples, the current is over 150 % of V/R, with the same allowance for a late meter
    as in `heater-open`."""
    POWER_NOT_FOLLOWING = (
        "power-not-following",
        "Check the variac's drive, the contactor and the mains",
    )
    """For 3 s, the voltage is 15 % above or 25 % below every recent command. Or the power differs
    from its set-point by 8 % for 400 s."""
    STRAY_HEAT = "stray-heat", "Isolate the heaters, and check their contactors"
    """For 3 s, the auxiliary heater's ammeter shows 15 % more than every recent command. With no
    ammeter, temperatures can raise an alarm of this name. See `boilrig manual safety`."""
    EMERGENCY_STOP = "emergency-stop", "Find out why it was pressed before you release it"
    """A channel with the role `emergency-stop` is open."""
    FLOW_SWITCH = "flow-switch", "Check the coolant pump, its valves and the switch"
    """A channel with the role `flow-switch` is open."""
    LEVEL_SWITCH = "level-switch", "Check the liquid level, and look for a leak"
    """A channel with the role `level-switch` is open."""
    DOOR_SWITCH = "door-switch", "Close the door or guard"
    """A channel with the role `door-switch` is open."""
    SWITCH_OPEN = "switch-open", "Check what that switch guards, and its wiring"
    """A channel with the role `switch` is open."""
    HIGH_LIMIT = "high-limit", "Check what that channel measures"
    """A channel is above its `trip_above` or `alarm_above`."""
    LOW_LIMIT = "low-limit", "Check what that channel measures"
    """A channel is below its `trip_below` or `alarm_below`."""
    READING_LOST = "reading-lost", "Check that sensor, its instrument and their cables"
    """There is no good reading of the wall, pool, pressure or power for `reading_loss_s`. Wall
    thermocouples that are all stuck count as lost, and so does an impossible reading. A
    block's core thermocouple must have a reading until the proof has passed; later, its loss is an
    alarm. See `boilrig manual safety`."""
    OUTPUT_FAILED = "output-failed", "Check that instrument and its cable"
    """A heater's instrument fails for `reading_loss_s`, or the bath's for eight times as long."""
    SWITCHED_OFF = "switched-off", "Find out who or what switched it off, before you resume"
    """A supply was switched off at its panel, or by its own protection. Only `resume` heats
    again."""
    STORE_FAILED = "store-failed", "Free some space on the disk, or repair it"
    """The run cannot be written to the disk."""
    OPERATOR_ABSENT = (
        "operator-absent",
        "Switch the heaters off. A rig that is operated by hand must be attended",
    )
    """On a rig that is operated by hand, nobody answers. See `boilrig manual manual-rig`."""
    GUARDIAN_LOST = "guardian-lost", "Find out what ended the guardian process"
    """The guardian process has ended, or does not respond."""
    PLANT_FAILED = "plant-failed", "Correct the code of the simulated plant"
    """A simulated plant of your own raised an error, or lacks a channel."""
    POOL_UNCOVERED = (
        "pool-uncovered",
        "Check the liquid level, and that the liquid probe is in the liquid",
    )
    """The liquid probe of a pool with no bath is 10 K above the boiling point."""
    FLUID_MISMATCH = (
        "fluid-mismatch",
        "Check the campaign's fluid, the transducer's range, the pool's probes, and for air",
    )
    """The pressure of a closed pool is over 110 kPa above the fluid's saturation pressure, or that
    excess grows by half while the pool warms. A smaller excess counts as air. The likely mistakes
    are another fluid and a wrong range of the transducer."""
    THERMOMETER_MISMATCH = (
        "thermometer-mismatch",
        "Check each thermocouple's input, polarity and type against the rig file",
    )
    """An unheated tube or chip differs from its pool, away from room temperature. Or a heated one
    is not warmer than its pool. Or a rod is colder than the pool and the room, or a heated core is
    colder than its rod. Or a pool with no bath is 5 K below its boiling point, and does not warm in
    10 min at full power."""
    METER_MISMATCH = "meter-mismatch", "Check each meter's leads and scale against the rig file"
    """Before the proof has passed, a meter reads negative, or both the voltage and V/I are wrong.
    A faulty supply or heater changes only one of these, so the meters are the likely cause."""
    HEAT_MISMATCH = (
        "heat-mismatch",
        "Check the rod's material, area, depths and thermocouples against the rig file",
    )
    """A rod shows over 110 % of the power, or under 5 % of a large power. Or, at a low flux, it
    shows under 65 % of the power that remains after the loss to the room. Or it is warmer than its
    pool, and shows under 30 % of the flux of natural convection."""
    PROCEDURE_FAILED = "procedure-failed", "Correct the procedure's code or its settings"
    """A procedure of your own raised an error, did not answer, did not end, or exceeded a limit."""
