"""Shows a run on stderr: a live panel on a terminal, and plain log lines otherwise."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from boilrig.terminal.prompting import TerminalPrompts
from boilrig.text.printing import printable
from boilrig.text.run import event_line, point_line, status_lines
from control.steering.status import Status
from control.steering.wording import condition
from daq.acquire.station import Station
from daq.records import Event, Point

_BACKLOG = 5000
_REMIND_REAL_S = 60.0
_STYLES = {"info": "", "warning": "yellow", "alarm": "bold red"}


class Display:
    """It writes from a thread of its own, so a blocked terminal cannot hold up the engine."""

    def __init__(self, *, live: bool) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = live and self._console.is_terminal and not self._console.is_dumb_terminal
        self._records: queue.Queue[Point | Event | None] = queue.Queue(_BACKLOG)
        self._status: Status | None = None
        self._thread = threading.Thread(target=self._write, name="display", daemon=True)

    def recorded(self, record: Point | Event) -> None:
        if not (isinstance(record, Event) and record.kind in ("prompt", "answer")):
            self._records.put_nowait(record)

    def updated(self, status: Status) -> None:
        self._status = status.changed(running=True)

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        self._thread.start()
        try:
            yield
        finally:
            with contextlib.suppress(queue.Full):
                self._records.put_nowait(None)
            self._thread.join(3.0)

    def _write(self) -> None:
        with contextlib.suppress(OSError, ValueError, SystemExit), contextlib.ExitStack() as held:
            panel = None
            if self._live:
                panel = Live(console=self._console, auto_refresh=False, transient=True,
                             redirect_stdout=False, redirect_stderr=False)  # fmt: skip
                held.enter_context(panel)
            quiet_since = time.monotonic()
            while True:
                with contextlib.suppress(queue.Empty):
                    if (record := self._records.get(timeout=0.25)) is None:
                        return
                    self._print(record)
                    quiet_since = time.monotonic()
                if (status := self._status) is None:
                    continue
                if panel:
                    panel.update(_panel(status), refresh=self._records.empty())
                elif time.monotonic() - quiet_since > _REMIND_REAL_S and not status.prompts:
                    quiet_since = time.monotonic()
                    alarm = condition(status).alarm
                    text = f"{alarm} Waiting: {status.waiting_for}".strip()
                    self._print(Event("", text, elapsed_s=status.elapsed_s))

    def _print(self, record: Point | Event) -> None:
        if isinstance(record, Point):
            line, style = point_line(record), "green"
        else:
            line, style = event_line(record), _STYLES[record.level]
        if self._live:
            self._console.print(Text(printable(line), style=style))
        else:
            print(printable(line), file=sys.stderr, flush=True)


@contextlib.contextmanager
def attend(station: Station) -> Iterator[Display]:
    """A redrawn panel would wipe what an operator is typing, so a hand-worked rig gets none."""
    display = Display(live=not station.manual)
    with display.showing(), contextlib.ExitStack() as held:
        if station.manual:
            held.enter_context(TerminalPrompts(station.questions))
        yield display


def _panel(status: Status) -> Group:
    heading, *rest = map(printable, status_lines(status))
    total = status.points_planned
    done = min(total or 0, status.points + status.skipped)
    return Group(
        Text(),
        Text(heading, style="bold red" if condition(status).alarm else "bold"),
        *map(Text, rest),
        ProgressBar(total=total, completed=done, width=60) if total else Text(),
    )
