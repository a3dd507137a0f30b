"""End a run that makes no progress, so that it raises the alarm and holds up no later run."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

from tranchery.flows.stopping import give_up
from tranchery.tasks.errors import InputError

# Beyond a job's own time limit: for starting workers, compiling, and saving.
ALLOWANCE_SECONDS = 600.0
# Ingesting, planning and reports take minutes, even for a long history. This is an endless loop.
LONGEST_COMPUTING_SECONDS = 4 * 3600.0
_UNWIND_SECONDS = 60.0
_TICK_SECONDS = 1.0


class _Stalled(BaseException):
    """Not an `Exception`, which a job would take for its own failure."""


class Watchdog:
    """While results are awaited, only a result is progress. So is computing, between two steps."""

    def __init__(self, time_limit: float) -> None:
        self._limit = time_limit + ALLOWANCE_SECONDS
        self._awaited: str | None = None
        self._idle_seconds = self._computing_seconds = 0.0
        self._error: InputError | None = None

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Only the main thread can be interrupted. Any other learns of a stall from `note`."""
        thread, over = threading.current_thread(), threading.Event()
        interrupt = thread is threading.main_thread() and hasattr(signal, "SIGUSR1")
        watcher = threading.Thread(
            target=self._watch, args=(threading.get_ident(), interrupt, over), daemon=True
        )
        if interrupt:
            previous = signal.signal(signal.SIGUSR1, lambda *_: self.note(0))
        watcher.start()
        try:
            yield
        except _Stalled as stall:
            raise stall.args[0] from None
        finally:
            over.set()
            watcher.join()
            if interrupt:
                signal.signal(signal.SIGUSR1, previous)

    @contextlib.contextmanager
    def awaiting(self, step: str) -> Iterator[None]:
        self._awaited, self._idle_seconds = step, 0.0
        try:
            yield
        finally:
            self._awaited, self._computing_seconds = None, 0.0

    def note(self, results: int) -> None:
        """Count new results, which may be none, and raise if the run has stalled."""
        if self._error:
            raise _Stalled(self._error)
        if results:
            self._idle_seconds = 0.0

    def _watch(self, thread: int, interrupt: bool, over: threading.Event) -> None:
        computed = _cpu_seconds(thread)
        # Ticks are counted, and not the clock, so that a suspended run can be resumed.
        while not (stall := self._stall()):
            if over.wait(_TICK_SECONDS):
                return
            self._idle_seconds += _TICK_SECONDS
            if not self._awaited and _cpu_seconds(thread) - computed >= _TICK_SECONDS:
                self._computing_seconds += self._idle_seconds
                computed, self._idle_seconds = _cpu_seconds(thread), 0.0
        self._error = InputError(
            f"{stall}, so the run was ended. What was finished is saved: "
            "check the workers, the memory and the store, and run the command again."
        )
        if interrupt:
            signal.pthread_kill(thread, signal.SIGUSR1)
            # Compiled code does not see the signal.
            if not over.wait(_UNWIND_SECONDS):
                give_up(self._error)

    def _stall(self) -> str | None:
        if self._computing_seconds >= LONGEST_COMPUTING_SECONDS:
            return f"Ingesting, planning or reporting went on for {LONGEST_COMPUTING_SECONDS:g} s"
        if self._idle_seconds < self._limit:
            return None
        what = f"The {self._awaited} step had no result" if self._awaited else "Nothing happened"
        return f"{what} for {self._limit:g} s"


def _cpu_seconds(thread: int) -> float:
    if hasattr(time, "pthread_getcpuclockid"):
        return time.clock_gettime(time.pthread_getcpuclockid(thread))
    return time.process_time()
