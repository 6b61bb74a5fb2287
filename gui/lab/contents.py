"""What the lab's folder holds, read in the background for every tab of the page."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

from analysis.lab.calibrations import CalibrationEntry, calibration_history
from analysis.lab.specimens import Ages, lab_specimens
from daq.store.library import RunEntry, list_runs
from gui import dialogs
from gui.settings import LABS_RIG, lab_folder, recall
from gui.setup.forecast import named_rig
from gui.signals import signal
from gui.tasks import Latest, in_background


class Lab(QObject):
    """`listed` follows the runs, and `surveyed` the rest, which takes longer."""

    listed = signal()
    surveyed = signal()
    said = signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._widget, self._reading = parent, Latest(self)
        self.folder = lab_folder().resolve()
        self.guests: set[Path] = set()
        """Runs that are listed too, though they lie outside the folder."""
        self.runs: Sequence[RunEntry] = ()
        self.specimens: Sequence[Ages] = ()
        self.calibrations: Sequence[CalibrationEntry] = ()
        self.notes: Sequence[str] = ()

    def read(self) -> None:
        self.folder = folder = lab_folder().resolve()
        guests = [each for each in self.guests if not each.is_relative_to(folder)]

        def work() -> list[RunEntry]:
            folder.mkdir(exist_ok=True)
            return list_runs(folder, practice=True, also=guests)

        self._reading.request(work, self._take_runs, self._fail)

    def change(self, work: Callable[[], str]) -> None:
        def refuse(words: str) -> None:
            dialogs.tell(self._widget, "The change failed", words)
            self.read()

        in_background(self, work, self.changed, refuse)

    def changed(self, reply: str) -> None:
        self.said.emit(reply)
        self.read()

    def name(self, path: Path | str) -> str:
        """As seen from the lab's folder."""
        path = Path(path)
        return str(path.relative_to(self.folder) if self.folder in path.parents else path)

    def _take_runs(self, runs: Sequence[RunEntry]) -> None:
        folder, notes, rig = self.folder, list[str](), Path(recall(LABS_RIG))

        def survey() -> tuple[list[Ages], list[CalibrationEntry], list[str]]:
            outside = folder not in rig.parents and rig.is_file() and named_rig(str(rig), folder)
            history = calibration_history(folder, notes, [rig] if outside else [])
            return lab_specimens(folder, notes), history, notes

        self._reading.request(
            survey,
            lambda found: self._take_rest(*found),
            lambda words: self._take_rest((), (), [words]),
        )
        self.runs = runs
        self.listed.emit()

    def _take_rest(
        self, specimens: Sequence[Ages], history: Sequence[CalibrationEntry], notes: Sequence[str]
    ) -> None:
        self.specimens, self.calibrations, self.notes = specimens, history, notes
        self.surveyed.emit()

    def _fail(self, words: str) -> None:
        self.runs = ()
        self.listed.emit()
        self._take_rest((), (), [words])
