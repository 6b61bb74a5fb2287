"""Tables, figures, reports, archives and backups. Each is written in the background."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from gui import dialogs
from gui.run_names import fresh_folder
from gui.signals import signal
from gui.tasks import in_background

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from analysis.sources import Version

_TABLES = "CSV (*.csv);;Excel workbook (*.xlsx);;Parquet (*.parquet)"
_FIGURES = "PNG (*.png);;SVG (*.svg);;PDF (*.pdf)"
ARCHIVES = "Archives (*.eln)"
DRAWING = threading.Lock()  # Matplotlib is not thread-safe


class Exports(QObject):
    said = signal(str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._widget = parent
        self.unfinished = 0

    def table(self, folder: Path, what: str, *, version: int, decimal_comma: bool) -> None:
        def write(path: Path) -> None:
            from daq.store.export import export

            comma = decimal_comma and path.suffix.lower() not in (".xlsx", ".parquet")
            export(folder, what, path, decimal_comma=comma, version=version)

        suggestion = folder.with_name(f"{folder.name}-{what}.csv")
        self._ask(f"Export the {what}", _TABLES, suggestion, write)

    def figure(self, make: "Callable[[], Figure]", suggestion: Path) -> None:
        def write(path: Path) -> None:
            from analysis.figures.style import save_figure

            with DRAWING:
                save_figure(make(), path)

        self._ask("Export the figure", _FIGURES, suggestion, write)

    def archive(self, sources: Sequence[Path]) -> None:
        from analysis.lab.archive import write_archive
        from gui.forms.keys import Key
        from gui.lab.forms import Fields, FormDialog, Values, given

        def describe(path: Path) -> None:
            notes: list[str] = []

            def write(values: Values) -> str:
                with DRAWING:
                    notes.extend(write_archive(sources, path, **given(values)))
                return f"Wrote {path}"

            def written(reply: str) -> None:
                self.said.emit(reply)
                if notes:
                    dialogs.tell(self._widget, "The archive is ready", "\n".join(notes))

            keys = Key("title", "text"), Key("license_name", "text", given_title="License")
            form = Fields(keys, {"license_name": ["", "CC-BY-4.0", "CC0-1.0"]})
            text = "Notification addresses and passwords are removed from the text files."
            words = f"Write {path.name}", text, "Write"
            FormDialog(self._widget, words, form, write, written).working.connect(self._count)

        suggestion = sources[0].with_name(f"{sources[0].name}.eln")
        dialogs.choose_target(self._widget, "Write an archive", ARCHIVES, suggestion, describe)

    def report(self, folders: Sequence[Path], version: "Version | None" = None) -> None:
        def write(path: Path) -> None:
            from analysis.report import write_report

            with DRAWING:
                write_report(folders, path, version=version)

        suggestion = folders[0].with_name(f"{folders[0].name}-report.html")
        self._ask("Write the report", "Web page (*.html)", suggestion, write)

    def backup(self, folder: Path) -> None:
        def write(path: Path) -> None:
            from daq.store.backup import back_up

            back_up(folder, path)

        def start(place: Path) -> None:
            if place.resolve().is_relative_to(folder.resolve()):
                text = "A copy inside the run would be lost with it. Choose another folder."
                dialogs.tell(self._widget, "No backup was made", text)
            else:
                self._start(write, fresh_folder(place, "backup of", folder.name))

        dialogs.choose_folder(self._widget, f"Choose where to put a copy of {folder.name}", start)

    def _count(self, begun: bool) -> None:
        self.unfinished += 1 if begun else -1

    def _ask(self, title: str, kinds: str, suggestion: Path, write: Callable[[Path], None]) -> None:
        dialogs.choose_target(self._widget, title, kinds, suggestion, partial(self._start, write))

    def _start(self, write: Callable[[Path], None], path: Path) -> None:
        self.unfinished += 1
        self.said.emit(f"Writing {path.name}…")
        in_background(self, lambda: write(path), lambda _: self._written(path), self._failed)

    def _written(self, path: Path) -> None:
        self.unfinished -= 1
        self.said.emit(f"Wrote {path}")
        if path.suffix.lower() in (".html", ".htm"):
            address: QUrl = QUrl.fromLocalFile(str(path))
            choices = {"Close": None, "Open it": lambda: QDesktopServices.openUrl(address)}
            dialogs.present(
                dialogs.Question(self._widget, "The report is ready", str(path), choices, "Open it")
            )

    def _failed(self, words: str) -> None:
        self.unfinished -= 1
        self.said.emit("")
        dialogs.tell(self._widget, "Nothing was written", words)
