import itertools

import numpy as np
import pytest

from gpu_em.lp.chains import Chains
from gpu_em.network.graph.candidates import complete_ladders
from gpu_em.network.public import model_of
from gpu_em.requirements.one_way.lp.separation import violated_cuts
from gpu_em.requirements.one_way.search.join import joined
from gpu_em.runtime.workers import Workers
from tests.support import connected, costs_of, random_network

NODES, AMOUNT = 9, 230


@pytest.mark.parametrize("seed", range(40))
def test_cuts_are_found_exactly_when_some_are_violated(seed):
    network, rng = random_network(NODES, seed, asymmetric=True), np.random.default_rng(seed)
    costs, ladders = costs_of(network), complete_ladders(model_of(network), lambda: False)
    chains = Chains.of(ladders, ladders.floor(), np.ones(len(ladders.cost), dtype=bool))
    standing = np.cumprod(rng.uniform(0.3, 0.8 + seed / 100, (NODES, NODES - 2)).clip(max=1), 1)
    standing = np.where(standing > 0.05, 255 * standing, 0).astype(np.uint8)
    ranks = np.argsort(np.argsort(costs, axis=1), axis=1)
    on = np.take_along_axis(np.pad(standing, ((0, 0), (1, 1)), constant_values=255), ranks, 1)

    def crossing(inside):
        return on[inside][:, ~inside].max(axis=1).sum(dtype=int)

    every = np.array(list(itertools.product([False, True], repeat=NODES))[1:-1])
    found = violated_cuts(chains, standing.ravel(), AMOUNT, np.ones(NODES, bool), seed, Workers(1))
    assert bool(found.size) == (min(map(crossing, every)) < AMOUNT)
    assert all(crossing(inside) < AMOUNT for inside in found.table(NODES).T)


@pytest.mark.parametrize("seed", range(20))
def test_any_powers_are_raised_to_a_solution(seed):
    network = random_network(80, seed, clustered=seed % 2 == 1)
    ladders = complete_ladders(model_of(network), lambda: False)
    powers = ladders.cost[ladders.start[:-1] + np.random.default_rng(seed).integers(3, size=80)]
    raised = joined(ladders, powers)
    assert connected(costs_of(network), raised) and np.all(raised >= powers)
