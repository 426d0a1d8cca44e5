"""What the methods do to a point on two-way links. It stays a solution, and never gets worse."""

from typing import Any

import numpy as np

from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.search.anneal import Schedule, anneal
from gpu_em.requirements.both_ways.search.crossover import merge, move_to
from gpu_em.requirements.both_ways.search.routes import SearchState
from gpu_em.runtime.arrays import Floats
from gpu_em.search.local_search import Key, LocalSearch
from gpu_em.search.random import stream
from gpu_em.search.scales import between, typical

HOTTEST = (0.03, 0.4)  # a trial starts in this range
LOUD, LOUD_SHARE = (3.0, 30.0), 0.2  # nodes of so many typical powers, if they have this share,
LOUD_SWEEPS, LOUD_HEAT = 10, (0.05, 0.4)  # are annealed by themselves first, this much longer
SMALL = 600  # nodes: a smaller network gets more sweeps, so that a trial has as many moves
POLISHING, PRUNING = (6, 0.02), (3, 0.0)  # sweeps and heat


class LinkSearch:
    def __init__(self, paths: int) -> None:
        self._paths = paths

    def parts(self) -> LocalSearch:
        return LocalSearch(self.begin, self.improve, self.gather, self.polish, self.prune, None)

    def begin(
        self,
        ladders: Ladders,
        base: Baseline,
        seed: int,
        noise: float,
        parallel_map: Any,
        stop: Any,
    ) -> Floats:
        return self.prune(ladders, base.powers, (seed,), stop)

    def improve(
        self,
        ladders: Ladders,
        powers: Floats,
        proposal: Floats | None,
        sweeps: int,
        key: Key,
        stop: Any,
    ) -> None:
        net, scale = SearchState.of(ladders, powers, self._paths, stream(*key)), typical(powers)
        if proposal is not None and np.any(proposal != powers):
            trial = net._replace(powers=np.maximum(powers, proposal))
            move_to(trial, proposal, scale, stop)
            anneal(trial, Schedule(*PRUNING, scale), stop)
            _adopt(net, trial.powers, scale, stop)
        trial, rng = net._replace(powers=powers.copy()), np.random.default_rng(key)
        least = between(LOUD, rng) * scale
        if powers[powers > least].sum() > LOUD_SHARE * powers.sum():
            heat = between(LOUD_HEAT, rng)
            anneal(trial, Schedule(LOUD_SWEEPS * sweeps, heat, scale, least=least), stop)
            anneal(trial, Schedule(*PRUNING, scale), stop)
            _adopt(net, trial.powers, scale, stop)
            trial.powers[:] = powers
        heat = between(HOTTEST, rng)
        anneal(trial, Schedule(sweeps * max(2, SMALL // len(powers)), heat, scale), stop)
        _adopt(net, trial.powers, scale, stop)

    def gather(self, ladders: Ladders, points: Floats, key: Key, stop: Any) -> None:
        best = points[points.sum(axis=1).argmin()]
        net = SearchState.of(ladders, best, self._paths, stream(*key))
        for other in points:
            merge(net, other.copy(), typical(best), stop)

    def polish(self, ladders: Ladders, solution: Floats, key: Key, stop: Any) -> Floats:
        net = SearchState.of(ladders, solution.copy(), self._paths, stream(*key))
        anneal(net, Schedule(*POLISHING, typical(solution)), stop)
        return net.powers

    def prune(self, ladders: Ladders, solution: Floats, key: Key, stop: Any) -> Floats:
        net = SearchState.of(ladders, solution.copy(), self._paths, stream(*key))
        anneal(net, Schedule(*PRUNING, typical(solution), 1.0), stop)
        return net.powers


def _adopt(net: SearchState, trial: Floats, scale: float, stop: Any) -> None:
    if trial.sum() <= net.powers.sum():
        trial, net.powers[:] = net.powers.copy(), trial
    merge(net, trial, scale, stop)
