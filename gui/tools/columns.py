"""Asks which column of a user's table holds each of a rig's channels."""

from collections.abc import Mapping, Sequence

from PyQt6.QtWidgets import QFormLayout, QWidget

from boiling.errors import InputError
from gui.signals import signal
from gui.widgets import Dropdown, label


def column_choice(name: str, columns: Sequence[str], none: str, chosen: str | None) -> Dropdown:
    """Its `currentData()` is the column, or None for the entry `none`."""
    choice = Dropdown(name, {none: None}, letters=14)
    for heading in columns:
        choice.addItem(heading, heading)
    choice.setCurrentIndex(columns.index(chosen) + 1 if chosen in columns else 0)
    return choice


class ColumnChoices(QWidget):
    """`guesses` has each channel, with the column that seems to be its own."""

    changed = signal()

    def __init__(
        self, guesses: Mapping[str, str | None], columns: Sequence[str], none: str
    ) -> None:
        super().__init__()
        self.choices = {n: column_choice(n, columns, none, guess) for n, guess in guesses.items()}
        form = QFormLayout()
        form.setContentsMargins(0, 0, 4, 0)
        form.setVerticalSpacing(4)
        form.addRow(label("Channel", "strong"), label("Column", "strong"))
        for name, choice in self.choices.items():
            form.addRow(label(name), choice)
            choice.currentIndexChanged.connect(self.changed)
        self.setLayout(form)

    def chosen(self) -> dict[str, str]:
        """Each channel that has a column, with that column."""
        owners: dict[str, str] = {}
        for name, choice in self.choices.items():
            if (column := choice.currentData()) and owners.setdefault(column, name) != name:
                raise InputError(f"The column {column} is chosen for {owners[column]} and {name}")
        if not owners:
            raise InputError("Choose the column of each channel")
        return {name: column for column, name in owners.items()}
