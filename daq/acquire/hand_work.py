"""Which parts of a rig a person works. Everything that depends on that asks here."""

from collections.abc import Collection, Iterable
from typing import Self

from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from drivers.questions import Questions


class HandWork:
    """`instruments` are those that a person works; none, on a simulated or replayed rig."""

    def __init__(
        self, rig: Rig, instruments: Collection[str] = (), questions: Questions | None = None
    ) -> None:
        self._rig, self.questions = rig, questions or Questions()
        self.heater, self.aux_heater, self.bath = (
            output is not None and output.instrument in instruments
            for output in (rig.heater, rig.aux_heater, rig.bath)
        )
        self.variacs = [
            heater.instrument
            for heater in (rig.heater, rig.aux_heater)
            if heater and heater.instrument in instruments
        ]
        self.meters = {c.instrument for c in rig.channels.values() if c.instrument in instruments}
        """The instruments whose readings are typed."""
        self.power = self.types_any(rig.power.channels)
        self.flux = self.heater or self.power
        """A person stands between the flux that is asked for and the flux that is seen."""

    @classmethod
    def on_real_instruments(cls, rig: Rig) -> Self:
        drivers = build_instruments(rig)
        return cls(rig, [name for name, driver in drivers.items() if driver.manual])

    def types_any(self, channels: Iterable[str]) -> bool:
        return any(self._rig.channels[name].instrument in self.meters for name in channels)
