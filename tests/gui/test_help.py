"""The Help menu and window."""

import re

import pytest
from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QTextDocument

from control.events import Alarm, Tripped
from control.safety import Code, Trip
from control.steering import Status
from gui.help import manual, topics
from gui.help.window import HelpWindow, show_help
from gui.pages import PAGES


def formats(window):
    block = window.text.document().begin()
    while block.isValid():
        yield from (part.format for part in block.textFormats())
        block = block.next()


def place(window):
    source = window.text.source()
    return f"{source.fileName().removesuffix('.md')}#{source.fragment()}".rstrip("#")


def anchors(window):
    return {name for each in formats(window) for name in each.anchorNames()}


def test_every_link_and_picture_of_every_page_opens(user, monkeypatch):
    outside = []
    monkeypatch.setattr(QDesktopServices, "openUrl", outside.append)
    window = show_help(user.window, "index")
    window.hide()  # so that no page is laid out
    links, pictures = {}, 0
    for name, page in manual.pages().items():
        window.go(QUrl.fromLocalFile(str(page.path)))
        assert window.text.document().begin().text() == page.title
        found = [each.anchorHref() for each in formats(window) if each.anchorHref()]
        prose = re.sub(r"(?s)```.*?```", "", page.text)
        assert set(found) == {to for picture, _, to in manual.LINK.findall(prose) if not picture}
        links |= {window.text.source().resolved(QUrl(link)): name for link in found}
        for picture in (each.toImageFormat() for each in formats(window) if each.isImageFormat()):
            kind = QTextDocument.ResourceType.ImageResource.value
            assert not window.text.loadResource(kind, QUrl(picture.name())).isNull(), name
            pictures += 1
    assert len(links) > 50 and pictures > 10
    for link in sorted(links, key=QUrl.toString):
        window.text.anchorClicked.emit(link)
        if not link.isLocalFile():
            assert outside.pop().scheme() == "https"
            continue
        assert window.text.source() == link and len(window.text.toPlainText()) > 50, links[link]
        assert not link.fragment() or link.fragment() in anchors(window), (links[link], link)


def test_every_topic_exists(user):
    assert topics.OF_PAGES.keys() == PAGES.keys()
    named = [topics.BAD_READING, topics.NOT_OFF, topics.STOPPED]
    named += [topics.of_alarm(Status(running=True), Trip(code, "").name) for code in Code]
    for topic in (*topics.IN_MENU.values(), *topics.OF_PAGES.values(), *named):
        window = show_help(user.window, topic)
        assert topic.partition("#")[2] in anchors(window) | {""}


def test_f1_opens_the_topic_of_the_page_at_its_heading_and_back_returns(user):
    user.press(Qt.Key.Key_F1)
    window = user.dialog(HelpWindow)
    assert place(window) == "window"
    user.window.turn_to("Rig")
    user.press(Qt.Key.Key_F1)
    assert user.dialog(HelpWindow) is window
    top = window.text.cursorForPosition(window.text.viewport().rect().topLeft()).block()
    assert "In the window" in (top.text(), top.next().text())
    user.click(window.back)
    assert place(window) == "window"


def test_a_search_leads_to_the_section(user):
    window = show_help(user.window, "index")
    user.type(window.words, "NULL-MODEM baud unreadable address")
    window.entries.setCurrentRow(0)
    assert place(window) == "troubleshooting#an-instrument-does-not-answer"
    user.type(window.words, "zzzz")
    assert window.entries.item(0).flags() == Qt.ItemFlag.NoItemFlags


def tripped(confirmed_off):
    trip = Tripped(name="dry-out", text="", advice="", confirmed_off=confirmed_off)
    return Status(state="tripped", trip=trip, heaters_on=not confirmed_off)


@pytest.mark.parametrize(
    ("status", "topic"),
    [
        (tripped(True), "trips#dry-out"),
        (tripped(False), topics.NOT_OFF),
        (Status(running=True, alarms=[Alarm(name="high-limit", text="")]), "trips#high-limit"),
        (Status(state="interrupted", heaters_on=None), topics.STOPPED),
        (Status(state="stopped", heaters_on=True), topics.NOT_OFF),
    ],
)
def test_an_alarm_has_its_topic(status, topic):
    assert topics.of_alarm(status) == topic


def test_the_banner_of_a_trip_opens_its_topic(user, engine, finished):
    user.open(finished)
    engine.status |= {"state": "tripped", "trip": tripped(True).trip}
    user.click(user.window.alerts.help)
    assert place(user.dialog(HelpWindow)) == "trips#dry-out"
