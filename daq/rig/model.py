"""Builds a rig's test section, pool and power meter from its file's tables.

`daq.rig.loading` loads a rig file and checks it as a whole.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from boiling.fluids import Fluid
from daq.rig.pools import POOLS
from daq.rig.pools.seam import Pool
from daq.rig.power import PowerMeter
from daq.rig.schema import HeaterSettings, Limits, RigSchema, Tuning
from daq.rig.sections.block import BlockSection
from daq.rig.sections.joule import JouleSection
from daq.rig.sections.seam import TestSection
from daq.rig.sections.tube import TubeSection

__all__ = ["HeaterSettings", "Limits", "Rig", "Tuning"]


class Rig(RigSchema):
    """A rig file's tables, and the parts that are built from them."""

    @cached_property
    def power(self) -> PowerMeter:
        return PowerMeter(self)

    @cached_property
    def section(self) -> TestSection:
        if self.block:
            return BlockSection(self, self.power, self.block)
        if self.joule:
            return JouleSection(self, self.power, self.joule)
        assert self.tube is not None  # the schema demands one of them
        return TubeSection(self, self.power, self.tube)

    def pool_of(self, fluid: Fluid, subcooling_k: float | None = None) -> Pool:
        """`subcooling_k` is a campaign's, in place of the rig file's."""
        rig = self
        if subcooling_k is not None:
            table = self.pool.model_copy(update={"subcooling_k": subcooling_k})
            rig = self.model_copy(update={"pool": table})
        return POOLS[self.pool.kind](rig, fluid)

    @property
    def point_channels(self) -> list[str]:
        """The channels that a point is worked out from."""
        pool = self.named("liquid", "vapour", "pressure")
        return [*self.section.sensors, *pool, *self.power.channels]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """The copy builds its own parts, since its tables may differ."""
        copy = super().model_copy(update=update, deep=deep)
        for built in vars(copy).keys() - type(self).model_fields:
            del vars(copy)[built]
        return copy
