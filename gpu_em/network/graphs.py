"""What a NetworkX graph says about a network."""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network import validation
from gpu_em.network.site import Site
from gpu_em.runtime.arrays import Floats, Ints


class GraphParts(NamedTuple):
    arcs: tuple[Ints, Ints, Floats] | None  # None: the costs follow from the positions
    positions: Any
    thresholds: list[Any]
    caps: list[Any]


def graph_parts(graph: Any, weight: str | None) -> GraphParts:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    nodes = [data for _, data in graph.nodes(data=True)]
    edges = list(graph.edges(data=True))
    if weight is None:
        present = {name for _, _, data in edges for name in data}
        weight = next((name for name in ("cost", "weight") if name in present), None)
    places = [_position(data) for data in nodes]
    unplaced = [node for node, place in zip(graph, places, strict=True) if place is None]
    if weight is None and unplaced and len(graph) > 1:
        raise InputError(
            f"no edge has a 'cost' or a 'weight', and node {unplaced[0]!r} has no position"
        )
    positions = None if unplaced else validation.numbers("positions", places)
    return GraphParts(
        _arcs(graph, edges, weight) if weight or unplaced else None,
        positions,
        [data.get("threshold", 1.0) for data in nodes],
        [data.get("max_power", np.inf) for data in nodes],
    )


def site_of(graph: Any) -> Site:
    nodes = [data for _, data in graph.nodes(data=True)]
    return Site(*([data.get(name) for data in nodes] for name in Site._fields))


def _position(data: dict[str, Any]) -> Any:
    if "x" in data and "y" in data:
        return [data[axis] for axis in "xyz" if axis in data]
    return data.get("pos")


def _arcs(graph: Any, edges: list[Any], weight: str | None) -> tuple[Ints, Ints, Floats]:
    for tail, head, data in edges:
        if weight not in data and tail != head:
            raise InputError(f"the edge from {tail!r} to {head!r} has no {weight!r}")
    index = {node: place for place, node in enumerate(graph)}
    tails = np.array([index[edge[0]] for edge in edges], dtype=np.int64)
    heads = np.array([index[edge[1]] for edge in edges], dtype=np.int64)
    needs = validation.numbers(f"the edges' {weight!r}", [edge[2].get(weight, 0) for edge in edges])
    if graph.is_directed():
        return tails, heads, needs
    return np.append(tails, heads), np.append(heads, tails), np.append(needs, needs)
