"""Hears a Windows log-off or restart. Only windows are told, so this keeps a hidden one."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

_WM_CLOSE, _WM_DESTROY, _WM_QUERYENDSESSION, _WM_ENDSESSION = 0x10, 0x02, 0x11, 0x16
_LOGOFF = 0x80000000
_ASKED_FIRST = 0x3FF  # before other programs, and so before the guardian is ended
_REASON = "boilrig is switching the heaters off"
_START_S = 5.0

if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes as w

    _Procedure = ctypes.WINFUNCTYPE(w.LPARAM, w.HWND, w.UINT, w.WPARAM, w.LPARAM)

    @contextlib.contextmanager
    def watching(stop: Callable[[str], None], wait: Callable[[], object]) -> Iterator[None]:
        """`stop` is told why. Windows ends the process once `wait` has returned."""
        user32 = ctypes.WinDLL("user32")
        user32.CreateWindowExW.restype = w.HWND
        user32.DefWindowProcW.argtypes = (w.HWND, w.UINT, w.WPARAM, w.LPARAM)
        user32.DefWindowProcW.restype = w.LPARAM
        windows: list[w.HWND] = []
        made = threading.Event()

        def receive(window: int, message: int, ending: int, flags: int) -> int:
            if message == _WM_QUERYENDSESSION:
                stop("the user logged off" if flags & _LOGOFF else "Windows is shutting down")
                user32.ShutdownBlockReasonCreate(w.HWND(window), _REASON)
                return 1
            if message == _WM_ENDSESSION and ending:
                stop("Windows is shutting down")
                wait()
            elif message == _WM_DESTROY:
                user32.PostQuitMessage(0)
            return int(user32.DefWindowProcW(window, message, ending, flags))

        def pump() -> None:
            procedure, message = _Procedure(receive), w.MSG()
            # Not a message-only window, which gets no broadcast.
            window = w.HWND(
                user32.CreateWindowExW(0, "STATIC", "boilrig engine", *[0] * 5, *[None] * 4)
            )
            user32.SetWindowLongPtrW(window, -4, procedure)  # GWLP_WNDPROC
            windows.append(window)
            made.set()
            while window and user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
                user32.DispatchMessageW(ctypes.byref(message))

        ctypes.WinDLL("kernel32").SetProcessShutdownParameters(_ASKED_FIRST, 0)
        threading.Thread(target=pump, name="session-end", daemon=True).start()
        made.wait(_START_S)
        try:
            yield
        finally:
            for window in filter(None, windows):
                user32.PostMessageW(window, _WM_CLOSE, 0, 0)

else:

    def watching(
        stop: Callable[[str], None], wait: Callable[[], object]
    ) -> contextlib.AbstractContextManager[None]:
        """Other systems send SIGTERM or SIGHUP."""
        return contextlib.nullcontext()
