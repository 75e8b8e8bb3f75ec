"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re

GAPS = frozenset({"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "nan", "null", "none"})

_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?inf(?:inity)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([, '])(?:[0-9]{3}\1)*[0-9]{3}(?:\.[0-9]*)?")
_LAKHS = re.compile(r"[-+]?[1-9][0-9]?(,)(?:[0-9]{2},)+[0-9]{3}(?:\.[0-9]*)?")
_TYPESET = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "∞": "inf"})
_TYPESET |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,+-"}  # at full width, as East Asian keyboards type them
_SWAPPED = str.maketrans(",.", ".,")
_CURRENCY = "$€£¥₹₽₩₺₴₪₫₦₱฿ "


def _with_point(text: str) -> float | None:
    if _PLAIN.fullmatch(text):
        value = float(text)
        return None if math.isinf(value) and "n" not in text.lower() else value
    grouped = _GROUPED.fullmatch(text) or _LAKHS.fullmatch(text)
    return float(text.replace(grouped[1], "")) if grouped else None


def both_readings(text: str) -> tuple[float | None, float | None]:
    """The value if the decimal mark is a point, and if it is a comma; None where the text is then no number."""
    text = text.translate(_TYPESET).removeprefix("'").strip(_CURRENCY)
    if text[:1] == "-":
        text = "-" + text[1:].lstrip(_CURRENCY)
    return _with_point(text), _with_point(text.translate(_SWAPPED))
