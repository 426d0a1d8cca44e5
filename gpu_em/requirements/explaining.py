"""Saying why powers fail a requirement, or why none can meet it, and what would help."""

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from gpu_em.errors import InfeasibleError
from gpu_em.network.costs import Geometry
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Flags, Ints

if TYPE_CHECKING:
    from gpu_em.network.graph.nearest import Weight

SHOWN = 8  # groups, and ids of a group, that a message lists


def split_in(ids: Sequence[str], labels: Ints, subject: str) -> str | None:
    if not labels.any():
        return None
    sizes = np.bincount(labels)[labels]
    small = int(sizes.argmin())
    other = int(np.where(labels == labels[small], 0, sizes).argmax())
    return (
        f"{subject} into {labels.max() + 1} groups at these powers: "
        f"{ids[small]!r} and {ids[other]!r} can't both reach each other"
    )


def cut_off(model: Model, labels: Ints, problem: str, advice: str) -> InfeasibleError:
    """The error for a network whose groups at full power are `labels`. A label of -1 is none."""
    nodes = np.flatnonzero(labels >= 0)
    sizes = np.unique(labels[nodes], return_counts=True)[1]
    members = np.split(nodes[np.argsort(labels[nodes], kind="stable")], np.cumsum(sizes)[:-1])
    members.sort(key=lambda nodes: (-len(nodes), nodes[0]))
    groups = tuple(tuple(model.ids[node] for node in nodes) for nodes in members[1:])
    lines = [
        f"{problem}: at full power it falls into {len(members)} groups.",
        f"The largest has {listed([model.ids[node] for node in members[0]])}. Cut off from it:",
        *(f"  {listed(list(group))}" for group in groups[:SHOWN]),
    ]
    if len(groups) > SHOWN:
        lines.append(f"  and {len(groups) - SHOWN} more groups")
    return InfeasibleError("\n".join([*lines, advice]), groups)


def cheapest_help(
    model: Model, labels: Ints, weight: "Weight", senders: Flags | None = None
) -> str | None:
    """The cheapest link between groups that caps alone forbid. None may end at a label of -1."""
    from gpu_em.network.graph.nearest import NeighbourFinder

    uncapped = dataclasses.replace(model, caps=np.full(len(model), np.inf))
    muted = labels < 0 if senders is None else ~senders
    count, slack = (2, np.inf) if labels.min() < 0 else (1, 1.0)
    found = NeighbourFinder(uncapped).nearest_groups(
        labels % len(labels), count, weight, slack, muted
    )
    helping = np.flatnonzero(labels[found.heads] >= 0)
    if not len(helping):
        return None
    arc = helping[found.weights[helping].argmin()]
    return _about_link(model, np.array([found.tails[arc], found.heads[arc]]), weight)


def stranded_leaves(model: Model, lacking: Flags, count: int, weight: "Weight") -> InfeasibleError:
    from gpu_em.network.graph.leaves import nearest_relays
    from gpu_em.network.graph.nearest import NeighbourFinder, Weight

    names = [model.ids[node] for node in np.flatnonzero(lacking)]
    lack = {
        (Weight.FORWARD, 1): "reach no relay",
        (Weight.BACKWARD, 1): "are reached by no relay",
        (Weight.DEARER, 1): "have no two-way link to a relay",
        (Weight.DEARER, 2): "have two-way links to fewer than two relays",
    }[weight, count]
    uncapped = dataclasses.replace(model, caps=np.full(len(model), np.inf))
    ends = np.array(nearest_relays(uncapped, NeighbourFinder(uncapped), count, weight))
    ends = ends[::-1] if weight is Weight.BACKWARD else ends
    barred = np.isinf(model.cost(*ends)) | (
        np.isinf(model.cost(*ends[::-1])) & (weight is Weight.DEARER)
    )
    ends = ends[:, barred & lacking[ends].any(axis=0)]
    advice = "More power would not help: they need another relay, or to be relays themselves."
    if ends.size:
        advice = _about_link(model, ends[:, model.needs.need(*ends).argmin()], weight)
    message = f"at full power these leaves {lack}: {listed(names)}\n{advice}"
    return InfeasibleError(message, tuple((name,) for name in names))


def _about_link(model: Model, ends: Ints, weight: "Weight") -> str:
    from gpu_em.network.graph.nearest import Weight

    if weight is Weight.DEARER:  # name the end that lacks the most
        lacking = model.needs.need(ends, ends[::-1]) - model.caps[ends]
        ends = ends[::-1] if lacking[1] > lacking[0] else ends
    need, cap = model.needs.need(ends[:1], ends[1:])[0], model.caps[ends[0]]
    in_milliwatts = model.unit.startswith("mW") and need > 0
    power = f"{need:.6g} mW ({10 * math.log10(need):.1f} dBm)" if in_milliwatts else f"{need:.6g}"
    span = ""
    if isinstance(model.needs, Geometry):
        span = f" over a distance of {math.dist(*model.needs.points[ends]):.6g}"
    return (
        f"The cheapest link that would help is {model.ids[ends[0]]!r} "
        f"{'↔' if weight is Weight.DEARER else '→'} {model.ids[ends[1]]!r}. "
        f"It needs {power}{span}, and the limit is {max(cap, 0):.6g}."
    )


def listed(ids: list[str]) -> str:
    names = ", ".join(map(repr, ids[:SHOWN])) + (", ..." if len(ids) > SHOWN else "")
    return f"{len(ids)} node{'s' if len(ids) > 1 else ''} ({names})"
