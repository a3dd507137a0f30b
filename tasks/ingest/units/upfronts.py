"""Finding upfronts among spreads, and spreads among upfronts."""

import numpy as np

from tranchery.pricing.arrays import Array
from tranchery.tasks.ingest.cells.numbers import Unit
from tranchery.tasks.ingest.cells.text import Mask
from tranchery.tasks.ingest.problem_log import Question
from tranchery.tasks.ingest.units import evidence
from tranchery.tasks.ingest.units.quotes import SPREAD, UPFRONT, Quotes

COUPON_QUESTION = Question(
    "Which running coupon goes with the quotes, in bp?", "--set", ("coupon_bp=COUPON_BP",)
)
_LARGEST_UPFRONT = 100.0
_EQUITY_YEARS = 2.5  # with this long to run, an equity tranche's spread is above 100 bp
_WIDEST_MEZZANINE_PCT = 25  # a wider tranche may overlap others, and is not compared with them
_SMALLEST_NAME_UPFRONT = 2.0  # a smaller percentage among a name's or index's spreads is a spread
_UPFRONT_SLACK = 5.0  # in points, by which a senior upfront may exceed a junior one


def judge_tranches(quotes: Quotes, coupons: Array, *, file_has_types: bool) -> None:
    """Retypes or questions the tranches whose figures do not fit their quote type.

    If the file itself marks some quotes as upfronts and others as spreads (`file_has_types`), only
    its equity spreads are doubted.
    """
    judge = quotes.judge
    doubted = _upfronts_among_spreads(quotes, file_has_types)
    _retype_with_coupon(quotes, doubted, coupons)
    positions = np.flatnonzero(doubted & np.isnan(coupons))
    points = np.column_stack([judge.numbers[f][positions] for f in ("attach_pct", "detach_pct")])
    tranches, firsts = np.unique(points, axis=0, return_index=True)
    for (attach, detach), at in zip(tranches, positions[firsts], strict=True):
        tranche = f"{attach:g}-{detach:g}"
        question = Question(
            f"The {tranche}% quote looks like an upfront. What is its running coupon?",
            "--upfront",
            (f"{tranche}=COUPON_BP",),
        )
        judge.raw.problem_log.ask(question)
        cause = f"{quotes.written.values[at]:g} looks like an upfront among spreads."
        quotes.refuse(at, f"{cause} {question.advice}")
    # They are refused already, and would cast doubt on the unit of the others.
    for field in quotes.by_field.keys() | ({"bid", "ask"} & judge.columns.numbers.keys()):
        judge.columns.numbers[field].units[positions] = Unit.BP
    if not file_has_types:
        _refuse_spreads_among_upfronts(quotes, coupons)


def judge_percentages(quotes: Quotes, coupons: Array) -> None:
    """For names and indices, 12.5% in a column of basis points may be an upfront."""
    spreads, written = quotes.open_to_doubt(SPREAD), quotes.written
    percent, groups = written.units == Unit.PERCENT, quotes.judge.raw.groups
    doubted = spreads & percent & np.isin(groups, np.unique(groups[spreads & ~percent]))
    doubted &= (written.values >= _SMALLEST_NAME_UPFRONT) | (written.values < 0)
    _retype_with_coupon(quotes, doubted, coupons)
    for at in np.flatnonzero(doubted & np.isnan(coupons))[:1]:
        quotes.judge.raw.problem_log.ask(COUPON_QUESTION)
        cause = f"{written.values[at]:g}% looks like an upfront among spreads."
        quotes.refuse(at, f"{cause} {COUPON_QUESTION.advice}")


def _retype_with_coupon(quotes: Quotes, doubted: Mask, coupons: Array) -> None:
    cause = "was read as an upfront: it has a coupon, and does not look like a spread"
    quotes.retype(doubted & ~np.isnan(coupons), UPFRONT, cause)


def _upfronts_among_spreads(quotes: Quotes, file_has_types: bool) -> Mask:
    judge, written = quotes.judge, quotes.written
    spreads, in_bp = quotes.open_to_doubt(SPREAD), quotes.read_as(SPREAD)
    small = spreads & (np.abs(written.values) <= _LARGEST_UPFRONT) & (written.units != Unit.BP)
    small &= ~np.isnan(judge.numbers["attach_pct"] + judge.numbers["detach_pct"])
    everything = judge.sample()
    if not (small & (everything.equity | (not file_has_types))).any():
        return np.zeros(len(small), bool)
    percent = small & (written.units == Unit.PERCENT)
    lone = percent & (spreads & (written.units != Unit.PERCENT)).any()
    typed_by_option = not {"quote_type", "spread_bp"} & judge.raw.sources.keys()
    doubted = everything.equity & (lone | (percent & typed_by_option))
    too_tight = small & everything.equity & (in_bp <= _LARGEST_UPFRONT)
    if too_tight.any():
        too_tight &= everything.years_left >= _EQUITY_YEARS
    if not file_has_types:
        doubted |= lone
        too_tight |= _tighter_than_seniors(quotes, in_bp, small, spreads & ~doubted & ~too_tight)
    # If the other spreads are too small as well, the whole column is in another unit.
    others = np.flatnonzero(spreads & ~doubted & ~too_tight & ~np.isnan(in_bp))
    if too_tight.any() and len(others):
        doubt = evidence.spreads(in_bp[others], judge.sample(others))
        too_tight &= doubt is None or doubt.possible
    return doubted | too_tight


def _tighter_than_seniors(quotes: Quotes, in_bp: Array, small: Mask, left: Mask) -> Mask:
    """The tranches with under half the spread of a more senior one of the same date and tenor.

    Only those still `left` are compared, starting from the most junior. Only `small` ones can be
    upfronts.
    """
    attach, detach = (quotes.judge.numbers[field] for field in ("attach_pct", "detach_pct"))
    sets, found = quotes.judge.sample().sets, np.zeros(len(left), bool)
    order = np.lexsort((detach, attach, sets))
    left = left & (detach - attach <= _WIDEST_MEZZANINE_PCT) & ~np.isnan(in_bp)
    while len(rest := order[(left & ~found)[order]]):
        starts = np.flatnonzero(np.diff(sets[rest], prepend=-1))
        juniors, widest = rest[starts], np.maximum.reduceat(in_bp[rest], starts)
        tight = small[juniors] & ((in_bp[juniors] < widest / 2) | (in_bp[juniors] < 0))
        if not tight.any():
            break
        found[juniors[tight]] = True
    return found


def _refuse_spreads_among_upfronts(quotes: Quotes, coupons: Array) -> None:
    """On one coupon, upfronts fall with seniority. A cell in bp among points is a spread too."""
    if not (upfronts := quotes.open_to_doubt(UPFRONT)).any():
        return
    judge, written, points = quotes.judge, quotes.written, quotes.read_as(UPFRONT)
    attach, detach = judge.numbers["attach_pct"], judge.numbers["detach_pct"]
    sets = judge.sample().sets
    order = np.lexsort((attach, sets))
    junior, senior = order[upfronts[order]][:-1], order[upfronts[order]][1:]
    doubted = upfronts & (written.units == Unit.BP) & (upfronts & (written.units != Unit.BP)).any()
    doubted[senior] |= (
        (sets[junior] == sets[senior])
        & (detach[junior] <= attach[senior])
        & np.isclose(coupons[junior], coupons[senior], equal_nan=True)
        & (points[senior] > points[junior] + _UPFRONT_SLACK)
    )
    for at in np.flatnonzero(doubted)[:1]:
        cause = (
            f"{written.values[at]:g} looks like a spread among upfronts. Read the column as "
            "spreads, and name the upfronts, as in --set quote_type=spread_bp --upfront 0-3=500."
        )
        quotes.refuse(at, cause)
