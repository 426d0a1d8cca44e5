"""What the methods ask of a requirement's search. Powers are solutions, before and after."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats

Key = tuple[int, ...]  # names a random stream


class LocalSearch(NamedTuple):
    """The last argument of each is the run's stop flag."""

    # (ladders, baseline, seed, noise, a map over threads): a first solution. With no noise, it is
    # no worse than the baseline.
    begin: Callable[[Ladders, Baseline, int, float, Any, Any], Floats]
    # (ladders, powers, a proposed move or None, sweeps, key): improves the powers in place.
    improve: Callable[[Ladders, Floats, Floats | None, int, Key, Any], None]
    # (ladders, points, key): the best point takes what pays from the others, in place.
    gather: Callable[[Ladders, Floats, Key, Any], None]
    # (ladders, powers, key): a better copy that keeps its structure.
    polish: Callable[[Ladders, Floats, Key, Any], Floats]
    # The same, but quick.
    prune: Callable[[Ladders, Floats, Key, Any], Floats]
    # (ladders, best, points, key): a copy of the best, with the points' rungs where they pay.
    recombine: Callable[[Ladders, Floats, Floats, Key, Any], Floats] | None
