"""Finding the nodes or the links in a JSON file, however deep they lie."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.gis.arcgis import read_arcgis
from gpu_em.readers.mesh.json_records import cell_text, has_position, read_fields, with_position
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import bare_role
from gpu_em.readers.tables.layout import read_table
from gpu_em.readers.where import plain, table_of

DEPTH = 4
SAMPLE = 200  # records of a list, which tell what it holds


class _Records(NamedTuple):
    path: str
    records: list[Any]
    holder: dict[str, Any]  # the object that has them as a member


def read_records(data: Any, context: Context, language: str = "JSON") -> Model:
    found, wanted = {each.path: each for each in _lists(data, "", DEPTH, {})}, context.options
    lists = {name: each.records for name, each in found.items()}
    kinds = {name: _kind(records) for name, records in lists.items()}
    placed, linked = (
        [name for name in lists if kinds[name] == kind] for kind in ("positions", "links")
    )
    others = [""] if "" in lists else list(lists)
    usable = (linked if wanted.format == "links" else placed or linked) or others
    if wanted.sheet is not None:
        context.used_sheet = True
        usable = [name for name in lists if f"/{wanted.sheet}/" in f"/{name}/"]
        usable = [name for name in usable if kinds[name]] or usable
    if not lists:
        raise InputError("expected a list of records, one for each node or link")
    if len(usable) != 1:
        names = ", ".join(map(repr, usable or lists))
        raise InputError(
            f"the records could be any of {names:.200}. Where nodes are listed site by site, "
            "or in several lists, pick one with --sheet NAME"
        )
    name, records = usable[0], lists[usable[0]]
    if linked and name not in linked:
        context.warnings.append(
            f"the positions are used, and the links in {linked[0]!r} are not. If they hold costs "
            "or dB, --format links uses them. Link quality, LQI and ETX are not powers"
        )
    if not context.as_released and (layer := read_arcgis(records, found[name].holder, context)):
        return layer
    if all(isinstance(record, list) for record in records):
        rows = [[cell_text(value) for value in record] for record in records]
        return read_table(Table(rows, list(range(1, len(rows) + 1)), language, "record"), context)
    if name in linked:
        records = _with_directions(found[name], context)
    nodes = lists.get(f"{name.rpartition('/')[0]}/nodes".lstrip("/"), []) if name in linked else []
    nodes = [node for node in nodes if isinstance(node, dict) and "id" in node]
    ids = [cell_text(node["id"]).strip() for node in nodes]
    model = read_fields(records, f"{language} records", "record", context, ids)
    attributes = [{key: cell_text(each) for key, each in node.items()} for node in nodes]
    context.select_nodes(ids, *table_of(attributes, "node"))
    if ids and (unlisted := sorted(set(model.ids) - set(ids))):
        names = ", ".join(map(repr, unlisted))
        context.warnings.append(f"links name nodes that are not listed, so are added: {names:.200}")
    return model


def _with_directions(links: _Records, context: Context) -> list[Any]:
    """NetJSON's links work both ways, as do those of a graph or a link that is not `directed`."""
    netjson = plain(cell_text(links.holder.get("type"))) == "networkgraph"
    if netjson:
        metric = cell_text(links.holder.get("metric")) or "a routing metric"
        context.warnings.append(
            f"its costs are {metric:.40}, which is not a power; the total only ranks plans"
        )
    usual = links.holder.get("directed", not netjson)

    def directed(record: Any) -> bool:
        return not isinstance(record, dict) or cell_text(
            record.get("directed", usual)
        ).lower() not in ("false", "0")

    return [each if directed(each) else {"bidir": True, **each} for each in links.records]


def _lists(data: Any, name: str, depth: int, holder: dict[str, Any]) -> Iterator[_Records]:
    """Each list of records, and each object from ids to positions, by its path."""
    if isinstance(data, list) and data and (isinstance(data[0], dict | list) or not name):
        yield _Records(name, data, holder)
        holders = [] if _kind(data) else [each for each in data if isinstance(each, dict)]
        inner = [(_label(each, at), each) for at, each in enumerate(holders, 1)]
    elif isinstance(data, dict):
        inner = list(data.items())
        values = list(data.values())
        flat = all(
            isinstance(value, dict)
            or (isinstance(value, list) and value and not isinstance(value[0], dict | list))
            for value in values
        )
        if values and flat:
            records = [_named(key, value) for key, value in inner]
            if _kind(records) == "positions" or not (
                name or any(_deeper(inner, name, depth, data))
            ):
                yield _Records(name, records, holder)
                return
    else:
        return
    yield from _deeper(inner, name, depth, data if isinstance(data, dict) else {})


def _deeper(
    inner: list[tuple[str, Any]], name: str, depth: int, holder: dict[str, Any]
) -> Iterator[_Records]:
    for key, value in inner if depth else ():
        yield from _lists(value, f"{name}/{key}" if name else key or "-", depth - 1, holder)


def _named(name: str, value: Any) -> dict[str, Any]:
    return {"id": name, **value} if isinstance(value, dict) else {"id": name, "position": value}


def _label(record: dict[str, Any], number: int) -> str:
    names = (record.get(key) for key in ("name", "site", "location", "id"))
    return next((f"{number}/{name}" for name in names if isinstance(name, str)), str(number))


def _kind(records: list[Any]) -> str | None:
    if not isinstance(records[0], dict):
        return None
    keys: set[str] = set()
    for at, record in enumerate(records[:SAMPLE], 1):
        keys |= set(with_position(record, f"record {at}") if isinstance(record, dict) else ())
    linked = {"source", "target"} <= set(map(bare_role, keys))
    return "links" if linked else "positions" if has_position(keys) else None
