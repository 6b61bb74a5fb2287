"""Pulses the rig's triggers at the moments that a run names, and records when each went out."""

from concurrent.futures import Future

from control.events import Pulsed
from control.procedures.context import Context, Cue
from control.safety.gate import Gate
from daq.acquire.pulses import Pulse
from daq.records import Event, iso_time
from daq.sample import Sample

_OCCASIONS = {
    "crisis": "the crisis",
    "onset": "the onset",
    "point": "a point",
    "procedure": "the procedure",
}


class Triggers:
    """No method waits. `speed` is that of an emulated rig's clock."""

    def __init__(self, run: Context, gate: Gate, speed: float) -> None:
        self._run, self._gate = run, gate
        self._speed = 1.0 if run.setup.simulate else speed
        self._sent: list[tuple[Cue, Sample, Future[Pulse]]] = []

    def send(self, sample: Sample) -> None:
        """Call it after the heaters' command, so that a cut goes first."""
        cues, self._run.cues = self._run.cues, []
        for cue in sorted(cues, key=lambda cue: cue.occasion != "crisis"):
            self._sent.append((cue, sample, self._gate.pulse(cue.trigger, sample.utc_s)))

    def record(self, *, last: bool = False) -> None:
        """Those that have gone out or failed; with `last`, the others too."""
        sent, self._sent = self._sent, []
        for cue, sample, future in sent:
            if future.done():
                self._run.emit(self._event(cue, sample, future.result()))
            elif last:
                unknown = Pulse(cue.trigger, failure="its instrument had not answered at the end")
                self._run.emit(self._event(cue, sample, unknown))
            else:
                self._sent.append((cue, sample, future))

    def _event(self, cue: Cue, sample: Sample, pulse: Pulse) -> Event:
        curve, step = cue.slot or (None, None)
        told = Pulsed(trigger=cue.trigger, occasion=cue.occasion, curve=curve, step=step)
        place = f" (curve {curve}, step {step})" if cue.slot else ""
        text = f"Trigger {cue.trigger}, for {_OCCASIONS[cue.occasion]}{place},"
        if pulse.utc_s is None:
            failed = told.model_copy(update={"failure": pulse.failure})
            return failed.event(f"{text} failed: {pulse.failure}", "warning")
        elapsed_s = sample.elapsed_s + (pulse.utc_s - sample.utc_s) * self._speed
        times = {"utc_s": pulse.utc_s, "elapsed_s": elapsed_s, "within_s": pulse.within_s}
        text += f" pulsed at {iso_time(pulse.utc_s)}"
        if cue.moment_s is not None:
            times["back_s"] = elapsed_s - cue.moment_s
            what = "peak" if cue.occasion == "crisis" else "middle of the point"
            text += f"; the {what} lies {times['back_s']:.1f} s before it"
        return told.model_copy(update=times).event(text)
