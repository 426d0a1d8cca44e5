"""Telling the kinds of XML apart."""

from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.formats import unknown_format
from gpu_em.readers.gis.gpx import read_gpx
from gpu_em.readers.gis.kml import read_kml
from gpu_em.readers.mesh.graphml import read_graphml
from gpu_em.readers.simulators.cooja import read_cooja
from gpu_em.runtime.xml_file import local_name, parse_xml

_BY_ROOT = {
    "graphml": read_graphml,
    "gpx": read_gpx,
    **dict.fromkeys(("simconf", "simulation"), read_cooja),
    **dict.fromkeys(("kml", "document", "folder"), read_kml),
}


def read_xml(text: str, context: Context) -> Model:
    root = parse_xml(text)
    if local_name(root) not in _BY_ROOT:
        raise unknown_format(f"it is XML that begins with <{local_name(root):.40}>")
    return _BY_ROOT[local_name(root)](root, context)


def read_as_kml(text: str, context: Context) -> Model:
    return read_kml(parse_xml(text), context)


def read_as_gpx(text: str, context: Context) -> Model:
    return read_gpx(parse_xml(text), context)


def read_as_cooja(text: str, context: Context) -> Model:
    return read_cooja(parse_xml(text), context)


def read_as_graphml(text: str, context: Context) -> Model:
    return read_graphml(parse_xml(text), context)
