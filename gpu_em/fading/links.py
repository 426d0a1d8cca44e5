"""Choosing the links that have some chance to work at given powers, for a backend to list.

Leaving a link out can only lower a reach. So the faintest are left out first. Where a plan is so
dense that its links are still too many, each node keeps a random share of them, together with its
nearest neighbours, the bridges between clusters, and a shortest way to a gateway.
"""

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.tables import Query
from gpu_em.fading.protocols import FadingEngine, ListedGraph
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs import Arcs
from gpu_em.network.graph.full_power import FullPower, forest_from
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.scales import links_at_all_scales
from gpu_em.network.graph.spanning import two_way_forest
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats, Ints, distinct, joined, offsets
from gpu_em.runtime.run_state import Run

# A link may lack so many σ. The first that keeps within the budget is taken.
SHORTFALLS = (4.5, 4.0, 3.5, 3.0, 2.75, 2.5, 2.25, 2.0, 1.75, 1.5)
SAMPLE = 300  # nodes whose links are counted, to foresee the number of all
FEW_ARCS, ARCS_PER_NODE, MOST_ARCS = 3_000_000, 100, 110_000_000  # the usual budget
MOST_THINNING = 30  # times the budget: to choose among more links would take too long
THINNED_SHARE = 2 / 3  # of the budget is aimed at, since a link has the higher of two chances
NEAR, FAR = 12, 4  # links of each node, and at each scale, that a dense plan always keeps
ROUNDING_DB = 1e-3  # is added to every power, so that a link with no spread at all is listed


def usual_budget(nodes: int) -> int:
    """Return how many arcs may be listed for a sample."""
    return min(FEW_ARCS + ARCS_PER_NODE * nodes, MOST_ARCS)


class Links(NamedTuple):
    graph: ListedGraph
    shortfall: float  # in σ: all the links that lack less are listed. It is 0 for a dense plan


class LinkLister:
    """Powers are relative, as the site has them."""

    def __init__(self, site: FadingSite, run: Run) -> None:
        self._site = site
        self._run = run

    def links(
        self,
        engine: FadingEngine,
        powers: Floats,
        most: float = SHORTFALLS[0],
        budget: int | None = None,
    ) -> Links:
        """List the links that lack up to `most` σ, as far as a `budget` of arcs allows."""
        nodes = len(powers)
        budget = budget or usual_budget(nodes)
        query = self._query(powers)._replace(shortfall=np.float32(most))
        if not len(self._site.tree.edge):
            return Links(self._listed(engine, query), most)
        sample = np.arange(0, nodes, 1 + nodes // SAMPLE)
        pairs = len(self._site.tables.pair_heads)
        for shortfall in (most, *(each for each in SHORTFALLS if each < most)):
            query = query._replace(stretch=self._stretch(shortfall))
            arcs = nodes * self._counted(engine, query, sample).mean()
            if arcs <= budget + pairs:
                # With no pairs, the links that count do not depend on what else is listed.
                query = query._replace(shortfall=np.float32(most if pairs else shortfall))
                return Links(self._listed(engine, query), shortfall)
            if arcs > MOST_THINNING * budget:  # the steps between would all be too many as well
                query = query._replace(stretch=self._stretch(min(most, SHORTFALLS[-1])))
                least = nodes * self._counted(engine, query, sample).mean()
                if least > MOST_THINNING * budget:
                    query = query._replace(stretch=0.0)
                    break
        if query.stretch:
            counts = self._counted(engine, query, np.arange(nodes)).clip(min=1)
            chances = THINNED_SHARE * budget / nodes / counts
            query = query._replace(chances=chances.astype(np.float32))
        start, heads = _by_node(nodes, joined([self._backbone, *self._ways(powers)]))
        return Links(self._listed(engine, query._replace(kept_start=start, kept_heads=heads)), 0.0)

    def _counted(self, engine: FadingEngine, query: Query, nodes: Ints) -> Ints:
        with self._run.array_work():
            return engine.count_arcs(query, nodes)

    def _listed(self, engine: FadingEngine, query: Query) -> ListedGraph:
        with self._run.array_work():
            return engine.list_arcs(query)

    def _outputs(self, powers: Floats) -> Floats:
        site = self._site
        with np.errstate(over="ignore"):
            return 10 ** (
                (powers + site.reference_db + site.model.fade_margin_db + ROUNDING_DB) / 10
            )

    def _stretch(self, shortfall: float) -> float:
        """Return the factor by which so many σ lengthen a range."""
        return 10 ** min(shortfall * self._site.spread_db / 10 / self._site.tree.exponent, 300)

    def _query(self, powers: Floats) -> Query:
        tree = self._site.tree
        outputs = self._outputs(powers.astype(np.float64))
        ranges = tree.ranges(outputs[: len(tree.antennas)]) / tree.antennas
        levels = [ranges]
        if len(tree.edge):
            levels = [np.maximum.reduceat(ranges, tree.edge[len(tree.edge) // 2 :, 0])]
        while len(levels[0]) > 1:
            levels.insert(0, np.maximum(levels[0][::2], levels[0][1::2]))
        return Query(
            ranges=ranges,
            longest=np.concatenate(levels),
            stretch=1.0,
            chances=np.ones(len(ranges), np.float32),
            kept_start=np.zeros(len(powers) + 1, np.int32),
            kept_heads=np.empty(0, np.int32),
            powers=powers.astype(np.float32),
            shortfall=np.float32(0),
        )

    @functools.cached_property
    def _uncapped(self) -> tuple[Model, NeighbourFinder]:
        """Return the network with no caps, in its own numbers, and the tree over that."""
        network = self._site.network
        model = dataclasses.replace(network, caps=np.full(len(network), np.inf), radio=None)
        return model, NeighbourFinder(model)

    @functools.cached_property
    def _backbone(self) -> Arcs:
        model, finder = self._uncapped
        scales = links_at_all_scales(model, finder, model.gateways, NEAR, FAR)
        tails, heads = joined([*scales, two_way_forest(model, finder)[1]])
        return self._site.place[tails], self._site.place[heads]

    def _ways(self, powers: Floats) -> Iterator[Arcs]:
        """Yield those over the links that work in most scenarios, and those that work in half."""
        model, finder = self._uncapped
        search = FullPower.of(model, finder)
        place = self._site.place
        for shortfall in (-2, 0):
            caps = search.tree.ranges(self._outputs(powers + shortfall * self._site.spread_db))
            capped = search._replace(tree=search.tree._replace(caps=caps))
            parents = forest_from(capped, model.gateways).parents
            yield place[parents >= 0], place[parents[parents >= 0]]


def _by_node(nodes: int, links: Arcs) -> tuple[Ints, Ints]:
    """Return where each node's links begin, and their other ends in rising order."""
    ends, others = links
    keys = distinct(np.append(ends * nodes + others, others * nodes + ends))
    start = offsets(np.bincount(keys // nodes, minlength=nodes))
    return start.astype(np.int32), (keys % nodes).astype(np.int32)
