"""Why a step cannot settle, from the readings and the commanded outputs alone.

The widest channel's variation is split into noise, a swing and a trend. A swing is then put down
to whatever else swings by enough to explain it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from boiling.arrays import Floats
from control.campaign.setup import Setup
from control.events import Cause
from control.quality.steady import spread_of_noise
from control.thresholds import SUPERHEAT_EXPONENT
from daq.rig.pools.seam import Check

_BLOCKS = 60  # in a window. What changes within a block is noise, and the rest is slow
_LEAST_BLOCK = 5  # samples, to have a median and a scatter
_EXPLAINS = 0.5  # a part explains a variation if it is at least this share of it
_MOST = 0.75  # and leaves no room for another cause if it is this share
_BATH_FAR_K = 2.0  # from its set-point: more than its sensor's error and its cycling
_BATH_MOVES_K = 0.5  # more than its cycling
_HEATER_SWING = 0.1  # of the pool heater's highest power: more than noise makes its loop move

_TUNE = "`boilrig tune` sets the keys under [control]"
_TOLERANCE = "the tolerance is steady_state.saturation_k"
REMEDIES = {
    Cause.SETTLING: f"Raise steady_state.timeout_s; {_TUNE}",
    Cause.NOISE: "Check the shield and the earthing, or raise steady_state.smoothing_s in a new "
    "run; `boilrig tune` finds a value",
    Cause.BAD_READINGS: "Repair that sensor or its wiring, or omit it from steady_state.channels",
    Cause.SUPPLY: "Stabilise the supply, and check the heater's connections",
    Cause.HUNTING: f"Make that control loop slower; {_TUNE}",
    Cause.BATH_CYCLING: "Narrow the switching band of the bath's thermostat, or add a buffer tank",
    Cause.BATH_LIMIT: "Check the chiller and the coolant's flow, or change the pressure or flux",
    Cause.DRIFT: "Check the sensor, its cold junction and the room. A new surface may need soak_s",
    Cause.FLUCTUATION: "Check the sensor and the coolant's flow; `boilrig tune` measures the noise",
}
_GATES = {
    "subcooling-off": "A pool that is too warm needs a cooling coil, or a smaller subcooling_k; "
    "if the pool oscillates, raise control.pool_band_k",
    "pressure-off": "Check that the bath can hold it; see steady_state.pressure_tolerance_pct",
    "flux-off": "Check the supply and heater.resistance_ohm; see steady_state.flux_tolerance_pct",
    "missing-readings": "Repair that sensor or its instrument",
}


class Finding(NamedTuple):
    cause: Cause
    text: str
    channel: str | None = None
    special_remedy: str | None = None

    @property
    def remedy(self) -> str:
        return self.special_remedy or REMEDIES[self.cause]


class Record(NamedTuple):
    """The latest samples of a step, with NaN for what the rig lacks. The last three are set."""

    liquid_c: Floats
    vapour_c: Floats
    superheat_k: Floats
    power_w: Floats
    bath_c: Floats
    coolant_c: Floats
    heater_set_v: Floats
    aux_set_v: Floats
    bath_set_c: Floats


SETTLING = Finding(Cause.SETTLING, "the rig is still settling")


def of_variation(
    setup: Setup, name: str, label: str, readings: Floats, rest: Record, *, alone: bool = False
) -> Finding:
    """For a channel outside the band. `alone` is for its readings less what all channels do."""
    rule, interval_s = setup.campaign.steady_state, setup.rig.sample_interval_s
    size = max(_LEAST_BLOCK, round(max(rule.window_s / _BLOCKS, rule.smoothing_s) / interval_s))
    window = round(rule.window_s / interval_s)

    def slow(values: Floats, average: Callable[..., Floats] = np.median) -> Floats:
        good = values[np.isfinite(values)]
        blocks = good[len(good) % size :].reshape(-1, size)
        return average(blocks, axis=1) if len(blocks) else np.zeros(1)

    def swing(values: Floats) -> float:
        return _swing(slow(values, np.mean))

    def found(cause: Cause, text: str) -> Finding:
        return Finding(cause, text, name)

    course, spread_k = slow(readings[-window:]), float(np.ptp(readings[-window:]))
    slow_k, swing_k = float(np.ptp(course)), _swing(slow(readings))
    sigma_k = float(np.median(slow(readings, np.std))) * size / (size - 1)
    noise_k = sigma_k * spread_of_noise(rule.window_s, interval_s, rule.smoothing_s)
    if noise_k > max(rule.band_k, slow_k) or noise_k > max(_MOST * rule.band_k, 2 * slow_k):
        return found(Cause.NOISE, f"noise alone spreads {label} over {noise_k:.2f} K")
    if slow_k + sigma_k * spread_of_noise(rule.window_s, interval_s, 0.0) < _MOST * spread_k:
        return found(Cause.BAD_READINGS, f"{label} has spikes of up to {spread_k:.2f} K")

    if max(slow_k, swing_k) < _EXPLAINS * rule.band_k:
        return SETTLING  # only the oldest readings of the window are outside the band
    thirds = np.array_split(slow(readings).repeat(3), 3)
    dies_away = np.ptp(thirds[-1]) < _EXPLAINS * np.ptp(thirds[0])
    if dies_away and (np.ptp(thirds[-1]) < rule.band_k or swing_k < _EXPLAINS * slow_k):
        return SETTLING
    if swing_k < _EXPLAINS * slow_k:
        moved_k = course[-1] - course[0]
        drifts = f"{label} drifts by {moved_k:+.2f} K in a window"
        both_k = min(np.ptp(slow(probe[-window:])) for probe in (rest.liquid_c, rest.vapour_c))
        if abs(moved_k) < _MOST * rule.band_k:
            return SETTLING
        # In a pool that moves far, one sensor leads the others without any fault.
        if both_k < (slow_k / _EXPLAINS if alone else _EXPLAINS * slow_k):
            return found(Cause.DRIFT, drifts)
        gaps_k = abs(slow(rest.bath_c - rest.bath_set_c))
        bath_moves_k = max(np.ptp(slow(rest.bath_set_c)), gaps_k[0] - gaps_k[-1])
        if alone or bath_moves_k > _EXPLAINS * slow_k:
            return SETTLING  # the loop is still moving the pool, or the bath is still arriving
        remedy = f"Check the bath, the room and the cold junction; {_TUNE}"
        return Finding(Cause.DRIFT, f"{drifts}, with the whole pool", name, remedy)

    swings = f"{label} oscillates by {swing_k:.2f} K"
    with np.errstate(all="ignore"):  # a heater that is off has no logarithm
        power, asked = np.log(rest.power_w), 2 * np.log(rest.heater_set_v)
        unasked = swing(power - asked)
    if SUPERHEAT_EXPONENT * slow(rest.superheat_k)[-1] * swing(power) > _EXPLAINS**2 * swing_k:
        swings += f" as the power oscillates by {100 * swing(power):.1f} %"
        if unasked < _EXPLAINS * swing(asked):
            return found(Cause.HUNTING, f"boilrig's flux control is unstable: {swings}")
        return found(Cause.SUPPLY, f"the supply is not stable: {swings}")
    pool_k = max(swing(rest.liquid_c), swing(rest.vapour_c))
    bath_k, command_k = max(swing(rest.bath_c), swing(rest.coolant_c)), swing(rest.bath_set_c)
    aux = np.nan_to_num(rest.aux_set_v) ** 2
    commanded = command_k > _MOST * bath_k and np.ptp(slow(rest.bath_set_c)) > _EXPLAINS * pool_k
    if pool_k > _EXPLAINS * swing_k and (commanded or swing(aux) > _HEATER_SWING * aux.max()):
        return found(Cause.HUNTING, f"boilrig's pool control is unstable: {swings}")
    if min(bath_k, pool_k) > _EXPLAINS * swing_k and not commanded:
        cycles = f"the bath cycles by {bath_k:.2f} K about its set-point"
        return found(Cause.BATH_CYCLING, f"{cycles}, and {swings}")
    return found(Cause.FLUCTUATION, f"{swings}, and no other reading explains it")


def of_bath(setup: Setup, rest: Record) -> Finding | None:
    """For a bath that is on its way to its set-point, or that can go no further."""
    if (bath := setup.rig.bath) is None:
        return None
    name = next(iter(setup.rig.named("bath")), None)
    set_c, now_c = rest.bath_set_c[len(rest.bath_c) // 2 :], rest.bath_c[len(rest.bath_c) // 2 :]
    gaps_k = (now_c - set_c)[np.isfinite(now_c - set_c)]
    if len(gaps_k) and (gaps_k.min() > _BATH_FAR_K or gaps_k.max() < -_BATH_FAR_K):
        if np.sign(gaps_k[0]) * (now_c[0] - now_c[-1]) > _BATH_MOVES_K:
            return SETTLING
        text = f"the bath is at its limit: it stays {gaps_k[-1]:+.1f} K from its set-point"
        return Finding(Cause.BATH_LIMIT, text, name)
    if set_c.max() <= bath.min_c or set_c.min() >= bath.max_c:
        return Finding(Cause.BATH_LIMIT, f"the bath is at its limit of {set_c[-1]:g} °C", name)
    return None


def of_gate(setup: Setup, check: Check, means: Sequence[float | None], rest: Record) -> Finding:
    """For a rig that is steady, and fails this check. `means` are liquid, vapour and pressure."""
    remedy = _GATES.get(check.flag, REMEDIES[Cause.SETTLING])
    if check.flag == "not-saturated":
        remedy = _for_saturation(setup, check, rest, *means)
    return Finding(Cause.GATE, check.text, special_remedy=remedy)


def _for_saturation(setup: Setup, check: Check, rest: Record, *means: float | None) -> str:
    pool, (liquid_c, vapour_c, p_kpa) = setup.pool, means
    if pool.air_kpa(liquid_c, vapour_c, p_kpa, setup.campaign.steady_state.saturation_k):
        return f"Vent any air. If there is none, the transducer reads high; {_TOLERANCE}"
    if check.name == "liquid and vapour":
        probes = {"liquid": rest.liquid_c, "vapour": rest.vapour_c}
        # If neither moves, the instrument is only coarse.
        if len(frozen := [name for name, values in probes.items() if np.ptp(values) == 0]) == 1:
            return f"The reading of {frozen[0]} has not changed at all: repair that probe"
        air = ", and vent any air" if (vapour_c or 0.0) < (liquid_c or 0.0) else ""
        return f"The probes disagree: check each one, and its position{air}; {_TOLERANCE}"
    t_sat_c = pool.boiling_point_c(p_kpa or pool.live(liquid_c, vapour_c, p_kpa).p_kpa)
    pool_c = vapour_c if liquid_c is None else liquid_c
    if t_sat_c is None or pool_c is None:
        return "Check the transducer, and the campaign's fluid"
    if pool_c > t_sat_c:
        return (
            "Air cannot cause that: the pressure reads low, the probes read high, or the fluid is "
            f"not pure {pool.fluid.name}; {_TOLERANCE}"
        )
    return f"The pool needs more heat, or else its pressure or a probe reads wrong; {_TOLERANCE}"


def _swing(values: Floats) -> float:
    """How far it went both up and down. A step or a trend has no swing."""
    rise, fall = values - np.minimum.accumulate(values), np.maximum.accumulate(values) - values
    return float(min(rise.max(), fall.max()))
