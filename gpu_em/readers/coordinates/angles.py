"""Positions that are not plain numbers: degrees, minutes and seconds, pairs, and WKT points."""

import re

from gpu_em.readers.tables.numbers import is_numeric, tidy

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_MARK = r"(?:\s*(?:[°º˚*:'′‘’´`\"″“”]+|deg|min|[dm])\s*|[\s-]+)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?{_NUMBER}(?:{_MARK}{_NUMBER}(?:{_MARK}{_NUMBER})?)?"
    r"\s*(?:[°º˚'′‘’´`\"″“”]+|deg|sec|min|[dm])?\s*([NSEW])?",
    re.IGNORECASE | re.ASCII,
)
_POINT = re.compile(
    r"(?:SRID=(?:0|-1|(\d{1,6}));)?\s*(?:MULTI)?POINT\s*(ZM|Z|M)?\s*(?:EMPTY|\(+([^()]*)\)+)",
    re.IGNORECASE,
)


def degrees(cell: str, hemispheres: str) -> float:
    """`hemispheres` is "NS" or "EW". May raise ValueError."""
    text = cell.strip().replace("\u2212", "-").replace("\xa0", " ") if len(cell) < 60 else ""
    found = _ANGLE.fullmatch(_with_seconds_marked(text, hemispheres))
    if not found or (found[1] and found[6]) or ("m" in text.lower() and not found[4]):
        raise ValueError("is not a number")
    letter = (found[1] or found[6] or "").upper()
    texts = [part.replace(",", ".") for part in found.group(3, 4, 5) if part]
    parts = list(map(float, texts))
    if letter not in hemispheres:
        raise ValueError(f"must end in {' or '.join(hemispheres)}; are the columns swapped?")
    if max(parts[1:], default=0) > 60 or "." in "".join(texts[:-1]):
        raise ValueError("is not in degrees, minutes and seconds")
    if found[2] == "-" and letter in ("N", "E"):
        raise ValueError("has a sign that its hemisphere contradicts")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if found[2] == "-" or letter in ("S", "W") else size


def _with_seconds_marked(text: str, hemispheres: str) -> str:
    """An s after the seconds is their unit, and not south, if the minutes have an m like it."""
    text = re.sub(r"(?<=\d)\s*s(?=\s*[NSEW]$)", '"', text, flags=re.IGNORECASE)
    unit = re.search(r"(?:m\s*[\d.,]+\s*s|M\s*[\d.,]+\s*S)$", text)
    if unit and text[-1] == "S" and "S" in hemispheres and text[0].isdigit():
        raise ValueError("ends in an S that could be seconds or south; add N or S after it")
    return f'{text[:-1]}"' if unit else text


def number_pair(cell: str) -> tuple[str, str] | None:
    """Two coordinates in one cell, as text. Whole numbers need brackets, or 1,5 would be two."""
    text = cell.strip() if len(cell) < 120 else ""
    bracketed = re.fullmatch(r"\((.*)\)|\[(.*)\]", text)
    text = text[1:-1].strip() if bracketed else text
    for separator in (
        r"\s*[;/]\s*",
        r",\s+",
        r"\s*,\s*",
        r"\s+",
        r"(?<=[NS])\s+(?=\d)",
        r"\s+(?=[EW])",
    ):
        parts = re.split(separator, text)
        if len(parts) == 2 and all(_is_coordinate(part, bool(bracketed)) for part in parts):
            return parts[0], parts[1]
    return None


def _is_coordinate(text: str, may_be_whole: bool) -> bool:
    if is_numeric(text):
        return may_be_whole or bool(re.search(r"[.,°]", text))
    return bool(_ANGLE.fullmatch(text) and re.search("[°º˚NSEW]", text))


def wkt_point(cell: str) -> tuple[str | None, list[str]] | None:
    """Any system that it names, and x, y and z as text, empty where missing. None for no point."""
    found = _POINT.fullmatch(cell.strip()) if len(cell) < 300 else None
    numbers = tidy(found[3] or "").split() if found else []
    if not found or len(numbers) not in (0, 2, 3, 4) or "," in (found[3] or ""):
        return None
    numbers = numbers[: 2 if (found[2] or "").upper() == "M" else 3]
    return found[1] and f"EPSG:{found[1]}", [*numbers, "", "", ""][:3]
