"""What only a simulated run has: its banner, its speed, and faults to inject."""

from pathlib import PurePath

from PyQt6.QtWidgets import QWidget

from control.steering.status import Status
from daq.rig.model import Rig
from drivers.sim.faults import FAULTS
from gui.client import RunClient
from gui.signals import signal
from gui.speeds import SPEEDS, speed_words
from gui.widgets import Dropdown, Notice, button, holder, label, row


class FaultChooser(QWidget):
    """A fault and, for a thermocouple's, which one. `chosen` carries both names."""

    chosen = signal(str, str)

    def __init__(self, rig: Rig, question: str, verb: str) -> None:
        super().__init__()
        self.fault, self.channel = Dropdown(question), Dropdown("Which thermocouple", letters=4)
        self.fault.setPlaceholderText(question)  # before the entries, so that none is chosen
        for name in FAULTS:
            self.fault.addItem(name.replace("-", " ").capitalize(), name)
        for name in rig.named(rig.section.roles[0], "liquid", "vapour"):
            self.channel.addItem(rig.label(name), name)
        self.go = button(verb, self._send)
        self.setLayout(row((self.fault, 1), self.channel, self.go, spacing=4))
        self.fault.currentIndexChanged.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        self.go.setEnabled(self.fault.currentIndex() >= 0)
        self.channel.setVisible(str(self.fault.currentData()).startswith("thermocouple"))

    def _send(self) -> None:
        channel = "" if self.channel.isHidden() else self.channel.currentData()
        fault = self.fault.currentData()
        self.fault.setCurrentIndex(-1)
        self.chosen.emit(fault, channel)


def fault_injector(client: RunClient) -> FaultChooser:
    def inject(fault: str, channel: str) -> None:
        client.send("fault", name=f"{fault}:{channel}" if channel else fault)

    chooser = FaultChooser(client.rig, "Choose a fault", "Inject")
    chooser.chosen.connect(inject)
    return chooser


class SimulationBanner(Notice):
    """There for as long as a simulated or replayed run is on show."""

    def __init__(self, client: RunClient, *, with_faults: bool) -> None:
        super().__init__("SIMULATED RIG: nothing here is a measurement", "simulated")
        self._client = client
        self.message.setProperty("role", "strong")
        self.speed, self.inject = Dropdown("Speed of the simulation"), fault_injector(client)
        for speed in (*SPEEDS, "max"):
            self.speed.addItem(speed_words(speed), speed if speed == "max" else float(speed))
        self.speed.activated.connect(self._choose)
        self.inject.fault.setMinimumContentsLength(15)
        self.inject.go.setStyleSheet("padding: 3px 12px")
        self._controls = holder(row(self.inject, label("   Speed"), self.speed))
        self.inject.setVisible(with_faults)
        self.body.setContentsMargins(12, 3, 6, 3)
        self.body.addWidget(self._controls)
        self._shown: object = None
        client.status_changed.connect(self._refresh)

    def _choose(self) -> None:
        self._client.send("speed", speed=self.speed.currentData())

    def _refresh(self, status: Status) -> None:
        self.setVisible(status.simulated or status.replayed is not None)
        if source := status.replayed:
            what = "a SIMULATED rig's log" if status.simulated else "a log"
            self.message.setText(
                f"REPLAYED from {what}, {PurePath(source.file).name}: no instrument is used"
            )
        self._controls.setVisible(status.running and self._client.snapshot.in_process)
        if (speed := status.speed) != self._shown:
            self._shown = speed = speed if speed == "max" else float(speed)
            if self.speed.findData(speed) < 0:
                self.speed.insertItem(0, speed_words(speed), speed)
            self.speed.setCurrentIndex(self.speed.findData(speed))
