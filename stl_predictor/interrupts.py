"""Signals to stop, raised as Ctrl-C is, so that a command tidies up before it ends."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

__all__: list[str] = []


@contextmanager
def sigterm_interrupts() -> Iterator[None]:
    """Treats SIGTERM as Ctrl-C, so that children are ended and what they held is freed."""
    with _handled([signal.SIGTERM], signal.default_int_handler):
        yield


@contextmanager
def interrupts_deferred() -> Iterator[Callable[[], None]]:
    """Holds Ctrl-C, SIGTERM and the loss of the terminal back until the check is called.

    An interrupt in the middle of a spawn would leave an actor on the server, and one in the middle
    of a write half a frame on the disk.
    """
    received: list[int] = []

    def check() -> None:
        if received:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    # Windows has no SIGHUP, and nohup asks for it to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    with _handled(numbers, lambda number, _: received.append(number)):
        yield check
        check()


@contextmanager
def _handled(
    numbers: Iterable[int], handler: Callable[[int, FrameType | None], object]
) -> Iterator[None]:
    """Does nothing outside the main thread, which alone may set a handler."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if in_main_thread}
    try:
        yield
    finally:
        for number, before in previous.items():
            signal.signal(number, before)
