"""A step whose jobs misbehave to order. Workers import it, so it is not in a test module."""

import os
import signal
import time
from pathlib import Path

import psutil

_held = []


class ToyStep:
    """A job is (action, argument), and its result is (job, "done" or why it was lost)."""

    name = "toy"

    @staticmethod
    def work(job):
        action, argument = job
        if action == "sleep":
            time.sleep(argument)
        elif action == "compile":
            from numba.core.compiler_lock import global_compiler_lock

            with global_compiler_lock:
                time.sleep(argument)
        elif action == "die once" and not os.path.exists(argument):
            Path(argument).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        elif action == "grow to":
            _held.append(b"x" * (argument - psutil.Process().memory_info().rss))
            time.sleep(2.5)  # Dask looks at a worker's memory every second
        elif action == "raise":
            raise ZeroDivisionError(argument)
        return job, "done"

    def lost(self, job, reason):
        return job, reason
