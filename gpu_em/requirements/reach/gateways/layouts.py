"""Where the gateways stand and, under a capacity, which gateway each node is held to.

Both are first chosen as if nothing faded. If full power then misses the reach, they are chosen
again: places by sampling, and routes with ever more margin.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpu_em.errors import InfeasibleError, OutOfTimeError, SplitError
from gpu_em.network.model import Model
from gpu_em.requirements.hop_limit.limit import Limit
from gpu_em.requirements.hop_limit.shallowest import links_of
from gpu_em.requirements.hop_limit.task import HopTask
from gpu_em.requirements.reach.gateways.placement import Placement
from gpu_em.requirements.reach.goal import Goal
from gpu_em.requirements.reach.starts import quiet_run, search_briefly
from gpu_em.requirements.requirement import FEWEST
from gpu_em.runtime.arrays import Ints, roots_of
from gpu_em.runtime.run_state import Run, Solution
from gpu_em.runtime.workers import Workers

ROUTE_MARGINS = (0.5, 1.0, 1.5, 2.0, 3.0)  # in σ under full power, that routes are tried with


class Layout(NamedTuple):
    model: Model  # under a capacity, its floors keep the routes working when nothing fades
    placed: Ints
    next_hops: Ints | None = None  # under a capacity. A gateway's is -1

    @property
    def areas(self) -> Ints | None:
        """Return the gateway that each node is held to, if any are."""
        return None if self.next_hops is None else roots_of(self.next_hops)


class Layouts:
    """The layouts to try, each with more to spare than the one before."""

    def __init__(
        self,
        goal: Goal,
        limit: Limit,
        model: Model,
        run: Run,
        workers: Workers,
        given: Solution | None,
    ) -> None:
        self._goal = goal
        self._limit = limit
        self._model = model
        self._run = run
        self._workers = workers
        self._given = given
        # The user's own plan has been checked, so its layout will do.
        self.is_open = bool(limit.placing or limit.capacity) and not (
            given and self._is_whole(given)
        )

    def __iter__(self) -> Iterator[Layout]:
        if self._limit.placing == FEWEST:
            self._run.least_gateways = self._least_gateways()
        return self._routed() if self._limit.capacity else self._placed()

    def _is_whole(self, given: Solution) -> bool:
        if self._limit.capacity and given.next_hops is None:
            return False
        return self._limit.placing in (FEWEST, len(given.placed))

    def _least_gateways(self) -> int:
        """Return a bound on their number that holds under fading.

        A node may be left to luck, so no bound of the problem without fading holds.
        """
        nodes = len(self._model)
        needed = -(-nodes // (self._limit.capacity + 1)) if self._limit.capacity else 1
        return max(needed - len(self._model.gateways), 0)

    def _placed(self) -> Iterator[Layout]:
        known = self._given.placed if self._given else self._run.placed
        if not self.is_open:
            yield Layout(self._model, known)
            return
        placed = self._without_fading(known)
        if self._limit.placing != FEWEST:
            yield Layout(self._model, placed)
            with self._placement(placed) as placement:
                placed = placement.improved(placed)
            yield Layout(self._model, placed)
            return
        # Where a part of the network was chosen for these gateways to serve, they all stay.
        least = len(placed) if self._run.options.largest_group else self._least_gateways()
        with self._placement(placed) as placement:
            placed = placement.fewest(placed, least)
        yield Layout(self._model, placed)
        while len(placed) < np.count_nonzero(self._model.sites):  # its sample may have flattered it
            with self._placement(placed) as placement:
                placed = placement.more(placed)
            yield Layout(self._model, placed)

    def _placement(self, first: Ints) -> Placement:
        return Placement(
            self._model, first, self._goal, self._limit.max_hops, self._run, self._workers
        )

    def _without_fading(self, known: Ints) -> Ints:
        """Return where they would go with no fading, to serve all nodes or else the most."""
        limit = self._limit
        if len(known) == limit.placing or (len(known) and limit.placing == FEWEST):
            return known
        inner = quiet_run(self._run)
        inner.placed = known
        inner.options = dataclasses.replace(inner.options, largest_group=True)
        part = self._model
        while True:
            try:
                found = HopTask(limit, part, inner, self._workers, None).placed
                return np.flatnonzero(np.isin(self._model.ids, [part.ids[node] for node in found]))
            except SplitError as error:
                if self._run.options.largest_group:
                    raise
                part = part.without(error.outside)
                inner.placed = np.flatnonzero(np.isin(part.ids, list(error.placed)))

    def _routed(self) -> Iterator[Layout]:
        if self._given and not self.is_open:
            assert self._given.next_hops is not None
            yield self._with_floors(self._given.placed, self._given.next_hops)
            return
        yield self._with_floors(*self._routes(self._model))
        model = self._model
        for margin in ROUTE_MARGINS:
            weakening = 10 ** (-margin * self._goal.fading.usual_spread(model) / 10)
            full = model.curves.settings_at(np.full(len(model), np.inf))
            weaker = np.maximum(weakening * full.clip(min=0), model.curves.least)
            try:
                yield self._with_floors(
                    *self._routes(dataclasses.replace(model, caps=weaker, radio=None))
                )
            except (InfeasibleError, OutOfTimeError):
                return

    def _routes(self, model: Model) -> tuple[Ints, Ints]:
        """Return the placed gateways and each node's next hop, of a plan with no fading."""
        run = self._run
        inner = quiet_run(run, np.zeros(1, np.uint8))
        inner.placed = run.placed
        task = HopTask(self._limit, model, inner, self._workers, None)
        share = 1.0 if run.options.repeatable else run.tuning.routing_share
        with run.deadline.share(share).flag() as inner.stop:
            search_briefly(task)
        assert inner.next_hops is not None
        return inner.placed, inner.next_hops

    def _with_floors(self, placed: Ints, next_hops: Ints) -> Layout:
        model = self._model
        ends = np.array(links_of(next_hops))
        least = model.curves.least.copy()
        np.maximum.at(
            least, ends.ravel(), model.needs.need(ends, ends[::-1]).ravel().clip(min=1e-300)
        )
        return Layout(
            dataclasses.replace(model, least=np.minimum(least, model.caps)), placed, next_hops
        )
