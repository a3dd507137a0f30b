"""One partition's rows to Parquet and back."""

import hashlib
import io
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from tranchery.storage.rows import CODED_TEXT, filters, key_order, selected
from tranchery.storage.selection import Selection
from tranchery.storage.tables.definition import TEXT, Table

_ROW_GROUP = 131_072


def encode(table: Table, rows: pa.Table) -> bytes:
    """The file that holds `rows` in key order. Equal rows give equal bytes."""
    order = key_order(table, rows)
    if order is not None:
        rows = rows.combine_chunks()
    sink = io.BytesIO()
    repetitive = [c.name for c in table.columns if c.type == TEXT or c.name in table.key]
    with pq.ParquetWriter(
        sink,
        table.schema,
        use_dictionary=repetitive,
        write_statistics=list(table.key),
        write_page_checksum=True,
    ) as writer:
        for start in range(0, len(rows), _ROW_GROUP):
            stop = start + _ROW_GROUP
            group = rows[start:stop] if order is None else rows.take(order[start:stop])
            writer.write_table(group.cast(table.schema).combine_chunks())
        # With this in it, the footer alone is a fingerprint of the content.
        writer.add_key_value_metadata({"sha256": hashlib.sha256(sink.getbuffer()).hexdigest()})
    return sink.getvalue()


def decode(
    table: Table,
    source: pa.NativeFile,
    selection: Selection,
    columns: Sequence[str],
    *,
    coded_text: bool = False,
) -> pa.Table:
    """The selected rows. A column that was added after the file was written is null."""
    filtered = [*filters(selection), *(["date"] if selection.start or selection.end else [])]
    metadata = pq.read_metadata(source)
    present = [name for name in metadata.schema.names if name in (*columns, *filtered)]
    text = [c.name for c in table.columns if c.type == TEXT and c.name in present]
    file = pq.ParquetFile(
        source,
        metadata=metadata,
        read_dictionary=text,  # quicker to read and to filter, even if it is then spelt out
        page_checksum_verification=True,
    )
    groups = [g for g in range(metadata.num_row_groups) if _in_dates(metadata, g, selection)]
    rows = pa.concat_tables(
        selected(file.read_row_groups(group, present, use_threads=False), selection)
        for group in [[group] for group in groups] or [[]]
    )
    fields = [table.schema.field(name) for name in columns]
    if coded_text:
        fields = [pa.field(f.name, CODED_TEXT if f.type == TEXT else f.type) for f in fields]
    arrays = [rows[f.name] if f.name in present else pa.nulls(len(rows), f.type) for f in fields]
    return pa.table(arrays, schema=pa.schema(fields))


def _in_dates(metadata: pq.FileMetaData, group: int, selection: Selection) -> bool:
    if "date" not in metadata.schema.names:
        return True
    dates = metadata.row_group(group).column(metadata.schema.names.index("date")).statistics
    if dates is None or not dates.has_min_max:
        return True
    first, last = selection.start, selection.end
    return (not first or first <= dates.max) and (not last or dates.min <= last)
