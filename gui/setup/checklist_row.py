"""One item of the preparation checklist, as it is shown."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from control.prepare.checklist import ITEMS, Outcome
from gui.widgets import Item, column, label, row, set_tone

_HINTS = {
    "tube": "Do not touch the surface after cleaning: grease changes the boiling.",
    "roughness": "Measure it again after the test.",
    "leak": "Fill with nitrogen, close the valves, and start. It takes 30 min or more.",
    "vacuum": (
        "Start, then run the pump. If the transducer is not accurate enough, read a vacuum gauge."
    ),
    "charge": "On the reference rig, the level is 35 mm above the tube.",
    "bath": "Put them beside the reference. A hot bath would pressurise a charged boiler.",
    "instruments": "Check reads each instrument. Nothing is switched on.",
    "isothermal": "Check also compares them. Wait first until the rig is at one temperature.",
}


class ItemRow(QWidget):
    def __init__(self, key: str, *controls: Item) -> None:
        super().__init__()
        self._hint = _HINTS[key]
        self.state, self.detail = label("", "strong"), label("", "muted", wrap=True)
        self.state.setFixedWidth(
            self.state.fontMetrics().horizontalAdvance("✓ Not confirmed      ")
        )
        self.state.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.title = label(ITEMS[key], "strong")
        words = column(self.title, self.detail, spacing=0)
        self.setLayout(row(self.state, (words, 1), *controls))

    def show_outcome(self, outcome: Outcome | None, *, busy: bool, lapsed: bool) -> None:
        states = {
            True: ("✓ Passed", "good"),
            False: ("✗ Failed", "alarm"),
            None: ("? Not confirmed", "warning"),
        }
        text, tone = states[outcome.ok] if outcome else ("○ Not done", "muted")
        detail = outcome.detail if outcome else self._hint
        if outcome and lapsed:
            text, tone, detail = (
                "○ Outdated",
                "warning",
                f"This result was for {outcome.about}. Repeat the item.",
            )
        self.state.setText("… Testing" if busy else text)
        set_tone(self.state, "accent" if busy else tone)
        self.detail.setText(detail)
