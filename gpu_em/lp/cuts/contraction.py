"""Seeing a clustered network from afar.

A flow stops at the nearest violated cut, which hides those between whole clusters. So separation is
repeated at some *levels*, with every rung up to that cost taken as whole.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.lp.first_order.protocols import SeparationEffort
from gpu_em.runtime.arrays import Floats
from gpu_em.search.scales import typical

RATIO = 4.0  # between levels, and from the typical power to the first
ABOVE = 0.05  # of the baseline's total must lie above a level


class ContractionLevels(NamedTuple):
    lowest: float
    highest: float

    @classmethod
    def of(cls, powers: Floats) -> "ContractionLevels":
        loudest = np.sort(powers)[::-1]
        highest = loudest[np.searchsorted(np.cumsum(loudest), ABOVE * loudest.sum())]
        return cls(RATIO * typical(powers), highest)

    def tasks(self, lanes: int, effort: SeparationEffort) -> list[tuple[int, float]]:
        """(lane, level), with 0 for the shares as they are. Diving lanes share the levels out."""
        levels = self.lowest * RATIO ** (np.arange(30) + np.random.default_rng(effort.key).random())
        levels = levels[(levels > 0) & (levels < self.highest)].tolist()
        afar = [((effort.key + turn) % lanes, level) for turn, level in enumerate(levels)]
        return [*((lane, 0.0) for lane in range(lanes)), *afar]
