"""What a local cluster changes in the process that starts it, which may be a user's program."""

import contextlib
import logging
import threading
from collections.abc import Iterator
from multiprocessing import spawn
from typing import Any

import dask

_CONFIG = {
    # Our workers hold no data, so one that paused to free memory would never go on.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # Dask would close a nanny for good if its worker is away 15 s after it died, as on a busy
    # machine or when the next worker has just died too.
    "distributed.deploy.lost-worker-timeout": "365 days",
    # A job gets a second worker before it is suspected of killing them.
    "distributed.scheduler.allowed-failures": 1,
    # Dask's housekeeping shares the cores with the workers, and suits jobs of milliseconds.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.worker.memory.monitor-interval": "1s",
    "distributed.scheduler.active-memory-manager.start": False,
    # These logs would grow with the length of a backfill. The first holds whole chunks of jobs.
    "distributed.admin.low-level-log-length": 1,
    "distributed.diagnostics.computations.max-history": 1,
    "distributed.diagnostics.computations.nframes": 0,
}

_lock = threading.Lock()
_changes = contextlib.ExitStack()
_clusters = 0


@contextlib.contextmanager
def local_cluster_settings() -> Iterator[None]:
    """Runs in several threads may overlap: the first makes the changes and the last undoes them."""
    global _clusters
    with _lock:
        if not _clusters:
            _changes.enter_context(dask.config.set(_CONFIG))
            _changes.enter_context(_dask_silenced())
            _changes.enter_context(_workers_without_main())
        _clusters += 1
    try:
        yield
    finally:
        with _lock:
            _clusters -= 1
            if not _clusters:
                _changes.close()


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Once Prefect has set up logging, `silence_logs` alone no longer reaches this process's."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextlib.contextmanager
def _workers_without_main() -> Iterator[None]:
    """Python runs the main script in each process that it spawns, to find functions defined there.

    Our workers need none of them, and a script without a main guard would start its run again in
    each. Neither Python nor Dask has an option for this, so we edit what Python tells the new
    process. Processes that are not Dask workers are left as they are.
    """
    usual = spawn.get_preparation_data

    def without_main(process_name: str) -> dict[str, Any]:
        data = usual(process_name)
        if process_name.startswith("Dask Worker"):
            data.pop("init_main_from_name", None)
            data.pop("init_main_from_path", None)
        return data

    spawn.get_preparation_data = without_main  # type: ignore[assignment]
    try:
        yield
    finally:
        spawn.get_preparation_data = usual
