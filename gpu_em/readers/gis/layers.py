"""GeoPackages and Shapefiles, through pyogrio.

GDAL is given copies under names of our own, in an empty folder, so it can open nothing else.
"""

import math
import struct
import tempfile
import warnings
from pathlib import Path
from typing import Any

from gpu_em.errors import GpuEmError, InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.gis.coordinate_systems import gis_library
from gpu_em.readers.gis.features import read_features
from gpu_em.runtime.files import naming, read_bytes

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_POINT, _MULTIPOINT, _COLLECTION = 1, 4, 7


def read_geopackage(content: bytes, context: Context) -> Model:
    context.used_sheet = True
    return read_parts({".gpkg": content}, "GeoPackage", context.options.sheet, context)


def read_shapefile(content: bytes, context: Context) -> Model:
    assert context.path is not None
    parts = {".shp": content}
    for suffix in SHAPEFILE_PARTS[1:]:
        for path in map(context.path.with_suffix, (suffix, suffix.upper())):
            if path.is_file():
                with naming(path.name):
                    parts[suffix] = read_bytes(path)
                context.sources[path] = "a part of the Shapefile"
    return read_parts(parts, "Shapefile", None, context)


def read_parts(parts: dict[str, bytes], about: str, layer: str | None, context: Context) -> Model:
    """`parts` are the files' contents, by extension."""
    pyogrio, main = gis_library("pyogrio", f"a {about}"), ".shp" if ".shp" in parts else ".gpkg"
    if not parts[main].startswith((b"\0\0\x27\x0a", b"SQLite format 3\0")):
        raise InputError(f"this is no {about}")
    if main == ".shp" and ".shx" not in parts:
        raise InputError("its .shx file is missing: a Shapefile is several files of one name")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for suffix, content in parts.items():
            Path(folder, f"nodes{suffix}").write_bytes(content)
        path = str(Path(folder, f"nodes{main}"))
        try:
            layer = _choose(pyogrio.list_layers(path).tolist(), layer)
            meta, _, shapes, columns = pyogrio.raw.read(
                path, layer, encoding=context.options.encoding, datetime_as_string=True
            )
            rows = zip(shapes, *(column.tolist() for column in columns), strict=True)
            features = [_feature(shape, meta["fields"], values) for shape, *values in rows]
        except GpuEmError:
            raise
        except Exception as error:  # GDAL's errors have no common base
            raise InputError(
                f"not a usable {about}: {str(error).replace(folder, ''):.200}"
            ) from None
    context.used_encoding = True
    context.declared_crs = meta["crs"]
    if not (meta["crs"] or context.options.crs):
        raise InputError("it declares no coordinate system; give --crs EPSG:n, or --crs plane")
    return read_features(features, about if main == ".shp" else f"{about} layer {layer!r}", context)


def _choose(layers: list[list[Any]], wanted: str | None) -> str:
    shaped = [(name, kind) for name, kind in layers if kind and wanted in (None, name)]
    usable = [name for name, kind in shaped if "Point" in kind] or [name for name, _ in shaped]
    if len(usable) != 1:
        names = ", ".join(repr(name) for name, _ in layers)
        raise InputError(f"choose one layer with --sheet; there are {names:.300}")
    return usable[0]


def _feature(shape: bytes | None, names: Any, values: list[Any]) -> dict[str, Any]:
    properties = dict(zip(names, map(_text, values), strict=True))
    return {"properties": properties, "geometry": _geometry(shape, 0)[0] if shape else None}


def _text(value: Any) -> str:
    """A column of whole numbers arrives as floats if it has a gap."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def _geometry(data: bytes, at: int) -> tuple[dict[str, Any], int]:
    """From well-known binary, with where it ends. Past a line or an area, nothing is read."""
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    extra, kind = divmod(code & 0xFFFF, 1000)
    high, measured = bool(code & 1 << 31 or extra % 2), bool(code & 1 << 30 or extra >= 2)
    if kind == _POINT:
        place = struct.unpack_from(f"{order}{2 + high}d", data, at + 5)
        coordinates = [] if math.isnan(place[0]) else list(map(repr, place))
        return {"type": "Point", "coordinates": coordinates}, at + 21 + 8 * (high + measured)
    if kind not in (_MULTIPOINT, _COLLECTION):
        return {"type": "LineString"}, len(data)
    parts, (count,), at = [], struct.unpack_from(f"{order}I", data, at + 5), at + 9
    for _ in range(count):
        if at == len(data):
            raise InputError("a feature mixes lines or areas with points; save the points alone")
        part, at = _geometry(data, at)
        parts.append(part)
    return {"type": "GeometryCollection", "geometries": parts}, at
