"""TSPLIB's symmetric and asymmetric problems."""

import dataclasses
import re
from collections import defaultdict

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import Table
from gpu_em.runtime.arrays import Floats

DIMENSIONS = {"EUC_2D": 2, "CEIL_2D": 2, "ATT": 2, "GEO": 2, "EUC_3D": 3}
# Each triangle as NumPy's indices in row order. One read by columns is the other read by rows.
TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
}
_SECTION = re.compile(r"([A-Z_]+_SECTION)\s*:?(.*)", re.IGNORECASE)
_KEY = re.compile(r"([A-Z_]+)\s*:(.*)|(DIMENSION|EDGE_WEIGHT_[A-Z]+)\s+(.*)", re.IGNORECASE)


def read_tsplib(text: str, context: Context) -> Model:
    context.declared_crs = "plane"
    keys, sections = _parts(text)
    if not re.fullmatch(r"[0-9]{1,9}", keys.get("DIMENSION", "")) or not int(keys["DIMENSION"]):
        raise InputError("DIMENSION is missing, or is not a whole number above 0")
    size, kind = int(keys["DIMENSION"]), keys.get("EDGE_WEIGHT_TYPE", "")
    if kind == "EXPLICIT":
        layout = keys.get("EDGE_WEIGHT_FORMAT", "")
        costs = _matrix(sections["EDGE_WEIGHT_SECTION"], size, layout)
        shown = sections["DISPLAY_DATA_SECTION"]
        ids, places = _coordinates(shown, size, 2) if shown.rows else (None, None)
        model = context.from_matrix(costs, ids, f"TSPLIB, {layout}")
        return dataclasses.replace(model, positions=places)
    if kind not in DIMENSIONS:
        raise InputError(f"EDGE_WEIGHT_TYPE is {kind!r}, not EXPLICIT or {', '.join(DIMENSIONS)}")
    table = sections["NODE_COORD_SECTION"]
    ids, places = _coordinates(table, size, DIMENSIONS[kind])
    if kind == "ATT":
        places /= np.sqrt(10)
    if kind == "GEO":  # degrees.minutes; real files have minutes past 60
        places = (np.trunc(places) + (places - np.trunc(places)) * 100 / 60)[:, ::-1]
        table.require(abs(places[:, 1]) <= 90, "the latitude is past 90", 1)
    return context.from_positions(places, ids, f"TSPLIB, {kind}", geographic=kind == "GEO")


def _parts(text: str) -> tuple[dict[str, str], dict[str, Table]]:
    """Keys may come before or after the data, and EOF is optional."""
    keys: dict[str, str] = {}
    sections: dict[str, Table] = defaultdict(lambda: Table([], [], "TSPLIB", decimal_comma=True))
    section, ended = None, False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line[0] == "#":
            continue
        if ended:
            raise InputError(f"line {number}: there is more after EOF")
        if start := _SECTION.fullmatch(line):
            section, line = sections[start[1].upper()], start[2]
        elif key := _KEY.fullmatch(line):
            name, value = (key[1] or key[3]).upper(), (key[2] or key[4] or "").strip().upper()
            if keys.setdefault(name, value) != value and name.startswith(("DIM", "EDGE")):
                raise InputError(f"line {number}: {name} is given twice")
            continue
        ended = line.upper() == "EOF"
        if section and line.strip() and not ended:
            section.rows.append(line.split())
            section.lines.append(number)
    return keys, sections


def _coordinates(table: Table, size: int, dimensions: int) -> tuple[list[str], Floats]:
    complete = [len(row) == 1 + dimensions for row in table.rows]
    table.require(complete, f"expected an id and {dimensions} coordinates")
    if len(table.rows) != size:
        where = f"line {table.lines[-1]}: " if table.rows else ""
        raise InputError(f"{where}DIMENSION is {size}, but {len(table.rows)} nodes are listed")
    places = np.column_stack([table.numbers(1 + axis, "coordinate") for axis in range(dimensions)])
    table.require(np.isfinite(places).all(axis=1), "a coordinate is missing or not finite")
    return table.ids(0), places


def _matrix(table: Table, size: int, layout: str) -> Floats:
    """The entries may be wrapped at any width."""
    if layout != "FULL_MATRIX" and layout not in TRIANGLES:
        raise InputError(f"EDGE_WEIGHT_FORMAT is {layout!r}, not FULL_MATRIX or a triangle")
    cells = [cell for row in table.rows for cell in row]
    needed = (
        size**2 if layout == "FULL_MATRIX" else size * (size + (1 if "DIAG" in layout else -1)) // 2
    )
    if len(cells) != needed:
        where = f"line {table.lines[-1]}: " if table.rows else ""
        raise InputError(
            f"{where}a {layout} of {size} nodes has {needed} entries, not {len(cells)}"
        )
    row_of = np.repeat(np.arange(len(table.rows)), list(map(len, table.rows)))
    values, costs = table.convert(cells, row_of.tolist(), "cost"), np.zeros((size, size))
    if layout == "FULL_MATRIX":
        tails, heads = np.divmod(np.arange(needed), size)
    else:
        indices, offset = TRIANGLES[layout]
        tails, heads = indices(size, offset)
        costs[heads, tails] = values
    for entry in np.flatnonzero(~(values >= 0) & (tails != heads))[:1]:
        raise table.error(row_of[entry], f"the cost {cells[entry]!r} is negative or missing")
    costs[tails, heads] = values
    return costs
