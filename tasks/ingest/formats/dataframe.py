"""pandas DataFrames. Their numbers are never read in the locale of any text beside them."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from tranchery.tasks.ingest import limits
from tranchery.tasks.ingest.cells.text import TRUE_NUMBER
from tranchery.tasks.ingest.formats.sheet import HEADER_SEARCH_ROWS, Sheet
from tranchery.tasks.ingest.kinds import NUMBER_FIELDS, usual_columns


@dataclass(frozen=True, eq=False)
class NamedFrame:
    """A DataFrame as a source of one sheet, whose first row is the column names."""

    name: str
    frame: pd.DataFrame

    @property
    def label(self) -> str:
        return self.name

    def sheets(self, encoding: str | None, separator: str | None) -> list[Sheet]:
        limits.check_shape(len(self.frame), len(self.frame.columns), limits.CELLS, self.label)
        names = self.frame.columns
        headers = [_texts(pd.Series(names.get_level_values(i))) for i in range(names.nlevels)]
        top = [[cell or "" for cell in row.to_pylist()] for row in headers]
        found = usual_columns(sorted(NUMBER_FIELDS), dict(enumerate(top[-1])))
        number_positions = {position for some in found.values() for position in some}
        columns, first_cells = [], []
        for position, (_, column) in enumerate(self.frame.items()):
            typed = position in number_positions and _converts_to_doubles(column)
            cells = _doubles(column) if typed else _texts(column)
            # Blanks in the header's place keep the row numbers those of the frame saved as a file.
            columns.append(pa.chunked_array([pa.nulls(len(headers), cells.type), cells]))
            first_cells.append(_texts(column.iloc[: HEADER_SEARCH_ROWS - len(headers)]).to_pylist())
        top += [[cell or "" for cell in row] for row in zip(*first_cells, strict=True)]
        return [Sheet(self.label, top, columns)]


def _converts_to_doubles(column: pd.Series) -> bool:
    """True for integers and float64. A float32 goes as text, or its 0.1 would be 0.10000000149."""
    dtype = column.dtype
    return dtype.kind in "iu" or (dtype.kind == "f" and getattr(dtype, "itemsize", 0) == 8)


def _doubles(column: pd.Series) -> pa.Array:
    return pa.array(column.to_numpy(np.float64, na_value=np.nan), from_pandas=True)


def _texts(column: pd.Series) -> pa.Array:
    """Labels, dates and columns of mixed types, null where missing or empty."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _texts(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    if column.dtype == object or column.dtype.kind == "f":
        texts = [_text(value) for value in column.array]
    else:
        texts = column.astype(str).tolist()
    missing = column.isna().tolist()
    cells = [None if blank else text or None for text, blank in zip(texts, missing, strict=True)]
    return pa.array(cells, pa.string())


def _text(value: object) -> str:
    is_fraction = isinstance(value, float | np.floating | Decimal)
    return str(value) + TRUE_NUMBER if is_fraction else str(value)
