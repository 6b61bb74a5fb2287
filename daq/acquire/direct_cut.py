"""Switches a rig's heaters off with no engine: for the guardian, and for `heater-off`."""

import threading
import time
from collections.abc import Mapping

from daq.acquire.clock import monotonic
from daq.acquire.driver_calls import Silence, cut_heater, rest_bath
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from drivers.roles import Bath, Heater, Instrument

TRYING_S = 3.0
"""How long `heater-off` tries. A dead engine's guardian may have the port for a moment."""
RETRY_S = 0.25


def output_drivers(rig: Rig, *, heaters: bool = True) -> dict[str, Instrument]:
    """The heaters' or the bath's, wired for nothing else, so that they open quickly."""
    outputs = (rig.heater, rig.aux_heater) if heaters else (rig.bath,)
    names = [output.instrument for output in outputs if output]
    only = {"instruments": {name: rig.instruments[name] for name in names}, "channels": {}}
    return build_instruments(rig.model_copy(update=only))


class DirectCut:
    """Begins at once, with a thread for each output. With `bath_c`, it sets a bath instead.

    The ports are not reserved first: off is safe whoever has them.
    """

    def __init__(
        self,
        outputs: Mapping[str, Instrument],
        trying_s: float,
        bath_c: float | None = None,
        identities: Mapping[str, str] | None = None,
    ) -> None:
        """An instrument that is not the one of `identities` confirms nothing."""
        self._identities = identities or {}
        self._began, self._trying_s, self._bath_c = monotonic(), trying_s, bath_c
        self.by_hand = {name: "it is operated by hand" for name, o in outputs.items() if o.manual}
        self._causes: dict[str, str | None] = {
            name: "it does not answer" for name in outputs if name not in self.by_hand
        }
        self._threads = [
            threading.Thread(target=self._keep_trying, args=(name, outputs[name]), daemon=True)
            for name in self._causes
        ]
        for thread in self._threads:
            thread.start()

    def failed_after(self, seconds: float) -> dict[str, str]:
        """Why each output has not obeyed. It waits at most until `seconds` after the beginning."""
        for thread in self._threads:
            thread.join(max(0.0, self._began + seconds - monotonic()))
        return {name: cause for name, cause in self._causes.items() if cause is not None}

    def _keep_trying(self, name: str, output: Instrument) -> None:
        silence = Silence(output if isinstance(output, Heater) and self._bath_c is None else None)
        while True:
            self._causes[name] = cause = self._attempt(name, output)
            if cause is None or monotonic() - self._began >= self._trying_s:
                return
            time.sleep(max(RETRY_S, silence.failed()))
            silence.trying()

    def _attempt(self, name: str, output: Instrument) -> str | None:
        if self._bath_c is not None:
            assert isinstance(output, Bath)
            return rest_bath(output, self._bath_c)
        assert isinstance(output, Heater)
        return cut_heater(output, self._identities.get(name))
