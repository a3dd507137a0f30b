"""How many local workers fit in memory, how much each may take, and keeping the driver small."""

import contextlib
import gc
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

_DRIVER_BYTES = 800_000_000  # with the embedded Prefect server
_WORKER_BYTES = 600_000_000  # half as much again as its peak with the default models
_OBJECTS_PER_COLLECTION = 20_000


@dataclass(frozen=True)
class PoolSize:
    """A worker that takes more than `worker_bytes` is restarted."""

    workers: int
    worker_bytes: int


def pool_size(wanted: int, memory_bytes: int) -> PoolSize:
    """There is always one worker, since a run that might fit is worth trying."""
    spare = memory_bytes - _DRIVER_BYTES
    workers = max(1, min(wanted, spare // _WORKER_BYTES))
    # The limit is there to stop a runaway job. Workers seldom peak together, so limits may overlap.
    limit = max(spare // workers, 2 * _WORKER_BYTES)
    return PoolSize(workers, min(limit, memory_bytes))


@contextlib.contextmanager
def system_allocator() -> Iterator[None]:
    """Arrow's own allocator keeps what it frees, which adds 100 MB to a long history's peak."""
    usual = pa.default_memory_pool()
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        yield
    finally:
        pa.set_memory_pool(usual)


def release_memory() -> None:
    """Give the system what earlier stages freed. Other threads' share is of no use to this one."""
    gc.collect()
    pa.system_memory_pool().release_unused()


@contextlib.contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Rows come by the ten thousand and have no cycles, but set off searches of all objects.

    At Python's usual threshold those take a tenth of the driver's time.
    """
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], _OBJECTS_PER_COLLECTION))
    try:
        yield
    finally:
        gc.set_threshold(*usual)
