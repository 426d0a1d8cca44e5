"""A column of WKT points, as x, y and z."""

import dataclasses

import numpy as np

from gpu_em.errors import InputError
from gpu_em.readers.context import Context
from gpu_em.readers.coordinates.angles import wkt_point
from gpu_em.readers.gis.coordinate_systems import look_like_degrees
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.delimited import SAMPLE
from gpu_em.readers.tables.headers import Column


def wkt_column(table: Table, header: list[str], chosen: Column | None) -> Column | None:
    for at in [chosen.index] if chosen else range(len(header)):
        if any(wkt_point(row[at]) for row in table.rows[:SAMPLE] if at < len(row)):
            return Column(at, header[at].strip())
    return None


def with_wkt_split(
    table: Table, header: list[str], columns: dict[str, Column], context: Context
) -> tuple[Table, list[str], dict[str, Column]]:
    """With no other positions, a column of points becomes columns of its own at the right.

    Points that name no system are degrees if they look it, as GIS programs write them.
    """
    named = columns.pop("wkt", None)
    asked = "wkt" in (context.options.columns or ())
    paired = any(
        pair <= set(columns)
        for pair in ({"x", "y"}, {"latitude", "longitude"}, {"source", "target"})
    )
    if (paired and not asked) or not (
        column := wkt_column(table, header, named if asked else None)
    ):
        return table, header, columns
    points = [wkt_point(cell or "POINT EMPTY") for cell in table.texts(column.index)]
    table.require([point is not None for point in points], "expected a WKT point", column.index)
    systems, places = zip(*filter(None, points), strict=True)
    if len(declared := set(systems) - {None}) > 1:
        raise InputError("its points name several coordinate systems")
    width, axes = len(header), "xyz"[: 2 + any(place[2] for place in places)]
    rows = [
        [*(row + [""] * width)[:width], *place[: len(axes)]]
        for row, place in zip(table.rows, places, strict=True)
    ]
    table = dataclasses.replace(table, rows=rows)
    flat = np.column_stack([table.numbers(width + at, column.name) for at in range(2)])
    degrees = (
        look_like_degrees(flat[~np.isnan(flat).any(axis=1)]) and np.nanmax(abs(flat[:, 1])) <= 90
    )
    context.declared_crs = min(declared, default="EPSG:4326" if degrees else None)
    kept = {role: each for role, each in columns.items() if role not in ("latitude", "longitude")}
    own = {axis: Column(width + at, f"{axis} of {column.name}") for at, axis in enumerate(axes)}
    return table, [*header, *axes], kept | own | {"wkt": column}
