"""The requirements on two-way links, by NetworkX and by brute force."""

import itertools

import networkx as nx
import numpy as np

FLAGS = {"two-way": {"links": "two-way"}, "survive": {"survive": True}}


def two_way_graph(costs, powers):
    on = np.asarray(costs) <= np.asarray(powers)[:, None] * (1 + 1e-12)
    return nx.from_numpy_array(on & on.T & ~np.eye(len(on), dtype=bool))


def meets(requirement, costs, powers):
    graph = two_way_graph(costs, powers)
    splits = requirement == "survive" and any(True for _ in nx.articulation_points(graph))
    return nx.is_connected(graph) and not splits


def least_total(requirement, costs):
    """Over every choice of one rung for each node, or None if none meets the requirement."""
    costs, nodes = np.array(costs, dtype=float), len(costs)
    if nodes == 1:
        return 0.0
    np.fill_diagonal(costs, np.inf)
    choices = np.array(list(itertools.product(*(set(row[row < np.inf]) for row in costs))))
    if not len(choices):
        return None
    on = costs <= choices[:, :, None]
    on = (on & on.transpose(0, 2, 1)) | np.eye(nodes, dtype=bool)
    good = np.ones(len(choices), dtype=bool)
    for lost in [[], *([node] for node in range(nodes) if requirement == "survive")]:
        reach = np.delete(np.delete(on, lost, 1), lost, 2)
        for _ in range(3):
            reach = reach @ reach
        good &= reach.all(axis=(1, 2))
    return choices.sum(axis=1)[good].min() if good.any() else None
