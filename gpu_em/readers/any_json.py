"""Telling the kinds of JSON apart."""

from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.gis.geojson import is_geojson, read_geojson
from gpu_em.readers.mesh.json_lists import read_records
from gpu_em.readers.mesh.json_records import parse_as_typed


def read_json(text: str, context: Context) -> Model:
    data = parse_as_typed(text)
    is_table = context.options.format in ("positions", "links", "matrix")
    reader = read_geojson if is_geojson(data) and not is_table else read_records
    return reader(data, context)


def read_as_geojson(text: str, context: Context) -> Model:
    return read_geojson(parse_as_typed(text), context)
