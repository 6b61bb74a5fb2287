"""The foot of the set-up page: which rig, how fast, where the run goes, and Start."""

from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QButtonGroup, QLineEdit, QRadioButton

from control.campaign.specimen import MAX_OPERATOR
from gui import dialogs
from gui.settings import recall, remember, runs_folder
from gui.signals import signal
from gui.speeds import SPEEDS, speed_words
from gui.widgets import Card, Dropdown, ShortLabel, button, label, row, set_tone


class RunBar(Card):
    """Neither rig is chosen to begin with: simulation is asked for, and so is the real thing."""

    rig_chosen = signal()
    start_pressed = signal()
    tune_pressed = signal()

    def __init__(self) -> None:
        super().__init__()
        self.simulated, self.real = QRadioButton("&Simulated rig"), QRadioButton("&Real rig")
        self._group = group = QButtonGroup(self)
        for choice in (self.simulated, self.real):
            group.addButton(choice)
            choice.toggled.connect(self._take_choice)
        self.question = label("Run it on the", "strong")
        speeds = {speed_words(speed): str(speed) for speed in (*SPEEDS, "max")}
        self.speed = Dropdown("Speed of the simulation", {"": None} | speeds, letters=16)
        self.speed.hide()
        self.suggest_speed(SPEEDS[0])
        self._instruments = "real"
        self.place = ShortLabel("muted")
        self.operator = QLineEdit(recall("operator"))
        self.operator.setAccessibleName("Operator")
        self.operator.setPlaceholderText("Operator's name")
        self.operator.setMaxLength(MAX_OPERATOR)
        self.operator.setFixedWidth(130)
        self.operator.textChanged.connect(lambda name: remember("operator", name))
        self.start = button("Start the run", self.start_pressed.emit, "primary")
        tip = "A short experiment that heats the rig, and finds the settings that suit it"
        self.tune = button("T&une first…", self.tune_pressed.emit, tip=tip)
        change = button("Change…", self._choose_folder, "flat", "Choose where new runs are kept")
        rig = self.question, self.simulated, self.real, self.speed
        go = change, self.operator, self.tune, self.start
        self.body.addLayout(row(*rig, (self.place, 1), *go, spacing=14))
        self.body.setContentsMargins(12, 6, 12, 6)

    def showEvent(self, _: QShowEvent | None) -> None:
        """The lab may have been changed on another page."""
        self._show_folder()

    @property
    def simulate(self) -> bool | None:
        """None until one of the two has been chosen."""
        return True if self.simulated.isChecked() else False if self.real.isChecked() else None

    def suggest_speed(self, speed: int) -> None:
        self.speed.setItemText(0, f"{speed_words(speed)}, suggested")
        self.speed.setItemData(0, str(speed))

    def name_instruments(self, word: str) -> None:
        """They are "real", or "emulated"."""
        self._instruments = word
        self.real.setText("&Real rig" if word == "real" else "Emulated &rig")
        self._name_start()

    def choose_instruments(self, *, chosen: bool) -> None:
        """The choice of an emulated rig must not pass on to the real one."""
        if chosen or self.real.isChecked():
            self._group.setExclusive(chosen)
            self.real.setChecked(chosen)
            self._group.setExclusive(True)
            self._name_start()

    def _name_start(self) -> None:
        which = {None: "", True: "simulated ", False: f"{self._instruments} "}[self.simulate]
        self.start.setText(f"S&tart the {which}run")

    def insist(self) -> None:
        self.question.setText("First choose:")
        set_tone(self.question, "alarm")

    def _take_choice(self, checked: bool) -> None:
        if checked:
            self.question.setText("Run it on the")
            set_tone(self.question, "")
            self.speed.setVisible(bool(self.simulate))
            self._name_start()
            self.rig_chosen.emit()

    def _choose_folder(self) -> None:
        dialogs.choose_folder(self, "Choose where new runs are kept", self._use_folder)

    def _use_folder(self, folder: Path) -> None:
        remember("runs_folder", str(folder))
        self._show_folder()

    def _show_folder(self) -> None:
        self.place.say(f"Runs are stored in {runs_folder()}")
