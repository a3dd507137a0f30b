"""The ISDA standard model's interest rate curves, which Markit (now S&P) publishes as XML.

An `interestRateCurve` holds `deposits` and `swaps` in the LIBOR files, and `ois` in the later ones.
"""

import re
from xml.etree import ElementTree

import pyarrow as pa

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.formats.safe_xml import parse_xml
from tranchery.tasks.ingest.formats.sheet import Sheet, to_columns

# The layout markit-rates knows the sheet by these headers, and says that the rates are decimals.
_HEADERS = ("As Of", "Currency", "Instrument Type", "Tenor", "Rate", "Snap Time")


def is_markit_curve(text: bytes) -> bool:
    head = text[:4096].lstrip()
    return head.startswith(b"<") and bool(re.search(rb"<(\w+:)?interestRateCurve[\s>]", head))


def read_markit_curve(text: bytes, label: str) -> Sheet:
    """A row per curve point, from UTF-8.

    The date is `effectiveasof`, the trade date that the curve is for. The snap time and the date in
    the file's name are the weekday before.
    """
    try:
        root = parse_xml(text.lstrip(), "utf-8")
    except ElementTree.ParseError as error:
        raise InputError(f"{label}: this Markit curve cannot be read: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    rows = [
        [
            _text(curve, "effectiveasof"),
            _text(curve, "currency"),
            instruments.tag,
            _text(point, "tenor"),
            _text(point, "parrate"),
            _text(instruments, "snaptime"),
        ]
        for curve in root.iter("interestRateCurve")
        for instruments in curve
        for point in instruments.iter("curvepoint")
    ]
    if not rows:
        raise InputError(f"{label}: this Markit curve has no curvepoint. Download it again.")
    columns = [pa.chunked_array([column]) for column in to_columns(rows)]
    return Sheet(label, [_HEADERS], columns, header_apart=True)


def _text(parent: ElementTree.Element, tag: str) -> str:
    return parent.findtext(tag, "").strip()
