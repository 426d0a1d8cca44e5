"""Tracing over the terrain as many links as it takes to judge a plan. See `network.known`."""

from typing import Any

import numpy as np

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.topology import two_way_groups
from gpu_em.network.costs import ROUNDING
from gpu_em.network.costs.curves import SILENT
from gpu_em.network.known import EVERYTHING, known_to, known_within_budget, only_known
from gpu_em.network.model import Model
from gpu_em.requirements.requirement import Requirement
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Solution

HEADROOM, GROWTH = 4.0, 8.0  # a known output rises to so many times the setting, or itself
AT_ONCE = 1_500_000  # paths, which take a few seconds


def holds(restriction: Model, requirement: Requirement, solution: Solution) -> bool:
    """Whether a solution of the relaxation is one on the links that are known, too."""
    if restriction.known is None or np.all(solution.settings <= restriction.known):
        return True
    model = restriction.with_gateways(solution.placed)
    if requirement.flaw(model, LinkGraph.at(model, solution.settings)):
        return False
    if not requirement.capacity:
        return True
    if solution.next_hops is None:  # its routes are still to come, and may take any link
        return not _has_untraced_link(restriction, solution.settings)
    senders = np.flatnonzero(solution.next_hops >= 0)
    return bool(np.all(restriction.needs.listed.places(senders, solution.next_hops[senders]) >= 0))


def _has_untraced_link(restriction: Model, settings: Floats) -> bool:
    """Whether distance alone lets two nodes hear each other whose link has not been traced.

    Both of them are then louder than their known outputs.
    """
    assert restriction.known is not None
    geometry = restriction.surveyed.geometry
    outputs = np.where(settings > restriction.known, settings * (1 + ROUNDING), SILENT)
    for tails, heads in geometry.arcs_near(outputs):
        works = geometry.need(tails, heads) <= outputs[tails]
        works &= geometry.need(heads, tails) <= outputs[heads]
        works &= tails != heads
        if np.any(restriction.needs.listed.places(tails[works], heads[works]) < 0):
            return True
    return False


def extended(relaxation: Model, solution: Solution, backend: Any = None) -> Model:
    """For a solution that does not hold: round every loud node or, if that is too much, a little
    further round those that it leaves apart.
    """
    assert relaxation.known is not None
    known, settings, caps = relaxation.known, solution.settings, relaxation.caps
    outputs = np.minimum(HEADROOM * settings, caps)
    loud = np.flatnonzero(outputs > known)
    if relaxation.surveyed.count_within(loud, outputs[loud]).sum() <= AT_ONCE:
        return known_to(relaxation, outputs, backend)
    model, louder = only_known(relaxation).with_gateways(solution.placed), settings > known
    groups = two_way_groups(LinkGraph.at(model, settings))[0]
    if (apart := louder & (groups != np.bincount(groups).argmax())).any():
        louder = apart
    outputs = np.minimum(outputs, np.where(known > 0, GROWTH * known, np.inf))
    return known_to(relaxation, np.where(louder, outputs, known), backend)


def for_fading(model: Model, backend: Any = None) -> Model:
    """The restriction to as many links as can be afforded, since any may work by luck."""
    return only_known(known_within_budget(model, np.full(len(model), EVERYTHING), backend))


def for_plan(model: Model, requirement: Requirement, solution: Solution) -> Model:
    """A restriction on which the solution holds, if it does so at all."""
    if model.terrain is None:
        return model
    if requirement.without_fading is not requirement:
        return model if model.known is not None else for_fading(model)
    relaxation = known_within_budget(model, solution.settings)
    while not holds(restriction := only_known(relaxation), requirement, solution):
        if np.all((relaxation := extended(relaxation, solution)).known == restriction.known):
            break
    return restriction
