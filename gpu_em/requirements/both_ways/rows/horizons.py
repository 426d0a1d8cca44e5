"""The links that lie within the nodes' horizons."""

import numpy as np

from gpu_em.network.costs import Arcs
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, inverse


def arcs_within(model: Model, order: Ints, horizons: Floats) -> list[Arcs]:
    """Node k, of these arcs and of the horizons, is the model's `order[k]`."""
    place = inverse(order)
    return [(place[tails], place[heads]) for tails, heads in model.arcs(horizons[place])]


def count_within(model: Model, order: Ints, nodes: Ints, horizons: Floats) -> Ints:
    """About how many arcs each of these nodes would have at its horizon."""
    powers = np.zeros(len(order))
    powers[order[nodes]] = horizons
    outputs = model.output(powers)[order[nodes]]
    return model.needs.count_within(order[nodes], outputs)
