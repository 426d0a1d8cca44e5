"""Checking a result against a network. Nothing here comes from the search or from a solver."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gpu_em.arrays import Floats
from gpu_em.documents import CERTIFICATE_VERSION, RESULT_VERSION, field, load_document
from gpu_em.errors import InputError, VerificationError
from gpu_em.exact.certificate import TOLERANCE, check_certificate
from gpu_em.files import naming
from gpu_em.formats.node_table import node_records
from gpu_em.network.checks import require
from gpu_em.network.connectivity import groups_at
from gpu_em.network.model import ROUNDING, Network
from gpu_em.result import Result


@dataclass(frozen=True)
class Verified:
    """`certified_bound` is what the certificate shows, if one was given."""

    total: float
    certified_bound: float | None


def verify(
    network: Network,
    result: Result | str | PathLike[str],
    *,
    certificate: str | PathLike[str] | None = None,
) -> Verified:
    """Raise VerificationError unless the result, or the file of one, holds for this network."""
    place, document = open_result(result)
    with naming(place):
        powers = _connecting_powers(network, document)
        _check_settings(network, powers, document)
        total = _check_claims(powers, document)
        if document.get("network_hash", network.hash) != network.hash:
            raise VerificationError(
                "these powers connect the network, but were solved for other positions or costs, "
                "so their status and bound don't apply"
            )
    if certificate is None:
        return Verified(total, None)
    with naming(certificate):
        bound = check_certificate(network, load_document(Path(certificate), CERTIFICATE_VERSION))
    return Verified(total, bound)


def open_result(result: Any) -> tuple[str, dict[str, Any]]:
    """What to call the result in an error, and its content."""
    if isinstance(result, Result):
        return "the result", result.to_dict()
    if not isinstance(result, str | PathLike):
        raise InputError(f"expected a Result or the path of one, not {type(result).__name__}")
    with naming(result):
        return str(result), load_document(Path(result), RESULT_VERSION)


def initial_powers(network: Network, result: Any) -> Floats:
    place, document = open_result(result)
    try:
        with naming(place):
            return _connecting_powers(network, document)
    except VerificationError as error:
        raise InputError(f"{error}, so it can't be a starting point") from None


def _connecting_powers(network: Network, document: dict[str, Any]) -> Floats:
    listed: dict[str, float] = {}
    for index, node in enumerate(field(document, "nodes", list)):
        name = field(node, "id", str, f"nodes[{index}]")
        if name in listed:
            raise VerificationError(f"node {name!r} is listed twice")
        listed[name] = field(node, "power", float, f"nodes[{index}]")
    for name in sorted(listed.keys() ^ set(network.ids))[:1]:
        where = "the network" if name in listed else "the result"
        raise VerificationError(f"node {name!r} is not in {where}")
    powers = np.array([listed[name] for name in network.ids])
    try:
        require(powers >= 0, network.ids, "the power is negative")
        require(_allowed(network, powers), network.ids, "its cap or its radio forbids this power")
    except InputError as error:
        raise VerificationError(str(error)) from None
    labels = groups_at(network, powers)
    if labels.any():
        sizes = np.bincount(labels)[labels]
        small = int(sizes.argmin())
        other = int(np.where(labels == labels[small], 0, sizes).argmax())
        raise VerificationError(
            f"the network falls into {labels.max() + 1} groups at these powers: "
            f"{network.ids[small]!r} and {network.ids[other]!r} can't both reach each other"
        )
    return powers


def _allowed(network: Network, powers: Floats) -> Any:
    if not (network.radio and network.radio.levels):
        return powers <= network._caps * (1 + 2 * ROUNDING)
    paid_for = np.append(network.radio.powers, 0.0)[network._levels(powers)]
    return np.isclose(powers, paid_for, rtol=TOLERANCE, atol=0)


def _check_settings(network: Network, powers: Floats, document: dict[str, Any]) -> None:
    """The dBm and the register are what gets programmed, so they must match the power."""
    if not network.unit.startswith("mW"):
        return
    expected = {record["id"]: record for record in node_records(network, powers)}
    for node in document["nodes"]:
        for name in ("dbm", "register"):
            right = expected[node["id"]].get(name)
            given = node.get(name, right)
            numbers = isinstance(given, int | float) and isinstance(right, float)
            if given != right and not (numbers and abs(given - right) < 1e-6):
                raise VerificationError(f"node {node['id']!r}: {name} is {given}, not {right}")


def _check_claims(powers: Floats, document: dict[str, Any]) -> float:
    with np.errstate(over="ignore"):
        total, claimed = float(powers.sum()), field(document, "total", float)
    if not math.isclose(total, claimed, rel_tol=TOLERANCE):
        raise VerificationError(f"the total is {claimed:.12g}, but the powers add to {total:.12g}")
    bound = None if document.get("lower_bound") is None else field(document, "lower_bound", float)
    if bound is not None and bound > total * (1 + TOLERANCE):
        raise VerificationError(f"the lower bound, {bound:.12g}, is above the total")
    if document.get("status") == "optimal" and (bound or 0.0) < total * (1 - 2 * TOLERANCE):
        raise VerificationError("the status is optimal, but the lower bound is under the total")
    return claimed
