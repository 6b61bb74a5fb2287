"""An instrument's side of a link, played from a script or answered by a function."""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator

from drivers.sim.emulators.transport import Emulator, SocketServer, take_line

Text = str | bytes
_LAST_COMMAND_S = 5.0


class Transcript(Emulator):
    """Each step is a command, or a command and its reply. With bytes, no line ending is implied.

    A command that is not the next step's gets no reply.
    """

    def __init__(
        self, *steps: Text | tuple[Text, Text], ending: bytes = b"\n", reply_ending: bytes = b"\n"
    ) -> None:
        self.steps = [step if isinstance(step, tuple) else (step, None) for step in steps]
        self.heard: list[Text] = []
        self._ending, self._reply_ending = ending, reply_ending
        self._unfinished = b""

    def take(self, pending: bytearray) -> bytes | None:
        reply = self._take_step(pending)
        self._unfinished = bytes(pending) if reply is None else b""
        return reply

    def _take_step(self, pending: bytearray) -> bytes | None:
        due = len(self.heard) < len(self.steps)
        command, reply = self.steps[len(self.heard) if due else -1] if self.steps else ("", None)
        if isinstance(command, bytes):
            if len(pending) < len(command):
                return None
            self.heard.append(bytes(pending[: len(command)]))
            del pending[: len(command)]
        elif (line := take_line(pending, self._ending)) is None:
            return None
        else:
            self.heard.append(line)
        if reply is None or not due or self.heard[-1] != command:
            return b""
        return reply if isinstance(reply, bytes) else reply.encode() + self._reply_ending

    def check(self) -> None:
        """Fails unless exactly these commands came, in this order."""
        deadline = time.monotonic() + _LAST_COMMAND_S
        while len(self.heard) < len(self.steps) and time.monotonic() < deadline:
            time.sleep(0.01)
        self.check_so_far()
        if len(self.heard) < len(self.steps):
            missing = self.steps[len(self.heard)][0]
            raise AssertionError(f"step {len(self.heard) + 1}: {missing!r} was never sent")

    def check_so_far(self) -> None:
        wanted = itertools.chain((command for command, _ in self.steps), itertools.repeat(None))
        for place, (heard, command) in enumerate(zip(self.heard, wanted, strict=False), 1):
            if heard != command:
                expected = "nothing more" if command is None else repr(command)
                raise AssertionError(f"step {place}: expected {expected}, but got {heard!r}")
        if self._unfinished and len(self.heard) < len(self.steps):
            command = self.steps[len(self.heard)][0]
            flaw = (
                "is too short"
                if isinstance(command, bytes)
                else f"does not end in {self._ending!r}"
            )
            raise AssertionError(
                f"step {len(self.heard) + 1}: expected {command!r}, but got "
                f"{self._unfinished!r}, which {flaw}"
            )


class Responder(Emulator):
    """Gives each line to `answer`, which returns the reply, or None for no reply."""

    def __init__(
        self,
        answer: Callable[[str], str | None],
        ending: bytes = b"\n",
        reply_ending: bytes = b"\n",
    ) -> None:
        self._answer, self._ending, self._reply_ending = answer, ending, reply_ending

    def take(self, pending: bytearray) -> bytes | None:
        if (line := take_line(pending, self._ending)) is None:
            return None
        reply = self._answer(line)
        return b"" if reply is None else reply.encode() + self._reply_ending


@contextlib.contextmanager
def playing(transcript: Transcript) -> Iterator[SocketServer]:
    """Serve it on this computer, and check it at the end.

    Give the driver the server's `url` as a serial port, or its `visa_name` as a resource.
    """
    with SocketServer(transcript) as server:
        try:
            yield server
        except Exception:
            transcript.check_so_far()  # a wrong command is the cause, and the time-out its effect
            raise
        transcript.check()
