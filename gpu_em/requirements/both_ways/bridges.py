"""The links between clusters that are worth a place among the candidates.

Both ends of a bridge pay for it. So besides the shortest few between two clusters, those from the
node that is best placed to serve two clusters at once are kept.
"""

import numpy as np

from gpu_em.network.costs import Arcs
from gpu_em.network.graph.components import components
from gpu_em.network.graph.nearest import NeighbourFinder, Weight, WeightedArcs
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Flags, Ints, rank_in_runs, runs_of
from gpu_em.search.scales import typical

FIRST_LEVEL, RATIO, LEVELS = 8.0, 4.0, 12  # links dearer than this many typical powers part them
WORTH = 0.03  # of the baseline's total must lie above a level
CLUSTERS = 6  # that each node looks for
SLACK = 40.0  # times a cluster's cheapest bridge: no dearer one is sought
SHORTEST, HUBS = 4, 2  # nodes for each other cluster, and for each two of them


def cluster_links(model: Model, finder: NeighbourFinder, base: Baseline) -> list[Arcs]:
    """At each level, a cluster is what the spanning tree connects with no dearer link."""
    (tails, heads), found, count = base.tree, list[Arcs](), len(model)
    costs = np.maximum(model.cost(tails, heads), model.cost(heads, tails))
    for level in FIRST_LEVEL * typical(base.powers) * RATIO ** np.arange(LEVELS):
        if base.powers[base.powers > level].sum() <= WORTH * base.powers.sum():
            break
        labels = components(len(model), tails[costs <= level], heads[costs <= level], strong=False)
        if 0 < labels.max() < count:
            count = labels.max()
            arcs_out = finder.nearest_groups(labels, CLUSTERS, Weight.DEARER, SLACK, model.leaves)
            kept = _best_placed(arcs_out, labels)
            found.append((arcs_out.tails[kept], arcs_out.heads[kept]))
    return found


def _best_placed(arcs_out: WeightedArcs, labels: Ints) -> Flags:
    order = np.lexsort((arcs_out.weights, arcs_out.tails))
    tails, weights, targets = (
        arcs_out.tails[order],
        arcs_out.weights[order],
        labels[arcs_out.heads[order]],
    )
    firsts, arcs = np.searchsorted(tails, tails), np.arange(len(tails))
    start, near = runs_of(np.column_stack([firsts, arcs + 1]).ravel(), 2 * arcs)
    far = np.repeat(arcs, np.diff(start))  # each arc, paired with itself and each cheaper one
    keys = labels[tails[far]], *np.sort([targets[near], targets[far]], axis=0)
    rising = np.lexsort((weights[far], *keys))
    rank = rank_in_runs(*(key[rising] for key in keys))
    best = rising[rank < np.where(near == far, SHORTEST, HUBS)[rising]]
    kept = np.zeros(len(order), dtype=bool)
    kept[order[near[best]]] = kept[order[far[best]]] = True
    return kept
