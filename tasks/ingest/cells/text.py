"""Tidying text, and working on a column's distinct values instead of its rows."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Cells: TypeAlias = pa.Array | pa.ChunkedArray
Mask = NDArray[np.bool_]

# Follows a spreadsheet's own numbers, whose point is a decimal point in any locale. It is
# invisible, and `tidy` drops it.
TRUE_NUMBER = "\u2060"
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff\xad]")
# Excel's #N/A in its languages, with what Bloomberg adds to it, and Datastream's errors.
_NOT_AVAILABLE = re.compile(
    r"#(n/?a|n/?v|n/d|n/b|i/t|н/д|δ/υ|saknas|puuttuu|hiányzik|není_k_dispozici|nedostupný|yok)\b.*"
    r"|#error|\$\$er:.*",
    re.IGNORECASE,
)
_NO_VALUE = re.compile(r"n[/.]? ?[ad]\.?|k\. ?a\.|null|none|nat|nil|[-–—]+|\.|<na>", re.IGNORECASE)
# Excel's other errors: #REF!, #¡VALOR!, #NOM?, #DIV/0! and so on.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]*[!?]")


class NeedsSettingError(ValueError):
    """A fault that one option or setting fixes on every row, so it is reported only once.

    `answers` are the values of `option` that could fix it, if an option can.
    """

    def __init__(self, cause: str, option: str = "", answers: tuple[str, ...] = ()) -> None:
        super().__init__(cause)
        self.option, self.answers = option, answers


def tidy(text: str) -> str:
    """One spelling for texts that look the same."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def plain(text: str) -> str:
    """Tidy, in lower case, with full-width signs and dashes in their ASCII forms."""
    return re.sub(
        "[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", tidy(text))
    ).casefold()


def says_no_value(text: str) -> bool:
    """Whether the text is a vendor's way to say that there is no value, such as #N/A N/A."""
    return bool(_NO_VALUE.fullmatch(text)) or says_not_available(text)


def says_not_available(text: str) -> bool:
    """Whether it is a spreadsheet's #N/A. Unlike NA or NULL, that cannot be a name."""
    return bool(_NOT_AVAILABLE.fullmatch(text))


def is_spreadsheet_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text)) and not says_not_available(text)


def quoted(text: str) -> str:
    text = tidy(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def first_few(texts: Sequence[str], most: int) -> str:
    """A list for a message, which ends as in "and 3 more" if there are too many."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def encoded(cells: Cells) -> pa.DictionaryArray:
    if pa.types.is_floating(cells.type):
        cells = cells.cast(pa.string())
    coded = cells.dictionary_encode()
    return coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.int32]]:
    """The column's texts, and each row's position among them. An empty cell has the last, ""."""
    coded = encoded(cells)
    texts = [*coded.dictionary.to_pylist(), ""]
    codes = coded.indices.fill_null(len(texts) - 1) if coded.indices.null_count else coded.indices
    return texts, codes.to_numpy()


def where_text(cells: Cells, test: Callable[[str], object]) -> Mask:
    texts, codes = distinct(cells)
    return np.array([bool(test(text)) for text in texts])[codes]
