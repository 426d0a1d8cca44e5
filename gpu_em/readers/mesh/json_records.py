"""JSON with a record for each node or each link."""

import json
import re
from collections.abc import Iterable
from typing import Any

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import bare_role
from gpu_em.readers.tables.layout import read_columns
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


def read_fields(
    records: list[Any], about: str, noun: str, context: Context, more_ids: Iterable[str] = ()
) -> Model:
    """A table whose columns are all the keys that the records have."""
    flat = [with_position(record, f"{noun} {at}") for at, record in enumerate(records, 1)]
    names: dict[str, str] = {}
    for record in flat:
        for key, (name, _) in record.items():
            names.setdefault(key, name)
    if len(names) > MOST_FIELDS:
        raise InputError(f"the records have over {MOST_FIELDS} different keys")
    rows = [[record.get(key, ("", ""))[1] for key in names] for record in flat]
    table = Table(rows, list(range(1, len(rows) + 1)), about, noun)
    return read_columns(table, list(names.values()), context, f"the {noun}s", more_ids)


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
            elif (
                isinstance(value, dict)
                and value.get("type") == "Point"
                and isinstance(value.get("coordinates"), list)
            ):
                inner = dict(
                    zip(("longitude", "latitude", "altitude"), value["coordinates"], strict=False)
                )
            elif isinstance(value, dict):
                inner = value
        elif (
            name == "user" and isinstance(value, dict) and "role" in value and "role" not in record
        ):
            inner["role"] = value["role"]  # as Meshtastic has it
        for key, each in inner.items():
            field = key, cell_text(each)
            if fields.setdefault(key.strip().lower(), field)[1] != field[1]:
                raise InputError(f"{place}: {key!r} is given twice")
    for axis in ("latitude", "longitude"):  # Meshtastic's, in ten-millionths of a degree
        _, text = fields.get(f"{axis}i") or fields.get(f"{axis}_i") or ("", "")
        if axis not in fields and re.fullmatch(r"-?\d{1,10}", text):
            fields[axis] = axis, f"{text}e-7"
    return fields


def with_position(record: Any, place: str) -> dict[str, tuple[str, str]]:
    """`flattened`, and if that has no position, with the first one that lies deeper."""
    fields = flattened(record, place)
    inner = (
        [] if has_position(fields) else [each for each in record.values() if isinstance(each, dict)]
    )
    for each in inner:
        found = with_position(each, place)
        if has_position(found):
            wanted = {"id", "nodeid", "x", "y", "z", "latitude", "longitude", "altitude"}
            return {key: field for key, field in found.items() if bare_role(key) in wanted} | fields
    return fields


def has_position(fields: Iterable[str]) -> bool:
    roles = set(map(bare_role, fields))
    return {"x", "y"} <= roles or {"latitude", "longitude"} <= roles


def cell_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
