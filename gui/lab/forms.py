"""Small forms made from keys, and a dialog that acts on one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from PyQt6.QtWidgets import QGridLayout, QWidget

from boiling.errors import InputError
from gui import dialogs
from gui.forms.fields import field_for
from gui.forms.keys import Key, keys_of
from gui.signals import signal
from gui.tasks import in_background
from gui.widgets import Notice, column

Values = dict[str, Any]


def titled(model: type[BaseModel], **titles: str) -> list[Key]:
    """These keys of a model, in this order."""
    return [keys_of(model)[name]._replace(given_title=title) for name, title in titles.items()]


class Fields(QWidget):
    """`usual` gives the texts that a key's field offers in a list."""

    edited = signal()

    def __init__(
        self, keys: Iterable[Key], usual: Mapping[str, Sequence[str]] | None = None, across: int = 2
    ) -> None:
        super().__init__()
        self.fields = {key.name: field_for(key, (usual or {}).get(key.name)) for key in keys}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for number, field in enumerate(self.fields.values()):
            field.edited.connect(self.edited)
            grid.addLayout(column(field.title, field, spacing=1), *divmod(number, across))
            grid.setColumnStretch(number % across, 1)

    def values(self) -> Values:
        """None for a field that is empty."""
        values = {}
        for name, field in self.fields.items():
            try:
                values[name] = None if (value := field.value()) in ("", []) else value
            except InputError as error:
                raise InputError(f"{field.title.text()}: {error}") from None
        return values

    def show_values(self, values: Mapping[str, Any]) -> None:
        for name, field in self.fields.items():
            field.show_value(values.get(name))


def given(values: Values) -> Values:
    return {name: value for name, value in values.items() if value is not None}


class FormDialog(dialogs.Question):
    """`work` runs in the background. If it fails, the dialog stays, with all that was typed."""

    working = signal(bool)

    def __init__(
        self,
        parent: QWidget,
        words: tuple[str, str, str],
        form: Fields,
        work: Callable[[Values], str],
        done: Callable[[str], object],
    ) -> None:
        heading, text, verb = words
        super().__init__(parent, heading, text, {"Cancel": None, verb: None}, verb)
        self.form, self.fault = form, Notice()
        self._work, self._done, self._go = work, done, self.buttons[verb]
        self.body.insertWidget(2, form)
        self.body.insertWidget(3, self.fault)
        for choice in self.buttons.values():
            self.working.connect(choice.setDisabled)
        self._go.clicked.disconnect()
        self._go.clicked.connect(self._start)
        next(iter(form.fields.values())).editor.setFocus()
        dialogs.present(self)

    def reject(self) -> None:
        if self._go.isEnabled():  # work that has begun cannot be cancelled
            super().reject()

    def _start(self) -> None:
        try:
            values, work = self.form.values(), self._work
        except InputError as error:
            self.fault.say(str(error), "alarm")
            return
        self.working.emit(True)
        self.fault.say("Working…")
        in_background(self, lambda: work(values), self._succeed, self._fail)

    def _succeed(self, reply: str) -> None:
        self.working.emit(False)
        self.accept()
        self._done(reply)

    def _fail(self, words: str) -> None:
        self.working.emit(False)
        self.fault.say(words[:1500], "alarm")
        self._done("")  # a part of it may have been done
