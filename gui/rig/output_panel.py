"""The tab that tests the outputs. An engine drives them, and releases each one by itself."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import tomli_w
from PyQt6.QtWidgets import QGridLayout, QWidget

from boiling.errors import InputError
from control.campaign.allowances import (
    BATH_STEP_K,
    TITLES,
    USUAL_S,
    Allowance,
    OutputName,
    allowances,
)
from control.campaign.checks import load_setup
from control.steering.remote import exchange
from control.steering.wording import Heat
from gui import dialogs
from gui.client import RunClient
from gui.forms.fields import Number, Text, typed_value
from gui.launcher import start_engine
from gui.rig.editing import Editing
from gui.rig.model_form import marked
from gui.run_names import fresh_folder
from gui.settings import recall, remember, runs_folder
from gui.tables import Column, Table
from gui.tasks import in_background
from gui.widgets import Card, Dropdown, Notice, button, column, holder, label, row, scrolling
from gui.words import sentence

_ABOUT = (
    "The engine sets one output at a time, with the interlocks and the guardian active. It "
    "releases the output after the set duration, even if this window has closed. If you press "
    "F12 or leave this page, the heaters are switched off and the test ends."
)
_CLOSING_S = 2.0
_Allowances = dict[OutputName, Allowance]


class OutputRow:
    def __init__(self, name: OutputName, pressed: Callable[[OutputName], None]) -> None:
        title, bath = TITLES[name].removeprefix("the ").capitalize(), name == "bath"
        self.value = Number(f"{title}, {'°C' if bath else 'V'}")
        self.go = button("Set" if bath else "Heat…", partial(pressed, name))
        self.go.setAccessibleName(f"{'Set' if bath else 'Heat with'} {TITLES[name]}")
        self.limit = label(role="muted", wrap=True)
        self.widgets = (self.value.title, self.value, self.go, self.limit)


class OutputPanel(QWidget):
    """`when_free` calls back once the rig is sound and its instruments may be taken."""

    def __init__(self, editing: Editing, when_free: Callable[[Callable[[], None]], None]) -> None:
        super().__init__()
        self._editing = editing
        self.client: RunClient | None = None
        self._allowed: _Allowances = {}
        self._starting = self._unwanted = False
        self.fluid = Text("Fluid in the boiler", "The interlocks need it", blank="such as R134a")
        self.fluid.show_value(recall("rig/fluid"))
        self.material = Dropdown("Material of the surface")
        self.begin = button("Begin the test", partial(when_free, self._begin), "primary")
        self.end = button("End the test", self._end)
        self.release = button("Release now", partial(self._send, "heater", None, None))
        self.seconds = Number("Duration, s", blank=f"{USUAL_S:g}")
        self.rows = {name: OutputRow(name, self._drive) for name in TITLES}
        self.heater, self.doing = label(role="heading", wrap=True), label(wrap=True)
        self.notice = Notice()
        self.readings = Table(
            "Readings",
            (
                Column("Channel", lambda each: each[0]),
                Column("Value", lambda each: each[1], "z.3f"),
                Column("", lambda each: each[2]),
                Column("Fault", lambda each: each[3]),
            ),
        )
        self._lay_out()
        editing.reshaped.connect(self._show_materials)
        self._show_materials()
        self._show()

    def _lay_out(self) -> None:
        grid = QGridLayout()
        for line, each in enumerate(self.rows.values()):
            for place, widget in enumerate(each.widgets):
                grid.addWidget(widget, line, place)
        for place, widget in enumerate((self.seconds.title, self.seconds, self.release)):
            grid.addWidget(widget, len(self.rows), place)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 2)
        self._outputs = Card("Outputs", grid)
        contents = row(self.fluid.title, self.fluid, label("Surface"), self.material)
        starting = Card("", label(_ABOUT, wrap=True), contents, row(self.begin, self.end, None))
        left = column(starting, self.notice, self._outputs, None)
        right = Card("", self.heater, self.doing, self.readings)
        self.setLayout(row((scrolling(holder(left)), 11), (right, 9)))

    @property
    def busy(self) -> bool:
        """Its engine has the instruments, or is about to."""
        return self._starting or (self.client is not None and self.client.running)

    def leave(self, *, closing: bool = False) -> None:
        """An engine that has tripped is left to cool the rig."""
        self._unwanted = True
        if self.client and self.client.condition.steerable:
            if not closing:
                self._end()
                return
            with contextlib.suppress(InputError):
                exchange(self.client.folder, {"command": "stop"}, _CLOSING_S)

    def _show_materials(self) -> None:
        chosen = self.material.currentText()
        self.material.clear()
        self.material.addItems(self._editing.draft.names("materials"))
        self.material.setCurrentIndex(max(0, self.material.findText(chosen)))

    def _begin(self) -> None:
        fluid = self.fluid.value()
        self.fluid.show_error("" if fluid else "⚠ Name the fluid")
        if self.busy or not fluid or not self.isVisible():
            return
        remember("rig/fluid", fluid)
        campaign = self._editing.scratch_copy().with_name("campaign.toml")
        tables = {
            "rig": "rig.toml",
            "fluid": fluid,
            "surface": {"material": self.material.currentText()},
            "protocol": {"kind": "output-test"},
        }
        campaign.write_text(tomli_w.dumps(tables), encoding="utf-8")
        if self.client:
            self.client.close()
            self.client.deleteLater()
        self.client, self._starting, self._unwanted = None, True, False
        self.notice.hide()
        self.readings.setFocus()
        self._show()
        folder = fresh_folder(runs_folder(), "output-test")
        in_background(self, partial(_start, campaign, folder), self._attach, self._not_started)

    def _attach(self, started: tuple[Path, _Allowances]) -> None:
        folder, self._allowed = started
        self.client = client = RunClient(folder, self)
        client.status_changed.connect(self._take_status)
        client.unreadable.connect(self._not_started)
        client.replied.connect(self.notice.hide)
        client.refused.connect(
            lambda words: self.notice.say(f"Not done. {sentence(words)}", "alarm")
        )

    def _not_started(self, words: str) -> None:
        self._starting = False
        self.notice.say(sentence(words), "alarm")
        self._show()

    def _take_status(self) -> None:
        self._starting = False
        if self._unwanted and self.client and self.client.condition.steerable:
            self._end()
        self._show()

    def _end(self) -> None:
        self._unwanted = False
        self.readings.setFocus()
        if self.client:
            self.client.send("stop")

    def _drive(self, name: OutputName) -> None:
        field, allowed = self.rows[name].value, self._allowed.get(name)
        value = allowed.most_v if allowed and allowed.relay else _number(field, "Give a value")
        seconds = _number(self.seconds, "")
        if value is None or self.seconds.error.text() or not (client := self.client):
            return
        if allowed is None:
            self._send(name, value, seconds)
            return
        if not 0 <= value <= allowed.most_v:
            field.show_error(f"⚠ From 0 to {allowed.most_v:g} V")
            return
        seconds = min(USUAL_S, allowed.longest_s) if seconds is None else seconds
        power = f"{allowed.watts(value):.4g} W"
        text = (
            f"Rig {client.rig.name} will get {value:g} V on {TITLES[name]}, which is about "
            f"{power}, for {seconds:g} s. Liquid must cover that heater."
        )
        # To this engine, and not to one that is begun while the question is open.
        heat = partial(client.send, "drive", output=name, value=value, seconds=seconds)
        dialogs.ask(self, "Switch the heater on?", text, {f"Heat with {power}": heat})

    def _send(self, name: OutputName, value: float | None, seconds: float | None) -> None:
        if self.client:
            self.client.send("drive", output=name, value=value, seconds=seconds)

    def _show(self) -> None:
        client = self.client if self.client and self.client.is_attached else None
        steerable = client is not None and client.condition.steerable and not client.condition.cut
        for control in (self.begin, self.fluid, self.material):
            control.setEnabled(not self.busy)
        self.end.setEnabled(client is not None and client.running)
        self._outputs.setEnabled(steerable)
        if client is None:
            self.heater.setText("Starting the engine…" if self._starting else "No test is running")
            self.doing.clear()
            self.readings.show_rows([])
            return
        now, status, rig = client.condition, client.status, client.rig
        for name, each in self.rows.items():
            self._show_row(name, each, present=getattr(rig, name) is not None)
        self.heater.setText(now.heater.words if client.running else "The test has ended")
        doing = [status.detail, f"waiting for {status.waiting_for}"] if steerable else []
        when = "" if now.heater.state is Heat.HANDED_ON else "at its end: "
        last = [] if client.running or now.alarm else [when + now.heater.words]
        lines = filter(None, [now.alarm, now.advice, *doing, *last])
        self.doing.setText(" ".join(map(sentence, lines)) or sentence(now.word))
        self.readings.show_rows(
            [
                (name, value, rig.channels[name].unit, status.faults.get(name, ""))
                for name, value in (status.readings.items() if now.fresh else ())
            ]
        )

    def _show_row(self, name: OutputName, each: OutputRow, *, present: bool) -> None:
        for widget in each.widgets:
            widget.setVisible(present)
        allowed = self._allowed.get(name)
        each.value.setEnabled(not (allowed and allowed.relay))
        if allowed is None:
            each.limit.setText(
                f"Within {BATH_STEP_K:g} K of the bath's temperature. The old set-point is then "
                "restored."
            )
        elif allowed.relay:
            watts = allowed.watts(allowed.most_v)
            each.limit.setText(
                f"A relay: the full {watts:.0f} W, for up to {allowed.longest_s:g} s."
            )
        else:
            most = f"{allowed.most_v:g} V, which is {allowed.watts(allowed.most_v):.3g} W"
            each.limit.setText(f"Up to {most}. 0 V only closes the contactor.")


def _start(campaign: Path, folder: Path) -> tuple[Path, _Allowances]:
    try:
        allowed = allowances(load_setup(campaign, simulate=False))
    except InputError as error:
        raise InputError(str(error).replace(f"{campaign}: ", "")) from None
    return start_engine(["run", str(campaign), "--out", str(folder)], folder).resolve(), allowed


def _number(field: Number, if_empty: str) -> float | None:
    value, unreadable = typed_value(field)
    field.show_error(marked([unreadable or if_empty * (value is None)]))
    return None if unreadable or value is None else float(value)
