"""The minimum spanning tree of two-way links."""

from gpu_em.network.graph.components import components
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.graph.spanning import Baseline, two_way_forest
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import cheapest_help, cut_off


def build_baseline(model: Model, finder: NeighbourFinder) -> Baseline:
    tree, bridges = two_way_forest(model, finder)
    if len(tree[0]) < 2 * (len(model) - 1):
        labels = components(len(model), *tree, strong=False)
        advice = cheapest_help(model, labels, Weight.DEARER)
        advice = advice or "No link between them is listed both ways, so more power would not help."
        raise cut_off(model, labels, "two-way links can't connect the network", advice)
    return Baseline.of(model, tree, bridges, tree)
