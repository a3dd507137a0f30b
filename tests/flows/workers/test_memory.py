import contextlib
import gc

import pytest

from tranchery.flows.workers.memory import PoolSize, pool_size, rare_garbage_collection

MB = 1_000_000


@pytest.mark.parametrize(
    ("wanted", "memory", "workers", "limit"),
    [
        (1, 650, 1, 650),
        (64, 650, 1, 650),
        (64, 4400, 6, 1200),
        (2, 24800, 2, 12000),
    ],
)
def test_the_pool_fits_the_memory_and_its_limits_ignore_idle_cores(wanted, memory, workers, limit):
    assert pool_size(wanted, memory * MB) == PoolSize(workers, limit * MB)


def test_a_callers_garbage_collection_is_as_before_when_a_run_fails():
    before = gc.get_threshold()
    with contextlib.suppress(KeyError), rare_garbage_collection():
        assert gc.get_threshold()[0] > before[0]
        raise KeyError
    assert gc.get_threshold() == before
