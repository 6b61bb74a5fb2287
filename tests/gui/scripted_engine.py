"""Stands in for an engine: it publishes whatever status a test gives it, and notes commands."""

import threading
import time

from boiling.errors import InputError
from control.steering import RemoteControl, Status, read_status


class ScriptedEngine(threading.Thread):
    def __init__(self, folder):
        super().__init__()
        self.status = read_status(folder) | {"state": "running", "phase": "recording", "speed": 1e3}
        self.status |= {"operating": {"q_kw_m2": 20.0, "superheat_k": 5.0}, "heaters_on": True}
        self.status["remaining_s"] = 600
        self.remote, self.commands, self.refuses = RemoteControl(folder), [], ()
        self.alive = self.speaking = self.sampling = self.listening = True
        self._publish()

    def run(self):
        while self.alive:
            self.status["elapsed_s"] += self.sampling
            if self.speaking:
                self._publish()
            if self.listening:
                self.remote.serve(self._obey)
            time.sleep(0.02)

    def _publish(self):
        self.remote.publish(Status(**self.status | {"updated_utc_s": time.time()}))

    def _obey(self, command, arguments):
        self.commands.append((command, arguments))
        if command in self.refuses:
            raise InputError("the port is gone")
        if arguments.get("text") == "9999":
            raise InputError("that is beyond the meter's range")
        return "Done"
