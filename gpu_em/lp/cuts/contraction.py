"""Separation at several scales, to find the cuts between whole clusters.

A maximum flow stops at the violated cut nearest to its sender, which is usually a small one inside
a cluster. So separation is repeated at several *levels* of cost. At each, every rung up to that
cost is set to 1, which contracts each cluster of that scale and leaves only the cuts between
clusters.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.lp.first_order.protocols import SeparationEffort
from gpu_em.runtime.arrays import Floats
from gpu_em.search.scales import typical

RATIO = 4.0  # between levels, and from the typical power to the first
ABOVE = 0.05  # of the baseline's total must be spent on powers above a level, or it is not tried


class ContractionLevels(NamedTuple):
    lowest: float
    highest: float

    @classmethod
    def of(cls, powers: Floats) -> "ContractionLevels":
        loudest = np.sort(powers)[::-1]
        highest = loudest[np.searchsorted(np.cumsum(loudest), ABOVE * loudest.sum())]
        return cls(RATIO * typical(powers), highest)

    def tasks(self, lanes: int, effort: SeparationEffort) -> list[tuple[int, float]]:
        """(lane, level) to separate at. Level 0 is the primal as it is;
        the others go to one lane each.
        """
        levels = self.lowest * RATIO ** (np.arange(30) + np.random.default_rng(effort.key).random())
        levels = levels[(levels > 0) & (levels < self.highest)].tolist()
        afar = [((effort.key + turn) % lanes, level) for turn, level in enumerate(levels)]
        return [*((lane, 0.0) for lane in range(lanes)), *afar]
