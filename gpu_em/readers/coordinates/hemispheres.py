"""Columns of N and S, or of E and W, that give a latitude or a longitude its sign."""

import re

import numpy as np

from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import Column, meaning
from gpu_em.runtime.arrays import Floats

_WORDS = {"latitude": ("north", "south"), "longitude": ("east", "west")}
_OWN_NAMES = {
    "latitude": r"(gps)?lat|ns$|nors$|northsouth",
    "longitude": r"(gps)?(lon|lng)|ew$|eorw$|eastwest",
}
_ANY_NAME = r"hem|dir|ref|card|$"  # which counts only for the column just beside the coordinate


def hemisphere_columns(
    table: Table, header: list[str], columns: dict[str, Column]
) -> dict[str, Column]:
    """By the roles "latitude sign" and "longitude sign"."""
    found, used = {}, {column.index for column in columns.values()}
    for axis in set(_WORDS) & set(columns):
        for at, name in enumerate(header):
            word, beside = meaning(name)[0], abs(at - columns[axis].index) == 1
            named = re.match(_OWN_NAMES[axis], word) or (beside and re.match(_ANY_NAME, word))
            if named and at not in used and _holds_hemispheres(table.texts(at), axis):
                found[f"{axis} sign"] = Column(at, name.strip())
    return found


def _holds_hemispheres(cells: list[str], axis: str) -> bool:
    return any(cell.lower() in _spellings(axis) for cell in cells)


def _spellings(axis: str) -> dict[str, int]:
    positive, negative = _WORDS[axis]
    return {positive: 1, positive[0]: 1, negative: -1, negative[0]: -1}


def signed(table: Table, angles: Floats, axis: str, column: Column) -> Floats:
    spellings = _spellings(axis)
    signs = np.array([spellings.get(cell.lower(), 0) for cell in table.texts(column.index)])
    letters = " or ".join(word[0].upper() for word in _WORDS[axis])
    table.require((signs != 0) | ~(angles > 0), f"{column.name} must be {letters}", column.index)
    table.require(
        ~((signs > 0) & (angles < 0)),
        f"the {axis} is negative, which {column.name} contradicts",
        column.index,
    )
    return np.where(signs < 0, -abs(angles), angles)
