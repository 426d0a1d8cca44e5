"""EM under fading: one wave of restarts, whose points all stay on the backend.

The local search is projected stochastic gradient descent on the Lagrangian: the cost, plus a
multiplier times the expected number of nodes that are cut off. Each step has fresh scenarios, which
all the points share, and as many as the measured pace allows. The CPU steers each point's
multiplier so that its loss is what the goal allows, and shortens the steps as the time runs out.
Between iterations, EM's forces draw each patch of a point towards the points that are better there.
"""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.steps import LOSS, MEAN, POWER, PRICE, first_states
from cpu_fallback.fading.tables import Graph, Words
from gpu_em.em.restart import Restart
from gpu_em.fading.protocols import FadingBatch, ListedGraph
from gpu_em.requirements.reach.calibration import Calibration
from gpu_em.requirements.reach.multipliers import Multipliers
from gpu_em.requirements.reach.schedule import STEPS, Schedule
from gpu_em.runtime.arrays import Floats, runs_of
from gpu_em.runtime.deadline import Deadline

ARCS, ARCS_PER_NODE = 50_000, 75  # the sum is the budget for those links
FLOOR_AIM = 0.9  # of a node's allowed loss, which leaves the check its doubt
NO_FLOOR = 9.0  # as an allowed loss: the node's price falls whatever happens to it
GIVEN_UP = 0.7  # a node that is cut off more often than this is taken to be lost for good
RESCUE_SHORTFALL = 0.5  # σ, of the links to its neighbours
SEED_STRIDE = 1 << 32  # words that are set aside for each iteration


class Wave(NamedTuple):
    done: int  # iterations of earlier rounds, whose scenarios are not drawn again
    restarts: list[Restart]
    points: Floats  # (restarts · points, nodes)
    words: int  # of scenarios in the first step and, in a run that must repeat, in every step
    iterations: int  # at most. The steps shorten with these or with the time, whichever ends first
    deadline: Deadline


class Descent:
    """`least_loss` is the mean number of nodes that are cut off at full power.

    `safe` is a baseline that serves all nodes, with as few links as any.
    `offer` is given a point that probably meets the goal, whenever the links are listed anew.
    """

    def __init__(
        self,
        calibration: Calibration,
        least_loss: float,
        safe: Floats,
        offer: Callable[[Floats], None],
    ) -> None:
        self._calibration = calibration
        self._sampler = calibration.sampler
        self._run = calibration.run
        self._offer = offer
        self.safe = calibration.settings.clipped(safe)
        self._safe_links: Graph | None = None
        self._least_loss = least_loss
        self._seed = calibration.seed + 1
        aimed = np.where(calibration.allowed < 1, FLOOR_AIM * calibration.allowed, NO_FLOOR)
        self.box = calibration.settings.box._replace(allowed=aimed.astype(np.float32))

    def graph_for(self, points: Floats) -> ListedGraph:
        tuning = self._run.tuning
        loudest = np.minimum(points.max(axis=0) + tuning.descent_headroom, self.box.high)
        budget = ARCS + ARCS_PER_NODE * len(loudest)
        self._calibration.forget_links()
        return self._sampler.links(loudest, tuning.descent_shortfall, budget).graph

    def run(self, wave: Wave) -> tuple[Floats, Floats]:
        """Return each restart's best point, and an estimate of its cost once it is repaired."""
        states = first_states(self._calibration.settings.clipped(wave.points))
        allowed = (1 - self._calibration.goal.reach) * self._calibration.site.others
        multipliers = Multipliers(len(states), self._least_loss, allowed, self._run.tuning)
        schedule = Schedule(wave.iterations, wave.words, wave.deadline, self._run)
        while True:
            states = self._leg(wave, states, multipliers, schedule)
            estimates = multipliers.corrected_costs().reshape(len(wave.restarts), -1)
            together = estimates.shape[1]
            ranked = estimates.argsort(axis=1) + together * np.arange(len(estimates))[:, None]
            if schedule.is_over:
                return states[ranked[:, 0], MEAN].astype(float), estimates.min(axis=1)
            self._rescue(states, multipliers)
            best = int(estimates.argmin())
            self._offer(states[best, MEAN] + multipliers.safe_rise(best))
            kept = ranked[:, : schedule.points_to_keep(together)].ravel()
            if len(kept) < len(states):
                states = states[kept]
                multipliers.keep(kept)

    def _rescue(self, states: Floats, multipliers: Multipliers) -> None:
        """Raise the nodes that a point has lost for good, and their neighbours, to the safe powers.

        A link that is far too weak gets no credit, so the descent would never bring them back. A
        point may give up a node that has no floor, as long as it meets the goal.
        """
        has_floor = self.box.allowed < GIVEN_UP
        could_be_kept = self._calibration.within_reach
        wanted = has_floor | (multipliers.are_far_off[:, None] & could_be_kept)
        lost = wanted & (states[:, LOSS] > GIVEN_UP)
        if not lost.any():
            return
        if self._safe_links is None:
            self._safe_links = self._sampler.links(self.safe, RESCUE_SHORTFALL).graph.on_host()
        for point in np.flatnonzero(lost.any(axis=1)):
            nodes = np.flatnonzero(lost[point])
            raised = np.append(
                nodes, self._safe_links.heads[runs_of(self._safe_links.start, nodes)[1]]
            )
            for row in (POWER, MEAN):
                states[point, row, raised] = np.maximum(
                    states[point, row, raised], self.safe[raised]
                )
            states[point, LOSS, nodes] = 0
            states[point, PRICE, nodes] = 1
            multipliers.begin_again(int(point))

    def _leg(
        self, wave: Wave, states: Floats, multipliers: Multipliers, schedule: Schedule
    ) -> Floats:
        """List the links for these states, and return the states once those links are outdated."""
        run = self._run
        engine = self._sampler.engine
        together = len(states) // len(wave.restarts)
        graph = self.graph_for(states[:, [POWER, MEAN]].max(axis=1))
        schedule.begin_leg(
            engine.words_together(len(states)), self._sampler.most_words(graph, len(states))
        )
        with run.array_work():
            batch = engine.batch(graph, states, together)
        with contextlib.closing(batch):
            while True:
                rule = schedule.rule(multipliers.are_all_too_loud)
                words = Words(
                    self._seed, wave.done * SEED_STRIDE + schedule.words_done, schedule.words
                )
                began = run.clock.seconds()
                with run.array_work():
                    costs, losses = batch.descend(words, self.box, rule, multipliers.values)
                schedule.count_step(run.clock.seconds() - began, rule)
                multipliers.update(costs, losses, rule)
                if schedule.steps % STEPS == 0:
                    self._record(wave.restarts, multipliers.corrected_costs())
                    schedule.is_over |= all(each.stopped_by(run.options) for each in wave.restarts)
                if schedule.is_over or schedule.needs_links():
                    return batch.read()
                if schedule.takes_push() and together > 1:
                    self._push(batch, wave, multipliers.values)

    def _record(self, restarts: list[Restart], estimates: Floats) -> None:
        totals = estimates.reshape(len(restarts), -1).min(axis=1) * self._calibration.settings.unit
        now = self._run.clock.seconds()
        for restart, total in zip(restarts, totals.tolist(), strict=True):
            restart.record(total, now)

    def _push(self, batch: FadingBatch, wave: Wave, multipliers: Floats) -> None:
        """Let the forces act. The patches are runs of the site's order, cut anew each time."""
        nodes = len(self.box.low)
        size = self._run.tuning.reach_patch_nodes
        edges = np.array([0, nodes])
        if self._run.options.forces == "regional" and size < nodes:
            rng = np.random.default_rng([self._seed, wave.restarts[0].iterations])
            first = rng.integers(size // 2, size) + 1
            edges = np.array([0, *range(first, nodes - size // 2, size), nodes])
        by_restart = multipliers.reshape(len(wave.restarts), -1)
        shape = len(edges) - 1, by_restart.shape[1]
        chances = [np.random.default_rng(each.key).random(shape) for each in wave.restarts]
        with self._run.array_work():
            batch.push(self.box, edges, np.median(by_restart, axis=1), np.array(chances))
