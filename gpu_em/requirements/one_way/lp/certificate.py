"""Certificates of basis `zero_half`: cuts as in the basis `runs`, with a dual for each odd set."""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.errors import InputError, VerificationError
from gpu_em.lp.cuts.zero_half import ZeroHalfCuts
from gpu_em.lp.pricing.certificates import least_prices, numbers, read_cuts, safe_sum
from gpu_em.lp.pricing.evidence import RunEvidence
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, offsets


class ZeroHalfEvidence(NamedTuple):
    bound: float
    order: Ints
    rows: ZeroHalfCuts
    duals: Floats

    def fields(self) -> dict[str, Any]:
        runs = RunEvidence(self.bound, self.order, self.rows.members, self.duals, "zero_half")
        return runs.fields() | {"cut_counts": self.rows.counts().tolist()}


def shown_bound(model: Model, certificate: dict[str, Any]) -> float:
    """Σ duals × right-hand sides + Σ over nodes of the least priced rung."""
    order, cuts = read_cuts(certificate, model)
    counts = numbers(certificate, "cut_counts", int, cuts.size)
    duals = numbers(certificate, "duals", float, np.finfo(float).max)
    if len(counts) != len(duals) or counts.sum() != cuts.size:
        raise InputError("'duals', 'cut_counts' and the cuts don't match in length")
    for even in np.flatnonzero(counts % 2 == 0)[:1]:
        raise VerificationError(f"cut_counts[{even}] must be odd, not {counts[even]}")
    rows = ZeroHalfCuts(offsets(counts), cuts)
    least = least_prices(model, order, rows.indexed(model.leaves[order]), duals)
    with np.errstate(over="ignore"):
        return safe_sum(np.append(duals * rows.rhs(), least), cuts.size)
