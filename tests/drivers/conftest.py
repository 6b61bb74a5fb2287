import types

import pytest
from serial.urlhandler import protocol_socket


@pytest.fixture(autouse=True)
def _close_socket_ports_at_once(monkeypatch):
    """pyserial sleeps 0.3 s after closing one, for servers that are slow to listen again."""

    monkeypatch.setattr(protocol_socket, "time", types.SimpleNamespace(sleep=lambda _: None))
