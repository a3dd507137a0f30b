"""Every table of the store, by name."""

from storage.schema import Table
from storage.tables import market, results, risk, runs

TABLES: dict[str, Table] = {
    table.name: table for module in (market, results, risk, runs) for table in module.TABLES
}
