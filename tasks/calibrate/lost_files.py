"""What a run does about table files that are lost or damaged."""

import pyarrow as pa

from tranchery.storage.inventory import Loss
from tranchery.storage.partitions import Partition
from tranchery.storage.store import EVERYTHING, Store
from tranchery.storage.tables import results, risk
from tranchery.storage.tables.market import INPUT_TABLES
from tranchery.tasks.ingest.storing.lost_rows import INGEST_TABLES, LostRows, describe
from tranchery.tasks.settings import Settings
from tranchery.tasks.snapshots.builder import may_use
from tranchery.tasks.step import RETRY

_MARKET = [table.name for table in INPUT_TABLES]
_CALIBRATION, _RISK = ([table.name for table in module.TABLES] for module in (results, risk))
_PER_SNAPSHOT = [table.name for table in results.TABLES if "model" not in table.key]


def lost_file_lines(store: Store) -> list[str]:
    """One line for each table file that is lost or damaged, with its remedy. It writes nothing."""
    return [_line(store, loss) for loss in store.losses()]


def mend_store(store: Store) -> list[str]:
    """Put the results that lost a file out of date, so that a run redoes them.

    Returns the lines of `lost_file_lines` as they were before. Lost quotes stay on record until
    their files are ingested again.
    """
    if not store.losses():
        return []
    with store.transaction():
        losses = store.record_losses()
        lines = [_line(store, loss) for loss in losses]
        for loss in losses:
            if loss.table not in INGEST_TABLES:
                if loss.partition:
                    _outdate(store, loss.table, loss.partition)
                store.update_loss(loss, mended=True)
    LostRows(store)
    return lines


class LostQuotes:
    """The years that must not be calibrated, since quotes that they may use are lost."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._settings = settings
        self.losses = [loss for loss in store.recorded_losses(_MARKET) if loss.sources != {}]

    def holds_back(self, index_name: str | None, year: int | None) -> bool:
        index = self._settings.index_definitions.get(index_name or "")
        return index is not None and any(
            loss.partition and may_use(index, year or 0, loss.table, loss.partition)
            for loss in self.losses
        )


def _line(store: Store, loss: Loss) -> str:
    remedy = ""
    if loss.partition and loss.table in (*_CALIBRATION, *_RISK):
        remedy = " Calibrating redoes the results of that index and year."
    elif loss.partition and loss.table in _MARKET and loss.sources != {}:
        remedy = " Until then, nothing that may use its rows is calibrated."
    return describe(store, loss) + remedy


def _outdate(store: Store, table: str, partition: Partition) -> None:
    def rows_of(name: str) -> pa.Table:
        return store.read(name, partition.narrow(EVERYTHING))

    def clear(*names: str) -> None:
        for name in names:
            store.replace(name, [], scope=rows_of(name))

    if table == "fits":
        # Without its row in `fits`, no part of a result can be told to be current.
        clear(*_CALIBRATION, *_RISK)
    elif table in _CALIBRATION:
        fits = rows_of("fits")
        position = fits.column_names.index("input_hash")
        retry = pa.repeat(RETRY, len(fits))
        store.replace("fits", fits.set_column(position, "input_hash", retry))
        # What is stored per snapshot is redone together, or a part would pass for the whole.
        clear(*(_PER_SNAPSHOT if table in _PER_SNAPSHOT else [table]))
    elif table in _RISK:
        clear(*_RISK)
