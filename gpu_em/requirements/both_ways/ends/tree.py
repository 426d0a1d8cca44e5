"""The one-way LP with tree rows, as the first-order method takes it.

The variables are the chains of rungs, and then those of the parents. The rows are the cuts, and
then one for each parent variable, which holds it under its rung.
"""

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import price_arcs
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.lp.cuts.max_flow import NOT_A_SINK
from gpu_em.lp.cuts.pool import keep_rows
from gpu_em.lp.first_order.program import Entries, Program
from gpu_em.lp.first_order.protocols import Certified, Change, SeparationEffort, Snapshot
from gpu_em.lp.first_order.step_sizes import StepScales
from gpu_em.lp.pricing.column_generation import GIVE_UP, NOISE, SMALL_LOSS
from gpu_em.lp.pricing.evidence import RunEvidence
from gpu_em.requirements.both_ways.ends.parents import Parents, best_parents
from gpu_em.requirements.both_ways.ends.separation import hearing, short_of_two
from gpu_em.requirements.both_ways.ends.tree_bound import (
    TreeRowEvidence,
    bound_of,
    with_heights,
)
from gpu_em.requirements.one_way.lp.entries import cut_rows
from gpu_em.requirements.one_way.lp.formulation import CutFormulation
from gpu_em.runtime.arrays import Flags, Floats, Ints

SHRINKING = (1.0, 0.98, 0.93, 0.8)  # of all the duals, tried in turn while long rungs pay


class TreeFormulation(CutFormulation):
    _in_tree: Flags  # which of the cuts are tree rows

    def revise(self, snapshot: Snapshot, effort: SeparationEffort) -> Change:
        old, count, rungs = self._parents, self._index.cuts.size, len(self._chains.powers)
        primal, sent = snapshot.primal[:, :rungs], old.primal(snapshot.primal[0, rungs:])
        plain = Cuts.joined(
            self._leaf_cuts, *self._separate(primal, effort._replace(everywhere=True))
        )
        rooted = Cuts.joined(*self._separate_tree(primal[0], sent, effort))
        pool = Cuts.joined(self._index.cuts, plain, rooted)
        in_tree = np.append(self._in_tree, np.arange(plain.size + rooted.size) >= plain.size)
        variables = self._choose(primal[0], sent, snapshot.duals[:count].astype(float) * self._unit)
        parents = self._parents.sources(old, self._ladders)
        near, prints = pool.first_nodes(), pool.fingerprints() + 2 * in_tree.astype("u8")
        places, rows, self._idle = keep_rows(prints, near, self._idle, snapshot.duals[:count])
        same = (
            np.append(old.heads[old.later], -1)[parents] == self._parents.heads[self._parents.later]
        )
        change = Change(
            np.append(variables, np.where(parents < 0, -1, rungs + parents)).astype(np.int32),
            np.append(rows, np.where(same, count + parents, -1)).astype(np.int32),
        )
        self._in_tree = in_tree[places]
        self._set_rows(pool.select(places), StepScales.after(snapshot, change))
        return change

    def certify(self, snapshot: Snapshot) -> Certified:
        active = np.flatnonzero(snapshot.duals[: self._index.cuts.size] > 0)
        cuts, in_tree, ladders = (
            self._index.cuts.select(active),
            self._in_tree[active],
            self._ladders,
        )
        duals = snapshot.duals[active].astype(float) * self._unit
        index = CutIndex.of(ladders.leaf, cuts)
        known = ladders.least(
            price_arcs(with_heights(index, duals, in_tree), duals, ladders, self._workers)
        )
        restricted, bound, best = duals @ (1 + in_tree) + known.sum(), 0.0, duals
        give_up = GIVE_UP * max(restricted, self._floor.sum())
        for share in SHRINKING:
            own = share * duals
            least, powers = self._long.pricer.price(
                with_heights(index, own, in_tree), own, give_up, self._long.stop
            )
            if share == 1 and len(paying := np.flatnonzero(known - least > NOISE * powers)):
                paying = paying[np.argsort((least - known)[paying], kind="stable")]
                self._ladders = self._long.widened(ladders, paying[~ladders.leaf[paying]], powers)
            found = bound_of(cuts, own, in_tree, least)
            if found > bound:
                bound, best = found, own
            if found < bound or found > (share - SMALL_LOSS - 0.02) * restricted:
                break
        runs = RunEvidence(bound, self.order, cuts, best, "two_way_ends")
        return Certified(bound, restricted, TreeRowEvidence(runs, in_tree))

    def _begin(self, cuts: Cuts) -> None:
        ladders, first = self._ladders, cuts.first_nodes()
        rooted = cuts.select(
            np.flatnonzero((first < ladders.relays) & (cuts.entering == (first > 0)))
        )
        self._in_tree = np.arange(cuts.size + rooted.size) >= cuts.size
        tails = ladders.tails()
        near = np.arange(len(tails)) - ladders.start[tails] < 4
        self._adopt(near | (ladders.cost == self._base[tails]), near)
        later, self._idle = int(self._parents.later.sum()), np.zeros(len(self._in_tree), np.int8)
        step_scales = StepScales.first(len(self._chains.powers) + later, len(self._in_tree) + later)
        self._set_rows(Cuts.joined(cuts, rooted), step_scales)

    def _adopt(self, parents: Flags, rungs: Flags) -> None:
        ladders = self._ladders
        self._parents = Parents.of(ladders, parents)
        rungs = rungs | (ladders.cost == self._base[ladders.tails()])
        rungs[self._parents.places(ladders)] = True
        self._chains = Chains.of(ladders, self._floor, rungs)

    def _choose(self, primal: Ints, sent: Ints, duals: Floats) -> Ints:
        old, ladders, index = (
            self._chains,
            self._ladders,
            with_heights(self._index, duals, self._in_tree),
        )
        plain, prices = (
            price_arcs(each, duals, ladders, self._workers) for each in (self._index, index)
        )
        self.estimate = duals @ (1 + self._in_tree) + ladders.least(prices).sum()
        parents = best_parents(ladders, plain, index.heights)
        parents[self._parents.places(ladders)[sent > 0]] = True
        self._adopt(parents, old.choose(primal, ladders, prices, self._slack, self._base))
        return self._chains.sources(old)

    def _separate_tree(self, primal: Ints, sent: Ints, effort: SeparationEffort) -> list[Cuts]:
        chains, parents = self._chains, (self._parents.places(self._chains.ladders), sent)
        ranks = np.random.default_rng(effort.key).integers(1, NOT_A_SINK, len(self.order))
        ranks[0] = 0

        def separate(task: tuple[int, float]) -> Cuts:
            edges = hearing(chains, np.where(chains.powers <= task[1], ONE, primal), parents)
            return short_of_two(chains, edges, ranks, effort.violation, True, self._workers)

        return self._workers.map(separate, self._levels.tasks(1, effort))

    def _set_rows(self, cuts: Cuts, step_scales: StepScales) -> None:
        self._index = CutIndex.of(self._ladders.leaf, cuts)
        chains, parents, rungs = self._chains, self._parents, len(self._chains.powers)
        (rows, columns), rhs, least = cut_rows(
            self._index, chains, np.where(self._in_tree, 2.0, 1.0), self._in_tree, self._workers
        )
        chosen = np.flatnonzero(self._in_tree)
        inwards = cuts.select(chosen)
        both = Cuts.joined(inwards._replace(entering=~inwards.entering), inwards)
        crossed, choices = parents.crossings(CutIndex.of(self._ladders.leaf, both))
        entering, crossed = crossed >= len(chosen), np.tile(chosen, 2)[crossed]
        later, variable = parents.later[choices], rungs + np.cumsum(parents.later) - 1
        rhs += np.bincount(crossed[~later], 2 * entering[~later] - 1, cuts.size)
        under, own = parents.rungs(chains), variable[parents.later]
        held = np.flatnonzero(under >= 0)
        ties = 2 * (cuts.size + held)
        entries = Entries(
            np.hstack([rows, (2 * crossed + entering)[later], ties, ties + 1], dtype=np.int32),
            np.hstack([columns, variable[choices[later]], under[held], own[held]], dtype=np.int32),
        )
        extra = np.append(chains.powers - np.repeat(chains.floor, np.diff(chains.start)), 0.0)
        scales = step_scales.scales(np.append(least, extra[under]) / self._unit)
        start = np.append(chains.start, rungs + parents.chain_start(len(self.order))[1:])
        costs, rhs = np.append(chains.costs / self._unit, 0 * own), np.append(rhs, 0 * own)
        self.program = Program.of(start, costs, rhs, scales, step_scales.primal_scales, entries)
