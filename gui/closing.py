"""What is asked before the window closes."""

from collections.abc import Callable
from functools import partial

from gui import dialogs
from gui.client import RunClient
from gui.frame import Frame
from gui.watcher import Watcher


def ask_before_closing(window: Frame, watcher: Watcher, close: Callable[[], None]) -> bool:
    """Says whether there was anything to ask. If so, `close` may be called later."""
    client = watcher.live
    applying = {
        "The run continues without the window, and its heaters and interlocks stay active. You "
        "can open the run again from the Start page.": client or watcher.launching,
        "This rig is operated by hand. Nobody would see its requests, even a request to switch "
        "the heater off.": client and client.snapshot.manual,
        "A file is still being written, and would be lost.": window.exports.unfinished,
    }
    concerns = [words for words, applies in applying.items() if applies]
    concerns += [
        f"You would no longer see {each.name}. {each.condition.heater.words}."
        for each in window.rigs.rigs.values()
        if each.listed and not (client and client.folder == each.entry.folder)
    ]
    concerns += window.pages.concerns()
    if not concerns:
        return False
    choices: dict[str, dialogs.Action] = {"Close": close}
    if client:
        choices = {"Stop the run and close": partial(_stop_then_close, client, close)}
        choices["Close, leave it running"] = close
    dialogs.ask(window, "Close the window?", "\n\n".join(concerns), choices)
    return True


def _stop_then_close(client: RunClient, close: Callable[[], None]) -> None:
    """It stays open if the heaters cannot be confirmed off, which must not go unseen."""

    def look() -> None:
        if not client.running:
            client.status_changed.disconnect(look)
            if not client.condition.alarm:
                close()

    client.status_changed.connect(look)
    client.send("stop")
