"""The market tables: quotes as they were ingested."""

import pyarrow as pa

from tranchery.storage.tables.definition import (
    DATE,
    FLAG,
    INTEGER,
    MOMENT,
    NUMBER,
    TEXT,
    Column,
    Table,
)

QUOTE_DATE = Column("date", DATE, "The day of the quote.")
INDEX_NAME = Column("index_name", TEXT, "The index, in its standard spelling.")
SERIES = Column("series", INTEGER, "The series; where the file gave none, the one that traded.")
TENOR = Column("tenor", TEXT, "Such as 6M or 5Y.")
ATTACH = Column("attach_pct", NUMBER, "Attachment, in percent of the original notional.")
DETACH = Column("detach_pct", NUMBER, "Detachment, in percent of the original notional.")
QUOTE_TYPE = Column("quote_type", TEXT, "spread_bp, upfront_pct or price_pct.")
SYNTHETIC = Column("synthetic", FLAG, "True for simulated data.")
_COUPON = Column("coupon_bp", NUMBER, "The fixed coupon.", optional=True)
SERIES_ASSUMED = Column("series_assumed", FLAG, "True if the file gave no series.", optional=True)
_ENTITY_ID = Column("entity_id", TEXT, "Identifies the entity, such as a RED code.", optional=True)
_QUOTE = (
    QUOTE_TYPE,
    Column("mid", NUMBER, "The quote, in the unit of quote_type."),
    Column("bid", NUMBER, "In the unit of quote_type.", optional=True),
    Column("ask", NUMBER, "In the unit of quote_type.", optional=True),
    _COUPON,
)
_ORIGIN = (
    Column("source", TEXT, "The file's own note on where the figure comes from.", optional=True),
    SYNTHETIC,
    Column("file_id", TEXT, "The file that the row came from; see files."),
)

TRANCHE_QUOTES = Table(
    "tranche_quotes",
    "Quotes on index tranches.",
    ("date", "index_name", "series", "tenor", "attach_pct", "detach_pct"),
    (
        QUOTE_DATE,
        INDEX_NAME,
        SERIES,
        TENOR,
        ATTACH,
        DETACH,
        *_QUOTE,
        Column("maturity", DATE, "Null where it follows from series and tenor.", optional=True),
        *_ORIGIN,
        Column("reference_bp", NUMBER, "The index spread that it was quoted at.", optional=True),
        Column("reference_price_pct", NUMBER, "The same level as a price.", optional=True),
        SERIES_ASSUMED,
    ),
)
# The column of tranche_quotes that holds the reference level in each form.
REFERENCE_COLUMNS = {"spread_bp": "reference_bp", "price_pct": "reference_price_pct"}
INDEX_QUOTES = Table(
    "index_quotes",
    "Quotes on the index itself.",
    ("date", "index_name", "series", "tenor"),
    (QUOTE_DATE, INDEX_NAME, SERIES, TENOR, *_QUOTE, *_ORIGIN, SERIES_ASSUMED),
)
CDS_QUOTES = Table(
    "cds_quotes",
    "Single-name quotes: a spread, or an upfront with its coupon.",
    ("date", "index_name", "series", "name", "tenor"),
    (
        QUOTE_DATE,
        Column("index_name", TEXT, "Declares the name a member of this index.", optional=True),
        Column("series", INTEGER, "The series of that membership.", optional=True),
        Column("name", TEXT, "The reference entity."),
        TENOR,
        Column(
            "spread_bp", NUMBER, "The spread, of the kind that spread_type gives.", optional=True
        ),
        Column("upfront_pct", NUMBER, "The clean upfront on coupon_bp.", optional=True),
        _COUPON,
        Column("recovery_pct", NUMBER, "Null means the index's recovery.", optional=True),
        *_ORIGIN,
        Column("spread_type", TEXT, "par or conventional; null means par.", optional=True),
        SERIES_ASSUMED,
        _ENTITY_ID,
    ),
)
ONLY_MEMBERS, ONLY_DEFAULTS = "members", "defaults"
CONSTITUENTS = Table(
    "constituents",
    "The names of a series, with their defaults. A member list and a file of defaults each keep "
    "their own row for a name.",
    ("index_name", "series", "name", "covers"),
    (
        INDEX_NAME,
        SERIES,
        Column("name", TEXT, "The reference entity, as in cds_quotes."),
        Column(
            "weight", NUMBER, "Relative; null for equal weights, 0 for no member.", optional=True
        ),
        Column("ticker", TEXT, "The name's ticker in equity_prices.", optional=True),
        Column(
            "default_date",
            DATE,
            "The first day quoted without it: after the auction.",
            optional=True,
        ),
        Column("default_recovery_pct", NUMBER, "The recovery that was paid.", optional=True),
        *_ORIGIN,
        _ENTITY_ID,
        Column(
            "covers",
            TEXT,
            "What its file gives: members, defaults, or null for both.",
            optional=True,
        ),
    ),
)
RATES = Table(
    "rates",
    "Interest rates.",
    ("date", "currency", "rate_type", "tenor"),
    (
        QUOTE_DATE,
        Column("currency", TEXT, "ISO code."),
        TENOR,
        Column("rate_type", TEXT, "zero (continuously compounded), ois, deposit or swap."),
        Column("rate_pct", NUMBER, "The rate."),
        *_ORIGIN,
    ),
)
EQUITY_PRICES = Table(
    "equity_prices",
    "Share prices, for the factor loadings.",
    ("date", "ticker"),
    (
        QUOTE_DATE,
        Column("ticker", TEXT, "As in constituents."),
        Column("close", NUMBER, "The closing price, adjusted for splits."),
        *_ORIGIN,
    ),
)
FILES = Table(
    "files",
    "Each file that went in, and each that the inbox refused.",
    ("file_id",),
    (
        Column("file_id", TEXT, "Identifies the file and how it was read."),
        Column("path", TEXT, "Where the file was."),
        Column("sha256", TEXT, "Hash of its bytes; empty for a refused file."),
        Column("ingested_at", MOMENT, "When it was read."),
        Column("status", TEXT, "stored, retracted, refused, or fixed (since mended or removed)."),
        Column("rows", INTEGER, "Rows read."),
        Column("reason", TEXT, "Why it was refused.", optional=True),
        Column("first_seen_at", MOMENT, "Of two files, the later by this holds.", optional=True),
        Column("reading", TEXT, "Hash of the layout and options that applied.", optional=True),
        Column("given_name", TEXT, "Its name, where a layout reads from that.", optional=True),
        Column("size", pa.int64(), "In bytes.", optional=True),
        Column("modified_ns", pa.int64(), "Its time stamp, in ns since 1970.", optional=True),
        Column("arrived_ns", pa.int64(), "When it came to its place, likewise.", optional=True),
        Column("arrival", TEXT, "named, forced, or found in the inbox.", optional=True),
        Column(
            "follows",
            TEXT,
            "For a new path, the last file whose path differs only in a date or a counter.",
            optional=True,
        ),
    ),
)

INPUT_TABLES = (TRANCHE_QUOTES, INDEX_QUOTES, CDS_QUOTES, CONSTITUENTS, RATES, EQUITY_PRICES)
_ANY_KEY = tuple(dict.fromkeys(name for table in INPUT_TABLES for name in table.key))
_ANY_COLUMN = {column.name: column for table in INPUT_TABLES for column in table.columns}
RESTATEMENTS = Table(
    "restatements",
    "Rows that a later file replaced, as they were. Columns of other tables are null.",
    (*_ANY_KEY, "table_name", "replaced_by"),
    (
        Column("table_name", TEXT, "The table that the row was in."),
        *(Column(c.name, c.type, "As in that table.", optional=True) for c in _ANY_COLUMN.values()),
        Column("path", TEXT, "The file that the row came from."),
        Column("ingested_at", MOMENT, "When it went in."),
        Column("replaced_by", TEXT, "The file_id of the file that replaced it."),
        Column("replaced_at", MOMENT, "When that happened."),
    ),
)
TABLES = (*INPUT_TABLES, RESTATEMENTS, FILES)
