"""The formats that can be read. A new one is a file in this folder, and a line of `FORMATS`."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple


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
_XML = r"\A\s*<(\?xml|!--|!doctype|graphml|simconf|simulation)"
# Signs are tried in this order. An id may begin with a bracket too.
FORMATS = {
    "k7": Format("k7:read_k7", r"\A\s*\{.*\}[ \t]*\n\s*[^\s{\[\]}]"),
    "json": Format(
        "any_json:read_json", r"""\A\s*(\{\s*["}]|\[\s*[\[{\]])""", (".json", ".geojson")
    ),
    "geojson": Format("any_json:read_as_geojson"),
    "xml": Format("any_xml:read_xml", _XML, (".csc", ".graphml")),
    "cooja": Format("any_xml:read_as_cooja"),
    "graphml": Format("any_xml:read_as_graphml"),
    "tsplib": Format("tsplib:read_tsplib", _TSPLIB, (".tsp", ".atsp")),
    "tossim": Format("tossim:read_tossim", r"^[ \t]*gain([ \t]+\S+){2}[ \t]+[-+\u2212]?[\d.]"),
    "npy": Format("npy:read_npy", magic=b"\x93NUMPY"),
    "xlsx": Format("workbook:read_workbook", magic=b"PK\x03\x04"),
}
TABLE_KINDS = ("positions", "links", "matrix")  # what a table holds, in whatever format
NAMES = (*TABLE_KINDS, *FORMATS)
