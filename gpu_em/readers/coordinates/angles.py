"""Positions that are not plain numbers: degrees, minutes and seconds, and WKT points."""

import re

from gpu_em.readers.tables.numbers import tidy

_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_MARK = r"(?:\s*(?:[°º˚*:'′‘’´`\"″“”]+|deg|min|[dm])\s*|[\s-]+)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?{_NUMBER}(?:{_MARK}{_NUMBER}(?:{_MARK}{_NUMBER})?)?"
    r"\s*(?:[°º˚'′‘’´`\"″“”]+|deg|sec|min|(?<=\d)(?-i:s)(?=\s*[NSEW]))?\s*([NSEW])?",
    re.IGNORECASE | re.ASCII,
)
_POINT = re.compile(
    r"(?:SRID=(\d{1,6});)?\s*(?:MULTI)?POINT\s*(ZM|Z|M)?\s*(?:EMPTY|\(+([^()]*)\)+)", re.IGNORECASE
)


def degrees(cell: str, hemispheres: str) -> float:
    """`hemispheres` is "NS" or "EW". May raise ValueError."""
    found = (
        _ANGLE.fullmatch(cell.strip().replace("\u2212", "-").replace("\xa0", " "))
        if len(cell) < 60
        else None
    )
    if not found or (found[1] and found[6]):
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


def wkt_point(cell: str) -> tuple[str | None, list[str]] | None:
    """Any system that it names, and x, y and z as text, empty where missing. None for no point."""
    found = _POINT.fullmatch(cell.strip()) if len(cell) < 300 else None
    numbers = tidy(found[3] or "").split() if found else []
    if not found or len(numbers) not in (0, 2, 3, 4) or "," in (found[3] or ""):
        return None
    numbers = numbers[: 2 if (found[2] or "").upper() == "M" else 3]
    return found[1] and f"EPSG:{found[1]}", [*numbers, "", "", ""][:3]
