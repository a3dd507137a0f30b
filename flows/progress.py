"""Progress and time left: a bar on a terminal, plain lines in a log."""

import contextlib
import datetime as dt
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tranchery.tasks.terminal import say

_LINE_SECONDS = 10.0
_WARMING_UP = "a first run compiles for about 30 s"


class Pace:
    """The rate is measured from the first result, since start-up says nothing about the rest."""

    def __init__(self, total: int) -> None:
        self.total, self.done = total, 0
        self._first: tuple[float, int] | None = None

    def advance(self, count: int, now: float) -> str:
        """Count `count` more results and describe where the work stands."""
        self.done += count
        text = f"{self.done:,} of {self.total:,}"
        if not self.done:
            return f"{text}, {_WARMING_UP}"
        self._first = self._first or (now, self.done)
        since, done_then = self._first
        if self.done in (done_then, self.total):
            return text
        left = (self.total - self.done) * (now - since) / (self.done - done_then)
        return f"{text}, {dt.timedelta(seconds=round(left))} left"


@contextlib.contextmanager
def progress(name: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of new results, which may be 0."""
    console, pace, said_at = Console(stderr=True), Pace(total), time.monotonic()
    columns = (TextColumn(name), BarColumn(bar_width=20), TextColumn("{task.description}"))
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=1)
    line = bar.add_task(pace.advance(0, said_at), total=total)

    def advance(count: int) -> None:
        nonlocal said_at
        now = time.monotonic()
        text = pace.advance(count, now)
        bar.update(line, completed=pace.done, description=text)
        if not console.is_interactive and pace.done < total and now - said_at >= _LINE_SECONDS:
            said_at = now
            say(f"{name}: {text}")

    with bar if console.is_interactive else contextlib.nullcontext():
        yield advance
