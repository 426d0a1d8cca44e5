"""Numbers as people type them: decimal commas, thousands separators, and typographic signs."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"})
TRUE = frozenset({"true", "yes", "y", "t", "1", "1.0"})
FALSE = frozenset({"false", "no", "n", "f", "0", "0.0", ""})

_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.ASCII | re.IGNORECASE)
_COMMA = re.compile(r"[-+]?\d*,\d+(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "°": "", "’": "'"})
_TIDY |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF0B, 0xFF1A)}  # full-width digits, signs


class Number(str):
    """A cell that its file stores as a number, so that its point is surely a decimal mark."""

    __slots__ = ()

    def strip(self, chars: str | None = None) -> str:
        return self if chars is None else super().strip(chars)


def tidy(cell: str) -> str:
    return cell.translate(_TIDY).partition(" #")[0].strip().replace("∞", "inf")


def is_numeric(cell: str) -> bool:
    text = tidy(cell)
    return any(pattern.fullmatch(text) for pattern in (_PLAIN, _COMMA, _GROUPED))


def is_ambiguous(cell: str) -> bool:
    """Whether its one mark could be a decimal mark or a thousands separator."""
    return bool(_EITHER.fullmatch(tidy(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell uses in a way that can only be a decimal mark."""
    marks = set()
    for text in map(tidy, cells):
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks |= {",": {"."}, ".": {","}}.get(grouped[1], set(text) & {".", ","})
        elif _COMMA.fullmatch(text) or _PLAIN.fullmatch(text):
            marks |= set(text) & {".", ","}
    return marks


def parse(cell: str, marks: set[str]) -> float:
    """NaN for a missing value. `marks` are the decimal marks of the file. May raise ValueError."""
    if isinstance(cell, Number):
        return float(cell)
    text = tidy(cell)
    if text.lower() in MISSING:
        return math.nan
    if _EITHER.fullmatch(text):
        if marks == {text[-4]} or (text[-4] == "." and "," not in marks):
            return float(text.replace(",", "."))
        raise ValueError("could have a decimal mark or a thousands separator")
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if _PLAIN.fullmatch(text) or _COMMA.fullmatch(text):
        return float(text.replace(",", "."))
    raise ValueError("is not a number")
