"""The minimum spanning tree of two-way links."""

from gpu_em.network.components import components
from gpu_em.network.exits import ExitFinder, Weight
from gpu_em.network.model import Model
from gpu_em.network.spanning import Skeleton, two_way_forest
from gpu_em.requirements.explaining import cheapest_help, cut_off


def skeleton(model: Model, finder: ExitFinder) -> Skeleton:
    tree, bridges = two_way_forest(model, finder)
    if len(tree[0]) < 2 * (len(model) - 1):
        labels = components(len(model), *tree, strong=False)
        advice = cheapest_help(model, labels, Weight.DEARER)
        advice = advice or "No link between them is listed both ways, so more power would not help."
        raise cut_off(model, labels, "two-way links can't connect the network", advice)
    return Skeleton.of(model, tree, bridges, tree)
