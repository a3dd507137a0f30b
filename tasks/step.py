"""The shape of a step that is fanned out: plan on the driver, work anywhere, save on the driver."""

import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from tranchery.pricing.errors import PricingError
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.settings import Settings

RETRY = "retry"  # as input_hash it matches no inputs, so the next run tries again

Job = TypeVar("Job")
Result = TypeVar("Result")
AnyJob = TypeVar("AnyJob", contravariant=True)
AnyResult = TypeVar("AnyResult", covariant=True)


@dataclass(frozen=True)
class Batch(Generic[Job]):
    """The out-of-date work of one index and year. `jobs` builds them as they are drawn."""

    label: str
    count: int
    jobs: Iterator[Job]


class Work(Protocol[AnyJob, AnyResult]):
    """`work` runs on a worker: it is a static method that touches neither store nor Prefect."""

    name: str

    @staticmethod
    def work(job: AnyJob) -> AnyResult: ...

    def lost(self, job: AnyJob, reason: str) -> AnyResult:
        """The result of a job that killed its workers or ran out of time."""
        ...


class Step(Work[Job, Result], Protocol[Job, Result]):
    """Work whose results are stored. What is `lost` is redone by the next run."""

    most_unsaved: int  # so many results are saved without further wait, to free their memory

    def plan(
        self, store: Store, settings: Settings, selection: Selection, *, force: bool
    ) -> Sequence[Batch[Job]]: ...

    def save(self, store: Store, results: Sequence[Result], run_id: str) -> None: ...


def reason_for(error: Exception) -> str:
    if isinstance(error, PricingError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"


def fault_in(error: Exception) -> list[str]:
    """The traceback of anything but a pricing error. It is logged, and the work is tried again."""
    return [] if isinstance(error, PricingError) else ["".join(traceback.format_exception(error))]
