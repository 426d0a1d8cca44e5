"""A network as the backends take it: renumbered, in dB, and with a gateway to reach."""

import numpy as np

from cpu_fallback.fading.tables import (
    LANES,
    UNIT,
    Site,
    down_threshold,
    hazards_for,
    pools_for,
    wave_sets,
)
from gpu_em.network.costs.fading import FREE, SLACK, Fading, decibels, in_three_dimensions
from gpu_em.network.graph.components import components
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, inverse, owners

LANDMARKS = 24  # of a network with no positions: its middle is nearest to so many of its nodes
LEAST_OWN_SHARE = 0.04  # of a link's variance, as far as the gradient is concerned
FREE_BELOW = 150.0  # dB under the typical need, where a need or a power of 0 is put
SILENT, LOUDEST, BLOCKED = -1e9, 1e6, 1e7  # dB, which stand for infinite powers and needs


class FadingSite:
    """Node k is the network's `order[k]`, so that neighbours mostly have nearby numbers.

    The backends' powers are in dB over `reference_db`, which keeps them exact in float32.
    `stand_in` is the network's relay that counts as the gateway, if it has none. Where
    nodes are held to their gateways, `areas` names the gateway of each.
    """

    def __init__(
        self,
        network: Model,
        fading: Fading,
        max_hops: int,
        two_way: bool = True,
        areas: Ints | None = None,
    ) -> None:
        self.fading = fading
        self.two_way = two_way
        self.max_hops = max_hops if max_hops < len(network) else 0
        self.stand_in = None if len(network.gateways) else most_central(network)
        if self.stand_in is not None:
            network = network.with_gateways(np.array([self.stand_in]))
        self.network = network
        finder = NeighbourFinder(network)
        self.tree = finder.tree
        self.order = finder.order if len(self.tree.edge) else _banded(network)
        self.place = inverse(self.order)
        self.model = network.among(self.order)
        self.areas = np.zeros(len(network), np.int64) if areas is None else areas[self.order]
        self.others = len(network) - len(network.gateways)  # the nodes that a reach is a share of
        self.spread_db = fading.usual_spread(network)
        self.nearest_db = _cheapest_needs(network, finder)[self.order]
        known = self.nearest_db[np.isfinite(self.nearest_db) & (self.nearest_db > FREE / 2)]
        self.reference_db = float(np.median(known)) if len(known) else 0.0
        self.field_points = fading.field_points(self.model)
        self.tables = self._tables()

    def relative(self, powers_db: Floats) -> Floats:
        """Return powers as the backends take them."""
        relative = np.maximum(powers_db - self.reference_db, -FREE_BELOW)
        return np.where(powers_db > -np.inf, relative, SILENT).clip(max=LOUDEST)

    def _tables(self) -> Site:
        model = self.model
        tree = self.tree
        assert model.roles is not None
        end_losses, end_gains = self._ends()
        tails = owners(model.needs.pairs.start)
        heads = model.needs.pairs.others
        out = self.fading.of_arcs(model, tails, heads)
        reverses = np.argsort(heads, kind="stable")
        needs = (out.needs_db - self.reference_db).clip(-2 * FREE_BELOW, BLOCKED)
        scales = UNIT / out.spreads_db
        own_share = 1 - self.fading.share
        return Site(
            roles=model.roles.astype(np.int32),
            areas=self.areas.astype(np.int32),
            points=in_three_dimensions(tree.points).astype(np.float64),
            factors=tree.factors,
            spans=tree.edge.astype(np.int32),
            corners=np.stack([in_three_dimensions(tree.low), in_three_dimensions(tree.high)], 1),
            least_factors=tree.least_factor,
            end_losses=end_losses,
            end_gains=end_gains.astype(np.float32),
            loss_per_decade=5.0 * model.needs.geometry.alpha,
            scale=np.float32(UNIT / self.spread_db),
            pair_start=model.needs.pairs.start.astype(np.int32),
            pair_heads=heads.astype(np.int32),
            pair_needs=np.column_stack([needs, needs[reverses]]).astype(np.float32),
            pair_scales=np.column_stack([scales, scales[reverses]]).astype(np.float32),
            pair_measured=out.listed.astype(np.uint8),
            places=self.field_points.astype(np.float32),
            waves=wave_sets(),
            field_scale=np.float32(UNIT * (self.fading.share / LANES) ** 0.5),
            pools=pools_for(own_share**0.5),
            hazards=hazards_for(max(own_share, LEAST_OWN_SHARE) ** 0.5),
            down=down_threshold(self.fading.outage or 0.0),
            max_hops=self.max_hops,
            directions=1 if self.two_way else 2,
        )

    def _ends(self) -> tuple[Floats, Floats]:
        """Return `Site.end_losses` and `Site.end_gains`.

        An arc needs its head's threshold and its tail's antenna. Adding the tail's threshold to
        both that need and the tail's power leaves one need for both directions of a link.
        """
        geometry = self.model.needs.geometry
        if not len(geometry.points):
            return np.zeros(len(self.model)), np.zeros(len(self.model))
        thresholds = decibels(geometry.thresholds)
        usual = np.median(thresholds)
        antennas = 0.0 if geometry.senders is None else decibels(geometry.senders)
        common = usual - self.model.fade_margin_db - SLACK - self.reference_db
        return thresholds - usual + common / 2, thresholds - usual - antennas


def _cheapest_needs(network: Model, finder: NeighbourFinder) -> Floats:
    """Return the need of each node's cheapest link, in dB and with no fade margin."""
    tails, heads, _ = finder.nearest_groups(np.arange(len(network)), 1, Weight.CHEAPER)
    needs = np.minimum(network.needs.need(tails, heads), network.needs.need(heads, tails))
    cheapest = np.full(len(network), np.inf)
    np.minimum.at(cheapest, tails, decibels(needs) - network.fade_margin_db)
    return cheapest


def most_central(model: Model) -> int:
    """The relay nearest to the middle or, with no positions, to a sample of its largest group."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, relays, points = len(model), model.relays, model.surveyed.geometry.points
    if len(points):
        return int(relays[np.square(points[relays] - points.mean(axis=0)).sum(axis=1).argmin()])
    start, others, out, back = model.needs.pairs
    tails, needs = owners(start), np.maximum(out, back)
    usable = np.isfinite(model.cost(tails, others) + model.cost(others, tails))
    ends = tails[usable].astype(np.int32), others[usable].astype(np.int32)
    groups = components(nodes, *ends, strong=False)
    members = np.flatnonzero(groups == np.bincount(groups[relays]).argmax())
    graph = csr_array((np.sqrt(needs[usable]) + 1e-150, ends), shape=(nodes, nodes))
    distances = dijkstra(graph, indices=members[:: 1 + len(members) // LANDMARKS]).sum(axis=0)
    return int(relays[distances[relays].argmin()])


def _banded(model: Model) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    start, others = (each.astype(np.int32) for each in model.needs.pairs[:2])
    graph = csr_array((np.ones(len(others), bool), others, start), shape=(len(model),) * 2)
    return reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
