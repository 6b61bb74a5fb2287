"""Puts together the view of one run, live or ended."""

import math
from functools import partial

from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QTabWidget, QWidget

from analysis.figures.curves import labelled_curves
from control.steering.status import Status
from daq.records import Point
from gui.client import RunClient
from gui.curves.overlays import Case
from gui.curves.view import CurveView, cases_of, merged
from gui.help.topics import BAD_READING
from gui.help.window import show_help
from gui.run.calibration import CalibrationView
from gui.run.channels import ChannelTable
from gui.run.charts import StripCharts
from gui.run.controls import Controls, ManualControls
from gui.run.header import Header
from gui.run.limits import Distances, LimitsTable
from gui.run.record import Record
from gui.run.schematic import Schematic
from gui.run.simulation import SimulationBanner
from gui.run.steadiness import SteadyPanel
from gui.run.tuning import TuningView
from gui.signals import signal
from gui.splitter import Splitter
from gui.training.panel import TrainingPanel
from gui.training.scenarios import scenario_of
from gui.widgets import button, column, holder

_MARGIN = 0.25
"""How much the strip charts show on each side of a picked point's window."""


class RunPage(QWidget):
    """For a client that is attached, and is about to announce its points, events and status."""

    applied = signal(object, dict)
    """A rig file that has been rewritten, and new values for the campaign's keys."""

    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self.client = client
        self._picked: Point | None = None
        scenario = scenario_of(client.folder)
        self.training = TrainingPanel(client, scenario) if scenario else None
        calibrating = not client.status.protocol.takes_points
        # In training the schematic shows the pool, and takes its room.
        shown = ["q_kw_m2", "superheat_k", "h_kw_m2k", "p_kpa"] + ["t_sat_c"] * (not self.training)
        self.header = Header(client, ("reference_c", "bath_set_c") if calibrating else shown)
        self.banner = SimulationBanner(client, with_faults=not self.training)
        self.controls, self.manual = (
            Controls(client, may_resume=not (scenario and scenario.faults)),
            ManualControls(client),
        )
        self.charts, self.steady = StripCharts(client), SteadyPanel(client)
        self.channels, self.limits = ChannelTable(client.rig), LimitsTable()
        self.distances = Distances()
        self.schematic = self.training.schematic if self.training else Schematic(client.rig)
        self.side = QTabWidget()
        self.record = Record(client, ("fault",) if self.training else ())
        self.main = self._main_view()
        self._arrange()
        self.side.currentChanged.connect(self._show_again)
        self.record.picked.connect(self._pick)
        self.steady.unpicked.connect(self._unpick)
        client.points_changed.connect(self._show_points)
        client.status_changed.connect(self._show_status)

    def _main_view(self) -> CurveView | CalibrationView | TuningView:
        kind = self.client.status.protocol
        if kind.tunes:
            tuning = TuningView(self.client)
            tuning.applied.connect(self.applied)
            return tuning
        if not kind.takes_points:
            calibration = CalibrationView(self.client)
            calibration.fit_view.apply.applied.connect(lambda path: self.applied.emit(path, {}))
            return calibration
        curves = CurveView("live")
        curves.point_clicked.connect(self.record.pick)
        return curves

    def _arrange(self) -> None:
        name, share = ("curve", 68) if isinstance(self.main, CurveView) else ("findings", 82)
        left = Splitter(name, {self.main: share, self.record: 100 - share}, upright=True)
        top = (self.header, self.controls, self.manual, self.distances)
        self._add_tab("Steady", self.steady)
        explain = button("Help with a bad reading", partial(show_help, self, BAD_READING), "flat")
        self._add_tab("Channels", holder(column(self.channels, explain), 4))
        if self.training is None:
            self._add_tab("Rig, limits", holder(column(self.schematic, self.limits, spacing=2), 6))
            body = Splitter("run", {left: 42, self.charts: 33, self.side: 25})
            self.setLayout(column(self.banner, *top, (body, 1), spacing=6))
        else:
            self._add_tab("Limits", holder(column(self.limits), 4))
            self._add_tab("Charts", self.charts)
            rig = column(*top, (Splitter("trainee", {left: 58, self.side: 42}), 1), spacing=6)
            body = Splitter("training", {holder(rig): 74, self.training: 26})
            self.setLayout(column(self.banner, (body, 1), spacing=6))

    def _add_tab(self, name: str, panel: QWidget) -> None:
        panel.setProperty("role", "")
        index = self.side.addTab(panel, name)
        self.side.setTabToolTip(index, keys := f"Alt+{index + 1}")
        QShortcut(QKeySequence(keys), self, partial(self.side.setCurrentIndex, index))

    def _show_again(self) -> None:
        """Only what is on show is kept up to date."""
        self._show_status(self.client.status)

    def _show_status(self, status: Status) -> None:
        now = self.client.condition
        self.header.show_status(status, now)
        if not self.training:
            self.schematic.show_status(status, now)
        for part in (self.channels, self.limits, self.distances):
            part.show_status(status, fresh=now.fresh)
        if self._picked:
            self.steady.show_point(self._picked)
        else:
            self.steady.show_status(status, fresh=now.fresh)
        self.charts.show_window(self.steady.judged)
        if isinstance(self.main, CurveView):
            self.main.show_operating(
                status.operating.model_dump(exclude_unset=True) if now.fresh else {}
            )
            critical = status.critical_flux
            for plot in self.main.plots:
                plot.show_critical(critical.estimate_kw_m2 if critical else None)

    def _show_points(self, points: list[Point]) -> None:
        if isinstance(self.main, CurveView):
            curves = labelled_curves(points)
            taken = cases_of(list(curves.values()), self.client.rig)
            cases = merged([*self._planned_cases(taken), *taken])
            self.main.show_curves(curves, cases, simulated=self.client.status.simulated)

    def _planned_cases(self, taken: list[Case]) -> list[Case]:
        """So that an overlay is there, over the whole range, before the points are."""
        rig, campaign = self.client.rig, self.client.snapshot.campaign
        material, protocol = rig.material(campaign.surface.material), campaign.protocol
        fluxes = protocol.own("heat_fluxes_kw_m2") or (1.0, rig.max_flux_kw_m2(material.name))
        if math.isinf(max(fluxes)):
            return []
        now = [self.client.status.set.p_set_kpa]
        pressures = [case.p_kpa for case in taken] or protocol.pressures_kpa[:1] or now
        fluid = taken[0].fluid if taken else campaign.fluid
        surface = material, campaign.surface.ra_um, rig.section.cylinder_mm
        return [Case(fluid, *surface, p, min(fluxes), max(fluxes)) for p in pressures if p]

    def _unpick(self) -> None:
        self.record.pick(None)

    def _pick(self, point: Point | None) -> None:
        if point == self._picked:
            return
        self._picked = point
        if point:
            self.side.setCurrentWidget(self.steady)
        if isinstance(self.main, CurveView):
            self.main.pick(point)
        self._show_status(self.client.status)
        if point and (window := self.steady.judged):
            margin_s = _MARGIN * window.length_s + 1
            self.charts.zoom_to((window.start_s - margin_s, window.end_s + margin_s))
        else:
            self.charts.zoom_to(None)
