"""What each entry of the Tools menu does. Their heavy imports wait until one is chosen."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gui import dialogs
from gui.frame import Frame
from gui.tasks import in_background
from gui.watcher import Watcher

if TYPE_CHECKING:
    from daq.tables import Table
    from gui.tools.rig_change import RigFile

_TABLES = "Tables (*.csv *.txt *.tsv *.dat *.xlsx *.lvm *.tdms *.parquet);;All files (*)"


def calibrate_in_the_bath(window: Frame) -> None:
    window.turn_to("Set-up")
    window.setup.new_calibration()


def calibrate_from_a_table(window: Frame) -> None:
    def show(source: "RigFile", table: "Table") -> None:
        from gui.tools.table_calibration import TableCalibration

        dialog = TableCalibration(window, source, table)
        dialog.fit_view.apply.applied.connect(window.use_rig)
        dialogs.present(dialog)

    _with_rig_and_table(window, "Choose the table of readings", show)


def tune(window: Frame) -> None:
    window.turn_to("Set-up")
    window.setup.start(tuning=True)


def replay(window: Frame, watcher: Watcher) -> None:
    def show(source: "RigFile", table: "Table") -> None:
        from gui.tools.replay import Replay

        dialog = Replay(window, source.rig, window.setup.form.draft.as_new(), table)
        dialog.start_requested.connect(watcher.launch)
        dialogs.present(dialog)

    _with_rig_and_table(window, "Choose the log to replay", show)


def quench(window: Frame) -> None:
    def show(table: "Table") -> None:
        from gui.tools.quench import QuenchDialog

        dialogs.present(QuenchDialog(window, table))

    _with_table(window, "Choose the log of the quench", show)


def back_up(window: Frame, watcher: Watcher) -> None:
    """The run on show, or else one that is asked for."""
    if folder := watcher.folder():
        window.exports.backup(folder)
    else:
        dialogs.choose_folder(window, "Choose the run to back up", window.exports.backup)


def _with_rig_and_table(
    window: Frame, title: str, show: Callable[["RigFile", "Table"], None]
) -> None:
    def read_rig(table: "Table") -> None:
        from gui.tools.rig_change import RigFile

        draft = window.setup.form.draft
        locate = partial(RigFile.named, str(draft.get("rig") or ""), draft.folder)
        refuse = partial(dialogs.tell, window, "The rig file cannot be read")
        in_background(window, locate, lambda source: show(source, table), refuse)

    _with_table(window, title, read_rig)


def _with_table(window: Frame, title: str, show: Callable[["Table"], None]) -> None:
    def read(path: Path) -> None:
        from daq.tables import read_table

        window.say(f"Reading {path.name}…")
        refuse = partial(dialogs.tell, window, "The file cannot be read")
        in_background(window, partial(read_table, path), partial(end, show), partial(end, refuse))

    def end(then: Callable[[Any], object], result: object) -> None:
        window.say("")
        then(result)

    dialogs.choose_file(window, title, _TABLES, read)
