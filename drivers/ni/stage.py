"""How the RMS voltage of a motorised variac or an SCR follows its control signal."""

import itertools
import math
from typing import Literal, Self

from pydantic import Field, model_validator

from boiling.errors import InputError
from drivers.roles import HeaterLimits
from drivers.settings import Section


class PowerStage(Section):
    signal_range_v: tuple[float, float] = (0.0, 10.0)
    """The control signals for no output and for full output."""
    full_scale_v: float | None = Field(None, gt=0, le=700)
    """The RMS output voltage at the highest control signal."""
    law: Literal["voltage", "power", "phase-angle"] = "voltage"
    """Which quantity is proportional to the control signal."""
    curve_v: tuple[tuple[float, float], ...] | None = Field(None, min_length=2, max_length=100)
    """Measured `[[signal, output], ...]`, in place of `signal_range_v`, `full_scale_v` and
    `law`."""

    @model_validator(mode="after")
    def _described_once(self) -> Self:
        if not self.is_fitted():
            for key, field in PowerStage.model_fields.items():
                if getattr(self, key) != field.default:
                    raise ValueError(f"{key} describes a variac or an SCR; give output too")
            return self
        if self.curve_v is None and self.full_scale_v is None:
            raise ValueError("give full_scale_v, the RMS output at the highest control signal")
        if self.curve_v:
            if self.full_scale_v or self.law != "voltage" or self.signal_range_v != (0, 10):
                raise ValueError("curve_v replaces full_scale_v, law and signal_range_v")
            pairs = itertools.pairwise(self.curve_v)
            if self.curve_v[0][1] != 0 or not all(a < c and b < d for (a, b), (c, d) in pairs):
                raise ValueError("curve_v is [signal, output] pairs, rising from an output of 0")
        if not 0 <= self.span[0] < self.span[1] <= 10:
            raise ValueError("the signal must rise, and lie within 0 to 10 V")
        return self

    def is_fitted(self) -> bool:
        return True

    @property
    def span(self) -> tuple[float, float]:
        return (self.curve_v[0][0], self.curve_v[-1][0]) if self.curve_v else self.signal_range_v

    def output_v(self, signal_v: float) -> float:
        low, high = self.span
        signal_v = max(low, min(high, signal_v))
        for (a, b), (c, d) in itertools.pairwise(self.curve_v or ()):
            if signal_v <= c:
                return b + (d - b) * (signal_v - a) / (c - a)
        share = (signal_v - low) / (high - low)
        if self.law == "phase-angle":
            delay = math.pi * (1 - share)
            share = max(0.0, share + math.sin(2 * delay) / (2 * math.pi))
        return (self.full_scale_v or 0) * (share if self.law == "voltage" else math.sqrt(share))

    def signal_v(self, output_v: float) -> float:
        """The inverse of `output_v`, never above the signal that is needed."""
        low, high = self.span
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self.output_v(middle) < output_v else (low, middle)
        return low


class OptionalStage(PowerStage):
    """Without an `output` there is no stage, and the contactor alone switches the heater."""

    output: str | None = None
    """The analog output that controls the variac, SCR or supply: such as "Dev2/ao0" on an NI board,
    and "DAC0" or "DAC1" (up to 5 V) on a LabJack. Leave it out for an `[aux_heater]` with `drive =
    "relay"`."""

    def is_fitted(self) -> bool:
        return self.output is not None

    def require_fit_for(self, heater: HeaterLimits | None) -> None:
        if heater is None:
            return
        if self.output is None:
            if heater.drive != "relay":
                raise InputError(
                    "give output, the analog output; a contactor alone is for an [aux_heater] with "
                    'drive = "relay"'
                )
        elif heater.max_volts > (reach := self.output_v(self.span[1])) + 1e-6:
            raise InputError(
                f"the output reaches {reach:g} V, below the heater's max_voltage_v of "
                f"{heater.max_volts:g}"
            )
