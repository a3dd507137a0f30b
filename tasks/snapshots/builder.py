"""Putting one series' snapshots together from the market tables."""

import datetime as dt
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from tranchery.pricing.errors import PricingError
from tranchery.pricing.findings import Finding, Severity
from tranchery.pricing.market.market import Conventions
from tranchery.pricing.quotes.dates import tenor_years
from tranchery.pricing.quotes.indices import IndexDefinition
from tranchery.pricing.quotes.snapshot import RateQuote, RateType, Snapshot, past_loss_of
from tranchery.storage.partitions import Partition
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.carry_forward import quoted_names, unmatched_members
from tranchery.tasks.snapshots.cds_quotes import CdsQuotes, may_lend
from tranchery.tasks.snapshots.entities import NameKeys
from tranchery.tasks.snapshots.equity_loadings import YEARS_BACK, EquityLoadings
from tranchery.tasks.snapshots.holidays import with_holidays
from tranchery.tasks.snapshots.index_levels import IndexLevels
from tranchery.tasks.snapshots.lookback import CARRY_BUSINESS_DAYS, History, origins, window_start
from tranchery.tasks.snapshots.membership import Membership
from tranchery.tasks.snapshots.quote_checks import (
    calendar_findings,
    series_findings,
    tranche_findings,
)
from tranchery.tasks.snapshots.quote_rows import maturity_of, tranches_of
from tranchery.tasks.snapshots.record import Notes, ReferenceLevel, SnapshotKey, SnapshotRecord


class SnapshotBuilder:
    """What the snapshots of a series between two dates of one year need, read once.

    A snapshot does not depend on those two dates.
    """

    def __init__(
        self,
        store: Store,
        settings: Settings,
        index: IndexDefinition,
        series: int,
        first: dt.date,
        last: dt.date,
    ) -> None:
        self._settings, self._index = settings, index
        dates = Selection(window_start(first), last)
        own = replace(dates, indices=(index.name,), series=(series,))
        tranches, closes = store.read("tranche_quotes", own), store.read("index_quotes", own)
        self._tranches, self._index_quotes = History(tranches), History(closes)
        # Tranches without a series are also served by quotes without one, whatever the index's is.
        borrows = series < index.series_on(last) and _any_assumed(tranches)
        self._with_borrowed = self._index_quotes
        if borrows:
            later = tuple(range(series + 1, index.series_on(last) + 1))
            lent = store.read("index_quotes", replace(own, series=later))
            lent = lent.filter(lent["series_assumed"])
            # Of two rows for one tenor the last is used, so the series' own come last.
            self._with_borrowed = History(pa.concat_tables([lent, closes]))
        self._rates = History(store.read("rates", replace(dates, currencies=(index.currency,))))
        keys = NameKeys(settings.names)
        self._membership = Membership(store, keys, index, series, first, last, borrows=borrows)
        self._cds_quotes = CdsQuotes(store, index, series, self._membership, dates)
        self._store, self._dates = store, dates
        self._loadings = EquityLoadings(store, settings, self._membership.tickers, first, last)

    def record(self, key: SnapshotKey) -> SnapshotRecord:
        notes = Notes()
        snapshot, reference, failure = None, None, None
        try:
            snapshot, reference = self._snapshot(key, notes)
        except (InputError, PricingError) as error:
            failure = str(error)
        synthetic = notes.synthetic or self._index.synthetic
        findings, file_ids = tuple(notes.findings), tuple(sorted(notes.file_ids))
        record = SnapshotRecord(key, snapshot, failure, findings, file_ids, synthetic, reference)
        return replace(record, uses_history=self._membership.history.consulted)

    def _snapshot(self, key: SnapshotKey, notes: Notes) -> tuple[Snapshot, ReferenceLevel | None]:
        index = self._index
        rows = [row for row in self._tranches.on(key.date) if row["tenor"] == key.tenor]
        notes.used(origins(rows))
        notes.findings += calendar_findings(key, index)
        notes.findings += tranche_findings(key.date, rows, self._tranches)
        notes.findings += series_findings(key, rows, index)
        borrow = any(row["series_assumed"] for row in rows)
        closes = self._with_borrowed if borrow else self._index_quotes
        index_levels = IndexLevels(key, index, self._tranches, closes)
        members = self._membership.on(key.date, notes, borrow=borrow)
        loadings, loading = self._loadings.loadings(key.date, members, notes)
        names = quoted_names(self._cds_quotes, key.date, members, index, loadings, notes)
        if names is None and key.date in self._name_dates:
            message = (
                f"Single names are quoted, but no member of series {key.series}. Name its members "
                "in constituents, or with index_name and series in cds_quotes."
            )
            notes.findings.append(Finding("no_members", Severity.INFO, "names", message))
            nobody = np.zeros((0, len(members.names)), bool)
            notes.findings += unmatched_members(self._cds_quotes, key.date, members, [], nobody)
        levels = index_levels.choose(
            self._settings.index_level,
            has_names=names is not None,
            past_loss=past_loss_of(members.defaults),
            notes=notes,
        )
        if names is None and not levels.index_quotes and not levels.full_sets:
            raise InputError(
                f"Neither the index nor any name of series {key.series} is quoted on this date. "
                "Ingest index_quotes or cds_quotes, or give the tranches their reference_bp."
            )
        snapshot = Snapshot(
            *key,
            maturity=maturity_of(rows, index) if rows else index.maturity(key.series, key.tenor),
            currency=index.currency,
            size=len(members.names),
            recovery=index.recovery,
            loading=loading,
            tranches=tranches_of(rows),
            index_quotes=levels.index_quotes,
            rates=self._rate_curve(key, notes),
            names=names,
            defaults=members.defaults,
            level_source=levels.source,
            full_sets=levels.full_sets or None,
        )
        if self._settings.conventions is Conventions.MARKET:
            snapshot = with_holidays(snapshot)
        return snapshot, index_levels.reference(snapshot, notes)

    @cached_property
    def _name_dates(self) -> set[dt.date]:
        """The dates with single-name quotes that are filed under this index, or under none."""
        files = self._store.partitions("cds_quotes", self._dates)
        own = (file for file in files if file.index_name in (None, self._index.name))
        parts = (self._store.read_partition("cds_quotes", f, self._dates, ["date"]) for f in own)
        return {date for part in parts for date in part["date"].unique().to_pylist()}

    def _rate_curve(self, key: SnapshotKey, notes: Notes) -> tuple[RateQuote, ...]:
        currency, flat = self._index.currency, self._settings.flat_rate_pct
        rows = self._rates.on(key.date)
        if not rows and (earlier := self._rates.before(key.date)):
            rows = earlier[-1]
            message = f"There are no rates for this date. Those of {rows[0]['date']} are used."
            notes.findings.append(Finding("stale_rates", Severity.INFO, currency, message))
        if rows:
            notes.used(origins(rows))
            rows = sorted(rows, key=lambda row: tenor_years(row["tenor"]))
            return tuple(
                RateQuote(row["tenor"], RateType(row["rate_type"]), row["rate_pct"] / 100)
                for row in rows
            )
        lack = f"There are no {currency} rates within {CARRY_BUSINESS_DAYS} business days."
        if flat is None:
            raise InputError(f"{lack} Ingest rates, or set flat_rate_pct.")
        message = f"{lack} A flat {flat:g}% is used (flat_rate_pct)."
        notes.findings.append(Finding("flat_rate", Severity.INFO, currency, message))
        return (RateQuote(key.tenor, RateType.ZERO, flat / 100),)


def _any_assumed(quotes: pa.Table) -> bool:
    return bool(quotes["series_assumed"].null_count < len(quotes))


def may_use(index: IndexDefinition, year: int, table: str, partition: Partition) -> bool:
    """Whether a snapshot of this index and year can draw on a file of a market table."""
    age = year - (partition.year or year)
    if table == "cds_quotes":
        # The index's own quotes declare members for as long as their series lives.
        if partition.index_name == index.name:
            return age >= 0
        return 0 <= age <= 1 and may_lend(partition.index_name, index)
    oldest = YEARS_BACK if table == "equity_prices" else 1
    return 0 <= age <= oldest and partition.index_name in (None, index.name)
