"""Saving an answer in the format that the file's extension names."""

from collections.abc import Callable, Iterable
from pathlib import Path

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.results.page.writer import check_tiles
from gpu_em.results.plan import Plan, TooManyLinks
from gpu_em.results.writers.destinations import check_spares
from gpu_em.results.writers.geojson import write_geojson
from gpu_em.results.writers.graphml import write_graphml
from gpu_em.results.writers.kml import write_kml, write_kmz
from gpu_em.results.writers.sheets import node_rows, workbook_sheets
from gpu_em.results.writers.spreadsheets import write_csv, write_workbook
from gpu_em.runtime.files import check_writable, write_atomically

WRITERS: dict[str, Callable[[Plan], Iterable[str] | bytes]] = {
    ".csv": lambda plan: write_csv(node_rows(plan)),
    ".tsv": lambda plan: write_csv(node_rows(plan), "\t"),
    ".xlsx": lambda plan: write_workbook(workbook_sheets(plan)),
    ".kml": write_kml,
    ".kmz": write_kmz,
    ".graphml": write_graphml,
    ".geojson": write_geojson,
}
GRAPHS = (".graphml", ".geojson")  # which are nothing without their links
MAPS = {".geojson": "GeoJSON", ".kml": "KML", ".kmz": "KMZ"}
OUTPUTS = (".json", *WRITERS)
STILLS = (".png", ".svg", ".pdf")
PICTURES = (*STILLS, ".html")


def check_output(path: Path, model: Model, known: tuple[str, ...] = OUTPUTS) -> None:
    if path.suffix.lower() not in known:
        raise InputError(f"{path}: the extension must be one of {', '.join(known)}")
    if (kind := MAPS.get(path.suffix.lower())) and not model.geographic:
        raise InputError(f"{path}: {kind} needs a network with latitudes and longitudes")
    check_spares(path, model.sources)
    check_writable(path)


def check_plot(path: Path | None, model: Model, tiles: str | None) -> None:
    if path is not None:
        check_output(path, model, PICTURES)
    if tiles is not None:
        check_tiles(tiles)
        if not (path and path.suffix.lower() == ".html" and model.geographic):
            raise InputError("tiles is for a plot in .html, of latitudes and longitudes")


def write(path: Path, plan: Plan, as_json: Callable[[], str]) -> None:
    check_output(path, plan.model)
    writer = WRITERS.get(path.suffix.lower())
    try:
        write_atomically(path, writer(plan) if writer else as_json())
    except TooManyLinks as error:
        raise InputError(f"{path}: not written: {error}") from None
