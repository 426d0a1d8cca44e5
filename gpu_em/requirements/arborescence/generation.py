"""Column generation on the rung graph: which of the missing links to add."""

import numpy as np

from gpu_em.requirements.arborescence.pricing import LinkPricer, Priced
from gpu_em.requirements.arborescence.rooting import ParentLinks
from gpu_em.runtime.arrays import Flags, Floats, Ints, rank_in_runs

NOISE = 1e-7  # of the mean power: a smaller violation is rounding error
LISTED, LISTED_PER_STATE = 1_000_000, 4  # violated links, at most, are looked at in one round
FOR_EACH_END = 6  # of those join the graph: fewer take more rounds, and more slow each one down


def missing_links(pricer: LinkPricer, priced: Priced, known: Floats, unit: float) -> ParentLinks:
    """The worst of the links whose price is under their child's `known` least price.

    All the children on one side of a gap find the same parent cheapest, and the next round would
    only bring the next one. So each parent also gets its own worst links.
    """
    limits, states = known - NOISE * unit, len(pricer.entries.start) - 1
    nodes = np.flatnonzero((priced.least < limits) & (priced.links.parents >= 0))
    nodes = nodes[np.argsort((priced.least - known)[nodes], kind="stable")]
    found, _ = pricer.links_under(nodes, limits, LISTED + LISTED_PER_STATE * states)
    layers = states // len(known)
    found = found[np.argsort(found["price"] - known[found["child"] // layers], kind="stable")]
    children, parents = found["child"], found["parent"]
    worst = _first_few(children) | _first_few(parents * layers + children % layers)
    return ParentLinks(
        np.append(priced.links.children[nodes], children[worst]),
        np.append(priced.links.parents[nodes], parents[worst]),
    )


def _first_few(states: Ints) -> Flags:
    """Marks the first places at which each state stands."""
    order, chosen = np.argsort(states, kind="stable"), np.zeros(len(states), dtype=bool)
    chosen[order[rank_in_runs(states[order]) < FOR_EACH_END]] = True
    return chosen
