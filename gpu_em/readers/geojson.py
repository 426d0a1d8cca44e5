"""The points of a GeoJSON file."""

import dataclasses
import re
from typing import Any

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.site import Site
from gpu_em.readers.context import Context
from gpu_em.readers.json_records import cell_text, flattened, read_fields
from gpu_em.readers.table.headers import UNUSED, find_columns
from gpu_em.readers.table.numbers import parse
from gpu_em.readers.table.site_columns import looks_meant

AXES = ("longitude", "latitude", "altitude")


def is_geojson(data: Any) -> bool:
    kinds = ("featurecollection", "feature", "multipoint")
    first = data[0] if isinstance(data, list) and data else data
    return isinstance(first, dict) and str(first.get("type")).lower() in kinds


def read_geojson(data: Any, context: Context) -> Model:
    if not is_geojson(data):
        raise InputError("expected a GeoJSON FeatureCollection of points")
    features = data
    if isinstance(data, dict):
        if data.get("crs") and not re.search(r"CRS84|\b4326\b|\b4979\b", cell_text(data["crs"])):
            raise InputError("its crs is not WGS84; export it as EPSG:4326, or as a table of x, y")
        features = data.get("features", [data if "geometry" in data else {"geometry": data}])
    records: list[dict[str, Any]] = []
    others = 0
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        found = _points(feature, f"feature {number}", context)
        records += found
        others += not found
    if not records:
        raise InputError("there are no Point features")
    if others:
        context.warnings.append(f"{others} features are lines or areas, and are left out")
    if not any(record["id"] for record in records):
        records = [{**record, "id": str(at)} for at, record in enumerate(records, 1)]
    plain = dataclasses.replace(context, options=dataclasses.replace(context.options, columns=None))
    return read_fields(records, "GeoJSON", "point", plain)


def _points(feature: Any, place: str, context: Context) -> list[dict[str, Any]]:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise InputError(f"{place}: it has no geometry")
    kind, points = str(geometry.get("type")).lower(), geometry.get("coordinates")
    if kind.removeprefix("multi") in ("linestring", "polygon"):
        return []
    points = [points] if kind == "point" else points if kind == "multipoint" else None
    if not (isinstance(points, list) and points):
        raise InputError(f"{place}: expected a Point, found {cell_text(geometry):.60}")
    fields = list(flattened(feature.get("properties") or {}, place).values())
    columns = find_columns([name for name, _ in fields], context.options.columns)
    record = {role: fields[column.index][1] for role, column in columns.items()}
    own = {"id": record.get("id", "")}
    if "id" in feature and not (columns.get("id") and _is_meant(columns["id"].name, context)):
        own["id"] = cell_text(feature["id"])
    records = []
    for point in points:
        if not (isinstance(point, list) and 2 <= len(point) <= 4):
            raise InputError(f"{place}: expected [longitude, latitude], found {point!r:.40}")
        _check_order(point, record, place)
        wanted = [
            "threshold",
            "max_power",
            *Site._fields,
            *(["altitude"] if len(point) == 2 else []),
        ]
        units = {role: columns[role].unit for role in wanted if role in columns}
        more = {f"{role} ({unit})" if unit else role: record[role] for role, unit in units.items()}
        used = {column.index for column in columns.values()}
        more |= {
            name: text
            for at, (name, text) in enumerate(fields)
            if at not in used
            and looks_meant(name)
            and UNUSED not in (context.options.columns or {}).values()
        }
        records.append({**own, **dict(zip(AXES, point, strict=False)), **more})
    return records


def _is_meant(name: str, context: Context) -> bool:
    """A property beats the feature's own id if the user chose it, or if it too is called id."""
    return "id" in (context.options.columns or ()) or name.lower() == "id"


def _check_order(point: list[Any], record: dict[str, str], place: str) -> None:
    try:
        first, second = (parse(cell_text(value), {"."}) for value in point[:2])
        east, north = (parse(record.get(axis, ""), {"."}) for axis in AXES[:2])
    except ValueError:
        return  # the table reports a bad coordinate, with its place
    if abs(first - north) + abs(second - east) < 1e-3 < abs(east - north):
        raise InputError(f"{place}: the latitude comes first, but GeoJSON is [longitude, latitude]")
