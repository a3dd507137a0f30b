"""Ctrl-C and SIGTERM end a run promptly, and a run ends with the process that started it."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType

# Workers and the embedded server watch a pipe to this process, so even a hard exit ends them.
_GRACE_SECONDS = 6.0


class Stopped(KeyboardInterrupt):
    """Raised in the main thread on a signal, so that finished work is saved on the way out."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.exit_status = 128 + number


@contextlib.contextmanager
def stopping_promptly() -> Iterator[None]:
    """Unwind on a signal, and exit outright if that takes too long.

    A handler that is already there, such as Prefect's, still decides what is raised.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def stop(number: int, frame: FrameType | None) -> None:
        deadline = threading.Timer(_GRACE_SECONDS, os._exit, [128 + number])
        deadline.daemon = True
        deadline.start()
        handler = previous[signal.Signals(number)]
        if not callable(handler) or handler is signal.default_int_handler:
            raise Stopped(number)
        handler(number, frame)

    for number in previous:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def stop_with_parent() -> None:
    """In a process that `serve` spawned, stop the run if `serve` is killed."""
    if (parent := multiprocessing.parent_process()) is None:
        return

    def watch() -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
