import io
import os
import select
import sys
import time
from types import SimpleNamespace

import pytest

from boiling.errors import InputError
from boilrig.terminal import prompting
from boilrig.terminal.prompting import TerminalPrompts
from drivers.questions import Questions
from tests.emulated import wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


class Terminal:
    def __init__(self, keys, screen):
        self.questions, self.answers = Questions(), []
        self._keys, self._screen = keys, screen

    def ask(self, asker, text, **how):
        def accept(answer):
            if answer == "wrong":
                raise InputError("that cannot be")
            self.answers.append((asker, answer))

        self.questions.ask(asker, text, accept, **how)

    def type(self, keys):
        os.write(self._keys, keys)

    def shows(self, text, times=1):
        wait_for(lambda: self._screen.getvalue().count(text) >= times)


@pytest.fixture
def terminal(monkeypatch):
    """Not on capsys, which loses what another thread writes while it is being read."""
    keys, line = os.openpty()
    screen = io.StringIO()
    with os.fdopen(line) as stdin:
        console = SimpleNamespace(stdin=stdin, stderr=screen, platform=sys.platform)
        monkeypatch.setattr(prompting, "sys", console)
        yield Terminal(keys, screen)
    os.close(keys)


def test_a_refused_answer_is_explained_and_the_question_repeated(terminal):
    terminal.ask("meter", "Volts?", unit="V")
    with TerminalPrompts(terminal.questions):
        terminal.shows(">>> Volts?")
        terminal.type(b"wrong\n")
        terminal.shows("Not accepted: that cannot be")
        terminal.shows(">>> Volts?", 2)
        terminal.type(b"\x04 12,5 \n")
        assert wait_for(lambda: terminal.answers) == [("meter", "12,5")]


def test_an_urgent_question_interrupts_and_the_other_comes_back(terminal):
    terminal.ask("bath", "Set the bath.")
    with TerminalPrompts(terminal.questions):
        terminal.shows("Set the bath. [Enter when done]")
        terminal.ask("variac", "SWITCH OFF", urgent=True)
        terminal.shows("!!! SWITCH OFF")
        terminal.type(b"off\n")
        terminal.shows("Set the bath.", 2)
    assert terminal.answers == [("variac", "off")]


def test_a_line_typed_before_a_question_does_not_answer_it(terminal):
    with TerminalPrompts(terminal.questions):
        terminal.type(b"\nearly\n")
        terminal.shows("ignored")
        terminal.ask("variac", "Turn it.")
        terminal.shows("Turn it.")
        terminal.questions.answer("from the window")
        terminal.shows("answered elsewhere")
    assert terminal.answers == [("variac", "from the window")]


def test_without_a_keyboard_it_says_how_to_answer(terminal, monkeypatch):
    monkeypatch.setattr(prompting.sys, "stdin", None)
    terminal.ask("variac", "Turn it.")
    with TerminalPrompts(terminal.questions):
        terminal.shows("boilrig answer")


def test_a_line_typed_afterwards_is_left_for_the_next_reader(terminal):
    terminal.ask("variac", "Turn it.")
    with TerminalPrompts(terminal.questions):
        terminal.shows("Turn it.")
    terminal.type(b"later\n")
    time.sleep(0.2)
    assert select.select([prompting.sys.stdin], [], [], 1)[0]
    assert prompting.sys.stdin.readline() == "later\n"
