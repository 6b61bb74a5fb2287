"""One best estimate of a saturated pool's state, from its probes and its transducer.

    T_sat = Σ wᵢ·Tᵢ,   wᵢ ∝ 1/uᵢ²,   p = p_sat(T_sat)

The transducer takes part as T_sat(p), with u = u_p·dT_sat/dp. It also feels any air, which the
probes do not. So it loses its weight once it is further from them than the accuracies explain.
All of this is at the free surface. The liquid is warmer than that by anything up to the hydrostatic
head, so it takes part less half of the head, and as much is added to its uncertainty.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from boiling.constants import GRAVITY, ROOM_C, ZERO_C
from boiling.fluids import Fluid
from daq.rig.schema import RigSchema

_NODES_PER_K = 10
_EXACT_K = 1e-6  # stands in for a stated accuracy of zero
_FADING = 0.5  # of what is explained: over this much more, the transducer's weight falls to zero
_NOISE_K = 0.05


@dataclass(frozen=True, slots=True)
class Node:
    """The saturation line and the sensors near one temperature. A precision is 1/u², in 1/K²."""

    celsius: float
    p_kpa: float
    kpa_per_k: float
    precisions: Mapping[str, float]
    """Of each probe."""
    liquid: float
    vapour: float
    transducer: float
    u_probe_k: float
    """Of the worst probe."""
    u_p_kpa: float
    head_k: float

    @property
    def apart_k(self) -> float:
        """Two probes that differ by more are not both right."""
        return 2 * (self.u_probe_k + _NOISE_K) + self.head_k

    def p_sat_kpa(self, celsius: float) -> float:
        return self.p_kpa + (celsius - self.celsius) * self.kpa_per_k


class Estimate(NamedTuple):
    """The three weights add up to 1."""

    t_sat_c: float
    p_kpa: float
    liquid: float
    vapour: float
    transducer: float
    trust: float
    """1 while the transducer agrees with the probes, falling to 0 as it does not."""


def precision(u95: float) -> float:
    return 1 / max(u95, _EXACT_K) ** 2


def head_k(fluid: Fluid, p_kpa: float, depth_mm: float | None) -> float:
    """T_sat(p + ρ·g·depth) − T_sat(p)."""
    if not depth_mm:
        return 0.0
    state = fluid.saturation(1e3 * p_kpa)
    deep = state.p + state.liquid.density * GRAVITY * depth_mm / 1e3
    return fluid.t_sat(min(deep, 0.999 * fluid.p_crit)) - state.t


def offsets_from_mean(rig: RigSchema, readings_c: Mapping[str, float]) -> dict[str, float]:
    """Each reading less their weighted mean, for thermometers that are at one temperature.

    There are none if they are further apart than their accuracies allow.
    """
    errors = {name: rig.u95(name, ROOM_C) for name in readings_c}
    if len(readings_c) < 2:
        return {}
    lowest_c = max(celsius - errors[name] for name, celsius in readings_c.items())
    if lowest_c > min(celsius + errors[name] for name, celsius in readings_c.items()) + _NOISE_K:
        return {}
    weights = {name: precision(u95) for name, u95 in errors.items()}
    mean_c = math.fsum(w * readings_c[name] for name, w in weights.items())
    mean_c /= math.fsum(weights.values())
    return {name: round(celsius - mean_c, 4) for name, celsius in readings_c.items()}


class Estimator:
    """It runs on every sample, so the saturation line is tabulated as it is needed."""

    def __init__(self, rig: RigSchema, fluid: Fluid) -> None:
        self._rig, self._fluid = rig, fluid
        self._nodes: dict[int, Node] = {}

    def node(self, celsius: float) -> Node:
        index = round(celsius * _NODES_PER_K)
        if (node := self._nodes.get(index)) is None:
            node = self._nodes[index] = self._tabulate(index / _NODES_PER_K)
        return node

    def estimate(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None
    ) -> Estimate | None:
        """None without a probe. `liquid_c` is the weighted mean of the liquid's probes."""
        if (either_c := vapour_c if liquid_c is None else liquid_c) is None:
            return None
        node = self.node(either_c)
        liquid, vapour = node.liquid, node.vapour
        if liquid_c is not None:
            either_c = liquid_c = liquid_c - node.head_k / 2
            node = self.node(either_c) if node.head_k else node
        if liquid_c is None or vapour_c is None:
            liquid, vapour = (0.0, vapour) if liquid_c is None else (liquid, 0.0)
            liquid_c = vapour_c = either_c
        elif p_kpa is not None and abs(liquid_c - vapour_c) > node.apart_k:
            other = self.node(vapour_c)
            if abs(node.p_sat_kpa(liquid_c) - p_kpa) <= abs(other.p_sat_kpa(vapour_c) - p_kpa):
                vapour = 0.0
            else:
                liquid, node = 0.0, other
        celsius = (liquid * liquid_c + vapour * vapour_c) / (liquid + vapour)
        excess_kpa = trust = 0.0
        if p_kpa is not None:
            excess_kpa = p_kpa - node.p_sat_kpa(celsius)
            explained_kpa = node.u_p_kpa + (node.apart_k / 2) * node.kpa_per_k
            beyond = abs(excess_kpa) / explained_kpa - 1
            trust = 1.0 if beyond <= 0 else max(0.0, 1 - beyond / _FADING)
        total = liquid + vapour + trust * node.transducer
        transducer = trust * node.transducer / total
        celsius += transducer * excess_kpa / node.kpa_per_k
        return Estimate(
            celsius, node.p_sat_kpa(celsius), liquid / total, vapour / total, transducer, trust
        )

    def _tabulate(self, celsius: float) -> Node:
        rig, fluid, half_k = self._rig, self._fluid, 0.5 / _NODES_PER_K
        kelvin = max(fluid.t_min + 2 * half_k, min(0.995 * fluid.t_crit, celsius + ZERO_C))
        low, p_kpa, high = (fluid.p_sat(kelvin + k) / 1e3 for k in (-half_k, 0.0, half_k))
        kpa_per_k = (high - low) / (2 * half_k)
        errors = {name: rig.u95(name, celsius) for name in rig.named("liquid", "vapour")}
        precisions = {name: precision(u95) for name, u95 in errors.items()}
        rise_k = head_k(fluid, p_kpa, rig.pool.immersion_mm)
        liquid = sum(precisions[name] for name in rig.named("liquid"))
        u_p_kpa = max((rig.u95(name, p_kpa) for name in rig.named("pressure")), default=math.inf)
        u_p_kpa = math.hypot(u_p_kpa, fluid.u_t_sat * kpa_per_k)
        return Node(
            kelvin - ZERO_C,
            p_kpa,
            kpa_per_k,
            precisions,
            liquid / (1 + liquid * (rise_k / 2) ** 2),
            sum(precisions[name] for name in rig.named("vapour")),
            precision(u_p_kpa / kpa_per_k),
            max(errors.values(), default=0.0),
            u_p_kpa,
            rise_k,
        )
