"""JSON with a record for each node or each link."""

import json
import re
from typing import Any

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.table.cells import Table
from gpu_em.readers.table.layout import read_columns, read_table
from gpu_em.runtime.documents import parse_json

MOST_FIELDS = 500
_AS_TYPED = {"parse_int": str, "parse_float": str, "parse_constant": str}


def parse_as_typed(text: str) -> Any:
    """Numbers stay text, so that an id such as 1.50 is kept. One object on each line will do."""
    lines = text.split("\n")
    filled = [line for line in lines if line.strip()]
    if len(filled) > 1 and all(re.fullmatch(r"\s*\{.*\}\s*", line) for line in filled):
        text = (
            "["
            + "\n".join(f"{line}," if line.strip() else "" for line in lines).rstrip("\n,")
            + "]"
        )
    return parse_json(text, **_AS_TYPED)


def read_records(data: Any, context: Context) -> Model:
    records = _records(data)
    if all(isinstance(record, list) for record in records):
        rows = [[cell_text(value) for value in record] for record in records]
        return read_table(Table(rows, list(range(1, len(rows) + 1)), "JSON", "record"), context)
    return read_fields(records, "JSON records", "record", context)


def read_fields(records: list[Any], about: str, noun: str, context: Context) -> Model:
    """A table whose columns are all the keys that the records have."""
    flat = [flattened(record, f"{noun} {at}") for at, record in enumerate(records, 1)]
    names: dict[str, str] = {}
    for record in flat:
        for key, (name, _) in record.items():
            names.setdefault(key, name)
    if len(names) > MOST_FIELDS:
        raise InputError(f"the records have over {MOST_FIELDS} different keys")
    rows = [[record.get(key, ("", ""))[1] for key in names] for record in flat]
    table = Table(rows, list(range(1, len(rows) + 1)), about, noun)
    return read_columns(table, list(names.values()), context, f"the {noun}s")


def flattened(record: Any, place: str) -> dict[str, tuple[str, str]]:
    """Each name in lower case, with the name and its text. A nested position is brought up."""
    if not isinstance(record, dict):
        raise InputError(f"{place}: expected an object, found {record!r:.40}")
    fields: dict[str, tuple[str, str]] = {}
    for name, value in record.items():
        inner = {name: value}
        if name.lower() in ("pos", "position", "location", "coordinates", "coords"):
            if isinstance(value, list) and len(value) in (2, 3):
                inner = dict(zip("xyz", value, strict=False))
            elif isinstance(value, dict):
                inner = value
        for key, each in inner.items():
            field = key, cell_text(each)
            if fields.setdefault(key.strip().lower(), field)[1] != field[1]:
                raise InputError(f"{place}: {key!r} is given twice")
    return fields


def cell_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def _records(data: Any) -> list[Any]:
    """A list, or an object that holds one list, or an object from each id to its position."""
    if isinstance(data, dict):
        lists = {
            key: value
            for key, value in data.items()
            if isinstance(value, list) and value and isinstance(value[0], dict | list)
        }
        if len(lists) > 1:
            raise InputError(f"the records could be any of {', '.join(map(repr, lists)):.200}")
        if lists:
            return next(iter(lists.values()))
        if data and all(isinstance(value, dict | list) for value in data.values()):
            return [{"id": name, "position": value} for name, value in data.items()]
    if not (isinstance(data, list) and data):
        raise InputError("expected a list of records, one for each node or link")
    return data
