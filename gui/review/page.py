"""The Figures page: chosen curves in one figure, or a study of them."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from analysis.lab.chart import Chart, compose, load_sources_of
from analysis.lab.figure_file import FigureSpec, Pick, load_figure, save_figure_file
from analysis.point_set import PointSet
from analysis.sources import PUBLISHED, PUBLISHED_CREDIT, Version, mixed_calibrations
from boiling.errors import InputError
from gui import dialogs
from gui.forms.fields import Choice, Numbers
from gui.review.editor import Editor
from gui.review.exports import Exports
from gui.review.picture import Picture
from gui.review.studies import VIEWS, View, view_of
from gui.settings import lab_folder
from gui.splitter import Splitter
from gui.tables import Table
from gui.tasks import AfterTyping, in_background
from gui.widgets import Card, Notice, ShortLabel, button, column, menu_button, row, set_tip

_FILES, _NOTES_SHOWN = "Figures (*.toml)", 3
_Result = tuple[PointSet | None, Chart | None, View]


class FiguresPage(QWidget):
    def __init__(self, exports: Exports) -> None:
        super().__init__()
        self._exports, self._drawing = exports, AfterTyping(self, self._draw)
        self.editor, self.picture, self.notice = Editor(), Picture(), Notice()
        self.name, self.table = ShortLabel("muted"), Table("The study", ())
        self.view = Choice("Show", VIEWS)
        self.view.setMinimumWidth(190)
        self.fluxes = Numbers("Fluxes of the study, kW/m²", blank="at 20 40 60 kW/m²")
        self.new = button("New", self._start_over, tip="From all the curves of the lab")
        self.open = button("Open…", self._ask_to_open)
        self.save = button(
            "Save…",
            self._ask_to_save,
            tip="Save the settings, to draw the figure again with newer data",
        )
        self.export = button("Export…", self._export, "primary", "PNG, SVG or PDF, as on screen")
        ask = partial(dialogs.choose_file, self, "Add")
        sources = {
            "Stelute's published curves": partial(self._add, PUBLISHED),
            "A run or a lab…": partial(dialogs.choose_folder, self, "Add", self._add),
            "A table or an archive…": partial(ask, "All files (*)", self._add),
            "A fit…": partial(ask, "*.toml", self._add),
        }
        self.data, _ = menu_button("Add data", sources)
        files = self.new, self.open, self.save, self.data
        top = row(*files, (self.name, 1), self.fluxes, self.view, self.export)
        study = Splitter("study", {self.picture: 68, self.table: 32}, upright=True)
        body = Splitter("figures", {self.editor: 37, Card("", (study, 1), self.notice): 63})
        self.setLayout(column(top, (body, 1), spacing=6))
        for part in (self.editor, self.view, self.fluxes):
            part.edited.connect(self._take_edit)
        self._load(_of_the_lab(), None)

    @property
    def busy(self) -> bool:
        return self._drawing.pause.isActive() or self._drawing.busy

    def showEvent(self, _: QShowEvent | None) -> None:
        """Runs may have been added or corrected meanwhile, or the lab changed."""
        if not self._path:
            self._folder = lab_folder()
        self._forget_points()
        self._take_edit()

    def concerns(self) -> Iterator[str]:
        """Filters alone are soon set again, but words that were typed are worth a question."""
        now, saved = self._spec, self._saved
        if (now.labels, now.title) != (saved.labels, saved.title):
            yield "The figure on the Figures page has labels that are not saved."

    def compare(self, folders: Sequence[Path]) -> None:
        self._replace(FigureSpec(sources=tuple(folder.as_posix() for folder in folders)), None)

    def _start_over(self) -> None:
        self._replace(_of_the_lab(), None)

    def _replace(self, spec: FigureSpec, path: Path | None) -> None:
        dialogs.ask_to_discard(self, self.concerns(), partial(self._load, spec, path))

    def _load(self, spec: FigureSpec, path: Path | None) -> None:
        self._path, self._folder = path, path.parent if path else lab_folder()
        self._spec = self._saved = spec
        self._forget_points()
        self.view.choose("")
        self.editor.load(spec)

    def _forget_points(self) -> None:
        self._points = lru_cache(maxsize=1)(_read)

    def _add(self, source: Path | str) -> None:
        """New data gets a filter of its own, with the fluid and pressure of the last one."""
        spec, name = self._spec, Path(source).as_posix()
        if name.lower().endswith(".toml"):
            self.editor.load(spec.model_copy(update={"overlays": (*spec.overlays, name)}))
            return
        picks = [
            pick.model_copy(update={"source": old})
            for pick in spec.pick or [Pick()]
            for old in ([pick.source] if pick.source else spec.sources)
        ]
        like = picks[-1].model_dump(include={"fluid", "p_kpa", "reduced_pressure", "ra_um"})
        sources = tuple(dict.fromkeys([*spec.sources, name]))
        changes = {"sources": sources, "pick": (*picks, Pick(source=name, **like))}
        self.editor.load(spec.model_copy(update=changes), -1)

    def _take_edit(self) -> None:
        self.export.setEnabled(False)
        self.name.say("Drawing…")
        self.fluxes.setVisible(self.view.value() not in ("", "repeatability"))
        for part in (*self.editor.axes.values(), self.editor.overlays):
            part.setEnabled(not self.view.value())
        self._drawing.edited()

    def _draw(self) -> None:
        try:
            self._spec = spec = self.editor.spec()
            study = self.view.value()
            fluxes = () if self.fluxes.isHidden() else self.fluxes.value()
        except InputError as error:
            self.save.setEnabled(False)
            self._drawing.request(partial(str, error), self._fail, self._fail)
            return
        self.save.setEnabled(True)
        folder, load = self._folder, self._points

        def work() -> _Result:
            points = load(_used(spec), spec.version, folder)
            chart = listed = compose(spec, points, folder)
            if spec.hidden:
                listed = compose(spec.model_copy(update={"hidden": ()}), points, folder)
                drawn = {series.key: series for series in chart.series}
                listed = replace(listed, series=[drawn.get(s.key, s) for s in listed.series])
            try:
                view = view_of(chart, study, fluxes)
            except InputError as error:
                view = View(notes=[str(error)])
            # The first source has the notes on the whole lab too.
            shown = sorted({0, *(series.points.source[0] for series in chart.series)})
            read = [note for number in shown for note in points.sources[number].notes]
            notes, of_all = [*view.notes], mixed_calibrations([points])
            notes += [note for note in read if note not in of_all]
            notes += [f"published curves: {PUBLISHED_CREDIT}"] * (PUBLISHED in _used(spec))
            return points, listed, view._replace(notes=list(dict.fromkeys(notes)))

        self._drawing.request(work, self._show, self._fail)

    def _fail(self, words: str) -> None:
        self._show((None, None, View(notes=[words])))

    def _show(self, result: _Result) -> None:
        points, chart, view = result
        self.editor.show_curves(points, chart)
        self.picture.show_drawn(view.drawn)
        self.export.setEnabled(view.drawn is not None)
        self.name.say(str(self._path or "New figure"))
        self.table.show_columns(view.columns, view.rows)
        self.table.setVisible(bool(view.rows))
        notes = [note.replace(f"{self._folder}/", "")[:300] for note in view.notes]
        more = len(notes) - _NOTES_SHOWN
        lines = notes[:_NOTES_SHOWN] + [
            f"Hold the mouse pointer here to see {more} more notes."
        ] * (more > 0)
        self.notice.say("\n".join(lines), "warning" if view.drawn else "alarm")
        set_tip(self.notice, "\n".join(view.notes[:40]))

    def _suggested(self, ending: str) -> Path:
        with contextlib.suppress(OSError):  # a lab may be read-only
            (lab_folder() / "figures").mkdir(exist_ok=True)
        return (self._path or lab_folder() / "figures" / "figure").with_suffix(ending)

    def _export(self) -> None:
        if self.picture.drawn:
            self._exports.figure(self.picture.drawn.make, self._suggested(".png"))

    def _ask_to_save(self) -> None:
        def save(path: Path) -> None:
            spec, folder = self._spec, self._folder
            kept = spec.model_copy(update={"sources": _used(spec)})
            refuse = partial(dialogs.tell, self, "The figure was not saved")
            work = partial(save_figure_file, kept, folder, path)
            in_background(self, work, lambda _: saved(spec, path), refuse)

        def saved(spec: FigureSpec, path: Path) -> None:
            self._saved, self._path = spec, path
            self.name.say(str(path))

        dialogs.choose_target(self, "Save the figure", _FILES, self._suggested(".toml"), save)

    def _ask_to_open(self) -> None:
        def read(path: Path) -> None:
            refuse = partial(dialogs.tell, self, "That figure cannot be opened")
            in_background(self, lambda: load_figure(path), lambda s: self._replace(s, path), refuse)

        dialogs.choose_file(self, "Open a figure", _FILES, read)


def _read(sources: tuple[str, ...], version: Version | None, folder: Path) -> PointSet:
    try:
        return load_sources_of(FigureSpec(sources=sources, version=version), folder)
    except InputError as error:
        advice = "Make a run first, or use Add data. Remove any filter whose data cannot be read."
        raise InputError(f"{advice}\n{error}") from None


def _of_the_lab() -> FigureSpec:
    return FigureSpec(sources=(".",), pick=(Pick(source="."),))


def _used(spec: FigureSpec) -> tuple[str, ...]:
    """Removing the filter of a source that cannot be read lets the others be drawn."""
    named = {pick.source for pick in spec.pick}
    only = named and named <= set(spec.sources)
    return tuple(name for name in spec.sources if name in named) if only else spec.sources
