"""Collecting what is wrong with a file's rows, and what deserves a second look."""

from dataclasses import dataclass, field

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.cells.text import NeedsSettingError

MOST_LISTED = 100


@dataclass(frozen=True)
class Question:
    """What only the user can settle about a refused file, by giving `option` one of `answers`.

    The likeliest answer comes first. A word in capitals, as in "0-3=COUPON_BP", is for the user
    to fill in.
    """

    text: str
    option: str
    answers: tuple[str, ...]

    @property
    def advice(self) -> str:
        """The sentence that ends a fault's message."""
        return f"Give {' or '.join(f'{self.option} {answer}' for answer in self.answers)}."


@dataclass
class ProblemLog:
    """Faults refuse the file. Warnings do not.

    `questions` has the options that would settle some of the faults. `corrections` repeats the
    warnings about figures that were read otherwise than their header says.
    """

    faults: dict[tuple[str, int, str], None] = field(default_factory=dict)
    unlisted: int = 0
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)

    def fault(self, where: str, row: int, text: str) -> None:
        self.faults[where, row, text] = None

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def ask(self, question: Question) -> None:
        """Once, however many columns raise it."""
        if not any(
            (asked.option, asked.answers) == (question.option, question.answers)
            for asked in self.questions
        ):
            self.questions.append(question)

    def ask_about(self, error: NeedsSettingError) -> None:
        if error.option:
            self.ask(Question(str(error), error.option, error.answers))

    def raise_faults(self) -> None:
        if not self.faults:
            return
        lines = [f"{where}, row {row}{text}" for where, row, text in sorted(self.faults)]
        if more := self.unlisted + len(lines[MOST_LISTED:]):
            lines[MOST_LISTED:] = [f"There are {more:,} more faults."]
        raise InputError("\n".join(lines))
