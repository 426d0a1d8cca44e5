"""What full power achieves: the least loss, and the nodes that no plan can keep at their floor."""

import math

import numpy as np

from cpu_fallback.fading.tables import LANES
from gpu_em.errors import InfeasibleError
from gpu_em.fading.sampling import Losses
from gpu_em.requirements.explaining import listed
from gpu_em.requirements.reach.calibration import FINE, ROUGH, Calibration
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.deadline import Deadline

FIRST_SHARE, CLOSER_SHARE = 0.004, 0.025  # of the time limit
CLOSE = 1.3  # a loss that comes within this factor of what is allowed gets a closer look
NEGLIGIBLE = 0.25  # of the loss that is allowed
LOUD_WORDS, LOUD_SHORTFALL = 2, 1.0


class NothingToSpare(Exception):
    """Full power loses so many nodes that the final check would probably refuse it."""

    def __init__(self, loss: float) -> None:
        self.loss = loss


def at_full_power(calibration: Calibration, needs_spare: bool, deadline: Deadline) -> float:
    """Return the mean number of nodes that are cut off, and note each one's chance.

    Raises InfeasibleError if too many are cut off.
    """
    goal = calibration.goal
    allowed = (1 - goal.reach) * calibration.site.others
    full = calibration.settings.costs(calibration.settings.box.high.astype(float))
    losses = calibration.losses(full, FIRST_SHARE * goal.seconds, ROUGH, deadline)
    if not calibration.has_spare(losses, allowed / CLOSE):
        losses = calibration.losses(full, CLOSER_SHARE * goal.seconds, FINE, deadline)
    calibration.allow_for(losses)
    if needs_spare and not calibration.has_spare(losses, allowed):
        raise NothingToSpare(losses.mean)
    if losses.mean > allowed:
        raise _out_of_reach(calibration, losses)
    return losses.mean


def is_ample(calibration: Calibration, loud: Floats) -> bool:
    """Say whether these powers meet the goal with much to spare, on the likeliest links alone.

    Full power is then taken to lose no node. It may have no limit, and would be slow to sample.
    """
    allowed = (1 - calibration.goal.reach) * calibration.site.others
    sampler = calibration.sampler
    settings = calibration.settings
    if calibration.goal.fading.outage or np.all(loud >= settings.box.high):
        return False
    powers = settings.powers(settings.costs(loud))
    fewest = calibration.goal.fewest_scenarios(len(loud))
    words = LOUD_WORDS if allowed * LOUD_WORDS * LANES > fewest else math.ceil(fewest / LANES)

    def sample() -> Losses:
        return sampler.losses(
            sampler.links(powers, LOUD_SHORTFALL).graph, powers, calibration.seed, words
        )

    losses = sampler.attempt(sample)
    worst = 1 - calibration.goal.floor
    noise = math.sqrt(2 * math.log(len(loud)) * worst / len(losses.by_scenario))
    return losses.mean <= NEGLIGIBLE * allowed and losses.chances.max() <= (worst + noise) / 2


def _out_of_reach(calibration: Calibration, losses: Losses) -> InfeasibleError:
    site = calibration.site
    goal = calibration.goal
    chances = losses.chances
    worst = np.argsort(-chances, kind="stable")
    beyond = losses.mean - (1 - goal.reach) * site.others
    blamed = worst[: 1 + np.searchsorted(np.cumsum(chances[worst]), beyond)]
    names = [site.model.ids[node] for node in blamed]
    error = 2 * losses.by_scenario.std() / math.sqrt(len(losses.by_scenario)) / site.others
    reach = f"{1 - losses.mean / site.others:.4f} ± {max(error, 1e-4):.4f}"
    return InfeasibleError(
        f"even full power gives a reach of only {reach}, and {goal.reach:g} is asked for. Most "
        f"to blame: {listed(names)}, of which the first is cut off {chances[worst[0]]:.0%} of "
        "the time.\nAsk for less, add relays or gateways, or allow more power or hops.",
        tuple((name,) for name in names),
    )
