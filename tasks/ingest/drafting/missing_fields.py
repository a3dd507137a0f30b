"""Asking for the fields that a table does not give."""

import datetime as dt
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from tranchery.tasks.ingest.cells.labels import USUAL_CURRENCIES
from tranchery.tasks.ingest.drafting.dated_names import dated_readings
from tranchery.tasks.ingest.drafting.headings import words_in
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal
from tranchery.tasks.ingest.drafting.quote_terms import (
    COUPON,
    ask_for_index_terms,
    ask_for_tranche_terms,
)
from tranchery.tasks.ingest.drafting.table import Column, Holds, Table
from tranchery.tasks.ingest.kinds import KINDS
from tranchery.tasks.ingest.layouts.patterns import match
from tranchery.tasks.ingest.layouts.schema import load_layout
from tranchery.tasks.ingest.options import Option
from tranchery.tasks.settings import Settings
from tranchery.tasks.spellings import identify_index

# For each field that is simply asked for: the question, its placeholder and an answer to try.
_ASKED = {
    "tenor": ("Which tenor is quoted, such as 5Y?", "<TENOR>", "5Y"),
    "series": ("Which series of the index is it?", "<SERIES>", "42"),
    "currency": ("Which currency are the rates in, such as EUR?", "<CURRENCY>", "EUR"),
    "rate_type": ("What type of rate are they?", "<ois|swap|zero|deposit>", "ois"),
    "ticker": ("Which share is it? Give its ticker.", "<TICKER>", "TICKER"),
    "name": ("Which company is quoted?", "<NAME>", "NAME"),
}
_LONGEST_INDEX_SPELLING = 4  # in words


@dataclass(frozen=True)
class Context:
    """`names` are those of the files that the draft is for, which differ only in their dates."""

    names: Sequence[str]
    table: Table
    settings: Settings

    @property
    def texts(self) -> list[str]:
        """The file's name, the sheet's name and the titles above the table."""
        return [self.names[0], self.table.sheet.name or "", *self.table.titles]

    @property
    def index_named(self) -> str | None:
        """The index that those texts name, by its longest spelling."""
        definitions = self.settings.index_definitions
        for words in (re.findall(r"[^\W\d_]+", text) for text in self.texts):
            for length in range(_LONGEST_INDEX_SPELLING, 0, -1):
                for start in range(len(words) - length + 1):
                    if found := identify_index(" ".join(words[start:][:length]), definitions):
                        return found[0]
        return None


def ask_for_file(kind: str, given: Collection[str], context: Context) -> Proposal:
    """The date, index, series and tenor, which all tables of a file share."""
    proposal, fields = Proposal(), KINDS[kind].fields
    if "date" in fields and "date" not in given:
        proposal.add(_date(context))
    if "index_name" in fields and "index_name" not in given:
        proposal.blanks.append(_index(kind, context))
        if "series" not in given and kind != "constituents":
            proposal.notes.append(
                "The series is the one that traded on the date, unless you add --set series=N."
            )
    if kind == "constituents" and "series" not in given:
        proposal.blanks.append(_asked("series"))
    if "tenor" in fields and "tenor" not in given:
        proposal.blanks.append(_asked("tenor"))
    return proposal


def ask_for_members(given: Collection[str], context: Context) -> Proposal:
    """The index and series for a history of names, asked only if its name or title has an index."""
    if "index_name" in given:
        return Proposal()
    if context.index_named:
        series = [] if "series" in given else [_asked("series")]
        return Proposal(blanks=[_index("cds_quotes", context), *series])
    note = "For the members of an index, add --set index_name=INDEX --set series=N."
    return Proposal(notes=[note])


def ask_for_table(
    kind: str, given: Collection[str], quotes: Sequence[Column], context: Context
) -> Proposal:
    """What else the kind needs. Its `quotes` may name a field, as "USD OIS" does."""
    proposal = Proposal()
    words = words_in(" ".join(column.header for column in quotes))
    named = {
        "currency": sorted(word.upper() for word in words.intersection(USUAL_CURRENCIES)),
        "rate_type": sorted(words & {"ois", "zero"}),
    }
    for field in KINDS[kind].lacking(given):
        if len(named.get(field, ())) == 1:
            proposal.options.append(Option("--set", f"{field}={named[field][0]}"))
        elif field == "ticker" and (ticker := _ticker_named(context.names)):
            proposal.options.append(Option("--set", f"ticker={ticker}"))
            proposal.notes.append(f"The ticker {ticker} comes from the file's name. Check it.")
        elif field in _ASKED and field != "tenor":
            proposal.blanks.append(_asked(field))
    if kind == "index_quotes":
        proposal.add(ask_for_index_terms(given, quotes))
    elif kind == "tranche_quotes":
        proposal.add(ask_for_tranche_terms(given, quotes, context.table))
    elif kind == "cds_quotes" and "upfront_pct" in given and "coupon_bp" not in given:
        proposal.blanks.append(COUPON)
    return proposal


def _ticker_named(names: Sequence[str]) -> str | None:
    """The ticker that the file's name would give if it were in capitals, as aldr.csv gives ALDR."""
    title = PurePath(names[0]).stem.upper()
    found = (match(pattern, title) for pattern in load_layout("share-download").name_may_give)
    return next((captures["ticker"] for captures in found if captures), None)


def _asked(field: str) -> Blank:
    question, placeholder, example = _ASKED[field]
    return Blank.of(question, Option("--set", f"{field}={placeholder}"), example)


def _date(context: Context) -> Proposal:
    """A date that the name or a title leaves in no doubt is proposed, and any other is asked."""
    readings = [dated_readings(name) for name in context.names]
    if len(readings) > 1:
        fit_all = set.intersection(*({reading.template for reading in some} for some in readings))
        templates = sorted(fit_all)
        if len(templates) == 1:
            note = "Each file's date is taken from its name."
            return Proposal([Option("--file-name", templates[0])], notes=[note])
        if templates:
            question = "In which order do the files' names give the date?"
            return Proposal(blanks=[Blank.choice(question, "--file-name", templates)])
    in_titles = [reading for text in context.texts[1:] for reading in _dates_in_title(text)]
    dates = list(dict.fromkeys([*(str(reading.date) for reading in readings[0]), *in_titles]))
    place = "the file's name" if readings[0] else "the title"
    if len(dates) == 1:
        note = f"The date {dates[0]} comes from {place}. Check it."
        return Proposal([Option("--set", f"date={dates[0]}")], notes=[note])
    if dates:
        question = f"Which date is it? There are {len(dates)} ways to read {place}."
        return Proposal(blanks=[Blank.choice(question, "--set", [f"date={d}" for d in dates])])
    option = Option("--set", "date=<YYYY-MM-DD>")
    return Proposal(
        blanks=[Blank.of("Which date is it?", option, str(_example_date(context.table)))]
    )


def _example_date(table: Table) -> dt.date:
    """A weekday, so that it is not warned of, and one before any maturity in the table."""
    day = dt.date.today()
    for column in table.holding(Holds.DATES):
        day = min([day, *(date - dt.timedelta(1) for date in column.dates)])
    return day - dt.timedelta(max(day.weekday() - 4, 0))


def _dates_in_title(title: str) -> list[str]:
    return [str(reading.date) for reading in dated_readings(title.replace("/", "-"))]


def _index(kind: str, context: Context) -> Blank:
    definitions = context.settings.index_definitions
    question = "Which index is it?"
    if kind == "cds_quotes":
        question = "Which index are the names members of? Leave the option out if there is none."
    seen = context.index_named
    real = [name for name, index in definitions.items() if not index.synthetic]
    question += f" It may be {seen}." if seen else f" Known are {', '.join(real)}."
    return Blank.of(question, Option("--set", "index_name=<INDEX>"), seen or real[0])
