"""The tables that an installer is handed: nodes, gateways, changes, and what was left out."""

import contextlib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from gpu_em.results.node_records import GLOBE_AXES, coordinates
from gpu_em.results.plan import Plan, TooManyLinks
from gpu_em.results.upkeep.changes import KINDS, SETTING
from gpu_em.results.writers.spreadsheets import without_noise

LATER_COLUMNS = ("note", "reach", *GLOBE_AXES, *"xyz", "gateway", "carries", "link", "change")
NOT_LISTED = "(too many links to list)"


def workbook_sheets(plan: Plan) -> dict[str, Iterable[list[Any]]]:
    """Only those that have a row."""
    tables = {"gateways": _gateways(plan), "changes": _changes(plan), "left out": _left_out(plan)}
    return {
        "powers": node_rows(plan),
        **{name: _rows(each) for name, each in tables.items() if each},
    }


def _rows(records: list[dict[str, Any]]) -> list[list[Any]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    return [names, *([record.get(name) for name in names] for record in records)]


def _gateways(plan: Plan) -> list[dict[str, Any]]:
    if not plan.loads or not plan.hops:
        return []
    model, (ends, counts), deepest = plan.model, plan.loads, np.zeros(len(plan.model) + 1, int)
    np.maximum.at(deepest, ends, np.asarray(plan.hops.to_gateway))
    places, placed = coordinates(model), set(plan.placed.tolist())
    return [
        {
            "id": model.ids[node],
            **places[node],
            "load": int(counts[node]),
            "most_hops": int(deepest[node]),
            "placed": "yes" if node in placed else "no",
        }
        for node in model.gateways.tolist()
    ]


def _changes(plan: Plan) -> list[dict[str, Any]]:
    """In the order in which to make them."""
    if not plan.upkeep:
        return []
    added = set(plan.upkeep["added"])
    new = [_new_node(plan, record) for record in plan.records() if record["id"] in added]
    visits = sorted([*plan.upkeep["changes"], *new], key=lambda each: KINDS.index(each["change"]))
    gone = [{"id": name, "change": "gone"} for name in plan.upkeep["gone"]]
    places = dict(zip(plan.model.ids, coordinates(plan.model), strict=True))
    return [each | places.get(each["id"], {}) for each in (*visits, *gone)]


def _new_node(plan: Plan, record: dict[str, Any]) -> dict[str, Any]:
    """Return its row of the changes, with a role or a gateway only where one must be set."""
    names = [name for name in SETTING if name in record]
    if record.get("role", "relay") != "relay":
        names.append("role")
    if plan.requirement.capacity:
        names.append("gateway")
    return {"id": record["id"], "change": "new"} | {f"new_{name}": record[name] for name in names}


def _left_out(plan: Plan) -> list[dict[str, Any]]:
    whole, places = plan.whole, coordinates(plan.whole) if len(plan.left_out) else []
    return [
        {"id": whole.ids[node], **places[node], "reason": plan.reasons.get(whole.ids[node])}
        for node in plan.left_out.tolist()
    ]


def node_rows(plan: Plan) -> Iterator[list[Any]]:
    """Where only two-way links count, two more columns say what those connect.

    A column that a release adds comes last, so that the others keep their places.
    """
    records, two_way_only = plan.records(), not plan.requirement.one_way_links
    for record, place in zip(records, coordinates(plan.model), strict=True):
        record |= place
    later = [name for name in LATER_COLUMNS if name in records[0]]
    first = [name for name in records[0] if name not in later]
    yield [*first, "heard_by", "unit", *["two_way_with", "critical"] * two_way_only, *later]
    for record, (heard_by, partners), mark in zip(
        records, _listeners(plan), plan.marks(), strict=True
    ):
        critical = ("yes" if mark["critical"] else "no") if mark else None
        links = [heard_by, plan.model.unit, *[partners, critical] * two_way_only]
        yield [*map(without_noise, (*map(record.get, first), *links, *map(record.get, later)))]


def _listeners(plan: Plan) -> Iterator[tuple[str, str]]:
    """For each node, the ids of those that hear its radio, and of those that also answer."""
    ids, done = np.array(plan.model.ids, dtype=object), 0
    with contextlib.suppress(TooManyLinks):
        for nodes, tails, heads, two_way in plan.arcs():
            columns, heard = [], plan.by_air(tails, heads)
            for chosen in (heard, two_way & heard & plan.by_air(heads, tails)):
                start = np.searchsorted(tails[chosen], np.arange(nodes.start, nodes.stop + 1))
                names = ids[heads[chosen]].tolist()
                columns.append(
                    ["; ".join(names[low:high]) for low, high in pairwise(start.tolist())]
                )
            yield from zip(*columns, strict=True)
            done = nodes.stop
    yield from [(NOT_LISTED, NOT_LISTED)] * (len(ids) - done)
