import pytest

from gui.setup.draft import Draft
from gui.setup.form import CampaignForm
from gui.setup.watch_card import WatchCard
from tests.gui.user import PATIENCE_MS
from tests.inbox import SECRET, Inbox
from tests.support import write_campaign


@pytest.fixture
def form(qtbot, tmp_path, monkeypatch):
    monkeypatch.delenv("BOILRIG_NOTIFY", raising=False)
    form = CampaignForm(Draft.open(write_campaign(tmp_path)))
    qtbot.addWidget(form)
    return form


def test_the_fields_reach_the_file_and_the_page_stays_where_it_was(form, tmp_path):
    form.fields["notifications.every_h"].box.setText("4")
    form.fields["watch.page"].box.setText("rig.html")
    saved = form.draft.saved_as(tmp_path / "runs" / "copy.toml").data()
    assert (saved["notifications"], saved["watch"]) == ({"every_h": 4}, {"page": "../rig.html"})


def test_a_test_message_is_sent_and_a_failure_is_told(form, qtbot):
    card = form.findChild(WatchCard)

    def outcome():
        card.test.click()
        qtbot.waitUntil(lambda: card.outcome.message.text() != "Sending…", timeout=PATIENCE_MS)
        return card.outcome.message.text()

    assert "Give a URL" in outcome()
    with Inbox() as inbox:
        form.fields["notifications.urls"].box.setText(inbox.url)
        assert outcome().startswith("Sent")
        assert len(inbox.messages) == 1
        inbox.status = 500
        assert "did not accept" in (words := outcome())
        assert SECRET not in words
