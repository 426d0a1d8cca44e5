"""Nodes in YAML: the scenarios of Meshtasticator and OTNS, and any records that JSON could hold."""

import dataclasses
from typing import Any

from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.mesh.json_lists import read_records
from gpu_em.runtime.yaml_file import Entry, parse_yaml


def read_yaml(text: str, context: Context) -> Model:
    data = _as_typed(parse_yaml(text), context)
    if _is_otns(data):
        data, columns = data["nodes"], {"role": "type"} | (context.options.columns or {})
        context.options = dataclasses.replace(context.options, columns=columns)
        context.declared_crs = "plane"
        if context.radio:
            context.warnings.append(
                "its positions are read as metres, but OTNS scales them by its own MeterPerUnit; "
                "if that is not 1, scale them first"
            )
    return read_records(data, context, "YAML")


def _as_typed(entry: Entry, context: Context) -> Any:
    """Numbers stay text, as in JSON. A Meshtasticator node's flag becomes its role."""
    if isinstance(entry.value, list):
        return [_as_typed(each, context) for each in entry.value]
    if not isinstance(entry.value, dict):
        return entry.value if isinstance(entry.value, bool | None) else entry.typed
    record = {key: _as_typed(each, context) for key, each in entry.value.items()}
    if mute := entry.value.get("isClientMute"):
        record.setdefault("role", "CLIENT_MUTE" if mute.of(bool) else "CLIENT")
        context.declared_crs = "plane"
    return record


def _is_otns(data: Any) -> bool:
    nodes = data.get("nodes") if isinstance(data, dict) else None
    records = [each for each in nodes if isinstance(each, dict)] if isinstance(nodes, list) else []
    return any({"type", "pos"} <= set(each) and "role" not in each for each in records)
