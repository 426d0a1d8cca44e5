"""The formats that can be read. A new one is a file under this folder, and a line of `FORMATS`."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

from gpu_em.errors import InputError


class Format(NamedTuple):
    """`reader` is "module:function", loaded on first use so that `gpu-em --help` stays quick.

    It is given the file as bytes if the format has a `magic` start, and otherwise as text. `sign`
    is a pattern that the start of such text shows. An extension counts where no sign is found.
    """

    reader: str
    sign: str | None = None
    extensions: tuple[str, ...] = ()
    magic: bytes | None = None

    def load(self) -> Callable[..., Any]:
        module, _, function = self.reader.partition(":")
        return vars(importlib.import_module(f"gpu_em.readers.{module}"))[function]


_TSPLIB = r"^[ \t]*(dimension[ \t]*:[ \t]*\d+[ \t]*$|(node_coord|edge_weight)_section)"
_XML = r"\A\s*<(\?xml|!--|!doctype|graphml|simconf|simulation|(\w+:)?(kml|gpx)\b)"
# A key with a coordinate, which is indented, or in a list or in braces.
_YAML = (
    r"(^[ \t]+|^[ \t]*-[ \t]+|\{([^{\n]{0,200},)?[ \t]*)"
    r"""(x|pos|position|lat|latitude):\s+[-+\[\d.'"]"""
)
# Signs are tried in this order. An id may begin with a bracket too.
FORMATS = {
    "k7": Format("mesh.k7:read_k7", r"\A\s*\{.*\}[ \t]*\n\s*[^\s,{\[\]}]"),
    "json": Format(
        "any_json:read_json", r"""\A\s*(\{\s*["}]|\[\s*[\[{\]])""", (".json", ".geojson")
    ),
    "geojson": Format("any_json:read_as_geojson"),
    "xml": Format("any_xml:read_xml", _XML, (".csc", ".graphml", ".kml", ".gpx")),
    "cooja": Format("any_xml:read_as_cooja"),
    "graphml": Format("any_xml:read_as_graphml"),
    "kml": Format("any_xml:read_as_kml"),
    "gpx": Format("any_xml:read_as_gpx"),
    "ns2": Format("simulators.ns2:read_ns2", r"^[ \t]*\$\S+[ \t]+set[ \t]+[XY]_[ \t]"),
    "tsplib": Format("tables.tsplib:read_tsplib", _TSPLIB, (".tsp", ".atsp")),
    "tossim": Format(
        "simulators.tossim:read_tossim", r"^[ \t]*gain([ \t]+\S+){2}[ \t]+[-+\u2212]?[\d.]"
    ),
    "meshtastic": Format("mesh.meshtastic_info:read_meshtastic_info", r"^[ \t]*Nodes in mesh\s*:"),
    "yaml": Format("simulators.yaml_scenarios:read_yaml", _YAML, (".yaml", ".yml")),
    "npy": Format("tables.npy:read_npy", magic=b"\x93NUMPY"),
    "mat": Format("tables.mat:read_mat", magic=b"MATLAB "),
    "zip": Format("any_zip:read_zip", magic=b"PK\x03\x04"),  # xlsx, KMZ or a Shapefile
    "xlsx": Format("tables.workbook:read_workbook", magic=b"PK\x03\x04"),
    "geopackage": Format("gis.layers:read_geopackage", magic=b"SQLite format 3\0"),
    "shapefile": Format("gis.layers:read_shapefile", magic=b"\0\0\x27\x0a"),
}
TABLE_KINDS = ("positions", "links", "matrix")  # what a table holds, in whatever format
NAMES = (*TABLE_KINDS, *FORMATS)


def unknown_format(seen: str) -> InputError:
    known = ", ".join(name for name in FORMATS if name not in ("xml", "zip"))
    return InputError(
        f"the format is not known: {seen}. These are read: tables of positions, links or costs, "
        f"kmz, {known}"
    )
