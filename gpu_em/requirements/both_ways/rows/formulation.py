"""The LP on two-way links as the first-order method takes it."""

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.cuts.contraction import ContractionLevels
from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.numbering import preorder
from gpu_em.lp.cuts.pool import keep_rows
from gpu_em.lp.cuts.subtree_cuts import narrow_subtrees
from gpu_em.lp.exact.protocols import Prover
from gpu_em.lp.first_order.program import Program
from gpu_em.lp.first_order.protocols import (
    Certified,
    Change,
    LpInputs,
    SeparationEffort,
    Snapshot,
)
from gpu_em.lp.first_order.step_sizes import StepScales
from gpu_em.lp.pricing.pricer import Pricer
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.bridges import is_clustered
from gpu_em.requirements.both_ways.links import link_ladders
from gpu_em.requirements.both_ways.rows.bound import Bound, Duals, Prices
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts
from gpu_em.requirements.both_ways.rows.horizons import arcs_within, count_within
from gpu_em.requirements.both_ways.rows.matrix import Rows, Variables
from gpu_em.requirements.both_ways.rows.separation import Separator
from gpu_em.requirements.both_ways.spanning import span
from gpu_em.runtime.arrays import Floats, Ints, inverse, owners

FIRST_LINKS = 7  # of each node lie within its first horizon
MARGIN = 1.15  # a horizon is set this far beyond what it must cover
ACROSS = 2.0  # times the baseline's loudest power: the first horizon, among clusters
GAP = 0.5  # of the lowest level
MOST_ARCS, ARCS_PER_NODE = 150_000, 25  # horizons grow to no more than the sum
NEARLY_TIGHT = 10  # of ONE: a ladder row with less slack joins the LP
LARGE_DUAL = 0.5  # of a horizon: both sides share the credit for a cut whose dual is larger
ROW_SIZE = 1.5  # times the two costs of a row's link: what it takes to meet it, for the steps
ROUND_UP = 128  # of ONE


class LinkFormulation:
    """Every rung of a listed link is a variable. The links grow where missing ones would pay."""

    def __init__(self, inputs: LpInputs, paths: int) -> None:
        model, finder, base, candidates, self._workers, self._run = inputs
        self.pace, self._stop = self._run.tuning.two_way_pace, self._run.stop
        tree = preorder(base, model.leaves)
        self.order, self.estimate, self._model, nodes = tree.order, 0.0, model, len(model)
        self._pricer = Pricer(model, finder, tree.order, self._workers)
        self._unit, self._levels = base.powers.mean() or 1.0, ContractionLevels.of(base.powers)
        self._gap = GAP * self._levels.lowest
        self._room = MOST_ARCS + ARCS_PER_NODE * nodes
        candidates, place = candidates.renumbered(tree.order), inverse(tree.order)
        near = candidates.cost_of_arc(FIRST_LINKS - 1)
        self._scale = np.maximum(candidates.cost_of_arc(3), 1e-6 * self._unit)
        wanted = MARGIN * near
        if is_clustered(base.powers):  # its horizons would all grow this far, round by round
            wanted = np.maximum(wanted, ACROSS * base.powers.max())
        self._horizons = self._within_room(np.zeros(nodes), np.arange(nodes), wanted, 0)
        on = candidates.up_to(near)
        arcs = [
            (on.tails(), on.head),
            *((place[a], place[b]) for a, b in (base.arcs, base.bridges)),
        ]
        arcs += arcs_within(model, tree.order, self._horizons)
        self._ladders = link_ladders(model, *arcs, order=tree.order)
        self._adopt(Variables.of(self._ladders, paths))
        firsts, ends = narrow_subtrees(tree, candidates)
        firsts, ends = np.append(np.arange(nodes), firsts), np.append(np.arange(nodes) + 1, ends)
        owner = np.tile(np.arange(len(firsts)), 2)
        cuts = Cuts.of(
            nodes,
            owner,
            np.append(firsts, ends),
            np.zeros(len(firsts), dtype=bool),
            len(tree.sizes),
        )
        self._best: Bound | None = None
        idle = self._ladders.cost > self._scale[self._ladders.tails()]
        mixed = self._variables.with_idle_terms(MixedCuts.plain(cuts), idle, self._workers)
        mixed = self._with_gaps(mixed)
        self._idle: Ints = np.zeros(mixed.cuts.size, dtype=np.int8)
        self._set_rows(self._linked[:0], mixed, None)

    def ladders(self) -> Ladders:
        return self._ladders

    def revise(self, snapshot: Snapshot, effort: SeparationEffort) -> Change:
        old, (linked, laddered, cut_duals) = self._variables, self._by_kind(snapshot.duals)
        if not effort.diving:
            prices = Prices.of(self._duals(snapshot), self._workers)
            self.estimate = prices.fixed.sum() + prices.near.sum()
        pool = MixedCuts.joined(self._mixed, self._separate(snapshot.primal, effort))
        near = pool.cuts.first_nodes()
        kept, cut_rows, self._idle = keep_rows(pool.fingerprints(), near, self._idle, cut_duals)
        pool, wanted = pool.select(kept), self._tight_ladders(snapshot.primal)
        wanted[self._laddered[laddered > 0]] = True
        row_of = np.full((2, len(wanted) + 1), -1)  # each arc's old link row, and ladder row
        row_of[0, self._linked] = np.arange(len(linked))
        row_of[1, self._laddered] = len(linked) + np.arange(len(laddered))
        arcs: Ints = np.arange(len(wanted))
        columns: Ints = np.arange(old.size)
        if self._ladders is not old.links.ladders and not effort.diving:
            arcs, columns = self._take_new_links()
            pool = self._variables.with_idle_terms(pool, arcs < 0, self._workers)
        ladder_arcs = self._variables.ladder_arcs()
        ladder_arcs = ladder_arcs[np.append(wanted, False)[arcs[ladder_arcs]]]
        cut_rows = np.where(cut_rows < 0, -1, cut_rows + len(linked) + len(laddered))
        rows = np.hstack([row_of[0, arcs[self._linked]], row_of[1, arcs[ladder_arcs]], cut_rows])
        change = Change(columns.astype(np.int32), rows.astype(np.int32))
        self._set_rows(ladder_arcs, pool, StepScales.after(snapshot, change))
        return change

    def certify(self, snapshot: Snapshot) -> Certified:
        found = Bound.of(self._duals(snapshot), self._pricer, self._workers, self._stop)
        if self._best is None or found.bound > self._best.bound:
            self._best = found
        prices, loss = found.prices, found.prices.near - found.far
        if len(paying := np.flatnonzero(loss > 1e-6 * prices.near.clip(min=self._scale))):
            paying = paying[np.argsort(-loss[paying], kind="stable")]
            wanted = MARGIN * (found.far_powers[paying] + loss[paying])
            grown = self._within_room(self._horizons, paying, wanted, len(self._ladders.head))
            if np.any(grown > self._horizons):
                old = self._ladders.tails(), self._ladders.head
                new = arcs_within(
                    self._model, self.order, np.where(grown > self._horizons, grown, -1)
                )
                self._ladders = link_ladders(self._model, old, *new, order=self.order)
                self._horizons = grown
        return Certified(found.bound, prices.fixed.sum() + prices.near.sum(), found)

    def rounded(self, primal: Ints) -> Floats:
        links, powers = self._variables.links, self._variables.chains.standing(primal, ROUND_UP)
        extra = (links.ladders.cost - powers[links.tails]).clip(min=0)
        weights, leaf, once = extra + extra[links.twin], links.ladders.leaf, links.once()
        once = once[~leaf[links.ladders.head[once]]]  # leaves are numbered last
        ends, paths = (links.tails[once], links.ladders.head[once]), self._variables.paths
        chosen = once[span(links.ladders.relays, *ends, weights[once], paths).chosen]
        own = np.flatnonzero(leaf[links.tails])
        own = own[np.lexsort((weights[own], links.tails[own]))]
        chosen = np.append(
            chosen,
            own[np.arange(len(own)) - np.searchsorted(links.tails[own], links.tails[own]) < paths],
        )
        arcs = np.append(chosen, links.twin[chosen])
        np.maximum.at(powers, links.tails[arcs], links.ladders.cost[arcs])
        return powers

    def prover(self, snapshot: Snapshot, complete: Ladders) -> Prover:
        from gpu_em.requirements.both_ways.rows.prover import LinkProver  # SCIP is slow to load

        assert self._best is not None
        return LinkProver(complete, self._run, self._best)

    def _separate(self, primal: Ints, effort: SeparationEffort) -> MixedCuts:
        variables, workers = self._variables, self._workers
        links, rungs = variables.links, variables.chains.powers

        def separate(task: tuple[int, float]) -> MixedCuts:
            lane, level = task
            own = primal[lane].copy()
            if level:
                short = np.maximum(links.ladders.cost, links.back) <= level
                own[: len(rungs)][rungs <= level] = own[variables.column[short]] = ONE
            return self._separator.violated(own, effort.violation, effort.key + lane, workers)

        new = MixedCuts.joined(*workers.map(separate, self._levels.tasks(len(primal), effort)))
        if effort.diving:  # a dive would meet a term by raising one end of a link alone
            free = new.powers == 0
            return MixedCuts.of(
                new.cuts, owners(new.start)[free], new.nodes[free], new.powers[free]
            )
        idle = np.append(primal[0, : len(rungs)] <= 1, False)[variables.chains.variable]
        idle[1:] = idle[1:] & idle[:-1] & (np.diff(links.tails) == 0)  # one more link has a chance
        return self._with_gaps(variables.with_idle_terms(new, idle, workers))

    def _with_gaps(self, mixed: MixedCuts) -> MixedCuts:
        if self._levels.lowest >= self._levels.highest:
            return mixed
        gaps = self._variables.across_gaps(mixed.cuts, self._gap, self._workers)
        return MixedCuts.joined(mixed, gaps)

    def _take_new_links(self) -> tuple[Ints, Ints]:
        """Returns each arc's and each variable's old place, or -1."""
        old = self._variables
        self._adopt(new := Variables.of(self._ladders, old.paths))
        arcs = old.links.find(new.links.tails, new.links.ladders.head)
        columns = np.full(new.size, -1)
        columns[: len(new.chains.powers)] = new.chains.sources(old.chains)
        columns[new.column] = np.append(old.column, -1)[arcs]
        return arcs, columns

    def _adopt(self, variables: Variables) -> None:
        self._variables, self._separator = variables, Separator(variables)
        self._linked, self._listed = variables.link_arcs(), self._horizons
        self._link_rows, links = variables.link_rows(self._linked), variables.links
        sizes = links.ladders.cost + 0.2 * self._scale[links.tails]
        self._sizes = np.append(sizes + sizes[links.twin], 0.0) * (ROW_SIZE / self._unit)

    def _within_room(self, horizons: Floats, nodes: Ints, wanted: Floats, arcs: int) -> Floats:
        """The first of these nodes get their wanted horizons, as long as there is room."""
        counts, horizons = count_within(self._model, self.order, nodes, wanted), horizons.copy()
        fits = np.cumsum(counts) <= self._room - arcs
        horizons[nodes[fits]] = np.maximum(horizons[nodes], wanted)[fits]
        return horizons

    def _by_kind(self, duals: Floats) -> list[Floats]:
        return np.split(duals, np.cumsum([len(self._linked), len(self._laddered)]))

    def _duals(self, snapshot: Snapshot) -> Duals:
        linked, laddered, cut_duals = self._by_kind(snapshot.duals.astype(float) * self._unit)
        by_arc, active = np.zeros((2, len(self._variables.column))), np.flatnonzero(cut_duals)
        by_arc[0, self._linked], by_arc[1, self._laddered] = linked, laddered
        mixed, cut_duals = self._mixed.select(active), cut_duals[active]
        members = mixed.cuts.first_nodes()
        primal = np.where(cut_duals > LARGE_DUAL * self._listed[members], 0.5, 1.0)
        return Duals(
            self.order,
            self._listed,
            self._variables,
            by_arc[0],
            by_arc[1],
            mixed,
            cut_duals,
            primal,
        )

    def _tight_ladders(self, primal: Ints) -> Ints:
        variables, wanted = self._variables, np.zeros(len(self._variables.column), dtype=bool)
        arcs = variables.ladder_arcs()
        for lane in primal if len(arcs) else ():
            above = variables.carried_from(arcs, lane[variables.column])
            wanted[arcs] |= (above > 0) & (
                above + NEARLY_TIGHT > lane[variables.chains.variable[arcs]]
            )
        return wanted

    def _set_rows(self, laddered: Ints, mixed: MixedCuts, step_scales: StepScales | None) -> None:
        variables, self._laddered, self._mixed = self._variables, laddered, mixed
        rows = Rows.stacked(
            self._link_rows,
            variables.ladder_rows(laddered),
            variables.cut_rows(mixed, self._workers),
        )
        step_scales = step_scales or StepScales.first(variables.size, len(rows.rhs))
        chains = variables.chains.start
        chains = np.append(chains, np.arange(chains[-1], variables.size) + 1)
        scales, costs = step_scales.scales(self._sizes[rows.arcs]), variables.costs / self._unit
        self.program = Program.of(
            chains, costs, rows.rhs, scales, step_scales.primal_scales, rows.entries
        )
