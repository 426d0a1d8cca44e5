"""Few changes to an old plan, whereas the search moves nearly every power a little."""

from collections.abc import Iterator

import numpy as np

from gpu_em.network.costs.fading import decibels
from gpu_em.requirements.reach.calibration import ROUGH, Calibration
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.deadline import Deadline

BOOSTS = (0.0, 1.0, 3.0)  # dB, by which the few that change make up for the others
GROWTH, SAMPLE_SHARE, SPARES = 1.6, 0.002, 3


def with_few_changes(
    calibration: Calibration, powers: Floats, deadline: Deadline
) -> Iterator[Floats]:
    """Costs that seem to meet the goal, where only the nodes that rose most are changed."""
    site, curves, count, found = calibration.site, calibration.site.model.curves, 0, 0
    can_stay, old = np.isfinite(curves.kept_costs), decibels(curves.kept.clip(min=-1))
    rises = np.where(can_stay, powers - site.relative(old).clip(min=-1e9), -np.inf)
    while count < len(powers) and found < SPARES and not deadline.passed():
        stays = can_stay.copy()
        stays[np.argsort(-rises)[:count]] = False
        for boost in BOOSTS:
            costs = np.where(stays, curves.kept_costs, calibration.settings.costs(powers + boost))
            seconds = SAMPLE_SHARE * calibration.goal.seconds
            losses = calibration.losses(costs, seconds, ROUGH, deadline)
            if calibration.excess(losses, True) <= 1:
                found += 1
                yield costs
                break
        count = max(count + 1, int(GROWTH * count))
