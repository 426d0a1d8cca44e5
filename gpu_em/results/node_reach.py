"""Whether the figures that a result states beside its reach are true, as far as samples tell."""

import math
from typing import Any

import numpy as np

from gpu_em.checking.reach import DRAWS, OLDER_ALLOWANCE
from gpu_em.errors import InputError, VerificationError
from gpu_em.requirements.requirement import Estimate
from gpu_em.results.plan import Plan
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.documents import field
from gpu_em.runtime.solve_options import checked

FALSE_ALARM = 1e-6  # the chance that any node of an honest result is refused
# Scenarios come in blocks of 64 that share the waves of their field, so a node's share varies more
# than that of independent ones would. This is a generous factor on its variance.
DESIGN_EFFECT = 4.0
ROUNDING = 1e-6  # a node's figure is saved with seven digits
WIDTHS = 3  # of the recomputed interval, by which a stated limit may differ; half for a reach
# The field of an older release's check varied more from one scenario to the next, which on a large
# network made its interval up to about so many times as wide.
OLDER_WIDTH = 10


def check_stated_reach(plan: Plan, document: dict[str, Any]) -> None:
    """Raise VerificationError if the reach, its interval or a node's reach is false.

    The result may have been checked on other scenarios than those of `plan.estimate`, so each
    figure is given the noise of both samples. The nodes' figures must also add up to the stated
    reach, which needs no sample, and so shows a change to one of them however small it is.
    """
    if plan.estimate is None:
        return
    _check_whole(plan.estimate, document)
    records = {node["id"]: node for node in document["nodes"]}
    if not any("reach" in record for record in records.values()):
        return
    ids = plan.model.ids
    stated = np.array([field(records[name], "reach", float, f"node {name!r}") for name in ids])
    scenarios = checked("scenarios", document.get("reach_scenarios") or plan.estimate.scenarios)
    false = (stated < 0) | (stated > 1) | _beyond_noise(stated, scenarios, plan.estimate)
    if false.any():
        node = int(false.argmax())
        raise VerificationError(
            f"node {ids[node]!r}: its reach is {plan.estimate.by_node[node]:.4f}, "
            f"and not {stated[node]:.4f}"
        )
    if document.get("reach") is not None:
        _check_mean(stated, len(plan.model.gateways), field(document, "reach", float))


def _beyond_noise(stated: Floats, scenarios: int, estimate: Estimate) -> np.ndarray:
    """Mark the nodes whose two shares differ by more than chance allows for all nodes at once.

    The arcsine of a share's root has a variance of 1 / (4 · scenarios), whatever the share.
    """
    variance = DESIGN_EFFECT * (1 / scenarios + 1 / estimate.scenarios) / 4
    deviations = math.sqrt(2 * math.log(2 * len(stated) / FALSE_ALARM))
    angles = np.arcsin(np.sqrt(np.clip([stated, estimate.by_node], 0, 1)))
    return abs(angles[0] - angles[1]) > deviations * math.sqrt(variance)


def _check_mean(stated: Floats, gateways: int, reach: float) -> None:
    """A reach is a share of the nodes other than the gateways, or than the relay that stands in."""
    others = len(stated) - max(gateways, 1)
    mean = 1 - math.fsum(1 - stated) / max(others, 1)
    if abs(mean - reach) > ROUNDING:
        raise VerificationError(
            f"its nodes' reaches come to {mean:.6f} on average, but its own is {reach:.6f}"
        )


def _check_whole(estimate: Estimate, document: dict[str, Any]) -> None:
    low, high = estimate.interval
    limits = [low, high]
    if document.get("reach_interval") is not None:
        limits = field(document, "reach_interval", list)
        if len(limits) != 2 or not all(type(limit) in (int, float) for limit in limits):
            raise InputError("'reach_interval' must be a list of two numbers")
    scenarios = checked("scenarios", document.get("reach_scenarios") or estimate.scenarios)
    width = (high - low) * math.sqrt(max(estimate.scenarios / scenarios, 1))
    if document.get("reach_draws") != DRAWS:
        width = min(max(width, limits[1] - limits[0]), OLDER_WIDTH * width)
        width += OLDER_ALLOWANCE * (1 - estimate.reach)
    if document.get("reach") is not None:
        stated = field(document, "reach", float)
        if abs(stated - estimate.reach) > WIDTHS / 2 * width:
            raise VerificationError(f"its reach is {estimate.reach:.5f}, and not {stated:.5f}")
    if not np.allclose(limits, estimate.interval, rtol=0, atol=WIDTHS * width):
        raise VerificationError(
            f"its reach lies between {low:.5f} and {high:.5f}, "
            f"and not between {limits[0]:.5f} and {limits[1]:.5f}"
        )
