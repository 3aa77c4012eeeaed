"""Ctrl-C and requests to terminate, held back while files are in no state to be left."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class HeldSignals:
    """Signals take effect when the block ends. Only the main thread can hold them, and only it gets Ctrl-C."""

    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, FrameType | None], object] | int] = {}
        self._held: list[int] = []
        self._letting_through = False

    def __enter__(self) -> "HeldSignals":
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                handler = signal.getsignal(number)
                if handler is not None and handler != signal.SIG_IGN:
                    self._handlers[number] = handler
                    signal.signal(number, self._receive)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in reversed(self._handlers.items()):  # Ctrl-C last, since its handler raises.
            signal.signal(number, handler)
        with ExitStack() as each_in_any_case:
            for number in set(self._held):
                each_in_any_case.callback(signal.raise_signal, number)

    @contextmanager
    def let_through(self) -> Iterator[None]:
        """A part that may be broken off. A signal that would kill the process raises first, so that it can tidy up."""
        try:
            self._letting_through = True
            while self._held:
                self._receive(self._held.pop(), None)
            yield
        finally:
            self._letting_through = False

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if not self._letting_through:
            self._held.append(number)
            return
        self._letting_through = False  # A second signal must not break off the tidying up.
        handler = self._handlers[number]
        if not callable(handler):
            self._held.append(number)
            raise SystemExit(128 + number)
        handler(number, frame)
        self._letting_through = True
