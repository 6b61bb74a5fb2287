"""The two signs that all is well: a message with the progress, and a ping."""

import contextlib
import string
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Sequence

from analysis.watch.view import Every, View
from boiling.errors import InputError
from control.notifications import Notifier, has_urls
from control.steering.remote import load_status

PING_S = 60.0
_PATIENCE_S = 20.0


class Ping:
    """A plan has no samples between its runs, and is then pinged for as long as it answers."""

    def __init__(self, url: str) -> None:
        self._url, self._every = urllib.parse.quote(url, string.punctuation), Every(PING_S)
        self._sampled: str | None = None
        self._opener = urllib.request.build_opener(_NoRedirects)

    def __call__(self, view: View) -> None:
        arriving = view.now.fresh and view.status.time not in (None, self._sampled)
        if view.online and (arriving or view.between_runs) and self._every.due():
            self._sampled = view.status.time
            try:
                self._opener.open(self._url, timeout=_PATIENCE_S).close()
            except urllib.error.HTTPError as error:
                error.close()
                raise InputError(f"the server answered with status {error.code}") from None
            except urllib.error.URLError as error:
                raise error.reason if isinstance(error.reason, OSError) else error from None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        """Only the address that the user wrote down is contacted."""


class Progress:
    """A quickened simulation counts its own hours, but sends at most one message a minute."""

    def __init__(self, urls: Sequence[str], every_h: float) -> None:
        self._urls, self._every_s = urls, every_h * 3600
        self._spacing = Every(min(self._every_s, 60.0))
        self._passed_s, self._clock_s = 0.0, time.monotonic()
        self._elapsed_s: float | None = None

    def __call__(self, view: View) -> None:
        if not has_urls(self._urls):
            raise InputError("no URL is given to send to")
        real_s, rig_s, status = time.monotonic() - self._clock_s, 0.0, view.status
        if status.time and status.speed != 1:
            rig_s = status.elapsed_s - (self._elapsed_s or status.elapsed_s)
        self._clock_s, self._elapsed_s = self._clock_s + real_s, status.elapsed_s
        self._passed_s += max(real_s, rig_s)
        if self._passed_s >= self._every_s and not view.last and self._spacing.due():
            self._send(view)

    def _send(self, view: View) -> None:
        now = view.now
        text = "\n".join(filter(None, [now.word, now.alarm, now.advice, *view.lines]))
        with Notifier(self._urls, f"boilrig, {view.title}") as notifier:
            picture = view.curve()
            # Drawing takes seconds, and the message about the end must be the run's last.
            with contextlib.suppress(InputError):
                latest = load_status(view.folder)
                if not latest.running or latest.phase in ("switching-off", "ended"):
                    return
            self._passed_s = 0.0
            notifier.send(text, "warning" if now.alarm else "info", picture)
        if problems := notifier.problems():
            raise InputError("; ".join(problems))
