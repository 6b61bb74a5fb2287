"""The Lab page: which folder is the lab, and a tab for each thing that it holds."""

from functools import partial
from pathlib import Path

from PyQt6.QtGui import QKeySequence, QShortcut, QShowEvent
from PyQt6.QtWidgets import QTabWidget, QWidget

from analysis.lab.unpacking import unpack
from daq.store import schema
from gui import dialogs
from gui.lab.calibrations import Calibrations
from gui.lab.contents import Lab
from gui.lab.library import Library
from gui.lab.specimens import Specimens
from gui.review.exports import ARCHIVES, Exports
from gui.run_names import fresh_folder
from gui.settings import remember_lab
from gui.tasks import in_background
from gui.widgets import Notice, ShortLabel, button, column, holder, label, row


class LabPage(QWidget):
    def __init__(self, exports: Exports) -> None:
        super().__init__()
        self.lab = lab = Lab(self)
        self.place, self.notice, self.tabs = ShortLabel(), Notice(), QTabWidget()
        self.change = button(
            "Change…", self._ask_for_folder, tip="New runs are also stored in this folder"
        )
        self.unpack = button("Open an archive…", self._ask_for_archive)
        self.archive = button("Archive the lab…", lambda: exports.archive([lab.folder]))
        refresh = button("Refresh", lab.read, tip="Read the folder again (F5)")
        QShortcut(QKeySequence("F5"), self, lab.read)
        place = label("The lab's folder", "strong"), (self.place, 1)
        top = row(*place, self.change, refresh, self.unpack, self.archive)
        self.setLayout(column(top, self.notice, self.tabs, spacing=6))
        self.runs, self.specimens = Library(lab, exports), Specimens(lab)
        self.calibrations = Calibrations(lab)
        tabs = {"Runs": self.runs, "Specimens": self.specimens, "Calibrations": self.calibrations}
        for name, tab in tabs.items():
            self.tabs.addTab(holder(row(tab), margin=8), name)
        self.specimens.runs_requested.connect(lambda name: self._show_runs(specimen=name))
        self.calibrations.runs_requested.connect(self._show_runs)
        lab.listed.connect(lambda: self.place.say(str(lab.folder)))
        lab.surveyed.connect(lambda: self.notice.say("\n".join(lab.notes[:3])[:600], "warning"))

    def showEvent(self, _: QShowEvent | None) -> None:
        self.lab.read()

    def pick(self, folder: Path) -> None:
        self.tabs.setCurrentIndex(0)
        self.runs.pick(folder)

    def open_archive(self, path: Path) -> None:
        """Unpack it beside itself, and make that the lab."""

        def start() -> None:
            refuse = partial(dialogs.tell, self, "That archive cannot be opened")
            in_background(self, lambda: unpack(path, out), lambda _: self._use(out), refuse)

        out = fresh_folder(path.parent, path.stem)
        text = (
            f"It is unpacked into {out}, which becomes the lab's folder. New runs are also stored "
            "there."
        )
        dialogs.ask(self, f"Open {path.name}?", text, {"Unpack": start})

    def _show_runs(self, search: str = "", **values: str) -> None:
        self.tabs.setCurrentIndex(0)
        self.runs.show_only(search, **values)

    def _ask_for_folder(self) -> None:
        dialogs.choose_folder(self, "Choose the lab's folder", self._use)

    def _ask_for_archive(self) -> None:
        dialogs.choose_file(self, "Open an archive", ARCHIVES, self.open_archive)

    def _use(self, folder: Path) -> None:
        if (folder / schema.DATABASE).exists():
            dialogs.tell(self, "That folder is one run", "Choose the folder that holds the runs.")
            return
        remember_lab(folder)
        self.lab.guests.clear()
        self._show_runs()
        self.lab.read()
