"""Reading and checking a certificate of basis `runs`, by pricing its duals as a solve does."""

import base64
import contextlib
import math
import zlib
from typing import Any

import numpy as np

from gpu_em.errors import InputError, VerificationError
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.lp.pricing.pricer import Pricer
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, offsets, owners
from gpu_em.runtime.documents import field
from gpu_em.runtime.files import MOST_BYTES
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.workers import Workers

LARGEST_DUAL = 1e295  # sums of them must not overflow


def shown_bound(model: Model, certificate: dict[str, Any]) -> float:
    """Σ duals + Σ over nodes of the least priced rung."""
    order, cuts, duals = read_runs(certificate, model)
    least = least_prices(model, order, CutIndex.of(model.leaves[order], cuts), duals)
    return safe_sum(np.append(duals, least), cuts.size)


def least_prices(model: Model, order: Ints, index: CutIndex, duals: Floats) -> Floats:
    with contextlib.closing(Workers(usable_cores())) as workers:
        return Pricer(model, NeighbourFinder(model), order, workers).price(index, duals).least


def safe_sum(terms: Floats, cuts: int) -> float:
    """Huge duals could hide a false bound in their rounding errors, so those count against it."""
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.abs(terms).sum()
    if not size < 1e300:
        return 0.0
    total = math.fsum(terms.tolist())
    return max(0.0, total - max(0.0, np.finfo(float).eps * cuts * size - 1e-9 * abs(total)))


def read_runs(certificate: dict[str, Any], model: Model) -> tuple[Ints, Cuts, Floats]:
    """The order of the nodes, the cuts, and a dual for each cut."""
    order, cuts = read_cuts(certificate, model)
    duals = numbers(certificate, "duals", float, np.finfo(float).max)
    if len(duals) != cuts.size:
        raise InputError("'duals' and the cuts don't match in length")
    return order, cuts, duals


def read_cuts(certificate: dict[str, Any], model: Model) -> tuple[Ints, Cuts]:
    nodes, relays = len(model), len(model.relays)
    order, entering, counts, edges = (
        numbers(certificate, name, int, most)
        for name, most in (
            ("order", nodes),
            ("entering", 1),
            ("run_counts", nodes),
            ("runs", nodes),
        )
    )
    if not np.array_equal(np.sort(order), np.arange(nodes)) or model.leaves[order[:relays]].any():
        raise VerificationError("'order' must list each of the network's nodes once, leaves last")
    if len(entering) != len(counts) or len(edges) != 2 * counts.sum():
        raise InputError("'entering', 'run_counts' and 'runs' don't match in length")
    start = offsets(counts)
    cut = owners(2 * start)
    sizes = np.bincount(cut[::2], edges[1::2] - edges[::2], len(counts))
    falling = cut[1:][(np.diff(edges) <= 0) & (np.diff(cut) == 0)]
    on_leaves = np.bincount(cut, edges > relays, len(counts)) > 0
    wrong = np.where(on_leaves, sizes != 1, (sizes <= 0) | (sizes >= relays))
    for bad in [*falling[:1], *np.flatnonzero(wrong)[:1]]:
        raise VerificationError(f"cut {bad} needs runs in rising order, and nodes on both sides")
    return order, Cuts(start, edges.astype(np.int32).reshape(-1, 2), entering == 1)


def numbers(certificate: dict[str, Any], name: str, kind: type, most: float) -> Any:
    """A list of numbers from 0 to `most`, plain or packed."""
    if isinstance(certificate.get(name), str):
        array = _unpacked(certificate[name], name, "<i8" if kind is int else "<f8")
        if not np.all((array >= 0) & (array <= most)):
            raise VerificationError(f"the numbers of {name!r} must be from 0 to {most:g}")
        return array
    values, allowed = field(certificate, name, list), {int, kind}
    if not set(map(type, values)) <= allowed or not all(0 <= value <= most for value in values):
        place = next(
            k
            for k, value in enumerate(values)
            if type(value) not in allowed or not 0 <= value <= most
        )
        wanted = f"a whole number from 0 to {most}" if kind is int else "a number of 0 or more"
        raise VerificationError(f"{name}[{place}] must be {wanted}, not {values[place]!r:.40}")
    return np.array(values, dtype=np.int64 if kind is int else float)


def _unpacked(text: str, name: str, kind: str) -> Any:
    try:
        stream = zlib.decompressobj()
        content = stream.decompress(base64.b64decode(text, validate=True), MOST_BYTES)
        if not stream.eof:
            raise ValueError(f"it is cut short, or holds over {MOST_BYTES >> 20} MB")
        return np.frombuffer(content, kind).astype(kind[1:])
    except (ValueError, zlib.error) as error:
        raise InputError(f"{name!r} is neither a list nor a packed one: {error}") from None
