"""The options that a draft proposes, and the blanks in them that the user must fill in."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from tranchery.tasks.ingest.drafting.table import Column, Table
from tranchery.tasks.ingest.options import PLACEHOLDER, Option
from tranchery.tasks.ingest.problem_log import Question

# Answers for a trial, where one of the reader's questions leaves a word in capitals.
_EXAMPLES = {"COUPON_BP": "100"}


@dataclass(frozen=True)
class Blank:
    """`option` holds a placeholder. `example` is the answer with which the draft is tried."""

    question: str
    option: Option
    example: Option

    @classmethod
    def of(cls, question: str, option: Option, example: str) -> "Blank":
        """`example` takes the place of the option's placeholder."""
        value = PLACEHOLDER.sub(lambda _: example, option.value)
        return cls(question, option, Option(option.flag, value))

    @classmethod
    def choice(cls, question: str, flag: str, answers: Sequence[str]) -> "Blank":
        """Answers such as mid=bp and mid=percent become mid=<bp|percent>."""
        name, equals, _ = answers[0].partition("=")
        shared = name + equals if all(text.startswith(f"{name}=") for text in answers) else ""
        choices = "|".join(text.removeprefix(shared) for text in answers)
        return cls(question, Option(flag, f"{shared}<{choices}>"), Option(flag, answers[0]))

    @classmethod
    def from_question(cls, question: Question) -> "Blank":
        flag, first = question.option, question.answers[0]
        word = re.search(r"(?<==)[A-Z_]{4,}$", first)
        if word is None:
            return cls.choice(question.text, flag, question.answers)
        option = Option(flag, f"{first[: word.start()]}<{word[0]}>")
        return cls.of(question.text, option, _EXAMPLES.get(word[0], word[0]))

    def only_for(self, table: str) -> "Blank":
        return Blank(self.question, self.option.only_for(table), self.example.only_for(table))


@dataclass
class Proposal:
    """`notes` tell the user what was assumed or left out."""

    options: list[Option] = field(default_factory=list)
    blanks: list[Blank] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, other: "Proposal") -> None:
        """Adds the other's options, blanks and notes, apart from those that are already here."""
        self.options += [option for option in other.options if option not in self.options]
        asked = {blank.option.subject for blank in self.blanks}
        self.blanks += [blank for blank in other.blanks if blank.option.subject not in asked]
        self.notes += [note for note in other.notes if note not in self.notes]

    def only_for(self, table: str) -> "Proposal":
        options = [option.only_for(table) for option in self.options]
        return Proposal(options, [blank.only_for(table) for blank in self.blanks], self.notes)


@dataclass(frozen=True)
class Shape:
    """How to read one kind from a table. `fields` are those that the table then gives."""

    kind: str
    table: Table
    fields: set[str]
    quotes: list[Column]
    proposal: Proposal
    is_history_of_names: bool = False
