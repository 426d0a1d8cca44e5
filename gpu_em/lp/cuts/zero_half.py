"""Zero-half cuts: half the sum of an odd number of cuts, rounded up (Caprara and Fischetti, 1996).

Take k cuts, of which node i crosses mᵢ. Each must be crossed, so Σ mᵢ ≥ k, and in whole numbers

    Σ ⌈mᵢ / 2⌉ ≥ (k + 1) / 2.

So a node counts once at the first of these cuts that it crosses as its power rises, again at the
third, and so on. With k = 1 that is the plain cut. With k = 3 it rules out three nodes that each
cross two of the cuts half of the time. The row is defined by sets of nodes alone, so it holds for
every rung of the whole problem, and it is priced as the plain cuts are.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.runtime.arrays import Flags, Floats, Ints, offsets, owners, runs_of


class ZeroHalfCuts(NamedTuple):
    """Row r is made of the `members` numbered `start[r]:start[r + 1]`, an odd number of them."""

    start: Ints
    members: Cuts

    @classmethod
    def plain(cls, cuts: Cuts) -> "ZeroHalfCuts":
        return cls(np.arange(cuts.size + 1), cuts)

    @classmethod
    def joined(cls, *parts: "ZeroHalfCuts") -> "ZeroHalfCuts":
        counts = np.concatenate([part.counts() for part in parts])
        return cls(offsets(counts), Cuts.joined(*(part.members for part in parts)))

    @property
    def size(self) -> int:
        return len(self.start) - 1

    def counts(self) -> Ints:
        return np.diff(self.start)

    def rhs(self) -> Floats:
        return ((self.counts() + 1) // 2).astype(float)

    def select(self, rows: Ints) -> "ZeroHalfCuts":
        start, places = runs_of(self.start, rows)
        return ZeroHalfCuts(start, self.members.select(places))

    def first_nodes(self) -> Ints:
        return self.members.first_nodes()[self.start[:-1]]

    def fingerprints(self) -> Ints:
        """A hash of each row, whatever the order of its members."""
        sums = np.append(np.uint64(0), np.cumsum(self.members.fingerprints()))
        return np.diff(sums[self.start])

    def indexed(self, leaf: Flags) -> CutIndex:
        index = CutIndex.of(leaf, self.members)
        if self.size == self.members.size:
            return index
        return index._replace(row=owners(self.start).astype(np.int32))
