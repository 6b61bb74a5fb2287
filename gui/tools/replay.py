"""Replays an old log on the rig and the fluid of the Set-up page, asking for its columns."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import tomli_w
from PyQt6.QtWidgets import QCheckBox, QDialog, QWidget

from boiling.errors import InputError
from control.campaign.checks import load_setup
from control.campaign.model import PRIVATE_TABLES
from daq.acquire.recorded_log import log_times, typical_step_s
from daq.files import saving
from daq.rig.model import Rig
from daq.tables import Table, read_table
from daq.tables.grid import Layout
from gui.run_names import fresh_folder
from gui.settings import runs_folder
from gui.setup.draft import Draft
from gui.signals import signal
from gui.tasks import in_background
from gui.tools.columns import ColumnChoices, column_choice
from gui.widgets import Dropdown, Notice, NumberField, button, column, empty, label, row, scrolling
from gui.words import shown

_TIME_UNITS = {"as the log says": "", "seconds": "s", "milliseconds": "ms", "minutes": "min"}
_DATE_ORDERS = {
    "as the log shows": None,
    "day first": "dmy",
    "month first": "mdy",
    "year first": "ymd",
}


class Replay(QDialog):
    """`start_requested` carries the arguments for `boilrig`, and the run's folder."""

    start_requested = signal(list, object)

    def __init__(self, parent: QWidget, rig: Rig, campaign: Draft, table: Table) -> None:
        super().__init__(parent)
        self._rig, self._campaign, self._log = rig, campaign, table.path.absolute()
        self.setWindowTitle(f"Replay {table.path.name}")
        self._slot, self._time_slot = column(), row()
        self._stated: int | None = None
        self._show_table(table)
        self.header_row = NumberField(name="Header line", blank="automatic")
        self.interval_s = NumberField(name="Interval")
        self.header_row.editingFinished.connect(self._read_again)
        self.date_order = Dropdown("The order of a date", _DATE_ORDERS, letters=15)
        self.time_unit = Dropdown("The unit of time", _TIME_UNITS, letters=13)
        self.calibrated = QCheckBox("The log's readings are calibrated already")
        self.calibrated.setVisible(
            any(rig.coefficients(name) != (0.0, 1.0) for name in rig.channels)
        )
        self.notice, self.start = Notice(), button("Replay", self._prepare, "primary")
        what = (
            f"{table.path.name} has {len(table):,} rows. It is read as rig {rig.name} with "
            f"{shown(campaign.get('fluid'))} on {shown(campaign.get('surface.material'))}, as on "
            "the Set-up page. No instrument is used, and your rig file is not changed."
        )
        layout = column(
            label("Replay an old log", "heading"), label(what, wrap=True),
            row(label("Header is in line"), self.header_row, label("Dates"), self.date_order),
            row(label("Time"), self._time_slot, label("in"), self.time_unit,
                label("or a row every"), self.interval_s, label("s")),
            self._slot, self.calibrated, self.notice,
            row(None, button("Cancel", self.reject), self.start),
        )  # fmt: skip
        layout.setContentsMargins(16, 12, 16, 12)
        self.setLayout(layout)
        self.resize(600, min(620, 290 + 30 * len(rig.channels)))

    def _show_table(self, table: Table) -> None:
        guesses = {
            name: table.find(f"raw_{name}") or table.find(channel.column or name)
            for name, channel in self._rig.channels.items()
        }
        self.columns = ColumnChoices(guesses, table.columns, "not in the log")
        self.time = column_choice("Time", table.columns, "choose…", table.time_column())
        for slot, widget in ((self._slot, scrolling(self.columns)), (self._time_slot, self.time)):
            empty(slot)
            slot.addWidget(widget)

    def _header_row(self) -> int | None:
        if (line := self.header_row.value()) is not None and not line.is_integer():
            raise InputError("The header's line must be a whole number, or 0 for none")
        return None if line is None else int(line)

    def _read_again(self) -> None:
        try:
            if (line := self._header_row()) != self._stated:
                self._stated = line
                self.notice.say("")
                read = partial(read_table, self._log, header_row=line)
                in_background(self, read, self._show_table, self._refuse)
        except InputError as error:
            self._refuse(str(error))

    def _prepare(self) -> None:
        try:
            columns = self.columns.chosen()
            layout = Layout(
                header_row=self._header_row(),
                date_order=self.date_order.currentData(),
                interval_s=self.interval_s.value(),
            )
            time = self.time.currentData() if layout["interval_s"] is None else ""
            if time is None:
                raise InputError("Choose the column that holds the time, or give the interval")
        except InputError as error:
            self._refuse(str(error))
            return
        if time and (unit := self.time_unit.currentData()):
            time = f"{time} ({unit})"
        rig = self._rig
        unused = set(rig.channels) - (set() if self.calibrated.isChecked() else set(columns))
        folder = fresh_folder(runs_folder(), "replay", self._log.stem)
        work = partial(
            _write_files, rig.without_calibration(unused), self._campaign, columns, self._log, time,
            layout, folder,
        )  # fmt: skip
        self.start.setEnabled(False)
        self.notice.say("Reading the log…")
        in_background(self, work, partial(self._launch, folder), self._refuse)

    def _launch(self, folder: Path, arguments: list[str]) -> None:
        self.accept()
        self.start_requested.emit(arguments, folder)

    def _refuse(self, words: str) -> None:
        self.start.setEnabled(True)
        self.notice.say(words[:1000], "alarm")


def _write_files(
    rig: Rig,
    campaign: Draft,
    columns: Mapping[str, str],
    log: Path,
    time: str,
    layout: Layout,
    folder: Path,
) -> list[str]:
    """A rig and a campaign for this log, beside `folder`. Returns the arguments that replay it."""
    _, times = log_times(
        read_table(log, [*filter(None, [*columns.values(), time])], **layout), time
    )
    tables = rig.model_dump(exclude_unset=True, exclude_none=True, exclude={"calibration_files"})
    tables["sample_interval_s"] = float(f"{min(60, max(0.01, typical_step_s(times.seconds))):.3g}")
    tables["channels"] = {
        name: tables["channels"][name] | {"column": heading} for name, heading in columns.items()
    }
    rig_path, path = folder.with_name(f"{folder.name}-rig.toml"), folder.with_suffix(".toml")
    try:
        with saving(rig_path) as scratch:
            scratch.write_text(tomli_w.dumps(tables), encoding="utf-8")
        copy = campaign.copy_for(folder.parent, without=PRIVATE_TABLES)
        copy.set("rig", rig_path.name)
        copy.saved_as(path)
        load_setup(path, simulate=False, replay=log, replay_time=time, replay_layout=layout)
    except InputError as error:
        for made in (rig_path, path):
            made.unlink(missing_ok=True)
        words = str(error).replace(f"{rig_path}: ", "").replace(f"{path}: ", "")
        raise InputError(words.replace(f"{log}: ", "")) from None
    stated = {"time": time or None, **layout}
    flags = [f"--{k.replace('_', '-')}={value}" for k, value in stated.items() if value is not None]
    return ["log", str(path), "--out", str(folder), "--replay", str(log), *flags]
