"""The points of a GeoJSON file."""

import re
from typing import Any

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.gis.features import read_features
from gpu_em.readers.mesh.json_records import cell_text

_KINDS = ("featurecollection", "feature", "multipoint", "geometrycollection")


def is_geojson(data: Any) -> bool:
    first = data[0] if isinstance(data, list) and data else data
    kind = str(first.get("type")).lower() if isinstance(first, dict) else ""
    return kind in _KINDS or (kind == "point" and first is data and "coordinates" in data)


def read_geojson(data: Any, context: Context) -> Model:
    if not is_geojson(data):
        raise InputError("expected a GeoJSON FeatureCollection of points")
    features = data
    if isinstance(data, dict):
        if data.get("crs") and not context.options.crs:
            context.declared_crs = _declared(cell_text(data["crs"]))
        features = data.get("features", [data if "geometry" in data else {"geometry": data}])
    return read_features(features if isinstance(features, list) else [], "GeoJSON", context)


def _declared(member: str) -> str:
    """Only a code counts: the old specification also allowed a link, which is never followed."""
    if re.search(r"CRS84|\b4326\b|\b4979\b", member):
        return "EPSG:4326"
    if code := re.search(r"EPSG\b.{0,40}?\b(\d{4,6})\b", member, re.IGNORECASE):
        return f"EPSG:{code[1]}"
    raise InputError("its crs is not WGS84, nor an EPSG code; say what it is with --crs")
