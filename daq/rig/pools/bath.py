"""A closed boiler whose pressure is held by a condenser, fed from a bath."""

import math
from collections.abc import Iterator, Mapping

from boiling.clamping import clamp
from boiling.constants import ZERO_C
from boiling.fluids import Fluid
from boiling.reduction import Measured, value_of
from daq.config_file import Problem
from daq.rig.pools.estimate import Estimator, offsets_from_mean, precision
from daq.rig.pools.seam import Check, LivePool, MeasuredPool, Pool
from daq.rig.schema import RigSchema

_OVERSHOOT_K = 0.6  # the most that the loop lets a rising flux warm the pool
_COOLER_AFTER_A_TRIP_K = 3.0
_ABOVE_FREEZING_K = 0.5


class BathPool(Pool):
    """It holds nothing but the fluid, so its probes and its transducer all measure one state."""

    def __init__(self, rig: RigSchema, fluid: Fluid) -> None:
        super().__init__(rig, fluid)
        self._estimator = Estimator(rig, fluid)

    holds_pressure = True

    @classmethod
    def problems(cls, rig: RigSchema) -> Iterator[Problem]:
        yield from super().problems(rig)
        if rig.limits and rig.limits.max_pressure_kpa is None:
            yield Problem("limits.max_pressure_kpa", "is missing")

    @property
    def coldest_bath_c(self) -> float:
        """Any colder, and the fluid would freeze on the condenser."""
        assert self.rig.bath is not None
        return max(self.rig.bath.min_c, self.fluid.t_min - ZERO_C + _ABOVE_FREEZING_K)

    def live(self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None) -> LivePool:
        if (found := self._estimator.estimate(liquid_c, vapour_c, p_kpa)) is None:
            t_sat_c = self.boiling_point_c(p_kpa)
            deep_c = None if t_sat_c is None else t_sat_c + self.head_k(p_kpa)
            return LivePool(None, deep_c, p_kpa, t_sat_c)
        t_sat_c, shown_kpa, _, _, _, trust = found
        deep_c = t_sat_c + self._estimator.node(t_sat_c).head_k
        if p_kpa is not None:
            shown_kpa += (1 - trust) * (p_kpa - shown_kpa)  # air must show
        elif self.transducer:
            return LivePool(t_sat_c, deep_c, None, None)
        return LivePool(t_sat_c, deep_c, shown_kpa, t_sat_c)

    def held_kpa(self, t_sat_c: float | None, p_kpa: float | None) -> float | None:
        if t_sat_c is None or p_kpa is None:
            return None
        node = self._estimator.node
        top_c = t_sat_c - node(t_sat_c - node(t_sat_c).head_k).head_k
        return node(top_c).p_sat_kpa(top_c)

    def offsets_k(self, readings_c: Mapping[str, float]) -> dict[str, float]:
        return offsets_from_mean(
            self.rig, {n: c for n, c in readings_c.items() if n in self.probes}
        )

    def measure(self, readings: Mapping[str, Measured]) -> MeasuredPool:
        weights, trust = self._weights(readings)
        read = readings.get(self.transducer or "")
        if not weights:
            return MeasuredPool(None, read.variable() if read else None)
        terms = {name: readings[name].variable() for name, weight in weights.items() if weight}
        fluid_k = self.fluid_error_k()
        if read and self.transducer in terms:
            error_k = (terms[self.transducer] - read.value) * self.slope_k_kpa(read.value)
            terms[self.transducer] = self.t_sat_c(read.value) + error_k + fluid_k
        t_sat_c = sum(weights[name] * term for name, term in terms.items())
        liquid = sum(weights.get(name, 0.0) for name in self.rig.named("liquid"))
        t_sat_c -= liquid * self._liquid_excess(self._estimator.node(value_of(t_sat_c)).head_k)
        node = self._estimator.node(celsius := value_of(t_sat_c))
        # Without its transducer, nobody can tell that the pool holds no air.
        unread = self.transducer and not read
        if unread or abs(node.celsius - celsius) > 1:  # or the fluid cannot boil there
            return self._at_depth(t_sat_c, read.variable() if read else None, weights, node.head_k)
        p_kpa = node.p_sat_kpa(celsius) + (t_sat_c - celsius - fluid_k) * node.kpa_per_k
        if read and trust < 1:
            p_kpa = trust * p_kpa + (1 - trust) * read.variable()
        return self._at_depth(t_sat_c, p_kpa, weights, node.head_k)

    def _weights(self, readings: Mapping[str, Measured]) -> tuple[dict[str, float], float]:
        """By channel; and how far the transducer is trusted."""
        read = readings.get(self.transducer or "")
        p_kpa = read.value if read and self.fluid.boils_at(read.value * 1e3) else None
        liquids, vapours = (
            {n: precision(self.rig.u95(n, readings[n].value)) for n in names if n in readings}
            for names in (self.rig.named("liquid"), self.rig.named("vapour"))
        )
        liquid_c, vapour_c = (
            sum(w * readings[n].value for n, w in each.items()) / sum(each.values())
            if each
            else None
            for each in (liquids, vapours)
        )
        if (found := self._estimator.estimate(liquid_c, vapour_c, p_kpa)) is None:
            return {} if p_kpa is None else {str(self.transducer): 1.0}, 1.0
        weights = {
            name: share * weight / sum(each.values())
            for each, share in ((liquids, found.liquid), (vapours, found.vapour))
            for name, weight in each.items()
        }
        if read:
            weights[str(self.transducer)] = found.transducer
        if read and p_kpa is None:
            # It has no T_sat to give, but may still be within its accuracy of the probes.
            found = self._estimator.estimate(liquid_c, vapour_c, read.value) or found
        return weights, found.trust

    def checks(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None, band_k: float
    ) -> list[Check]:
        checks = []
        rise_k = 0.0 if liquid_c is None else self._estimator.node(liquid_c).head_k
        if liquid_c is not None and vapour_c is not None:
            gap, most_k = abs(liquid_c - vapour_c), band_k + rise_k * (liquid_c > vapour_c)
            text = f"liquid and vapour differ by {gap:.2f} K ({most_k:.3g} K allowed)"
            checks.append(Check("liquid and vapour", gap <= most_k, text, "not-saturated"))
        if liquid_c is not None and (t_sat_c := self.boiling_point_c(p_kpa)) is not None:
            liquid_c -= clamp(liquid_c - t_sat_c, 0.0, rise_k)  # what the head explains
        if p_kpa is not None and (probes := [c for c in (liquid_c, vapour_c) if c is not None]):
            checks.append(self._against_transducer(probes, p_kpa, band_k))
        return checks

    def air_kpa(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None, band_k: float
    ) -> float | None:
        probes = [celsius for celsius in (liquid_c, vapour_c) if celsius is not None]
        if p_kpa is None or not probes or max(probes) >= self._saturated_c(p_kpa, band_k)[0]:
            return None
        return p_kpa - self._estimator.node(max(probes)).p_sat_kpa(max(probes))

    def needs(self, *, heats: bool) -> dict[str, object]:
        needs: dict[str, object] = {"[bath]": self.rig.bath}
        if heats:
            needs["a liquid or vapour channel"] = self.probes
            needs["a pressure channel"] = self.transducer
        return needs

    def pressure_fault(self, p_kpa: float, load_w: float | None = None) -> str | None:
        bath, t_sat_c = self.rig.bath, self.t_sat_c(p_kpa)
        if bath is None:
            return None
        if load_w is None:
            if bath.min_c < t_sat_c <= bath.max_c:
                return self._too_near_the_limit(t_sat_c)
            return f"the bath reaches only {bath.min_c:g} to {bath.max_c:g} °C"
        bath_c = t_sat_c - load_w / self.rig.control.condenser_w_k
        if bath_c >= self.coldest_bath_c:
            return None
        if bath_c >= bath.min_c:
            return f"needs the bath at {bath_c:.1f} °C, which would freeze the fluid"
        return f"needs the bath at {bath_c:.1f} °C; it reaches only {bath.min_c:g} °C"

    def resting_bath_c(
        self, set_c: float | None, now_c: float | None, *, tripped: bool
    ) -> float | None:
        """The bath outlives the run, so it is never left warming the boiler."""
        known = [celsius for celsius in (set_c, now_c) if celsius is not None]
        if self.rig.bath is None or not known or (set_c is None and not tripped):
            return None
        wanted_c = min(known) - (_COOLER_AFTER_A_TRIP_K if tripped else 0.0)
        return max(self.coldest_bath_c, min(self.rig.bath.max_c, wanted_c))

    def facts(self) -> list[tuple[str, str]]:
        transducer = ", and T_sat(p) of its transducer" * bool(self.transducer)
        text = (
            "Closed. The temperature of the free surface is Σ wᵢ·Tᵢ over the pool's probes, less "
            f"any offsets measured in the unheated pool{transducer}, with wᵢ ∝ 1/uᵢ²"
            f"{self._excess_fact()}. The pressure above the liquid is p_sat at that temperature"
        )
        if self.transducer:
            text += ", or nearer to the transducer's reading if the two disagree"
        return [("Pool", text), self._depth_fact()]

    def _too_near_the_limit(self, t_sat_c: float) -> str | None:
        """A sensor may read high by its accuracy, and the interlock allows as much again."""
        node = self._estimator.node(t_sat_c + _OVERSHOOT_K)
        probe_kpa = node.u_probe_k * node.kpa_per_k
        doubt_kpa = max(probe_kpa, self.u_pressure_kpa(node.p_kpa))
        if (most_kpa := node.p_kpa + probe_kpa + 2 * doubt_kpa) < self.rig.max_pressure_kpa:
            return None
        return (
            f"within their accuracies, the sensors could show {most_kpa:.0f} kPa there, and trip "
            f"at the rig's max_pressure_kpa, {self.rig.max_pressure_kpa:g} kPa"
        )

    def _saturated_c(self, p_kpa: float, band_k: float) -> tuple[float, float]:
        """From where to where a saturated pool may read, given the transducer's reading."""
        u_kpa, band_k = self.u_pressure_kpa(p_kpa), band_k + self.fluid.u_t_sat
        low_c, high_c = self.boiling_point_c(p_kpa - u_kpa), self.boiling_point_c(p_kpa + u_kpa)
        beyond_c = math.inf if p_kpa * 1e3 > self.fluid.p_crit / 2 else -math.inf
        return (
            beyond_c if low_c is None else low_c - band_k,
            beyond_c if high_c is None else high_c + band_k,
        )

    def _against_transducer(self, probes_c: list[float], p_kpa: float, band_k: float) -> Check:
        low_c, high_c = self._saturated_c(p_kpa, band_k)
        ok = low_c <= min(probes_c) and max(probes_c) <= high_c
        if (t_sat_c := self.boiling_point_c(p_kpa)) is None:
            text = f"the transducer reads {p_kpa:.4g} kPa, where {self.fluid.name} cannot boil"
            return Check("saturation", ok, text, "not-saturated")
        gap_k = max((celsius - t_sat_c for celsius in probes_c), key=abs)
        side, most_k = ("above", high_c - t_sat_c) if gap_k > 0 else ("below", t_sat_c - low_c)
        where = "" if ok else f" at the {p_kpa:.4g} kPa that is read"
        allowed = f" ({most_k:.2f} K allowed{where})" if most_k < math.inf else ""
        text = f"the pool is {abs(gap_k):.2f} K {side} T_sat(p){allowed}"
        if max(probes_c) < low_c:
            text += ", which suggests air in the boiler"
        return Check("saturation", ok, text, "not-saturated")
