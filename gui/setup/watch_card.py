"""The campaign form's card for `[notifications]` and `[watch]`."""

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QLayout

from boiling.errors import InputError
from control.campaign.watch import PASSWORD_VARIABLE
from control.notifications import ENVIRONMENT_VARIABLE, Notifier, has_urls
from gui.forms.fields import Field, Names, Number, Text
from gui.tasks import in_background
from gui.widgets import Card, Notice, button, row

_URLS = "notifications.urls"


class WatchCard(Card):
    """`lay_out` makes the fields a part of the form."""

    def __init__(self, lay_out: Callable[[dict[str, Field]], QLayout]) -> None:
        self._urls = Names(
            "Notify",
            f"Apprise URLs, with ; between them. Those in {ENVIRONMENT_VARIABLE} are used too",
            blank="such as ntfys://HOST/TOPIC",
        )
        fields = {
            _URLS: self._urls,
            "notifications.every_h": Number(
                "Progress every (h)", "Each progress message includes the curve", "never"
            ),
            "watch.ping": Text(
                "Ping",
                "boilrig requests this address each minute while samples arrive",
                blank="https://HOST/PATH",
            ),
            "watch.page": Text(
                "Page for a phone", "A file that is kept up to date", blank="FILE.html"
            ),
            "watch.mqtt": Text(
                "MQTT broker",
                f"For TLS and a user, mqtts://USER@HOST/TOPIC. The password is {PASSWORD_VARIABLE}",
                blank="mqtt://HOST:PORT/TOPIC",
            ),
        }
        super().__init__("Watch from home", lay_out(fields))
        self.test, self.outcome = button("Send a test message", self._send), Notice()
        self.body.addLayout(row(self.test, None))
        self.body.addWidget(self.outcome)

    def _send(self) -> None:
        urls = self._urls.value()
        self.outcome.say("Sending…")
        in_background(
            self,
            lambda: _send_test(urls),
            lambda _: self.outcome.say("Sent. Check that it has arrived.", "good"),
            lambda words: self.outcome.say(words, "alarm"),
        )


def _send_test(urls: Sequence[str]) -> None:
    if not has_urls(urls):
        raise InputError("Give a URL under Notify first.")
    with Notifier(urls, "boilrig: test") as notifier:
        notifier.send("This is a test. Trips and questions will arrive in the same way.", "info")
    if problems := notifier.problems():
        raise InputError("\n".join(problems))
