"""Ctrl-C and SIGTERM end a run promptly, and a run ends with the process that started it."""

import contextlib
import contextvars
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from types import FrameType
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tranchery.tasks.monitor.run_record import RunRecord
    from tranchery.tasks.settings import Settings

# Workers and the embedded server watch a pipe to this process, so even a hard exit ends them.
_GRACE_SECONDS = 6.0
_ALERT_SECONDS = 60.0
_EXIT_ERROR = 2

_to_alert: list[tuple["RunRecord", "Settings"]] = []
_in_command = contextvars.ContextVar("in_command", default=False)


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
        _exit_after(_GRACE_SECONDS, 128 + number)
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


@contextlib.contextmanager
def as_command() -> Iterator[None]:
    """`stopping_promptly`, for a process that is there to run one of our commands."""
    token = _in_command.set(True)
    try:
        with stopping_promptly():
            yield
    finally:
        _in_command.reset(token)


def in_command() -> bool:
    return _in_command.get()


def stop_with_parent() -> None:
    """In a process that `serve` spawned, stop the run if `serve` is killed."""
    if (parent := multiprocessing.parent_process()) is None:
        return

    def watch() -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def give_up(error: Exception) -> NoReturn:
    """Report `error` and exit outright, for a thread that cannot make the main one unwind."""
    _exit_after(_ALERT_SECONDS, _EXIT_ERROR)
    from tranchery.tasks.monitor.notify import alert
    from tranchery.tasks.terminal import say

    say(str(error))
    for record, settings in _to_alert:
        record.break_off(error)
        alert(record, settings)
    os._exit(_EXIT_ERROR)


@contextlib.contextmanager
def alerting_on_giving_up(record: "RunRecord", settings: "Settings") -> Iterator[None]:
    """Within this block, `give_up` calls the webhook."""
    _to_alert.append((record, settings))
    try:
        yield
    finally:
        _to_alert.remove((record, settings))


def _exit_after(seconds: float, status: int) -> None:
    deadline = threading.Timer(seconds, os._exit, [status])
    deadline.daemon = True
    deadline.start()
