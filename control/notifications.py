"""Messages to people away from the rig, through Apprise. A URL is a secret, and is never shown."""

import collections
import os
import queue
import re
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import ConfigDict, Field, field_validator

from daq.files import saving
from daq.records import Level
from drivers.settings import Section

ENVIRONMENT_VARIABLE = "BOILRIG_NOTIFY"
MAX_URLS = 20
FLUSH_S = 8.0
MUTED = "contacts-nobody"
"""An empty file in the folder of a demo or a training run."""

_BACKLOG = 100
_RETRY_PAUSES_S = (1.0, 3.0)
_ANSWER_S, _TURN_S = 60.0, 5.0
_APPRISE_TYPES: dict[Level, str] = {"info": "info", "warning": "warning", "alarm": "failure"}
_SCHEME = r"[A-Za-z][A-Za-z0-9+]{0,19}://"


class NotificationSettings(Section):
    """`[notifications]` in a campaign file."""

    model_config = ConfigDict(hide_input_in_errors=True)

    urls: tuple[str, ...] = Field((), exclude=True, repr=False)
    """Where to send notifications. See `boilrig manual headless`."""
    every_h: float | None = Field(None, gt=0, le=1000)
    """Hours between messages with the progress and a picture of the curve."""

    @field_validator("urls", mode="before")
    @classmethod
    def _texts(cls, given: object) -> object:
        urls = [given] if isinstance(given, str) else given
        if not isinstance(urls, list | tuple) or not all(isinstance(url, str) for url in urls):
            raise ValueError("must be a list of Apprise URLs, each in quotes")
        if len(urls) > MAX_URLS:
            raise ValueError(f"holds {len(urls)} URLs; the limit is {MAX_URLS}")
        return urls


def check_urls(urls: Sequence[str]) -> list[str]:
    """What is wrong with these URLs and those in the environment. Sends nothing."""
    return [_unusable(label) for url, label in _labelled(urls).items() if _service(url) is None]


def has_urls(urls: Sequence[str]) -> bool:
    """Whether there is any, here or in the environment."""
    return bool(_labelled(urls))


def mute(folder: Path) -> None:
    """The run that is about to start here sends nothing, even when it is resumed."""
    with saving(folder / MUTED) as scratch:
        scratch.touch()


class _Message(NamedTuple):
    text: str
    level: Level
    picture: bytes | None


class Notifier:
    """Each service has a thread of its own, so one that hangs holds up no other."""

    def __init__(self, urls: Sequence[str], title: str, *, muted: bool = False) -> None:
        """A `muted` one sends nothing, not even to the addresses in the environment."""
        self._urls, self._title = {} if muted else _labelled(urls), title
        self._problems: collections.deque[str] = collections.deque(maxlen=_BACKLOG)
        self._outboxes: list[_Outbox] = []

    def __enter__(self) -> Self:
        # Apprise is loaded here, since loading it later would hold up sampling.
        for url, label in self._urls.items():
            if (service := _service(url)) is None:
                self._problems.append(_unusable(label))
            else:
                self._outboxes.append(_Outbox(service, label, self._title, self._problems))
        return self

    def __exit__(self, *_: object) -> None:
        """Wait at most `FLUSH_S` for what is still to be sent."""
        deadline = time.monotonic() + FLUSH_S
        outboxes, self._outboxes = self._outboxes, []
        for outbox in outboxes:
            outbox.close()
        for outbox in outboxes:
            outbox.join(max(0.0, deadline - time.monotonic()))

    def send(self, text: str, level: Level, picture: bytes | None = None) -> None:
        """Queue a message for every service, with a PNG for those that take one. Never blocks."""
        for outbox in self._outboxes:
            outbox.put(_Message(text, level, picture))

    def report(self, problem: str) -> None:
        """Add another sender's failure to `problems`."""
        self._problems.append(problem)

    def problems(self) -> list[str]:
        """What has failed since the last call."""
        return [self._problems.popleft() for _ in range(len(self._problems))]


class _Outbox:
    """One service's messages. Alarms go first, are never dropped, and are tried again."""

    def __init__(
        self, service: Any, label: str, title: str, problems: collections.deque[str]
    ) -> None:
        self._service, self._label, self._title, self._problems = service, label, title, problems
        self._queue: queue.PriorityQueue[tuple[int, int, _Message | None]] = queue.PriorityQueue()
        self._count = 0
        self._thread = threading.Thread(target=self._serve, name="notifications", daemon=True)
        self._thread.start()

    def put(self, message: _Message) -> None:
        if message.level != "alarm" and self._queue.qsize() >= _BACKLOG:
            self._problems.append(f"{self._label} is too slow; a message was not sent")
            return
        self._count += 1
        self._queue.put((message.level != "alarm", self._count, message))

    def close(self) -> None:
        self._queue.put((2, 0, None))

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)
        if self._thread.is_alive():
            self._problems.append(f"{self._label} did not accept the last messages in time")

    def _serve(self) -> None:
        """A slow answer is awaited beside the next message, which may be an alarm."""
        sending: list[threading.Thread] = []
        while message := self._queue.get()[2]:
            thread = threading.Thread(target=self._send, args=(message,), daemon=True)
            thread.start()
            thread.join(_TURN_S)
            sending = [each for each in (*sending, thread) if each.is_alive()]
        for thread in sending:
            thread.join()

    def _send(self, message: _Message) -> None:
        tries = [(0.0, message)]
        tries += [(0.0, message._replace(picture=None))] if message.picture else []
        tries += [(pause_s, message) for pause_s in _RETRY_PAUSES_S if message.level == "alarm"]
        for pause_s, each in tries:
            time.sleep(pause_s)
            began = time.monotonic()
            if self._deliver(each):
                return
            # A server that has not answered may well have the message, and would pass it on twice.
            if time.monotonic() - began >= self._service[0].socket_read_timeout:
                self._problems.append(f"{self._label} did not answer; a message may be lost")
                return
        self._problems.append(f"{self._label} did not accept a message")

    def _deliver(self, message: _Message) -> bool:
        from apprise.attachment.memory import AttachMemory

        text, level, png = message
        attachment: Any = AttachMemory  # which has no annotations
        try:
            return bool(
                self._service.notify(
                    body=text,
                    title=self._title,
                    notify_type=_APPRISE_TYPES[level],
                    body_format="text",
                    attach=png and attachment(png, name="curve.png", mimetype="image/png"),
                )
            )
        except Exception:  # its text may quote the URL
            return False


def _labelled(urls: Sequence[str]) -> dict[str, str]:
    """Each distinct URL, with a name for it that gives nothing away."""
    from_environment = re.split(rf"\s+|,(?=\s|{_SCHEME})", os.environ.get(ENVIRONMENT_VARIABLE, ""))
    labels: dict[str, str] = {}
    for source, given in (("[notifications]", urls), (ENVIRONMENT_VARIABLE, from_environment)):
        for position, url in enumerate(filter(None, map(str.strip, given)), 1):
            scheme = f" ({found[0]}…)" if (found := re.match(_SCHEME, url)) else ""
            labels.setdefault(url, f"URL {position} of {source}{scheme}")
    return labels


def _unusable(label: str) -> str:
    return f"{label} is not one that Apprise can use; check it against Apprise's list of services"


def _service(url: str) -> Any:
    import apprise

    service = apprise.Apprise()
    try:
        if not service.add(url):
            return None
    except Exception:  # its text may quote the URL
        return None
    for target in service:
        if "rto=" not in url:
            target.socket_read_timeout = _ANSWER_S
        if url.lower().startswith("mailto") and "cto=" not in url:  # e-mail has only this limit
            target.socket_connect_timeout = _ANSWER_S
    return service
