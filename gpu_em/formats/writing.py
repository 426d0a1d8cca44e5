"""Saving an answer in the format that the file's extension names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpu_em.arrays import Floats
from gpu_em.documents import to_json
from gpu_em.errors import InputError
from gpu_em.files import check_writable, write_atomically
from gpu_em.formats.geojson import write_geojson
from gpu_em.formats.node_table import listeners, node_records
from gpu_em.formats.spreadsheets import write_csv, write_workbook
from gpu_em.network.model import Network

OUTPUTS = (".json", ".csv", ".tsv", ".xlsx", ".graphml", ".geojson")
PICTURES = (".png", ".svg", ".pdf")


def check_output(path: Path, network: Network, known: tuple[str, ...] = OUTPUTS) -> None:
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the extension must be one of {', '.join(known)}")
    if path.suffix.lower() == ".geojson" and not network.geographic:
        raise InputError(f"{path}: GeoJSON needs a network with latitudes and longitudes")
    check_writable(path)


def write(
    path: Path, network: Network, powers: Floats, document: Callable[[], dict[str, Any]]
) -> None:
    check_output(path, network)
    content: str | bytes
    match path.suffix.lower():
        case ".json":
            content = to_json(document())
        case ".geojson":
            content = write_geojson(network, powers)
        case ".graphml":
            from gpu_em.formats.graphml import write_graphml

            content = write_graphml(network, powers)
        case ".xlsx":
            content = write_workbook(_rows(network, powers))
        case suffix:
            content = write_csv(_rows(network, powers), "\t" if suffix == ".tsv" else ",")
    write_atomically(path, content)


def _rows(network: Network, powers: Floats) -> list[list[Any]]:
    records = node_records(network, powers)
    pairs = zip(records, listeners(network, powers), strict=True)
    rows = [[*record.values(), "; ".join(heard), network.unit] for record, heard in pairs]
    return [[*records[0], "heard_by", "unit"], *rows]
