"""Mending the floors that a point misses once its powers are rounded to settings.

Raising every node for the sake of a few would be dear. So the gradient is taken of those nodes'
losses alone, and the nodes that gain them most for their cost go up by one setting.
"""

import math

import numpy as np

from cpu_fallback.fading.steps import PRICE, first_states
from cpu_fallback.fading.tables import LANES
from gpu_em.fading.sampling import Losses
from gpu_em.requirements.reach.calibration import FINE, Calibration, Trial
from gpu_em.runtime.arrays import Flags, Floats
from gpu_em.runtime.deadline import Deadline

ROUNDS, USUAL_ROUNDS = 12, 4
ERROR = 2 * FINE  # of a round's sample
CREDITED_SHARE = 0.25  # of a round's scenarios
RISE = 0.5  # dB, where any power can be set
SOFTNESS = 0.3  # σ: a link's two ends must often rise together
OVERSHOOT = 2.5  # times the loss to be mended is bought, since each dB gains less than the last


def mended(calibration: Calibration, trial: Trial, seconds: float, deadline: Deadline) -> Trial:
    """Return the trial with its floors kept, in about so many seconds."""
    if not calibration.goal.floor:
        return trial
    allowed = calibration.allowed
    for _ in range(ROUNDS):
        if deadline.passed():
            break
        losses = calibration.losses(trial.costs, seconds / USUAL_ROUNDS, ERROR, deadline)
        noise = np.sqrt(math.log(len(allowed)) * allowed / len(losses.by_scenario))
        if np.all(losses.chances <= allowed + noise / 2):
            break
        trial = _raised(calibration, trial, losses)
    return trial


def _raised(calibration: Calibration, trial: Trial, losses: Losses) -> Trial:
    settings = calibration.settings
    shortfalls = losses.chances - calibration.allowed
    under = shortfalls > 0  # those in doubt too: the final check sees more finely
    words = max(int(CREDITED_SHARE * len(losses.by_scenario) / LANES), 2)
    rises = settings.next_rises(trial.powers, RISE)
    gains = _credit(calibration, trial.costs, under, words) * rises
    worth = gains / np.maximum(settings.costs(trial.powers + rises) - trial.costs, 1e-300)
    best = np.argsort(-worth, kind="stable")[: np.count_nonzero(gains)]
    wanted = OVERSHOOT * shortfalls[under].sum()
    raised = best[: 1 + np.searchsorted(np.cumsum(gains[best]), wanted)]
    powers = trial.powers.copy()
    powers[raised] += rises[raised]
    return trial._replace(powers=powers, costs=settings.costs(powers))


def _credit(calibration: Calibration, costs: Floats, under: Flags, words: int) -> Floats:
    """Return by how much one more dB at each node lowers the loss of the nodes that are `under`."""
    sampler = calibration.sampler
    powers = calibration.settings.powers(costs)
    state = first_states(powers[None])[0]
    state[PRICE] = under

    def credit() -> Floats:
        graph = calibration.graph_near(powers)
        return sampler.credit(graph, state, calibration.seed, words, SOFTNESS)

    return sampler.attempt(credit)
