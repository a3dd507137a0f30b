"""The largest inputs that are taken. Past them a file is refused before it is read in full."""

from tranchery.tasks.errors import InputError

MEGABYTE = 2**20
FILE_BYTES = 1024 * MEGABYTE
UNPACKED_BYTES = 1024 * MEGABYTE
ARCHIVE_MEMBERS = 20_000
CELLS = 250_000_000
WORKBOOK_CELLS = 25_000_000
NEARLY_EMPTY_CELLS = 4_000_000
COLUMNS = 16_384
FAR_ROWS, FAR_COLUMNS = 1_000, 100  # a lone cell past such a gap is left out
TRANCHE_YEARS = 30
TEXT_LENGTH = 1_000


def check_bytes(size: int, limit: int, where: str, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{where}: {what} is over the limit of {limit // MEGABYTE:,} MB. Split it."
        )


def check_shape(rows: int, columns: int, limit: int, where: str) -> None:
    if columns > COLUMNS or rows * columns > limit:
        raise InputError(
            f"{where}: {rows:,} rows by {columns:,} columns is over the limit of {limit:,} cells "
            f"and {COLUMNS:,} columns. Split it."
        )
