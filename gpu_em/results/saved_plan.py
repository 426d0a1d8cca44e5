"""A saved plan, laid onto a network whose nodes may have changed since."""

import contextlib
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.costs.curves import SAME
from gpu_em.network.model import Model
from gpu_em.network.radio import milliwatts
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.documents import field
from gpu_em.runtime.run_state import Solution
from gpu_em.runtime.suggestions import listed_ids


def is_named(model: Model, document: dict[str, Any]) -> bool:
    """Whether the result was solved for this very network."""
    left_out = document.get("left_out")
    names = set(map(str, left_out)) if isinstance(left_out, list) else set()
    kept = model if names.issuperset(model.ids) else model.without(names)
    return kept.is_named_in(document, document.get("network_hash", ""))


def as_saved(model: Model, document: dict[str, Any]) -> Model:
    """The network as the result's own release read its file, if that has changed since."""
    if "network_hash" not in document or is_named(model, document):
        return model
    earlier = model
    with contextlib.suppress(InputError):
        while earlier.as_released:
            earlier = earlier.as_released()
            if is_named(earlier, document):
                return earlier
    return model


def with_todays_ids(model: Model, document: dict[str, Any]) -> dict[str, Any]:
    """A release may have numbered the nodes of a file whose own ids are read now."""
    earlier = as_saved(model, document)
    if len(earlier) != len(model) or set(earlier.ids) == set(model.ids):
        return document
    today = dict(zip(earlier.ids, model.ids, strict=True))
    nodes = [
        node | {"id": today.get(field(node, "id", str, f"nodes[{index}]"), node["id"])}
        for index, node in enumerate(field(document, "nodes", list))
    ]
    left_out = [today.get(str(name), name) for name in document.get("left_out") or ()]
    return document | {"nodes": nodes, "left_out": left_out}


def matched_by_id(model: Model, document: dict[str, Any]) -> tuple[Model, Solution, list[str]]:
    """The nodes that both have, their settings and placed gateways, and warnings of the others."""
    document, records = with_todays_ids(model, document), dict[str, Any]()
    for index, node in enumerate(field(document, "nodes", list)):
        name, place = field(node, "id", str, f"nodes[{index}]"), f"nodes[{index}]"
        if name in records or field(node, "power", float, place) < 0:
            raise InputError(f"{place}: node {name!r} is listed twice, or its power is negative")
        records[name] = node
    saved_unit = str(document.get("unit", model.unit))
    if saved_unit != model.unit and not (saved_unit[:2] == model.unit[:2] == "mW"):
        raise InputError(f"its powers are in {saved_unit}, but the network's costs in {model.unit}")
    known, left_out = set(model.ids), set(map(str, document.get("left_out") or ()))
    gone = [name for name in records if name not in known]
    new = [name for name in model.ids if name not in records and name not in left_out]
    if len(gone) == len(records) or (model := model.without(known - records.keys())).leaves.all():
        raise InputError("none of its relays has an id that the network has")
    nodes = [records[name] for name in model.ids]
    settings, limited = _within_limits(model, _saved_settings(model, nodes))
    named = np.flatnonzero([node.get("role") == "gateway" for node in nodes])
    warnings = [
        f"{len(names):,} nodes {cause}, and are not counted: {listed_ids(names)}"
        for names, cause in (
            (gone, "of the plan are not in the network"),
            (new, "are not in the plan"),
        )
        if names
    ]
    return model, Solution(settings, np.setdiff1d(named, model.gateways)), warnings + limited


def areas_in(model: Model, document: dict[str, Any]) -> Ints | None:
    """Return a number for the gateway that a plan holds each node to, if it names any."""
    records = {node["id"]: node for node in document["nodes"]}
    gateways = [records.get(name, {}).get("gateway") for name in model.ids]
    if not any(gateways):
        return None
    return np.unique([str(name) for name in gateways], return_inverse=True)[1]


def _saved_settings(model: Model, nodes: list[dict[str, Any]]) -> Floats:
    """Return each node's output as the plan has it. The dBm is what is set, whatever it draws."""
    settings = np.array([float(node["power"]) for node in nodes])
    if len(model.curves.outputs):
        settings = model.curves.settings_at(settings)
    for number, node in enumerate(nodes):
        if node.get("dbm") is not None and model.unit.startswith("mW"):
            settings[number] = milliwatts(min(field(node, "dbm", float, repr(node["id"])), 500))
    return settings


def _within_limits(model: Model, settings: Floats) -> tuple[Floats, list[str]]:
    """Return the nearest settings that today's caps and floors allow, and warnings of the moves."""
    curves = model.curves
    loudest = curves.settings_at(np.full(len(model), np.inf))
    quietest = curves.least
    if len(curves.outputs):
        levels = np.searchsorted(curves.outputs, curves.least * (1 - SAME))
        quietest = curves.outputs[levels.clip(max=len(curves.outputs) - 1)]
    too_loud = settings > curves.caps * (1 + SAME)
    too_quiet = settings.clip(min=0) < curves.least * (1 - SAME)
    warnings = []
    for moved, how in ((too_loud, "down to their caps"), (too_quiet, "up to their floors")):
        if names := [model.ids[node] for node in np.flatnonzero(moved)]:
            warnings.append(
                f"{len(names):,} nodes of the plan are turned {how}: {listed_ids(names)}"
            )
    return np.select([too_loud, too_quiet], [loudest, quietest], settings), warnings
