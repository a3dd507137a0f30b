"""How the pricing benchmarks measure time."""

import resource
import statistics
import time
from collections.abc import Callable, Sequence


def medians_in_turns(works: Sequence[Callable[[], object]], repeats: int = 9) -> list[float]:
    """Median CPU times after a round to warm up. Taking turns, all meet the same machine noise."""
    rounds = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def median_seconds(work: Callable[[], object], repeats: int = 9) -> float:
    return medians_in_turns([work], repeats)[0]


def children_seconds() -> float:
    """The CPU time so far of the child processes that have ended, on all their threads."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start
