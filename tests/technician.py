"""A scripted operator who works the simulated rig by hand, knowing only the questions."""

import random
import re

from boiling.errors import InputError
from daq.acquire import HandStation, Outputs
from daq.rig import build_instruments
from daq.sim import SimulatedStation


class _Wired(SimulatedStation):
    """Has no wire to the outputs in `by_hand`: only the technician moves those."""

    def __init__(self, rig, simulator):
        super().__init__(rig, simulator)
        self._rig, self._plant, self.by_hand = rig, simulator.plant, {}

    def arm(self):
        self.apply(Outputs())

    def apply(self, outputs):
        for name, volts in (("heater", outputs.heater_v), ("aux_heater", outputs.aux_heater_v)):
            if getattr(self._rig, name).instrument not in self.by_hand:
                variac = getattr(self._plant, name)
                variac.off() if volts is None else variac.set_voltage(volts)
        if outputs.bath_c is not None and self._rig.bath.instrument not in self.by_hand:
            self._plant.tank.set_point_c = outputs.bath_c


def hand_station(rig, simulator, outputs=True):
    wired = _Wired(rig, simulator)
    wired.questions.clock = lambda: simulator.now_s
    wired.by_hand = {n: d for n, d in build_instruments(rig, wired.questions).items() if d.manual}
    return HandStation(rig, wired, wired.by_hand, outputs=outputs)


class Technician:
    """Takes 5 to 25 s over each question, sets the variac to about 0.4 %, and mistypes at times."""

    def __init__(self, simulator, questions, seed=0):
        self._plant, self._simulator, self._questions = simulator.plant, simulator, questions
        self._random = random.Random(seed)
        self._job, self._queried, self._done_at = None, None, 0.0
        self.present = self.turns_variac = True
        self.answered, self.refusals = [], []

    def work(self):
        pending, now = self._questions.pending(), self._simulator.now_s
        if not (pending and self.present):
            return
        if self._job not in pending or (pending[0].urgent and not self._job.urgent):
            self._job = pending[0]
            self._done_at = now + (4 if self._job.urgent else self._random.uniform(5, 25))
        job = self._job
        if now < self._done_at or (text := self._do(job)) is None:
            return
        try:
            self._questions.answer(text, job.id)
            self.answered.append((now, job))
        except InputError as refusal:
            self._queried = job
            self.refusals.append(str(refusal))

    def _do(self, job):
        plant = self._plant
        variac = plant.aux_heater if "auxiliary" in job.text.lower() else plant.heater
        if job.urgent:
            variac.off()
            return "off"
        if job.unit:
            value = {"V": plant.heater_v, "A": plant.heater_a}[job.unit]
            slip = 0.1 if job != self._queried and self._random.random() < 0.1 else 1
            return f"{value * slip:.4g}".replace(".", ",") if value > 0.001 else "0"
        wanted = float((re.findall(r"to (-?[\d.]+) ", job.text) or [0])[0])
        if "°C" in job.text:
            plant.tank.set_point_c = wanted
            return ""
        shown = plant.aux_v if variac is plant.aux_heater else plant.heater_v
        if abs(shown - wanted) <= 0.004 * wanted + 0.05 or not self.turns_variac:
            return ""
        # Watching the voltmeter, and never faster than a few volts a second.
        turn = max(-12, min(4, 0.5 * (wanted - shown)))
        variac.set_voltage(max(0.0, variac.command_v + turn))
        return None
