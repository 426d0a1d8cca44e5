"""Placing gateways by what full power achieves when links fade.

Every placement is sampled on the same scenarios. Gateways are added where most nodes are lost, and
on a small site they are also taken away and moved, one at a time. Nothing here is a proof.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from cpu_fallback.fading.tables import GATEWAY, LANES
from gpu_em.cuda.fading.choice import sampler_for
from gpu_em.fading.sampling import Losses
from gpu_em.fading.site import FadingSite
from gpu_em.network.model import Model
from gpu_em.requirements.reach.calibration import FINE, Calibration
from gpu_em.requirements.reach.goal import ASSUMED_PACE, Goal, work_of
from gpu_em.runtime.arrays import Ints
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers

SHARE = 0.2  # of the time limit, after which no more gateways are taken away or moved
SAMPLE_SHARE, MOST_WORDS = 0.001, 256  # of the time limit for one placement, and at most
CLOSER_SHARE = 0.01  # of the time limit, for a placement whose loss is too near the goal to tell
NEAR = 3  # standard errors
CANDIDATES = 24  # places that are tried for one gateway
ONE_BY_ONE = 12  # gateways: with more, several are added at a time
GROWTH = 0.1  # of their number, for each e-fold of the loss over what is allowed, up to three


class Placement:
    """Its callers use the model's numbers for nodes, and it uses the site's inside."""

    def __init__(
        self, model: Model, first: Ints, goal: Goal, max_hops: int, run: Run, workers: Workers
    ) -> None:
        self._site = site = FadingSite(model.with_gateways(first), goal.fading, max_hops)
        self._run = run
        self._calibration = Calibration(sampler_for(site, run, workers, 1), goal)
        self._sites = np.sort(site.place[model.sites])
        self._roles = np.zeros(len(model), np.int32)
        if model.roles is not None:
            self._roles[:] = model.roles[site.order]
        settings = self._calibration.settings
        self._full = settings.powers(settings.costs(settings.box.high.astype(float)))
        self._deadline = run.deadline.within(
            math.inf if run.options.repeatable else SHARE * goal.seconds
        )
        self._samples_left = SHARE / SAMPLE_SHARE * 10 if run.options.repeatable else math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._calibration.forget_links()
        self._calibration.sampler.close()

    def fewest(self, first: Ints, least: int) -> Ints:
        """Return as few as it finds, down to `least`. They fail only if all sites would."""
        placed: Ints = self._site.place[first]
        while not self._passes(placed) and len(placed) < len(self._sites):
            placed = self._with_more(placed)
        while len(placed) > least and not self._is_late():
            fewer = self._moved(self._best(np.delete(placed, at) for at in range(len(placed))))
            if not self._passes(fewer):
                break
            placed = fewer
        return np.sort(self._site.order[placed])

    def more(self, first: Ints) -> Ints:
        """Return these gateways and one more, or a few on a large site."""
        return np.sort(self._site.order[self._with_more(self._site.place[first])])

    def improved(self, first: Ints) -> Ints:
        """Return as many gateways, moved until they meet the goal or no move gains."""
        return np.sort(self._site.order[self._moved(self._site.place[first])])

    def _with_more(self, placed: Ints) -> Ints:
        losses = self._losses(placed)
        if len(placed) < ONE_BY_ONE and not self._is_late():
            places = self._candidates(placed, losses, CANDIDATES)
            return self._best(np.append(placed, place) for place in places)
        excess = max(losses.mean / self._allowed(placed), 1.0)
        count = 1 + int(GROWTH * len(placed) * min(math.log(excess), 3))
        return np.append(placed, self._candidates(placed, losses, count))

    def _moved(self, placed: Ints) -> Ints:
        """Move one gateway after another to its best place, while that gains."""
        loss = self._losses(placed).mean
        turn = 0
        unmoved = 0
        while unmoved < len(placed) and not self._is_late() and not self._passes(placed):
            others = np.delete(placed, turn)
            places = self._candidates(others, self._losses(others), CANDIDATES)
            best = self._best(np.insert(others, turn, place) for place in places)
            unmoved += 1
            if (found := self._losses(best).mean) < loss:
                placed = best
                loss = found
                unmoved = 0
            turn = (turn + 1) % len(placed)
        return placed

    def _candidates(self, placed: Ints, losses: Losses, count: int) -> Ints:
        """Return up to so many free sites, each amid an equal share of the losses."""
        free = np.setdiff1d(self._sites, placed)
        if len(free) <= count:
            return free
        running = np.cumsum(losses.by_node + 1e-9)  # neighbours have nearby numbers
        middles = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
        return np.unique(free[np.searchsorted(free, middles).clip(max=len(free) - 1)])

    def _best(self, choices: Iterable[Ints]) -> Ints:
        def in_time() -> Iterator[Ints]:
            for choice in choices:
                yield choice
                if self._is_late():
                    return

        return min(in_time(), key=lambda choice: self._losses(choice).mean)

    def _passes(self, placed: Ints) -> bool:
        """Say whether full power is likely to pass the final check with these gateways."""
        losses = self._losses(placed)
        allowed = self._allowed(placed)
        if abs(losses.mean - allowed) < NEAR * losses.relative_error * losses.mean:
            losses = self._losses(
                placed, CLOSER_SHARE, math.ceil(self._calibration.enough(FINE) / LANES)
            )
        return self._calibration.has_spare(losses, allowed)

    def _allowed(self, placed: Ints) -> float:
        others = np.count_nonzero(self._roles != GATEWAY) - len(placed)
        return (1 - self._calibration.goal.reach) * others

    def _losses(self, placed: Ints, share: float = SAMPLE_SHARE, most: int = MOST_WORDS) -> Losses:
        """The sample's size does not follow the clock, so all placements get the same scenarios."""
        calibration = self._calibration
        roles = self._roles.copy()
        roles[placed] = GATEWAY
        self._samples_left -= 1

        def sample() -> Losses:
            graph = calibration.graph_near(self._full, 0.0)
            work = work_of(len(roles), graph.arcs)
            words = int(
                np.clip(share * calibration.goal.seconds * ASSUMED_PACE / work / LANES, 2, most)
            )
            began = self._run.clock.seconds()
            losses = calibration.sampler.losses(
                graph, self._full, calibration.seed + 2, words, roles=roles
            )
            calibration.note(losses, work, self._run.clock.seconds() - began)
            return losses

        return calibration.sampler.attempt(sample)

    def _is_late(self) -> bool:
        return self._deadline.passed() or self._samples_left <= 0
