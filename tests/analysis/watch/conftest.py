import shutil

import pytest

from tests.broker import MOSQUITTO, Broker
from tests.inbox import Inbox
from tests.support import simulate


@pytest.fixture(autouse=True)
def _no_inherited_urls(monkeypatch):
    monkeypatch.delenv("BOILRIG_NOTIFY", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def _recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    simulate(folder, heat_fluxes_kw_m2=[40, 30, 20])
    return folder / "run"


@pytest.fixture
def finished(_recorded, tmp_path):
    """A run with three points."""
    return shutil.copytree(_recorded, tmp_path / "night")


@pytest.fixture
def inbox():
    with Inbox() as server:
        yield server


@pytest.fixture
def mosquitto():
    if not MOSQUITTO:
        pytest.skip("the broker mosquitto is not installed")


@pytest.fixture
def broker(mosquitto, tmp_path):
    with Broker(tmp_path) as running:
        yield running
