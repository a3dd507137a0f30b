"""The record of a run: its row in the store, and what it means for the exit status."""

import datetime as dt
import secrets
from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

from tranchery.pricing.errors import PricingError
from tranchery.storage.errors import StoreError
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.display import Display, Displayed
from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import printable

USER_ERRORS = (InputError, StoreError, PricingError)


class RunStatus(StrEnum):
    RUNNING = "running"
    OK = "ok"
    FAILURES = "failures"  # a calibration failed, or a step met an unexpected error
    STALE = "stale"  # an index's quotes, names or rates have stopped coming, or its pool is wrong
    REFUSED = "refused"  # an input file stands refused
    STOPPED = "stopped"
    ERROR = "error"


_FIT_STATUSES = ("ok", "partial", "failed")
_EXIT_STATUSES = {RunStatus.OK: 0, RunStatus.FAILURES: 1, RunStatus.STALE: 1}


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


@dataclass(repr=False)
class RunRecord(Displayed):
    """`counts` holds this run's saved calibrations by status; `attention` is about the store."""

    command: str
    location: str
    run_id: str = field(default_factory=lambda: f"{_now():%Y%m%dT%H%M%S}-{secrets.token_hex(3)}")
    started_at: dt.datetime = field(default_factory=_now)
    status: RunStatus = RunStatus.RUNNING
    counts: Counter[str] = field(default_factory=Counter)
    files: Counter[str] = field(default_factory=Counter)
    attention: list[str] = field(default_factory=list)
    report: str | None = None

    def __str__(self) -> str:
        return printable("\n".join([self.headline, *self._details()]))

    def _display(self) -> Display:
        row = {name: getattr(self, name) for name in ("run_id", "status", *_FIT_STATUSES)}
        files = {f"files_{name}": count for name, count in self.files.items()}
        return Display(f"{self.command} on {self.location}", {"": [row | files]}, self._details())

    def _details(self) -> list[str]:
        if self.status is RunStatus.ERROR:
            return self.attention
        lines = []
        if self.attention:
            lines += ["Needs attention:", *(f"  {item}" for item in self.attention)]
        if self.report:
            lines.append(f"Report: {self.report}")
        return lines

    @property
    def ok(self) -> int:
        return self.counts["ok"]

    @property
    def partial(self) -> int:
        return self.counts["partial"]

    @property
    def failed(self) -> int:
        return self.counts["failed"]

    @property
    def exit_status(self) -> int:
        return _EXIT_STATUSES.get(self.status, 2)

    @property
    def headline(self) -> str:
        counts = ", ".join(f"{self.counts[name]:,} {name}" for name in _FIT_STATUSES)
        return f"{self.command} {self.run_id} ended with status {self.status}: {counts}"

    def break_off(self, error: BaseException) -> None:
        """Note the signal or error that ended the run."""
        if not isinstance(error, Exception):
            self.status = RunStatus.STOPPED
            return
        kind = "" if isinstance(error, USER_ERRORS) else f"{type(error).__name__}: "
        self.status, self.attention = RunStatus.ERROR, [f"{kind}{error}"]

    def save(self, store: Store, settings: Settings) -> None:
        row = {
            "run_id": self.run_id,
            "command": self.command,
            "started_at": self.started_at,
            "finished_at": None if self.status is RunStatus.RUNNING else _now(),
            "status": str(self.status),
            **{name: self.counts[name] for name in _FIT_STATUSES},
            "attention": "\n".join(self.attention) or None,
            "settings": settings.result_json(),
            "code_version": code_version(),
        }
        store.replace("runs", [row])
