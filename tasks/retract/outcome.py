"""What a retraction, or its undoing, did."""

from dataclasses import dataclass

from tranchery.tasks.display import Display, Displayed
from tranchery.tasks.terminal import counted, printable

_DRY_RUN = "Dry run, nothing changed. It would say:"


@dataclass(frozen=True, repr=False)
class Outcome(Displayed):
    """`retraction_id` is None if nothing was left to do, and for a retraction's dry run.

    `rows_removed` went from the market tables with nothing in their place; `rows_restored` came
    back or took the place of other figures. Results are counted by their rows in `fits`.
    """

    summary: str
    retraction_id: str | None = None
    rows_removed: int = 0
    rows_restored: int = 0
    results_removed: int = 0
    results_restored: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    report: str | None = None
    dry_run: bool = False

    def __str__(self) -> str:
        counts = (
            (self.rows_removed, "market row", "removed"),
            (self.rows_restored, "market row", "restored"),
            (self.results_removed, "result", "removed"),
            (self.results_restored, "result", "restored"),
        )
        told = ", ".join(f"{counted(n, noun)} {verb}" for n, noun, verb in counts if n)
        lines = [self.summary, *([f"{told}."] if told else []), *self._consequences()]
        return printable("\n".join([_DRY_RUN, *lines] if self.dry_run else lines))

    def _display(self) -> Display:
        counts = ("rows_removed", "rows_restored", "results_removed", "results_restored")
        return Display(
            f"{_DRY_RUN} {self.summary}" if self.dry_run else self.summary,
            {"": [{name: getattr(self, name) for name in ("retraction_id", *counts)}]},
            [*(f"Warning: {warning}" for warning in self.warnings), *self._consequences()],
        )

    def _consequences(self) -> list[str]:
        lines = []
        if self.rows_removed or self.rows_restored:
            lines.append(
                "Other results that used these rows are out of date: they are not served as "
                "current, and the next run redoes them."
            )
        lines += self.notes
        if self.report:
            lines.append(f"Reports refreshed: {self.report}")
        return lines
