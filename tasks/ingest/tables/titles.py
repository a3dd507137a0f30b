"""What the title above a table says: its date, index, series or tenor, or a curve's currency."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.tasks.ingest.cells.dates import date_order, is_date, parse_date
from tranchery.tasks.ingest.cells.labels import USUAL_CURRENCIES
from tranchery.tasks.ingest.cells.text import plain
from tranchery.tasks.spellings import identify_index

TITLE_FIELDS = {"date", "index_name", "series", "tenor", "currency", "rate_type"}
_DAYS_IN_A_WEEK = 7
_DATE = re.compile(
    r"(?<![\w.])(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?|20\d{6}"
    r"|\d\d?(st|nd|rd|th)?[-. ]*[^\W\d_]{3,9}[-., ]*\d\d(\d\d)?"
    r"|[^\W\d_]{3,9}\.? \d\d?(st|nd|rd|th)?,? \d{4})([t ]\d\d:\d\d(:\d\d)?)?(?!\w)"
)
_OTHER_DATE = re.compile(
    r"\b(expir|roll|start|end date|since|from|print|generat|creat|download|export|settle|effective)"
)
_FOOTNOTE = re.compile(r"(sources?|notes?)\b|\*(?!.*\*)")
_PATTERNS = {
    "tenor": re.compile(r"(?<![\w.])(\d\d?)[- ]?(?:y|yrs?|years?)\b"),
    "series": re.compile(r"\b(?:s|ser\.?|series)[ :]*(\d{1,3})(?: ?v\d+)?\b"),
    "currency": re.compile(rf"\b({'|'.join(USUAL_CURRENCIES)})\b"),
    "rate_type": re.compile(r"\b(ois|zero|deposit|(?<!ois )(?<!default )swap)s?\b"),
}
_FILLER = re.compile(
    r"\b(tranches?|quotes?|quoted|levels?|spreads?|upfronts?|prices?|runs?|marks?|mids?|bps?|clos\w+"
    r"|index|indices|tenor|maturity|date|as (of|at)|cob|eod|end of day|daily|standard|market|data"
    r"|history|names?|single|cds|members?|constituents?|curves?|rates?|table( \d\b)?|usd|for|on|of"
    r"|ref(erence)?[ :@]*\d[\d.]*|in|the|and|(mon|tues|wednes|thurs|fri)day)\b"
)


@dataclass(frozen=True)
class Title:
    """`fields` has None where the title gives two values. It is understood if no word is left."""

    fields: Mapping[str, str | None] = field(default_factory=dict)
    is_understood: bool = True

    def followed_by(self, line: "Title") -> "Title":
        """This title with one more line. Unknown words, as "Financials", cancel its index."""
        fields = dict(self.fields)
        if "index_name" in fields and not line.is_understood:
            fields["index_name"] = None
        for name, value in line.fields.items():
            fields[name] = value if fields.get(name, value) == value else None
        return Title(fields, self.is_understood and line.is_understood)


def read_title(rows: Iterable[Sequence[str]], definitions: Mapping[str, IndexDefinition]) -> Title:
    title = Title()
    for line in (plain(" ".join(cells)) for cells in rows):
        if not _FOOTNOTE.match(line):
            stated, rest = _read_line(line, definitions)
            title = title.followed_by(Title(is_understood=not rest))
            for name, value in stated:
                title = title.followed_by(Title({name: value}))
    return title


def _read_line(
    line: str, definitions: Mapping[str, IndexDefinition]
) -> tuple[list[tuple[str, str]], str]:
    """The fields, and the words that are left.

    An index counts only if no word is left, as "iTraxx Europe Senior Financials" is another one.
    """
    stated: list[tuple[str, str]] = []
    rest, start = line, 0
    while found := _DATE.search(rest, start):
        start = found.start() + 1
        if is_date(found[1]):
            rest = f"{rest[: found.start()]} {rest[found.end() :]}"
            if not _OTHER_DATE.search(line):
                stated.append(("date", found[1]))
    for name, pattern in _PATTERNS.items():
        values = pattern.findall(rest)
        stated += [(name, f"{value}Y" if name == "tenor" else value) for value in values]
    rest = _PATTERNS["series"].sub(" ", _PATTERNS["tenor"].sub(" ", rest))
    words = " ".join(re.findall(r"[^\W_]+", _FILLER.sub(" ", rest)))
    # A user's own index may have a filler word in its name.
    if index := words and (identify_index(words, definitions) or identify_index(rest, definitions)):
        name, series = index
        return [*stated, ("index_name", name), *([("series", str(series))] if series else [])], ""
    for name in ("currency", "rate_type"):
        words = _PATTERNS[name].sub("", words)
    return stated, words.strip()


def carried_over(own: Title, earlier: Sequence[Title]) -> Title:
    """A table's title, completed by what its neighbours above and to the left agree on.

    A title that names an index, or may name one that is not known, keeps only their date.
    """
    names = {name for title in earlier for name in title.fields} - {"currency", "rate_type"}
    if "index_name" in own.fields or not own.is_understood:
        names &= {"date"}
    values = {name: {title.fields.get(name) for title in earlier} for name in names}
    agreed = {name: some.pop() for name, some in values.items() if len(some) == 1}
    fields = {**agreed, **own.fields}
    if (date := own.fields.get("date")) and _may_be_maturity(date, agreed.get("date")):
        fields["date"] = None
    return Title(fields, own.is_understood)


def _may_be_maturity(text: str, date_before: str | None) -> bool:
    """Whether it is 20 June or 20 December, and not within a week of the table before."""
    order = date_order([text], None) or "dmy"
    day = parse_date(text, order)
    if day is None or (day.month, day.day) not in ((6, 20), (12, 20)):
        return False
    before = date_before and parse_date(date_before, date_order([date_before], None) or order)
    return not before or abs((day - before).days) > _DAYS_IN_A_WEEK
