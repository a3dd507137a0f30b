"""Each name's factor loading, from the month-end share prices before a date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tranchery.pricing.arrays import Array
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.quotes.equity_loadings import (
    LEAST_MONTHS,
    LEAST_NAMES,
    WINDOW_MONTHS,
    estimate_loadings,
)
from tranchery.pricing.quotes.unnamed import with_unnamed_counted
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.entities import NameKeys
from tranchery.tasks.snapshots.membership import Members
from tranchery.tasks.snapshots.record import Notes
from tranchery.tasks.snapshots.share_splits import LEAST_MOVE, split_name, split_ratio
from tranchery.tasks.terminal import listed

YEARS_BACK = WINDOW_MONTHS // 12 + 1


class _Estimate(NamedTuple):
    loadings: Array
    origins: list[tuple[str, bool]]
    splits: list[str]


class EquityLoadings:
    """Only months that ended before the date count, so loadings move once a month."""

    def __init__(
        self, store: Store, settings: Settings, tickers: set[str], first: dt.date, last: dt.date
    ) -> None:
        self._settings = settings
        self._first_month = np.datetime64(first, "M") - WINDOW_MONTHS - 1
        start, end = self._first_month.item(), last.replace(day=1) - dt.timedelta(1)
        self._key = NameKeys(settings.names).of
        keys = {self._key(ticker) for ticker in (*tickers, settings.market_ticker or "")}
        quoted = store.read("equity_prices", Selection(start, end), ["ticker"])["ticker"].unique()
        wanted = sorted(t for t in quoted.to_pylist() if self._key(t) in keys) or [""]
        self._spellings: dict[str, list[str]] = defaultdict(list)
        for ticker in filter(None, wanted):
            self._spellings[self._key(ticker)].append(ticker)
        self._column = {ticker: column for column, ticker in enumerate(wanted)}
        months = int((np.datetime64(last, "M") - self._first_month).astype(int))
        # The row of each month's last close, or -1. The last column is for names without a share.
        self._rows = np.full((months, len(wanted) + 1), -1)
        self._prices = store.read("equity_prices", Selection(start, end, tickers=tuple(wanted)))
        self._rows_of_column: list[NDArray[np.intp]] = []
        if len(self._prices):
            month = (self._prices["date"].to_numpy().astype("M8[M]") - self._first_month).astype(
                int
            )
            column = pc.index_in(self._prices["ticker"], pa.array(wanted)).to_numpy()
            np.maximum.at(self._rows, (month, column), np.arange(len(month)))  # rows are by date
            ends = np.cumsum(np.bincount(column, minlength=len(wanted)))
            self._rows_of_column = np.split(np.argsort(column, kind="stable"), ends[:-1])
            self._column_of_row = column
        closes = self._prices["close"].to_numpy()
        self._closes = np.append(np.where(closes > 0, closes, np.nan), np.nan)
        self._estimates: dict[object, _Estimate] = {}

    def loadings(self, date: dt.date, members: Members, notes: Notes) -> tuple[Array, float]:
        """Each name's loading, and the pool's average."""
        default, market = self._settings.default_loading, self._settings.market_ticker
        stop = int((np.datetime64(date, "M") - self._first_month).astype(int))
        if (stop, members.tickers) not in self._estimates:
            self._estimates[stop, members.tickers] = self._estimate(stop, members.tickers)
        estimates, origins, splits = self._estimates[stop, members.tickers]
        notes.used(origins)
        if splits:
            message = (
                f"These share prices seem not to be adjusted for a split: {listed(splits)}. "
                "That month's return is left out of the loading. Adjusted closes avoid this."
            )
            notes.findings.append(Finding("share_split", Severity.WARNING, "names", message))
        unknown = np.isnan(estimates)
        loadings = np.where(unknown, default, estimates)
        if unknown.any():
            names = [members.names[i] for i in np.flatnonzero(unknown)]
            whose = listed(with_unnamed_counted(names))
            beside = f" beside those of the market ticker {market}" if market else ""
            message = (
                f"Without {LEAST_MONTHS} months of share returns{beside}, the loading is "
                f"{default:g} for {'every name' if unknown.all() else whose}."
            )
            severity = Severity.WARNING if market and unknown.all() else Severity.INFO
            notes.findings.append(Finding("default_loading", severity, "names", message))
        if unknown.all():
            return loadings, default
        return loadings, float((members.weights * loadings).sum() / members.weights.sum())

    def _estimate(self, stop: int, tickers: tuple[str, ...]) -> _Estimate:
        market = self._settings.market_ticker
        window, wanted = self._rows[stop - WINDOW_MONTHS - 1 : stop], (*tickers, market or "")
        rows = window[:, [self._column.get(ticker, -1) for ticker in wanted]]
        for position, ticker in enumerate(wanted):
            others = [t for t in self._spellings.get(self._key(ticker), ()) if t not in wanted]
            if others:
                own = window[:, [self._column.get(t, -1) for t in (ticker, *others)]]
                if not self._quoted_together(own):
                    rows[:, position] = own.max(axis=1)
        closes = self._closes[rows]
        returns = closes[1:] / closes[:-1] - 1.0
        splits: dict[str, None] = {}
        for month, position, ratio in self._splits(rows):
            returns[month, position] = np.nan
            when = self._first_month + stop - WINDOW_MONTHS + month
            splits[f"{wanted[position]} ({split_name(ratio)} in {when})"] = None
        estimates = estimate_loadings(returns[:, :-1], returns[:, -1] if market else None)
        if np.isnan(estimates).all():
            return _Estimate(estimates, [], [])
        used = self._prices.select(["file_id", "synthetic"]).take(rows[rows >= 0])
        origins = used.group_by(used.column_names, use_threads=False).aggregate([]).to_pylist()
        return _Estimate(
            estimates, [(row["file_id"], row["synthetic"]) for row in origins], [*splits]
        )

    def _splits(self, rows: NDArray[np.int64]) -> Iterator[tuple[int, int, float]]:
        """The month, share and ratio of each split. In `rows`, the market comes last."""
        moves = np.diff(np.log(self._closes[rows]), axis=0)
        large = np.abs(moves) > LEAST_MOVE
        for position in np.flatnonzero(large.any(axis=0)).tolist():
            own = self._all_rows(rows[:, position])
            steps = np.diff(np.log(self._closes[own]))
            for month in np.flatnonzero(large[:, position]).tolist():
                first, last = np.searchsorted(own, rows[month : month + 2, position])
                market = 0.0 if position == rows.shape[1] - 1 else _market_move(moves[month])
                if ratio := split_ratio(steps, slice(first, last), market):
                    yield month, position, ratio

    def _all_rows(self, month_ends: NDArray[np.int64]) -> NDArray[np.intp]:
        """The rows of a share's every close, from the first of these month ends to the last."""
        month_ends = month_ends[month_ends >= 0]
        spellings = np.unique(self._column_of_row[month_ends])
        rows = np.sort(np.concatenate([self._rows_of_column[column] for column in spellings]))
        rows = rows[(rows >= month_ends[0]) & (rows <= month_ends[-1])]
        return rows[~np.isnan(self._closes[rows])]

    def _quoted_together(self, rows: NDArray[np.int64]) -> bool:
        """Spellings that both close on one day are different shares."""
        dates = self._prices["date"].take(rows[rows >= 0])
        return len(dates.unique()) < len(dates)


def _market_move(moves: Array) -> float:
    """The last of a month's moves, which is the market ticker's, or else the median share's."""
    if not np.isnan(moves[-1]):
        return float(moves[-1])
    return float(np.nanmedian(moves)) if np.isfinite(moves).sum() >= LEAST_NAMES else 0.0
