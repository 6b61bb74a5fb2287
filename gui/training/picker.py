"""The page on which a trainee picks a scenario and reads its brief."""

from pathlib import Path

from PyQt6.QtCore import QSize
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from analysis.training.scenario import Scenario, find_scenario, paragraphs, shipped_scenarios
from boiling.errors import InputError
from gui import dialogs
from gui.settings import runs_folder
from gui.signals import signal
from gui.tasks import in_background
from gui.training.scenarios import prepare_attempt
from gui.widgets import Card, Notice, button, column, holder, label, row, scrolling

_LIST_WIDTH, _TEXT_WIDTH = 330, 720


class ScenarioPicker(QWidget):
    """`start_requested` carries the arguments for `boilrig`, and the run's folder."""

    start_requested = signal(list, object)

    def __init__(self) -> None:
        super().__init__()
        self._scenarios: dict[Path, Scenario] = {}
        self.list = QListWidget()
        self.list.setAccessibleName("Scenarios")
        self.title, self.summary = label("", "title", wrap=True), label("", "muted", wrap=True)
        self.brief, self.goals = label(wrap=True), label(wrap=True)
        for text in (self.brief, self.goals):
            text.setStyleSheet("font-size: 11pt")
        self._goals_heading = label("Goals", "heading")
        self.notice = Notice()
        self.begin = button("&Start this scenario", self._start_chosen, "primary")
        self.pace = label("", "muted", wrap=True)

        own = button("Open a scenario file…", self._ask_to_open, tip="One that an instructor wrote")
        choice = Card("Learn on the simulated rig", self.list, own)
        choice.setFixedWidth(_LIST_WIDTH)
        words = (self.title, self.summary, label("Task", "heading"), self.brief)
        start = row(self.begin, (self.pace, 1), spacing=14)
        page = holder(
            column(*words, self._goals_heading, self.goals, self.notice, start, None, spacing=14),
            12,
        )
        page.setMaximumWidth(_TEXT_WIDTH)
        self.banner = Notice("SIMULATED RIG: a scenario uses no instrument", "simulated")
        self.banner.message.setProperty("role", "strong")
        self.setLayout(column(self.banner, row(choice, Card("", scrolling(page))), spacing=6))
        self.setFocusProxy(self.list)  # type: ignore[arg-type]

        self.list.currentRowChanged.connect(self._describe)
        self.list.itemActivated.connect(self._start_chosen)
        for path, scenario in shipped_scenarios().items():
            self._add(path, scenario)
        self.list.setCurrentRow(0)

    def start(self, name: str) -> None:
        """`name` is that of a shipped scenario, or the path of a file."""
        if self.select(name) and self.begin.isEnabled():
            self.begin.setEnabled(False)
            parent = runs_folder()
            in_background(self, lambda: prepare_attempt(name, parent), self._request, self._refuse)

    def select(self, name: str) -> bool:
        """Show a scenario, adding it to the list if it is new; or else say what is wrong."""
        try:
            path, scenario = find_scenario(name)
        except InputError as error:
            self.notice.say(str(error), "alarm")
            return False
        self._add(path, scenario)
        index = list(self._scenarios).index(path)
        self.list.setCurrentRow(index)
        self._describe(index)
        return True

    def _add(self, path: Path, scenario: Scenario) -> None:
        if path not in self._scenarios:
            item = QListWidgetItem(f"  {len(self._scenarios) + 1}.  {scenario.title}")
            item.setSizeHint(QSize(0, 2 * self.fontMetrics().lineSpacing() + 6))
            self.list.addItem(item)
        self._scenarios[path] = scenario

    def _describe(self, index: int) -> None:
        scenario = list(self._scenarios.values())[index]
        self.title.setText(scenario.title)
        self.summary.setText(scenario.summary)
        self.brief.setText(paragraphs(scenario.brief))
        self.goals.setText("\n".join(f"•  {goal.words}" for goal in scenario.goals))
        for part in (self._goals_heading, self.goals):
            part.setVisible(bool(scenario.goals))
        self.pace.setText(
            f"It starts at {scenario.speed:g} × real time. All times in the task are simulated "
            "times."
        )
        self.notice.say("")

    def _start_chosen(self) -> None:
        self.start(str(list(self._scenarios)[self.list.currentRow()]))

    def _ask_to_open(self) -> None:
        dialogs.choose_file(
            self, "Open a scenario", "Scenarios (*.toml)", lambda path: self.select(str(path))
        )

    def _request(self, attempt: tuple[list[str], Path]) -> None:
        self.begin.setEnabled(True)
        self.start_requested.emit(*attempt)

    def _refuse(self, cause: str) -> None:
        self.begin.setEnabled(True)
        self.notice.say(cause, "alarm")
