"""The total at the one common setting that would be used without a plan."""

import dataclasses
import math

import numpy as np

from gpu_em.errors import InfeasibleError
from gpu_em.network.exits import ExitFinder
from gpu_em.network.model import Model
from gpu_em.network.spanning import Skeleton, all_alike
from gpu_em.requirements.requirement import Requirement

JUST_UNDER = 1 - 1e-9


def uniform_total(model: Model, requirement: Requirement, base: Skeleton) -> float:
    """Each node takes the lowest setting that meets the requirement, or its own nearest limit.

    A baseline exists exactly when the requirement can be met, so it is the test of a setting, and
    its dearest arc is the next setting to try to go under.
    """
    high, low, halving = _setting(model, base), 0.0, False
    settled = all_alike(model) and len(base.arcs[0]) == len(base.tree[0])
    while not settled and low < high * JUST_UNDER:
        trial = (low + high) / 2 if halving else high * JUST_UNDER
        capped = dataclasses.replace(model, caps=_outputs(model, trial))
        try:
            high = min(
                trial, _setting(model, requirement.solvers().baseline(capped, ExitFinder(capped)))
            )
        except InfeasibleError:
            low = trial
        halving = not halving
    outputs = _outputs(model, high)
    return math.fsum(np.where(outputs < 0, 0.0, model.price(outputs, np.arange(len(model)))))


def _setting(model: Model, base: Skeleton) -> float:
    """The lowest that switches the baseline's arcs on."""
    tails, heads = base.arcs
    needs = model.needs.need(tails, heads)
    floors = np.zeros(len(model)) if model.least is None else model.least
    by_air = ~model.is_wired(tails, heads) & (needs * JUST_UNDER > floors[tails])
    need = float(needs[by_air].max(initial=0.0))
    if model.radio and model.radio.levels:
        return float(model.radio.outputs[np.searchsorted(model.radio.outputs, need * JUST_UNDER)])
    return need


def _outputs(model: Model, setting: float) -> np.ndarray:
    if model.radio and model.radio.levels:
        outputs = model.radio.outputs
        setting = outputs[max(int(np.searchsorted(outputs, setting, "right")) - 1, 0)]
    floors = np.zeros(len(model)) if model.least is None else model.least
    return np.minimum(np.maximum(setting, floors), model.caps)
