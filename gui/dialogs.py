"""Messages, questions and file choosers.

None is modal and none waits: each calls back. So HEATER OFF stays within reach, and the readings
keep moving, whatever is being asked.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QEvent, QSize, Qt, QUrl
from PyQt6.QtWidgets import QDialog, QFileDialog, QLineEdit, QPushButton, QWidget

from boiling.errors import InputError
from gui.settings import recall, remember, runs_folder
from gui.widgets import button, column, label, row

if TYPE_CHECKING:
    from daq.config_edit import TomlDraft

Action = Callable[[], object]
_MAX_SHOWN, _WIDTH = 2000, 480


class Question(QDialog):
    """A heading, some text and a row of `choices`. Enter presses `default`, or else the first."""

    def __init__(
        self,
        parent: QWidget,
        heading: str,
        text: str,
        choices: Mapping[str, Action | None],
        default: str = "",
    ) -> None:
        super().__init__(_main_window(parent))
        self.setWindowTitle("boilrig")
        self.heading = label(heading, "heading", wrap=True)
        self.message = label(text[:_MAX_SHOWN] + "…" * (len(text) > _MAX_SHOWN), wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons = {name: self._choice(name, action) for name, action in choices.items()}
        first = self.buttons[default or next(iter(choices))]
        first.setProperty("role", "primary")
        self.body = column(
            self.heading, self.message, row(None, *self.buttons.values()), spacing=12
        )
        self.body.setContentsMargins(20, 16, 20, 16)
        self.setLayout(self.body)
        self.setMinimumWidth(_WIDTH)
        first.setDefault(True)
        first.setFocus()

    def sizeHint(self) -> QSize:
        """Qt's own allows for the text at a narrower width, and leaves gaps."""
        width = max(_WIDTH, self.body.minimumSize().width())
        return QSize(width, self.body.totalHeightForWidth(width))

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Show, QEvent.Type.LayoutRequest):
            self.resize(self.sizeHint())
        return super().event(event)

    def _choice(self, name: str, action: Action | None) -> QPushButton:
        def choose() -> None:
            self.accept()
            if action:
                action()

        return button(name, choose)


def _main_window(widget: QWidget) -> QWidget:
    """It owns every dialog, even one that another opens, and gives each its line of live rigs."""
    while parent := widget.parentWidget():
        widget = parent
    return widget


def present(dialog: QDialog) -> None:
    """Show any dialog without blocking the window."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.show()
    dialog.activateWindow()


def tell(parent: QWidget, heading: str, text: str) -> Question:
    dialog = Question(parent, heading, text, {"OK": None})
    present(dialog)
    return dialog


def ask(parent: QWidget, heading: str, text: str, choices: Mapping[str, Action]) -> Question:
    """Offer Cancel and `choices`. It takes the place of an earlier, unanswered question.

    Cancel is always the default, so no stray key agrees to anything, least of all to heating.
    """
    dialog = Question(parent, heading, text, {"Cancel": None, **choices})
    _present_alone(dialog)
    return dialog


def ask_to_discard(parent: QWidget, concerns: Iterable[str], replace: Action) -> None:
    """Call `replace`, at once if there are no `concerns`."""
    if text := " ".join(concerns):
        ask(parent, "Discard the changes?", text, {"Discard": replace})
    else:
        replace()


def ask_to_save(
    parent: QWidget, draft: "TomlDraft", path: Path, write: Action, *doubts: str
) -> None:
    """Call `write`, at once if there are no `doubts` and nobody else has changed the file."""
    if path == draft.path and draft.changed_on_disk():
        doubts = (
            f"{path.name} has changed since it was opened. Saving replaces those changes.",
            *doubts,
        )
    if doubts:
        ask(parent, "Save the file?", "\n\n".join(doubts), {"Save": write})
    else:
        write()


@contextlib.contextmanager
def refusing(parent: QWidget, heading: str) -> Iterator[None]:
    """Bad input ends the block, and is explained under `heading`."""
    try:
        yield
    except InputError as error:
        tell(parent, heading, str(error))


def ask_text(
    parent: QWidget, heading: str, text: str, verb: str, given: Callable[[str], object]
) -> Question:
    """Ask for a line of text that may not be empty."""
    field = QLineEdit()
    field.setAccessibleName(text)
    choices = {"Cancel": None, verb: lambda: given(field.text().strip())}
    dialog = Question(parent, heading, text, choices, verb)
    dialog.body.insertWidget(2, field)
    dialog.buttons[verb].setEnabled(False)
    field.textChanged.connect(lambda typed: dialog.buttons[verb].setEnabled(bool(typed.strip())))
    field.setFocus()
    _present_alone(dialog)
    return dialog


def ask_to_exclude(parent: QWidget, point_id: int, exclude: Callable[[str], object]) -> None:
    text = "The point stays in the record, but comparisons and fits do not use it. Give the reason."
    ask_text(parent, f"Exclude point {point_id}?", text, "Exclude", exclude)


def choose_file(parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]) -> None:
    """`kinds` is a Qt name filter, such as "Campaigns (*.toml)"."""
    dialog = _chooser(parent, title, kinds, chosen)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _present_alone(dialog)


def choose_folder(parent: QWidget, title: str, chosen: Callable[[Path], object]) -> None:
    dialog = _chooser(parent, title, "", chosen)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    _present_alone(dialog)


def choose_target(
    parent: QWidget, title: str, kinds: str, suggestion: Path, chosen: Callable[[Path], object]
) -> None:
    """A file to write. A name typed without an ending gets that of the kind picked."""
    dialog = _chooser(parent, title, kinds, chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.filterSelected.connect(
        lambda kind: dialog.setDefaultSuffix(kind.rpartition("*")[2].rstrip(")"))
    )
    if suggestion.is_absolute():
        dialog.setDirectory(str(suggestion.parent))
    dialog.selectFile(suggestion.name)
    _present_alone(dialog)


def _chooser(
    parent: QWidget, title: str, kinds: str, chosen: Callable[[Path], object]
) -> QFileDialog:
    def accept() -> None:
        path = Path(dialog.selectedFiles()[0])
        remember("last_folder", str(path.parent))
        chosen(path)

    dialog = QFileDialog(_main_window(parent))
    # The system's own chooser would swallow the HEATER OFF key.
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setWindowTitle(title)
    dialog.setDirectory(recall("last_folder") or str(Path.cwd()))
    if runs_folder().is_dir():
        runs: QUrl = QUrl.fromLocalFile(str(runs_folder()))
        dialog.setSidebarUrls([runs, *(url for url in dialog.sidebarUrls() if url != runs)])
    dialog.resize(820, 500)
    if kinds:
        dialog.setNameFilter(kinds)
    dialog.accepted.connect(accept)
    return dialog


def withdraw_questions(window: QWidget) -> None:
    for question in window.findChildren(QDialog, "question"):
        question.reject()


def _present_alone(dialog: QDialog) -> None:
    if window := dialog.parentWidget():
        withdraw_questions(window)
    dialog.setObjectName("question")
    present(dialog)
