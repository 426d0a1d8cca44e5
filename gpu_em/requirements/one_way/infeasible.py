"""Why a network can't be connected, and what would help."""

import math

import numpy as np

from gpu_em.errors import InfeasibleError
from gpu_em.network.costs import Geometry
from gpu_em.network.exits import ExitFinder, Weight
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Ints

SHOWN = 8  # groups, and ids of a group, that the message lists


def explain_infeasible(model: Model, labels: Ints) -> InfeasibleError:
    """The error for a network whose strongly connected groups at full power are `labels`."""
    sizes = np.bincount(labels)
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    members.sort(key=lambda nodes: (-len(nodes), nodes[0]))
    groups = tuple(tuple(model.ids[node] for node in nodes) for nodes in members[1:])
    lines = [
        f"the network can't be connected: at full power it falls into {len(members)} groups.",
        f"The largest has {_listed([model.ids[node] for node in members[0]])}. Cut off from it:",
        *(f"  {_listed(list(group))}" for group in groups[:SHOWN]),
    ]
    if len(groups) > SHOWN:
        lines.append(f"  and {len(groups) - SHOWN} more groups")
    lines.append(_advice(model, labels))
    return InfeasibleError("\n".join(lines), groups)


def _listed(ids: list[str]) -> str:
    names = ", ".join(map(repr, ids[:SHOWN])) + (", ..." if len(ids) > SHOWN else "")
    return f"{len(ids)} node{'s' if len(ids) > 1 else ''} ({names})"


def _advice(model: Model, labels: Ints) -> str:
    """Any solution must leave each group that now has no way out: name the cheapest such link."""
    leaving = ExitFinder(model).exits(labels, 1, Weight.FORWARD)
    stuck = ~np.isin(labels, labels[leaving.tails])
    uncapped = Model(model.ids, model.needs, np.full(len(model), np.inf))
    found = ExitFinder(uncapped).exits(labels, 1, Weight.FORWARD, slack=1.0)
    helping = np.flatnonzero(stuck[found.tails])
    if not len(helping):
        node = model.ids[int(stuck.argmax())]
        return f"No link is listed out of the group of {node!r}, so more power would not help."
    arc = helping[[found.weights[helping].argmin()]]
    tail, head = found.tails[arc], found.heads[arc]
    need, cap = model.needs.need(tail, head)[0], model.caps[tail[0]]
    in_milliwatts = model.unit.startswith("mW") and need > 0
    power = f"{need:.6g} mW ({10 * math.log10(need):.1f} dBm)" if in_milliwatts else f"{need:.6g}"
    span = ""
    if isinstance(model.needs, Geometry):
        points = model.needs.points
        span = f" over a distance of {np.linalg.norm(points[tail] - points[head]):.6g}"
    return (
        f"The cheapest link that would help is {model.ids[tail[0]]!r} → "
        f"{model.ids[head[0]]!r}. It needs {power}{span}, and the limit is {max(cap, 0):.6g}."
    )
