"""What must be seen whichever page is open: a trip, lost data, and the engine's questions."""

from PyQt6.QtWidgets import QApplication, QFrame, QLineEdit, QSizePolicy, QWidget

from control.events import Alarm, Asked
from control.steering.status import Status
from control.steering.wording import Condition
from daq.records import Event
from gui.client import RunClient
from gui.help import topics
from gui.help.window import show_help
from gui.widgets import button, column, label, row, set_tone
from gui.words import sentence


class Alerts(QWidget):
    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client = client
        # On another page, its words could be taken for those of a real rig.
        self._mark = " (SIMULATED rig)" * client.status.simulated
        self.heading, self.advice = label(role="heading", wrap=True), label(wrap=True)
        self._alarm = _banner()
        self.seen = button("Acknowledge", self._acknowledge)
        self._unseen: list[Event] = []
        self.dismiss = button("Dismiss", self._dismiss)
        self._dismissed = False
        self.help = button("Help", self._explain)
        words = column(self.heading, self.advice, spacing=2)
        self._alarm.setLayout(lines := row((words, 1), self.help, self.seen, self.dismiss))
        lines.setContentsMargins(14, 8, 14, 8)

        self.question = label(role="heading", wrap=True)
        self.answer, self._unit = QLineEdit(), label()
        self.answer.setAccessibleName("Answer")
        self.answer.setFixedWidth(120)
        self.answer.returnPressed.connect(self._reply)
        self.confirm = button("Done", self._reply, "primary")
        self._prompt = _banner()
        parts = row((self.question, 1), self.answer, self._unit, self.confirm)
        self._prompt.setLayout(parts)
        parts.setContentsMargins(14, 6, 10, 6)
        self._asked: Asked | None = None
        self._word = ""

        self.setLayout(column(self._alarm, self._prompt, spacing=6))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()
        client.events_added.connect(self._take_events)
        client.status_changed.connect(self._refresh)

    def _take_events(self, events: list[Event]) -> None:
        """A log drives no output, so where another run would trip it only raises an alarm."""
        self._unseen += [event for event in events if event.kind == Alarm.kind]

    def _acknowledge(self) -> None:
        self._unseen.pop(0)
        self._refresh(self._client.status)

    def _explain(self) -> None:
        raised = self._unseen[0].data.get("name", "") if self.seen.isVisible() else ""
        show_help(self, topics.of_alarm(self._client.status, raised))

    def _dismiss(self) -> None:
        self._dismissed = True
        self._refresh(self._client.status)

    def _refresh(self, status: Status) -> None:
        now = self._client.condition
        raised = bool(self._unseen and status.running and not now.alarm)
        if raised:
            now = Condition("ALARM", "siren", alarm="ALARM", advice=sentence(self._unseen[0].text))
        self.seen.setVisible(raised)
        over = not status.running and now.heater.left_safe
        self._dismissed &= over
        self.dismiss.setVisible(over)
        if self._dismissed:
            now = now._replace(alarm="")
        # It may stand beside the lines of later runs.
        name = "" if status.running else f" · {self._client.folder.name}"
        self.heading.setText(now.alarm and now.alarm + name + self._mark)
        self.advice.setText(now.advice)
        set_tone(self._alarm, now.tone)
        self._alarm.setVisible(bool(now.alarm))
        if now.alarm and self._word and now.word != self._word:
            self._call_operator()
        self._word = now.word
        self._ask(status.prompts if status.running else [])
        self.setVisible(bool(now.alarm or self._asked))

    def _ask(self, prompts: list[Asked]) -> None:
        earlier = self._asked
        # A half-typed reading must not become the answer to another question.
        same = next((p for p in prompts if earlier and p.id == earlier.id), None)
        first = prompts[0] if prompts else None
        self._asked = prompt = first if first and first.urgent else same or first
        self._prompt.setVisible(prompt is not None)
        if prompt is None:
            return
        more = f" ({len(prompts) - 1} more to come)" if len(prompts) > 1 else ""
        self.question.setText(sentence(prompt.text) + more + self._mark)
        if earlier and earlier.id == prompt.id:
            return
        typed = prompt.unit is not None
        set_tone(self._prompt, "siren" if prompt.urgent else "warning")
        self.answer.clear()
        self.answer.setVisible(typed)
        self._unit.setText(prompt.unit or "")
        self.confirm.setText("Enter" if typed else "Done")
        self.show()
        if typed and not isinstance(QApplication.focusWidget(), QLineEdit):
            self.answer.setFocus()
        self._call_operator()

    def _reply(self) -> None:
        if self._asked:
            self._client.send("answer", text=self.answer.text(), prompt_id=self._asked.id)
            self.answer.selectAll()

    def _call_operator(self) -> None:
        QApplication.alert(self.window())
        QApplication.beep()


def _banner() -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "notice")
    return frame
