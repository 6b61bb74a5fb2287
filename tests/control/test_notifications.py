import pytest
from pydantic import ValidationError

from control import notifications
from control.notifications import NotificationSettings, Notifier, check_urls
from tests.emulated import wait_for
from tests.inbox import SECRET, Inbox


@pytest.fixture(autouse=True)
def no_inherited_urls(monkeypatch):
    monkeypatch.delenv("BOILRIG_NOTIFY", raising=False)
    monkeypatch.setattr(notifications, "_RETRY_PAUSES_S", (0.0, 0.0))


@pytest.fixture
def inbox():
    with Inbox() as server:
        yield server


def test_a_message_arrives_with_its_title_and_level(inbox):
    with Notifier([inbox.url], "boilrig: night") as notifier:
        notifier.send("Wall at 140 °C <b>", "alarm")
    (message,) = inbox.messages
    assert (message["title"], message["type"]) == ("boilrig: night", "failure")
    assert message["message"] == "Wall at 140 °C <b>"
    assert notifier.problems() == []


def test_a_hung_service_holds_up_neither_the_sender_nor_another_service(inbox):
    with Inbox() as hung, Notifier([hung.url, inbox.url], "t") as notifier:
        hung.free.clear()
        notifier.send("first", "info")
        wait_for(lambda: hung.messages and inbox.messages)
        notifier.send("routine", "info")
        notifier.send("trip", "alarm")
        wait_for(lambda: len(inbox.messages) == 3)
        assert hung.texts() == ["first"]
        hung.free.set()
    assert hung.texts() == ["first", "trip", "routine"]


def test_leaving_does_not_wait_for_ever(inbox, monkeypatch):
    monkeypatch.setattr(notifications, "FLUSH_S", 0.1)
    inbox.free.clear()
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("end", "info")
    assert "did not accept the last messages" in notifier.problems()[0]


def test_a_refused_alarm_is_tried_again_and_reported_without_the_secret(inbox, capfd):
    inbox.status = 500
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("trip", "alarm")
    assert inbox.texts() == ["trip"] * 3
    assert notifier.problems() == ["URL 1 of [notifications] (json://…) did not accept a message"]
    assert SECRET not in "".join(capfd.readouterr())


def test_urls_come_from_the_environment_too_and_each_is_used_once(inbox, monkeypatch):
    monkeypatch.setenv("BOILRIG_NOTIFY", f"{inbox.url}, {inbox.url}2,{inbox.url}3")
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("end", "info")
    assert len(inbox.messages) == 3


@pytest.mark.parametrize("url", [f"nosuch://{SECRET}", SECRET, f"tgram://{SECRET}"])
def test_an_unusable_url_is_named_by_its_place_only(url, inbox, capfd):
    (problem,) = check_urls([inbox.url, url])
    assert problem.startswith("URL 2 of [notifications]")
    assert SECRET not in problem + "".join(capfd.readouterr())
    assert inbox.messages == []


def test_settings_never_show_their_urls():
    settings = NotificationSettings(urls=f"json://127.0.0.1/{SECRET}")
    assert len(settings.urls) == 1
    assert SECRET not in repr(settings) + settings.model_dump_json()
    with pytest.raises(ValidationError) as refused:
        NotificationSettings(urls=[SECRET, 5])
    assert SECRET not in str(refused.value)


def test_a_server_that_never_answers_gets_an_alarm_once(inbox, monkeypatch):
    monkeypatch.setattr(notifications, "_ANSWER_S", 0.3)
    inbox.free.clear()
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("trip", "alarm")
    assert inbox.texts() == ["trip"]
    assert "did not answer" in notifier.problems()[0]


def test_a_slow_answer_is_awaited_and_holds_up_no_later_alarm(inbox, monkeypatch):
    monkeypatch.setattr(notifications, "_TURN_S", 0.05)
    monkeypatch.setattr("apprise.URLBase.socket_read_timeout", 0.01)
    inbox.free.clear()
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("trip", "alarm")
        notifier.send("not off", "alarm")
        wait_for(lambda: len(inbox.messages) == 2, 20)
        inbox.free.set()
    assert sorted(inbox.texts()) == ["not off", "trip"]
    assert notifier.problems() == []


def test_a_message_that_is_refused_with_its_picture_is_offered_without(inbox):
    inbox.status = 413
    with Notifier([inbox.url], "t") as notifier:
        notifier.send("progress", "info", b"picture")
    assert [len(message["attachments"]) for message in inbox.messages] == [1, 0]
