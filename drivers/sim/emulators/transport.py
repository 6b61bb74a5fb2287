"""Puts an emulator behind a loopback socket."""

import contextlib
import select
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

LOOPBACK = "127.0.0.1"
_POLL_S = 0.05
_MOST_PENDING = 65_536


class Emulator(ABC):
    """An instrument's side of a link. Like a real one, it does one thing at a time."""

    poll_s = _POLL_S
    """How often `idle` is called while the link is silent."""

    @abstractmethod
    def take(self, pending: bytearray) -> bytes | None:
        """Remove one whole request from `pending` and return the reply; None if there is none."""

    def idle(self, pending: bytearray) -> bytes:
        """What it sends unprompted."""
        return b""

    def replies_as_it_goes(self, request: bytes) -> bool:
        """Whether the reply to this begins long before it ends."""
        return False

    def tick(self) -> None:
        """Let timers run. Called from another thread, whether or not anyone is connected."""
        return


def take_line(pending: bytearray, ending: bytes) -> str | None:
    line, found, _ = bytes(pending).partition(ending)
    if not found:
        return None
    del pending[: len(line) + len(ending)]
    return line.decode("latin-1")


class Server(ABC):
    """Serves one emulator from a thread, while it is entered."""

    def __init__(self, emulator: Emulator) -> None:
        self.emulator = emulator
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._wake()
        self._thread.join(2.0)
        self._release()

    def _wake(self) -> None:
        """End the thread's wait, where there is a way to."""
        return

    @abstractmethod
    def _serve(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    def _converse(
        self, source: int, receive: Callable[[], bytes], send: Callable[[bytes], object]
    ) -> None:
        pending = bytearray()
        while not self._closing.is_set():
            if not select.select([source], [], [], self.emulator.poll_s)[0]:
                if unprompted := self.emulator.idle(pending):
                    send(unprompted)
                continue
            if not (data := receive()):
                return
            pending += data
            del pending[:-_MOST_PENDING]
            while pending and (reply := self.emulator.take(pending)) is not None:
                if reply:
                    send(reply)


class SocketServer(Server):
    """One client at a time, as on a serial port; the next waits until it has gone."""

    def __init__(self, emulator: Emulator, port: int = 0) -> None:
        super().__init__(emulator)
        self._listener = socket.create_server((LOOPBACK, port))
        self._listener.settimeout(_POLL_S)
        self.port: int = self._listener.getsockname()[1]
        self.url = f"socket://{LOOPBACK}:{self.port}"
        self.visa_name = f"TCPIP0::{LOOPBACK}::{self.port}::SOCKET"

    def _serve(self) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                client.settimeout(1.0)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._talk_to(client)

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            socket.create_connection((LOOPBACK, self.port), _POLL_S).close()

    def _talk_to(self, client: socket.socket) -> None:
        self._converse(client.fileno(), lambda: client.recv(4096), client.sendall)

    def _release(self) -> None:
        self._listener.close()
