"""Chen's flow-boiling coefficient for one fluid and flow, as a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from boiling.constants import ZERO_C
from boiling.flow_boiling import LAMINAR_BELOW, Chen, TubeFlow, chen, landmarks, textbook_chen

USUAL_QUALITIES = (*(step / 10 for step in range(10)), 0.95)


@dataclass(frozen=True)
class FlowCase:
    flow: TubeFlow
    points: Sequence[Chen]
    crossover: Chen | None
    maximum: Chen

    def describe(self) -> str:
        flow, state = self.flow, self.flow.saturation
        return (
            f"{state.fluid.name} at {state.p / 1e3:g} kPa ({state.t - ZERO_C:.1f} °C), "
            f"G {flow.mass_flux:g} kg/(m² s), D {flow.diameter * 1e3:g} mm, "
            f"ΔT {flow.superheat:g} K"
        )

    def warnings(self) -> list[str]:
        if all(self.flow.liquid_reynolds(point.quality) >= LAMINAR_BELOW for point in self.points):
            return []
        return [
            f"{self.flow.saturation.fluid.name}: above quality {self.flow.laminar_quality:.3f}, "
            f"the liquid's Reynolds number is under {LAMINAR_BELOW}; h_mac assumes turbulent flow"
        ]

    def row(self, point: Chen) -> dict[str, float]:
        return {
            "quality": point.quality,
            "h_kw_m2k": point.h / 1e3,
            "h_mic_kw_m2k": point.h_mic / 1e3,
            "h_mac_kw_m2k": point.h_mac / 1e3,
            "h_textbook_kw_m2k": textbook_chen(self.flow, point.quality) / 1e3,
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "t_sat_c": self.flow.saturation.t - ZERO_C,
            "points": [self.row(point) for point in self.points],
            "crossover": self.row(self.crossover) if self.crossover else None,
            "maximum": self.row(self.maximum),
            "warnings": self.warnings(),
        }


def flow_case(flow: TubeFlow, qualities: Sequence[float] = USUAL_QUALITIES) -> FlowCase:
    return FlowCase(flow, [chen(flow, quality) for quality in qualities], *landmarks(flow))
