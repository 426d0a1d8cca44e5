"""`read`: recognises a file by its content, and hands it to the right reader."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.files import decode, naming, read_bytes
from gpu_em.formats.context import Context
from gpu_em.formats.cooja import read_cooja
from gpu_em.formats.delimited import split_text
from gpu_em.formats.geojson import is_geojson, read_geojson
from gpu_em.formats.json_records import parse_as_typed, read_records
from gpu_em.formats.matrix import read_npy
from gpu_em.formats.options import ReadOptions
from gpu_em.formats.spreadsheets import read_workbook
from gpu_em.formats.tables import read_table
from gpu_em.formats.traces import read_k7, read_tossim
from gpu_em.formats.tsplib import read_tsplib
from gpu_em.formats.xml_file import local_name, parse_xml
from gpu_em.network.costs import Geometry
from gpu_em.network.model import Network
from gpu_em.network.radio import Radio

MOST_WARNINGS = 20
# Tried in this order, on the start of the text. An id may begin with a bracket too.
_SIGNS = {
    "k7": r"\A\s*\{.*\}[ \t]*\n\s*[^\s{\[\]}]",
    "json": r"""\A\s*(\{\s*["}]|\[\s*[\[{\]])""",
    "xml": r"\A\s*<(\?xml|!--|!doctype|graphml|simconf|simulation)",
    "tsplib": r"^[ \t]*(dimension[ \t]*:[ \t]*\d+[ \t]*$|(node_coord|edge_weight)_section)",
    "tossim": r"^[ \t]*gain([ \t]+\S+){2}[ \t]+[-+\u2212]?[\d.]",
}
_EXTENSIONS = {".tsp": "tsplib", ".atsp": "tsplib", ".geojson": "json", ".json": "json"}
_EXTENSIONS |= {".csc": "xml", ".graphml": "xml"}


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    columns: str | Sequence[str] | Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    alpha: float = 2.0,
    radio: Radio | str | PathLike[str] | None = None,
    max_power: float | None = None,
    sensitivity_dbm: float | None = None,
    measured_at_dbm: float | None = None,
) -> Network:
    """Read a network from a file of positions, costs or measured links.

    `format`, `columns`, `sheet` and `encoding` override what is recognised. `alpha` is the
    path-loss exponent for positions. `radio` is a Radio, a bundled one's name or a profile's
    path. `max_power` caps every node, in mW where there is a radio or readings in dB.
    `sensitivity_dbm` replaces the radio's, or the default of −95. `measured_at_dbm` is the power
    at which gains or RSSI were measured, if it was not 0 dBm.
    """
    given = locals()
    names = [field.name for field in dataclasses.fields(ReadOptions)]
    return read_with(Path(path), ReadOptions(**{name: given[name] for name in names}))


def read_with(path: Path, options: ReadOptions) -> Network:
    radio = None
    if options.radio is not None:
        from gpu_em.formats.radio_profile import load_radio

        radio = load_radio(options.radio)
        if options.sensitivity_dbm is not None:
            radio = dataclasses.replace(radio, sensitivity_dbm=options.sensitivity_dbm)
    context = Context(options, radio)
    with naming(path), np.errstate(over="ignore", invalid="ignore"):
        network = _read_content(read_bytes(path), path, context)
    _warn_of_idle_options(network, context)
    warnings = context.warnings[:MOST_WARNINGS]
    if len(context.warnings) > MOST_WARNINGS:
        warnings.append(f"there are {len(context.warnings) - MOST_WARNINGS} more warnings")
    reading = dataclasses.asdict(dataclasses.replace(options, radio=radio))
    named = tuple(f"{path.name}: {warning}" for warning in warnings)
    return dataclasses.replace(network, warnings=named, _reading=reading)


def _read_content(content: bytes, path: Path, context: Context) -> Network:
    options = context.options
    if content.startswith(b"\x93NUMPY") or options.format == "npy":
        return read_npy(content, context)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, context)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    text, encoding = decode(content, options.encoding)
    if encoding in ("cp1252", "latin-1") and not options.encoding:
        context.warnings.append(f"not UTF-8, so read as {encoding}; --encoding names another")
    kind = options.format or _recognise(text, path)
    if kind in ("json", "geojson"):
        data: Any = parse_as_typed(text)
        geo = kind == "geojson" or is_geojson(data)
        return read_geojson(data, context) if geo else read_records(data, context)
    if kind in ("xml", "cooja", "graphml"):
        root = parse_xml(text)
        if kind == "cooja" or (kind == "xml" and local_name(root) != "graphml"):
            return read_cooja(root, context)
        from gpu_em.formats.graphml import read_graphml

        return read_graphml(root, context)
    readers = {"k7": read_k7, "tsplib": read_tsplib, "tossim": read_tossim}
    if kind in readers:
        return readers[kind](text, context)
    if _recognise(text, path) == "json":
        return read_records(parse_as_typed(text), context)
    return read_table(split_text(text, context), context)


def _recognise(text: str, path: Path) -> str:
    start = text[:200_000]
    for kind, sign in _SIGNS.items():
        if re.search(sign, start, re.IGNORECASE | re.MULTILINE):
            return kind
    promised = _EXTENSIONS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    return promised if promised and re.match(r"\s*([\[{<]|\w+\s*:)", start) else "table"


def _warn_of_idle_options(network: Network, context: Context) -> None:
    options = context.options
    if options.alpha != 2 and not isinstance(network._needs, Geometry):
        context.warnings.append("alpha has no effect: the file gives the costs")
    if options.sensitivity_dbm is not None and not (context.radio or context.used_decibels):
        context.warnings.append("sensitivity_dbm has no effect without a radio or readings in dB")
    if options.measured_at_dbm is not None and not context.used_decibels:
        context.warnings.append("measured_at_dbm has no effect without readings in dB")
