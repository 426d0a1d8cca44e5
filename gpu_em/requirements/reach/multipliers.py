"""Each point's price for a lost node, which is steered so that its loss is what the goal allows."""

import math

import numpy as np

from cpu_fallback.fading.steps import Rule
from gpu_em.runtime.arrays import Flags, Floats, Ints
from gpu_em.runtime.tuning import Tuning

# A multiplier is a *factor* times the point's cost, over the loss it may have beyond the least.
FIRST_FACTOR = 0.3  # a tenth less loss costs about 3% more
LEAST_FACTOR, MOST_FACTOR = 1e-3, 1e3
MOST_ERROR = 8.0  # one step's loss counts as no further off than this
LONGEST_STEP = 0.5  # dB: a longer step steers a multiplier no faster, or it would overshoot
FAR_OFF, FAR_TOO_LOUD = 0.5, -0.9  # as errors of the loss
MOST_CREDIT = 0.05  # of a point's cost, for a loss that is lower than it need be
LEAST_SLACK = 0.01  # of the allowed loss, where full power leaves less
SAFETY_DB, DB_PER_E_FOLD = 0.5, 2.0  # what a point is raised by to be safe, and for its excess


class Multipliers:
    """It also keeps the running means of the points' costs and losses."""

    def __init__(self, points: int, least_loss: float, allowed: float, tuning: Tuning) -> None:
        self._least_loss = least_loss
        self._slack = tuning.descent_aim * max(allowed - least_loss, LEAST_SLACK * allowed)
        self._rate = tuning.multiplier_rate
        self._factors = np.full(points, FIRST_FACTOR)
        self.are_all_too_loud = True  # so far, every point has lost next to no node
        self._costs = np.zeros(points)
        self._losses = np.zeros(points)

    @property
    def values(self) -> Floats:
        return self._factors * self._costs / self._slack

    def update(self, costs: Floats, losses: Floats, rule: Rule) -> None:
        """Take in what one step found."""
        errors = np.minimum(np.maximum(self._errors(losses), -1), MOST_ERROR)
        self.are_all_too_loud &= bool(errors.max() < FAR_TOO_LOUD)
        if self.are_all_too_loud:  # no lower price would speed their fall
            errors[:] = 0
        factors = self._factors * np.exp(self._rate * min(rule.length, LONGEST_STEP) * errors)
        self._factors = np.minimum(np.maximum(factors, LEAST_FACTOR), MOST_FACTOR)
        self._costs += rule.averaging * (costs - self._costs)
        self._losses += rule.averaging * (losses - self._losses)

    @property
    def are_far_off(self) -> Flags:
        """Marks the points that lose far more nodes than they may."""
        return self._errors(self._losses) > FAR_OFF

    def begin_again(self, point: int) -> None:
        """Take back a multiplier's rise for nodes that no price could bring in."""
        self._factors[point] = min(self._factors[point], FIRST_FACTOR)

    def keep(self, points: Ints) -> None:
        """Go on with these points alone."""
        self._factors = self._factors[points]
        self._costs = self._costs[points]
        self._losses = self._losses[points]

    def corrected_costs(self) -> Floats:
        """Return what each point would cost at the loss that is allowed.

        A loss that is too high is charged doubly, since a common rise mends it poorly. One that is
        too low earns little, or a point that is far too loud could pass for the best.
        """
        errors = self._errors(self._losses)
        usual = np.median(self._factors)
        charged = 2 * np.maximum(self._factors, usual)
        earned = np.minimum(self._factors, usual)
        corrections = np.where(errors > 0, charged, earned) * errors
        return self._costs * np.exp(corrections.clip(-MOST_CREDIT, 50))

    def safe_rise(self, point: int) -> float:
        """Return the dB by which a point must rise as a whole to be sure to meet the goal."""
        excess = self._losses[point] / (self._least_loss + self._slack)
        return SAFETY_DB + DB_PER_E_FOLD * math.log(max(excess, 1))

    def _errors(self, losses: Floats) -> Floats:
        return (losses - self._least_loss) / self._slack - 1
