"""Certificates of the bound for surviving. Checking one is the same pricing as in a solve."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from gpu_em.errors import InputError, VerificationError
from gpu_em.lp.pricing.certificates import LARGEST_DUAL, numbers, read_runs
from gpu_em.lp.pricing.evidence import RunEvidence, packed
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.model import Model
from gpu_em.requirements.both_ways.links import Links, link_ladders
from gpu_em.requirements.survive.lp.cuts import MixedCuts
from gpu_em.requirements.survive.lp.pricing import Duals, SurvivePricer
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.workers import Workers


class SurviveEvidence(NamedTuple):
    bound: float
    order: Ints
    duals: Duals
    radii: Floats

    def fields(self) -> dict[str, Any]:
        """`links` has the two ends of each link in turn, and `link_duals` the dual at each end."""
        links, link_duals, mixed, cut_duals, inner = self.duals
        arcs = np.column_stack([links.once(), links.twin[links.once()]]).ravel()
        lists = {
            "inner": inner.astype(int),
            "term_counts": np.diff(mixed.start),
            "term_nodes": mixed.nodes,
            "term_powers": mixed.powers,
            "radii": self.radii,
            "links": links.tails[arcs],
            "link_duals": link_duals[arcs],
        }
        runs = RunEvidence(self.bound, self.order, mixed.cuts, cut_duals, "survive_links")
        return runs.fields() | {name: packed(own) for name, own in lists.items()}


def shown_bound(model: Model, certificate: dict[str, Any]) -> float:
    """It holds whatever cuts, links and radii are listed."""
    nodes, (order, cuts, cut_duals) = len(model), read_runs(certificate, model)
    if len(model.relays) < 3 or np.any(2 * cuts.members() > len(model.relays)):
        raise VerificationError("it needs three relays, and each cut must list its smaller side")
    inner, counts = (
        numbers(certificate, "inner", int, 1),
        numbers(certificate, "term_counts", int, nodes),
    )
    holders, ends = (numbers(certificate, name, int, nodes - 1) for name in ("term_nodes", "links"))
    powers, radii = (numbers(certificate, name, float, 1e300) for name in ("term_powers", "radii"))
    listed = numbers(certificate, "link_duals", float, LARGEST_DUAL)
    if not (
        len(counts) == len(inner) == cuts.size
        and counts.sum() == len(holders) == len(powers)
        and len(radii) == nodes
        and 0 < len(ends) == len(listed) == len(ends) // 2 * 2
    ):
        raise InputError("its lists don't match in length")
    others = ends.reshape(-1, 2)[:, ::-1].ravel()
    links = Links.of(link_ladders(model, (ends, others), order=order))
    if len(links.tails) != len(ends):
        raise VerificationError("it lists a link twice, or one that can't work")
    link_duals = np.zeros(len(ends))
    link_duals[links.find(ends, others)] = listed
    mixed = MixedCuts.of(cuts, np.repeat(np.arange(cuts.size), counts), holders, powers)
    duals = Duals(links, link_duals, mixed, cut_duals.clip(max=LARGEST_DUAL), inner == 1)
    with contextlib.closing(Workers(usable_cores())) as workers:
        return (
            SurvivePricer(model, NeighbourFinder(model), order, workers).price(duals, radii).bound
        )
