"""The buttons that steer a run, its progress, and manual mode."""

import datetime
from functools import partial

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices, QKeySequence, QShortcut
from PyQt6.QtWidgets import QProgressBar, QWidget

from boiling.errors import InputError
from control.steering.snapshot import Snapshot
from control.steering.status import Status
from gui import dialogs
from gui.client import RunClient
from gui.most_power import power_for
from gui.rig.in_use import refuse_if_busy
from gui.run.header import progress_text
from gui.run.heating import ask_to_heat, campaign_power
from gui.signals import signal
from gui.widgets import Card, NumberField, ShortLabel, button, label, row

_SKIPPABLE = ("recording", "calibrating", "conditioning", "soaking", "ageing")


class Controls(QWidget):
    """Only the buttons that make sense now are shown."""

    resume_requested = signal()
    review_requested = signal()
    report_requested = signal()

    def __init__(self, client: RunClient, *, may_resume: bool = True) -> None:
        super().__init__()
        self._client, self._may_resume = client, may_resume
        self.pause = button("Pause", self._toggle_pause, tip="Hold flux and pressure (Ctrl+P)")
        self.heat = button(
            "Heat again…", self._ask_heat, tip="Shows the power and asks before it heats"
        )
        self.skip = button(
            "Skip step", lambda: client.send("skip"), tip="Continue with the next step"
        )
        self.take = button(
            "Take now…", self._ask_take, tip="Take the point without waiting; it gets flags"
        )
        self.stop = button("Stop…", self._ask_stop, tip="Switch off, and end the run")
        self.resume = button("Resume…", self._ask_resume, "primary", "Continue this run")
        self.report = button("Report…", self.report_requested.emit, tip="One HTML file (Ctrl+R)")
        self.review = button(
            "Review, export",
            self.review_requested.emit,
            tip="Show this run on the Lab page (Ctrl+E)",
        )
        QShortcut(QKeySequence("Ctrl+P"), self, self.pause.click)
        self.bar, self.progress = QProgressBar(), ShortLabel()
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(140)
        self.bar.setAccessibleName("Progress")
        folder: QUrl = QUrl.fromLocalFile(str(client.folder))
        files = button("Folder", lambda: QDesktopServices.openUrl(folder), tip=str(client.folder))
        steering = row(self.pause, self.heat, self.skip, self.take, self.stop, self.resume)
        self.setLayout(row(steering, self.bar, (self.progress, 1), files, self.report, self.review))
        client.status_changed.connect(self._refresh)

    def _refresh(self, status: Status) -> None:
        running, phase, kind = status.running, status.phase, status.protocol
        cut = self._client.condition.cut
        steering = self._client.condition.steerable and not cut
        has_points = kind.takes_points and not kind.tunes
        self.pause.setText("Continue" if status.state == "paused" else "Pause")
        for widget, shown, enabled in (
            (self.pause, running and not cut, steering),
            (self.heat, cut and not kind.set_by_hand, self._client.condition.steerable),
            (self.skip, running and kind.planned, steering and phase in _SKIPPABLE),
            (self.take, running and has_points and not kind.set_by_hand,
             steering and phase in ("recording", "logging")),
            (self.stop, running, True),
            (self.resume, not running and self._may_resume and self._has_work_left(), True),
            (self.report, has_points, True),
            (self.review, has_points, True),
        ):  # fmt: skip
            if widget.hasFocus() and not (shown and enabled):
                widget.clearFocus()  # or Qt would hand the keyboard to the next button
            widget.setVisible(shown)
            widget.setEnabled(shown and enabled)
        self.bar.setVisible(bool(status.points_planned))
        self.bar.setRange(0, status.points_planned or 1)
        self.bar.setValue(min(self.bar.maximum(), status.points + status.skipped))
        now, fresh = datetime.datetime.now(datetime.UTC), self._client.condition.fresh
        lab = self._client.snapshot.lab
        parts = (lab.specimen, lab.operator, progress_text(status, now, fresh=fresh))
        self.progress.say(" · ".join(filter(None, parts)))

    def _has_work_left(self) -> bool:
        if self._client.status.state != "finished":
            return True
        kinds = (e.kind for e in reversed(self._client.events) if e.kind in ("retake", "ended"))
        return next(kinds, "") == "retake"

    def _toggle_pause(self) -> None:
        self._client.send("continue" if self._client.status.state == "paused" else "pause")

    def _ask_take(self) -> None:
        ask_take_now(self, self._client)

    def _ask_heat(self) -> None:
        client = self._client
        ask_to_heat(
            self,
            client.snapshot,
            "The heater was switched off and the surface has cooled, so the run repeats its "
            "approach to the present step.",
            campaign_power(client.snapshot),
            lambda: client.send("continue", after_cut=True),
        )

    def _ask_stop(self) -> None:
        text = stop_text(self._client.status, self._client.snapshot, may_resume=self._may_resume)
        dialogs.ask(self, "Stop the run?", text, {"Stop": lambda: self._client.send("stop")})

    def _ask_resume(self) -> None:
        client, resume = self._client, self.resume_requested.emit
        kind, text = client.status.protocol, "The run continues from the step at which it stopped."
        try:
            if not (client.snapshot.in_process or client.snapshot.replayed):
                refuse_if_busy(client.rig)
        except InputError as error:
            dialogs.tell(self, "The run cannot resume", str(error))
            return
        if client.status.state == "tripped":
            text = f"{client.condition.alarm} Remove the cause before you resume. {text}"
        if kind.heats:
            ask_to_heat(self, client.snapshot, text, campaign_power(client.snapshot), resume)
        else:
            dialogs.ask(self, "Resume the run?", text, {"Resume": resume})


def stop_text(status: Status, snapshot: Snapshot, *, may_resume: bool) -> str:
    kind = status.protocol
    if status.trip:
        return "The run has tripped. Stopping now ends its cooling and its logging early."
    has_an_end = kind.planned or snapshot.duration_s is not None or snapshot.replayed
    return (
        "The heaters will be switched off. " * kind.heats
        + "Everything recorded is kept. "
        + (
            "You can resume it later."
            if has_an_end and may_resume
            else "You cannot resume this run."
        )
    )


def ask_take_now(parent: QWidget, client: RunClient) -> None:
    dialogs.ask(
        parent,
        "Take a point without waiting?",
        "The point gets a permanent flag for each criterion that it does not meet.",
        {"Take it": lambda: client.send("take", now=True)},
    )


class ManualControls(Card):
    """The engine checks each setting against the same limits as a campaign's."""

    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client = client
        self.flux = NumberField(name="Heat flux, kW/m²", blank="off")
        self.pressure = NumberField(name="Pressure, kPa")
        self._keys = {self.flux: "q_target_kw_m2", self.pressure: "p_set_kpa"}
        self._shown: dict[NumberField, float | None] = {}
        self._was_cut = False
        for field in self._keys:
            field.setFixedWidth(80)
            field.returnPressed.connect(self._apply)
        self.set = button("Set", self._apply, tip="A flux of 0 switches the heater off")
        self.log = button("", lambda: client.send("take"), "primary")
        self.log_now = button("Log now…", lambda: ask_take_now(self, client))
        caption = label("Heat &flux")
        caption.setBuddy(self.flux)
        self.body.setContentsMargins(12, 5, 12, 5)
        self.body.addLayout(
            row(
                caption, self.flux, label("kW/m²    Pressure"), self.pressure,
                label("kPa"), self.set, None, self.log, self.log_now,
            )
        )  # fmt: skip
        client.status_changed.connect(self._refresh)

    def _refresh(self, status: Status) -> None:
        self.setVisible(status.protocol.set_by_hand and status.running)
        now = self._client.condition
        self.setEnabled(now.steerable and (now.cut or status.phase == "manual"))
        if now.cut and not self._was_cut:
            self.flux.clear()
        self._was_cut = now.cut
        wanted = status.point_wanted
        self.log.setText("Will log when steady…" if wanted else "&Log a point when steady")
        heating = status.phase == "manual" and bool(status.set.q_target_kw_m2)
        self.log.setEnabled(heating and not wanted)
        self.log_now.setEnabled(heating)
        for field, key in self._keys.items():
            value = getattr(status.set, key)
            if value != self._shown.get(field) and not field.isModified():
                field.set_value(value)
            self._shown[field] = value

    def _apply(self) -> None:
        try:
            flux, p_kpa = self.flux.value(), self.pressure.value()
        except InputError as error:
            self._client.refused.emit(str(error))
            return
        client = self._client
        order = partial(client.send, "set", flux_kw_m2=flux, p_kpa=p_kpa)
        if flux and client.condition.cut:
            why = f"The heater was switched off. You have now typed {flux:g} kW/m²."
            power = power_for(client.rig, flux)
            ask_to_heat(self, client.snapshot, why, power, partial(order, after_cut=True))
        else:
            order()
        for field in self._keys:
            field.setModified(False)
