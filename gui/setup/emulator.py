"""Starts and stops `boilrig emulate` for the campaign in the form."""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPushButton

from boiling.errors import InputError
from gui import dialogs, launcher
from gui.rig.in_use import refuse_if_live
from gui.settings import runs_folder
from gui.signals import signal
from gui.tasks import in_background

_SPEEDS = {"In real time": 1, "20 times faster": 20}
_WHAT = (
    "The real drivers will communicate with simulated instruments on this computer, with this "
    "campaign's fluid and surface. The campaign uses the emulated rig until you stop the "
    "emulator."
)


class EmulatorButton(QPushButton):
    """`serving` carries the emulated rig's file, and None when the user has stopped it."""

    serving = signal(object)

    def __init__(self, campaign_file: Callable[[], Path]) -> None:
        super().__init__("Emulate…")
        self._campaign_file = campaign_file
        self.process: subprocess.Popen[bytes] | None = None
        self.rig_file: Path | None = None
        self.clicked.connect(self._toggle)

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
        self.process = self.rig_file = None
        self.setText("Emulate…")
        self.setEnabled(True)

    def _toggle(self) -> None:
        if self.rig_file is None:
            choices = {words: partial(self._start, speed) for words, speed in _SPEEDS.items()}
            dialogs.ask(self, "Emulate this rig's instruments?", _WHAT, choices)
            return
        with dialogs.refusing(self, "The emulator is still needed"):
            refuse_if_live(self.rig_file)
            self.stop()
            self.serving.emit(None)

    def _start(self, speed: int) -> None:
        try:
            campaign = self._campaign_file()
        except InputError as error:
            self._refuse(str(error))
            return
        options = ["--campaign", str(campaign), "--out", str(runs_folder() / "emulated-rig")]
        messages = tempfile.TemporaryFile()  # noqa: SIM115
        process = launcher.start_command(["emulate", *options, "--speed", str(speed)], messages)
        self.process = process
        self.setText("Starting…")
        self.setEnabled(False)
        in_background(
            self, partial(launcher.first_line, process, messages), self._serve, self._refuse
        )

    def _serve(self, rig_file: str) -> None:
        self.rig_file = Path(rig_file)
        self.setText("Stop emulating")
        self.setEnabled(True)
        self.serving.emit(self.rig_file)

    def _refuse(self, words: str) -> None:
        self.stop()
        dialogs.tell(self, "The emulator did not start", words)
