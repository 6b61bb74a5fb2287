"""The boiling curve with its choices of form, scale and overlays."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QCheckBox, QComboBox, QMenu

from boiling.correlations import CORRELATIONS
from daq.records import Point
from daq.rig.model import Rig
from daq.surface_file import load_fit
from gui import dialogs
from gui.curves import overlays
from gui.curves.overlays import Case, Overlay, Recipe
from gui.curves.plot import CurvePlot, Drawing
from gui.key import Entry, Key
from gui.plots import symbol
from gui.settings import recall, remember
from gui.signals import signal
from gui.tasks import Latest, in_background, in_words
from gui.theme import theme
from gui.widgets import Card, ShortLabel, as_markup, column, menu_button, row, without_mnemonic

FORMS = ("q against ΔT", "h against q", "Both")
_DASHES = (Qt.PenStyle.DashLine, Qt.PenStyle.DashDotLine, Qt.PenStyle.DotLine)
_SPARE = (6, 4, 3, 2, 5)
"""The series colours that curves reach last, which overlays take."""
_NO_LINE = Qt.PenStyle.NoPen


def cases_of(curves: Sequence[Sequence[Point]], rig: Rig) -> list[Case]:
    """The distinct conditions of one run's curves."""
    cases = []
    for curve in curves:
        first = curve[0]
        fluxes = [q for point in curve if (q := point.q_kw_m2 or 0) > 0]
        if fluxes and (p_kpa := first.p_set_kpa or first.p_kpa) and first.material in rig.materials:
            tube = rig.material(first.material), first.ra_um, rig.section.cylinder_mm
            cases.append(Case(first.fluid, *tube, p_kpa, min(fluxes), max(fluxes)))
    return merged(cases)


def merged(cases: Sequence[Case]) -> list[Case]:
    """Cases that differ only in their fluxes become one that spans them."""
    spans: dict[object, Case] = {}
    for case in cases:
        known = spans.setdefault(case[:5], case)
        spans[case[:5]] = case._replace(
            lowest_kw_m2=min(case.lowest_kw_m2, known.lowest_kw_m2),
            highest_kw_m2=max(case.highest_kw_m2, known.highest_kw_m2),
        )
    return list(spans.values())


class CurveView(Card):
    """`name` is where its choices are remembered."""

    point_clicked = signal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self._curves: Mapping[str, Sequence[Point]] = {}
        self._cases: Sequence[Case] = ()
        self._picked: Point | None = None
        self._simulated = self._live = False
        self._recipes: dict[QAction, Recipe] = {}
        self._computing = Latest(self)
        self.overlays: list[Overlay] = []

        self.form = QComboBox()
        self.form.setAccessibleName("Form of the curve")
        self.form.addItems(FORMS)
        self.form.setCurrentText(recall(f"{name}/form"))
        self.form.currentIndexChanged.connect(self._choices_changed)
        self.log = QCheckBox("Log")
        self.log.setChecked(recall(f"{name}/log") == "yes")
        self.log.toggled.connect(self._choices_changed)
        chooser, self.menu = menu_button("Overlays", {})
        self._fill_menu(self.menu)
        self.plots = (CurvePlot(coefficient=False), CurvePlot(coefficient=True))
        for plot in self.plots:
            plot.point_clicked.connect(self.point_clicked)
        self.key, self.notes = Key(), ShortLabel("muted")
        top = row((ShortLabel("heading", "Boiling curve"), 1), self.form, self.log, chooser)
        self.body.addLayout(column(top, (row(*self.plots), 1), self.key, self.notes, spacing=3))
        theme().changed.connect(self._draw)
        self._draw()

    def show_curves(
        self, curves: Mapping[str, Sequence[Point]], cases: Sequence[Case], *, simulated: bool
    ) -> None:
        self._curves, self._simulated = curves, simulated
        if cases != self._cases:
            self._cases = cases
            self._compute()
        self._draw()

    def show_operating(self, operating: Mapping[str, float | None]) -> None:
        for plot in self.plots:
            plot.show_operating(operating)
        if bool(operating) != self._live:
            self._live = bool(operating)
            self._draw()

    def pick(self, point: Point | None) -> None:
        self._picked = point
        self._draw()

    def overlay_points(self, path: Path) -> None:
        """Add an earlier run or a table of points."""
        in_background(
            self,
            lambda: overlays.recorded(path),
            lambda overlay: self._add_own(overlay.name, lambda _: overlay),
            self._refuse,
        )

    def overlay_fit(self, path: Path) -> None:
        in_background(
            self,
            lambda: load_fit(path),
            lambda fit: self._add_own(fit.name, partial(overlays.predicted, fit)),
            self._refuse,
        )

    def _fill_menu(self, menu: QMenu) -> None:
        menu.setToolTipsVisible(True)
        for text, nearest in (("Nearest published curve", True), ("All published curves", False)):
            tip = "Stelute's measurements with the same fluid and tube material"
            self._offer(menu, text, partial(overlays.published, nearest_only=nearest), tip)
        for regime in ("nucleate", "natural-convection"):
            menu.addSeparator()
            for correlation in CORRELATIONS.values():
                if correlation.regime == regime:
                    text = correlation.name + " (natural convection)" * (regime != "nucleate")
                    tip = f"{correlation.source}\n{correlation.describe_range()}"
                    self._offer(menu, text, partial(overlays.predicted, correlation), tip)
        remembered = recall(f"{self._name}/overlays").split("\n")
        for action in self._recipes:
            action.setChecked(action.text() in remembered)
        menu.addSeparator()
        tables = "Tables (*.csv *.tsv *.txt *.xlsx);;All files (*)"
        ask, add = partial(dialogs.choose_file, self), menu.addAction
        add("An earlier run…", partial(dialogs.choose_folder, self, "Run", self.overlay_points))
        add("A table of points…", partial(ask, "Table", tables, self.overlay_points))
        add("A saved fit…", partial(ask, "Fit", "Fits (*.toml)", self.overlay_fit))

    def _offer(self, menu: QMenu, text: str, recipe: Recipe, tip: str = "") -> QAction:
        action = QAction(without_mnemonic(text), menu)
        action.setCheckable(True)
        action.setToolTip(as_markup(tip or text))
        action.triggered.connect(self._overlays_changed)
        menu.addAction(action)
        self._recipes[action] = recipe
        return action

    def _add_own(self, name: str, recipe: Recipe) -> None:
        self._offer(self.menu, name, recipe).trigger()

    def _refuse(self, words: str) -> None:
        dialogs.tell(self, "The overlay cannot be drawn", words)

    def _overlays_changed(self) -> None:
        chosen = (action.text() for action in self._recipes if action.isChecked())
        remember(f"{self._name}/overlays", "\n".join(chosen))
        self._compute()

    def _choices_changed(self) -> None:
        remember(f"{self._name}/form", self.form.currentText())
        remember(f"{self._name}/log", "yes" if self.log.isChecked() else "no")
        self._draw()

    def _compute(self) -> None:
        chosen = {a.text(): recipe for a, recipe in self._recipes.items() if a.isChecked()}
        cases = self._cases

        def attempt(name: str) -> Overlay:
            try:
                return chosen[name](cases)
            except ValueError as error:
                return Overlay(name, (), notes=[in_words(error)])

        self._computing.request(lambda: list(map(attempt, chosen)), self._computed, self._refuse)

    def _computed(self, results: list[Overlay]) -> None:
        self.overlays = results
        self._draw()

    def _draw(self) -> None:
        series, colours = theme().series, theme().colours
        curves = [
            (Entry(name, series(n), symbol(n)), points)
            for n, (name, points) in enumerate(self._curves.items())
        ]
        laid = []
        for n, overlay in enumerate(part for each in self.overlays for part in each.parts()):
            look = Entry(
                overlay.name, series(_SPARE[n % len(_SPARE)]), line=_DASHES[n % len(_DASHES)]
            )
            if overlay.measured:
                look = Entry(overlay.name, look.colour, symbol(3 + n), hollow=True)
            laid.append((look, overlay))
        drawing = Drawing(curves, laid, self._picked, self.log.isChecked(), self._simulated)
        for n, plot in enumerate(self.plots):
            wanted = self.form.currentIndex() in (n, 2)
            plot.setHidden(not wanted)
            plot.draw(drawing if wanted else Drawing(log=drawing.log))
        points = [point for curve in self._curves.values() for point in curve]
        marks = (
            (self._live, Entry("now", colours.text, "+", _NO_LINE)),
            (
                any(point.flags and not point.excluded for point in points),
                Entry("flagged", colours.muted, "o", _NO_LINE, hollow=True),
            ),
            (any(p.excluded for p in points), Entry("excluded", colours.muted, "x", _NO_LINE)),
        )
        self.key.show_entries(
            [look for look, _ in (*curves, *laid)] + [look for used, look in marks if used]
        )
        notes = [f"{o.name}: {'; '.join(o.notes)}." for o in self.overlays if o.notes]
        self.notes.say("\n".join(notes))
        self.notes.setHidden(not notes)
