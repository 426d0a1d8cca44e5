"""What a plan for a reach must achieve, and how closely that will be checked."""

import math
from dataclasses import dataclass, field

from gpu_em.network.costs.fading import Fading

FLOOR_FACTOR = 10  # by default, a node may be cut off so many times as often as the mean
# A node that full power brings no further than this under its floor's loss is held to this many
# times its loss at full power instead. The last of that margin would cost without bound.
ABOVE_FULL_POWER = 1.25
SHORTFALL = 3.5  # in σ: a link that lacks more works in one scenario of 4,000, or fewer
CHECKING_SHARE = 0.06  # of the time limit, for one check
FEWEST_SCENARIOS = 512
MOST_SCENARIOS = 1 << 24  # of one sample, whose counts then take 64 MB
EXPECTED_LOSSES = 40  # a high reach needs enough scenarios to see about so many
# A run that counts its iterations must not let the clock steer it. So it takes every machine to
# work out so many arcs × scenarios in a second, where a node counts as NODE_ARCS arcs.
ASSUMED_PACE = 8e9
NODE_ARCS = 20


@dataclass(frozen=True)
class Goal:
    reach: float
    least_reach: float | None
    fading: Fading
    seconds: float = field(default=50.0, compare=False)  # the run's time limit

    @property
    def floor(self) -> float:
        if self.least_reach is None:
            return max(0.0, 1 - FLOOR_FACTOR * (1 - self.reach))
        return self.least_reach

    @property
    def checking_seconds(self) -> float:
        return CHECKING_SHARE * self.seconds

    def fewest_scenarios(self, nodes: int) -> int:
        """Return how many the final check takes, however late it is."""
        needed = EXPECTED_LOSSES / (1 - self.reach) / min(nodes, 10) ** 0.5
        return math.ceil(max(FEWEST_SCENARIOS, needed))


def work_of(nodes: int, arcs: int) -> int:
    """Return the work of one scenario, as a pace counts it."""
    return arcs + NODE_ARCS * nodes
