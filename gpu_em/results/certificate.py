"""Certificates of a lower bound, and checking one with nothing but the network and arithmetic."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_em.errors import InputError, VerificationError
from gpu_em.lp.pricing.evidence import Evidence
from gpu_em.network.costs import CHUNK
from gpu_em.network.model import Model
from gpu_em.requirements import REQUIREMENTS
from gpu_em.requirements.requirement import Requirement
from gpu_em.results.tree_certificate import tree_bound_shown
from gpu_em.runtime.arrays import Floats, offsets
from gpu_em.runtime.documents import CERTIFICATE_VERSION, field, header

TOLERANCE = 1e-9  # sums taken in another order differ by less than this share


def certificate_of(model: Model, evidence: Evidence) -> dict[str, Any]:
    return {
        **header(CERTIFICATE_VERSION),
        "network_hash": model.hash,
        "geographic": model.geographic,
        **evidence.fields(),
    }


def check_certificate(model: Model, requirement: Requirement, certificate: dict[str, Any]) -> float:
    """The bound that the certificate shows, which is at least the one that it claims."""
    claimed, basis = field(certificate, "bound", float), field(certificate, "basis", str)
    if not model.is_named_in(certificate, field(certificate, "network_hash", str)):
        raise VerificationError("the certificate belongs to another network, or to other costs")
    if basis == "cuts":
        shown = _cut_bound(model, field(certificate, "cuts", list))
    elif basis == "runs":
        from gpu_em.lp.pricing.certificates import run_bound

        shown = run_bound(model, certificate)
    elif basis == "spanning_tree":
        shown = tree_bound_shown(model)
    elif basis in requirement.bases:
        shown = requirement.bases[basis](model, certificate)
    elif any(basis in other.bases for other in REQUIREMENTS.values()):
        raise VerificationError(f"its bound is for a stricter requirement than {requirement.name}")
    else:
        known = ["cuts", "runs", "spanning_tree", *requirement.bases]
        raise InputError(f"'basis' must be one of {', '.join(known)}, not {basis!r}")
    if not claimed <= shown + TOLERANCE * abs(shown):
        raise VerificationError(f"the certificate claims {claimed:.12g} but shows {shown:.12g}")
    return shown


def _cut_bound(model: Model, cuts: list[Any]) -> float:
    """Σ duals + Σ over nodes of the least (power − duals of the cuts left at that power)."""
    nodes = len(model)
    duals, entering, listed = np.zeros(len(cuts)), np.zeros(len(cuts), dtype=bool), []
    for index, cut in enumerate(cuts):
        place = f"cuts[{index}]"
        duals[index] = field(cut, "dual", float, place)
        entering[index] = "enter" in cut
        members = field(cut, "enter" if entering[index] else "leave", list, place)
        if not all(type(node) is int and 0 <= node < nodes for node in members):
            raise VerificationError(f"{place} names a node that the network does not have")
        if duals[index] < 0 or not 0 < len(set(members)) < nodes:
            raise VerificationError(f"{place} needs a dual of 0 or more, and nodes on both sides")
        relays = np.count_nonzero(~model.leaves[list(set(members))])
        if not (len(model.relays) - relays if entering[index] else relays):
            raise VerificationError(f"{place} asks leaves alone to forward")
        listed.append(members)
    flat = np.array([node for members in listed for node in members], dtype=np.int64)
    start = offsets([len(members) for members in listed])
    cut_of = np.repeat(np.arange(len(cuts)), np.diff(start))
    terms, size = list(duals), 0.0
    for node, costs in enumerate(_cost_rows(model)):
        exits = np.minimum.reduceat(costs[flat], start[:-1]) if cuts else np.empty(0)
        exits[~entering] = np.inf
        for index in cut_of[flat == node]:
            outside = np.delete(costs, listed[index])
            exits[index] = np.inf if entering[index] else outside.min()
        exits[:] = np.inf if model.leaves[node] else exits
        order = np.argsort(exits)
        gains = np.cumsum(duals[order])
        terms.append(min(costs.min(), np.min(exits[order] - gains, initial=np.inf)))
        size += abs(terms[-1])
    # Huge duals could hide a false bound in their rounding errors, so those count against it.
    rounding = np.finfo(float).eps * len(cuts) * size
    total = math.fsum(terms) if math.isfinite(size + duals.sum()) else 0.0
    return max(0.0, total - max(0.0, rounding - TOLERANCE * abs(total)))


def _cost_rows(model: Model) -> Iterator[Floats]:
    nodes = len(model)
    for rows in np.array_split(np.arange(nodes), min(nodes, 1 + nodes**2 // CHUNK)):
        yield from model.cost_rows(rows)
