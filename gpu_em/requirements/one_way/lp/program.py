"""The integer program for one-way links, over a chosen set of rungs.

A variable says that a node stands on a rung or higher, and costs the step up from the rung below.
"""

from collections.abc import Iterator

import numpy as np

from gpu_em.lp.exact.protocols import FractionalPowers, Row
from gpu_em.network.graph.components import components
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.cuts import leaving, unmet
from gpu_em.requirements.one_way.lp.separation import violated_cuts
from gpu_em.runtime.arrays import Flags, Floats, first_of_runs


def connects(ladders: Ladders, powers: Floats) -> bool:
    on = ladders.up_to(powers)
    tails, leaves = on.tails(), np.count_nonzero(on.leaf)
    heard = np.bincount(on.head[~on.leaf[tails]], minlength=on.nodes) > 0
    return components(on.nodes, tails, on.head).max() == leaves and bool(heard[on.leaf].all())


class CutProgram:
    """`rungs` has one at least for each node. `inside` are cuts to begin with."""

    def __init__(self, ladders: Ladders, rungs: RungSet, inside: Flags) -> None:
        first = first_of_runs(rungs.nodes)
        self.floor, self.costs = rungs.powers[first], np.diff(rungs.powers, prepend=0.0)[~first]
        self.whole = len(self.costs)
        self._rungs, self._inside = rungs.select(~first), inside
        self._follows = ~first_of_runs(self._rungs.nodes)  # the rung below is a variable too
        self._ladders = ladders.up_to(self.powers(np.ones(self.whole)))

    def first_rows(self) -> Iterator[Row]:
        for index in np.flatnonzero(self._follows):
            yield Row(np.array([index - 1]), np.array([index]), 0.0)
        yield from self._rows(self._inside)

    def violated_rows(self, values: Floats, rng: np.random.Generator) -> Iterator[Row]:
        higher = np.roll(np.where(self._follows, values, 0.0), -1)
        fractional = FractionalPowers(*self._rungs, values - higher)
        cuts = violated_cuts(self._ladders, self.floor, fractional, rng)
        return self._rows(cuts) if cuts.shape[1] else iter(())

    def powers(self, values: Floats) -> Floats:
        powers = self.floor.copy()
        np.maximum.at(powers, *self._rungs.select(values > 0.5))
        return powers

    def holds(self, powers: Floats) -> bool:
        return connects(self._ladders, powers)

    def _rows(self, inside: Flags) -> Iterator[Row]:
        """For each cut that the floor does not leave, each node's lowest variable that does."""
        left = leaving(self._ladders, *self._rungs, unmet(self._ladders, self.floor, inside))
        left[1:] &= ~(left[:-1] & self._follows[1:, None])
        none = np.empty(0, dtype=np.int64)
        return (Row(np.flatnonzero(column), none, 1.0) for column in np.ascontiguousarray(left.T))
