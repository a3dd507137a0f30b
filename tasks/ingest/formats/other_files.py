"""Files that hold no table of quotes: what each is, and what to do about it."""

import re
from collections.abc import Iterable

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.formats.sheet import Sheet
from tranchery.tasks.ingest.kinds import stem

_HEAD_BYTES = 4096
_COPY = "Copy its table into a spreadsheet, and save that as xlsx or CSV."
_RESAVE = "Open it in a spreadsheet, and save it as xlsx or CSV."
_EXPORT = "Export the table as CSV or Parquet."
_UNPACK = "Unpack it, or pack it as zip."
_FROM_R = "In R, save the table with write.csv()."
_FROM_PYTHON = "In Python, save the table as CSV, or pass it to tranchery.ingest() as a DataFrame."
_ASK = "Ask its sender for the figures as CSV or xlsx."

# How the file begins, what it is, and the advice.
_BINARY = (
    (rb"%PDF-", "a PDF document", _ASK),
    (rb"RD[ABX][23]\n", "an R workspace (RData)", _FROM_R),
    (rb"X\n\0\0\0[\x02\x03]|A\n[23]\n\d+\n\d+\n", "an R object (RDS)", _FROM_R),
    (rb"\x80[\x02-\x05]", "a Python pickle", _FROM_PYTHON),
    (rb"\x93NUMPY", "a NumPy array", _FROM_PYTHON),
    (rb"ARROW1|FEA1", "an Arrow (Feather) file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "In MATLAB, save the table with writetable()."),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\0", "a DuckDB database", _EXPORT),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4}", "an image", _ASK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    (rb"\x09[\0\x02\x04][\x04\x06]\0", "a workbook of Excel 4 or earlier", _RESAVE),
)
_TEXT = (
    (rb'\{\s*["}]|\[\s*([\[{"]|\]\s*$|-?[\d.]+\s*,)', "JSON", _FROM_PYTHON),
    (rb"<.*urn:schemas-microsoft-com:office:(spreadsheet|excel)", "Excel's XML or HTML", _RESAVE),
    (
        rb"(?i)(<[?!][^>]*>\s*)*<(!doctype html|html|head|body|table|div|meta|style)[\s>]",
        "a web page (HTML)",
        "If it shows the table, open it in a spreadsheet and save it as xlsx or CSV. If not, the "
        "download failed.",
    ),
    (
        rb"<\?xml|<[\w:]+(\s[^<>]*)?>\s*<\w.*</",
        "XML, but not a Markit interest rate curve",
        _EXPORT,
    ),
    (rb"\{\\rtf", "a rich text document", _COPY),
    (
        rb"(Received|Return-Path|Delivered-To|MIME-Version): ",
        "an email",
        "Save its attachment, or copy its table into a spreadsheet.",
    ),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the file itself",
        "Fetch the file with `git lfs pull`.",
    ),
)
# A part that the zip file holds, what it is, and the advice.
_ZIPPED = (
    ("word/document.xml", "a Word document", _COPY),
    ("ppt/presentation.xml", "a PowerPoint presentation", _COPY),
    ("Index/Document.iwa", "an Apple Numbers or Pages file", "Export it as xlsx or CSV."),
)
_OTHER_OPEN_DOCUMENT = rb"PK.{28}mimetypeapplication/vnd\.oasis\.opendocument\.(?!spreadsheet)"
_TRADE_HEADERS = re.compile(
    r"disseminationid(entifier)?|execution(timestamp|time|datetime)|tradeid|counterparty|buysell"
)


def refuse_other_binary(data: bytes, label: str) -> None:
    _refuse_by_beginning(data[:_HEAD_BYTES], _BINARY, label)


def refuse_other_text(text: bytes, label: str) -> None:
    """`text` is UTF-8."""
    _refuse_by_beginning(text[:_HEAD_BYTES].lstrip(), _TEXT, label)
    if re.search(rb"[\x01-\x08\x0e-\x19]", text[:_HEAD_BYTES]):
        raise InputError(f"{label}: this is not a CSV, Excel or Parquet file.")


def refuse_other_zip(data: bytes, parts: Iterable[str], label: str) -> None:
    names = set(parts)
    for part, what, advice in _ZIPPED:
        if part in names:
            raise _refusal(label, what, advice)
    if re.match(_OTHER_OPEN_DOCUMENT, data, re.DOTALL):
        raise _refusal(label, "an OpenDocument text or presentation", _COPY)


def refuse_trade_report(sheet: Sheet) -> None:
    """Trades have notionals and ids, and their prices may pass for quotes."""
    for row in sheet.top[:10]:
        has_notional = "notional" in " ".join(row).casefold()
        if has_notional and any(_TRADE_HEADERS.fullmatch(stem(cell)) for cell in row):
            raise InputError(
                f"{sheet.label}: this is a report of trades, such as DTCC's, and not of quotes. "
                "Reduce it to one level per date and instrument, or give --kind if it is already."
            )


def _refuse_by_beginning(head: bytes, known: Iterable[tuple[bytes, str, str]], label: str) -> None:
    for pattern, what, advice in known:
        if re.match(pattern, head, re.DOTALL):
            raise _refusal(label, what, advice)


def _refusal(label: str, what: str, advice: str) -> InputError:
    return InputError(f"{label}: this is {what}. Tranchery reads CSV, Excel and Parquet. {advice}")
