"""The cooling schedule and the acceptance rule of simulated annealing, for every search."""

import math
from typing import Any, NamedTuple

from cpu_fallback.jit import inner
from gpu_em.search.random import uniform


class Schedule(NamedTuple):
    """A step is a sweep or a move, and temperatures are in the search's own unit.

    With `cold`, the temperature falls geometrically to that, and is 0 in the last step. Otherwise
    it falls to 0 as 1 − progress^curve.
    """

    steps: int
    hot: float
    cold: float = 0.0
    curve: float = 1.0


@inner
def temperature(schedule: Schedule, step: int) -> float:
    steps, hot, cold, curve = schedule
    if not cold:
        return hot * (1 - (step / steps) ** curve)
    return hot * (cold / hot) ** (step / max(steps - 2, 1)) if step < steps - 1 else 0.0


@inner
def allowance(heat: float, random: Any) -> float:
    """The Metropolis rule, drawn before the move: how much the move may add to the total."""
    return -heat * math.log(1.0 - uniform(random))
