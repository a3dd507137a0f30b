"""How many local workers fit in memory, how much each may take, and keeping the driver small."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

_DRIVER_BYTES = 800_000_000  # with the embedded Prefect server
_WORKER_BYTES = 600_000_000  # half as much again as its peak with the default models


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
