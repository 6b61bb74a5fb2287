"""A guided calibration on the Run page: each thermocouple's error level by level, then its fit."""

from functools import partial

from analysis.calibration import calibrate_sensors
from control.events import CalibrationLevel
from gui.client import RunClient
from gui.tools.fit_view import FitView, Places
from gui.tools.rig_change import RigFile
from gui.widgets import Card, button, label


class CalibrationView(Card):
    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client = client
        self._levels = 0
        self.fit = button(
            "Fit",
            self._fit,
            tip="Fit a straight line for each thermocouple, from the levels measured so far",
        )
        locate = partial(RigFile.of_run, client.folder, client.snapshot)
        self.fit_view = FitView(client.rig, locate, label("Calibration", "heading"), self.fit)
        self.body.addWidget(self.fit_view)
        client.events_added.connect(self._events_added)

    def _events_added(self) -> None:
        events = self._client.events
        count = sum(event.kind == CalibrationLevel.kind for event in events)
        if count != self._levels:
            self._levels = count
            self.fit_view.show_errors(_errors(CalibrationLevel.among(events)))
        if count and not self.fit_view.result and any(event.kind == "ended" for event in events):
            self._fit()

    def _fit(self) -> None:
        self.fit_view.fit(partial(calibrate_sensors, self._client.folder))


def _errors(levels: list[CalibrationLevel]) -> dict[str, Places]:
    return {
        name: [
            (level.reference_c, value - level.reference_c)
            for level in levels
            if (value := level.readings.get(name)) is not None
        ]
        for name in levels[0].readings
    }
