"""Raising or lowering all of a point's powers together, until it only just meets the goal.

This is the search's repair. It aims above the reach by what the final check is likely to doubt.
A sample is as large as its time allows, or ends when more scenarios would gain nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.tables import LANES
from gpu_em.fading.protocols import FadingEngine, ListedGraph
from gpu_em.fading.sampling import Losses, Sampler
from gpu_em.requirements.reach import goal as goals
from gpu_em.requirements.reach.goal import ABOVE_FULL_POWER, ASSUMED_PACE, SHORTFALL, Goal, work_of
from gpu_em.requirements.reach.settings import Settings
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.deadline import Deadline

USUAL_TRIALS, MOST_TRIALS = 5, 24
DOUBT = 2.8  # standard errors of the final check: two for its limit, and the rest for its luck
SURE = 2.5  # standard errors of a sample; and half as many times the doubt
# The fall of the logarithm of the loss for each dB: the least, the usual and the most.
LEAST_SLOPE, SLOPE, MOST_SLOPE = 0.6, 0.8, 1.1
NEAR_ENOUGH = 0.93  # of the loss that is allowed
MOST_NOISE = 0.15  # of that, by which a small sample may miss it and still count as near
FINEST, COARSEST = 0.03, 0.5  # dB: how closely the least shift is sought, and must be known
MOST_CORRECTION = -0.5, 1.0  # dB, by a slope alone
MANY_CHANGES = 10  # of a level, whose effects on the loss then average out
FIRST_STRIDE, STRIDE_GROWTH = 3.0, 1.5  # dB, while the loss is too far off for its slope
HEADROOM, LEEWAY = 0.5, 2.0  # dB: links are listed for so much more, and serve for so much less
# The standard error at which a sample ends, as a share of the loss that is allowed. An error of 1%
# in the loss is one of about 0.3% in the total.
ROUGH, FINE = 0.015, 0.003
FINE_SCENARIOS = 16_384  # at least, where there is time, for the sake of each node's own chance
FIRST_DISPERSION = 4.0  # the variance of the number of nodes that are cut off, over its mean


class Trial(NamedTuple):
    powers: Floats  # before they are rounded to settings
    costs: Floats
    excess: float  # the loss over what is allowed, in the mean or at the worst node
    least: bool = True  # or else the time ran out while much less power might still have done

    @property
    def total(self) -> float:
        return float(self.costs.sum())


class _Listed(NamedTuple):
    engine: FadingEngine
    powers: Floats
    graph: ListedGraph


class Calibration:
    """Nodes have the site's numbers, and powers are relative."""

    def __init__(self, sampler: Sampler, goal: Goal) -> None:
        self.sampler = sampler
        self.site = sampler.site
        self.goal = goal
        self.run = sampler.run
        self.settings = Settings(self.site)
        self.seed = 4 * (self.run.options.seed or 0) % 2**63
        self.allowed = np.full(len(self.site.model), 1 - goal.floor)  # each node's chance of a loss
        self.within_reach = np.ones(len(self.allowed), bool)  # mostly, at full power
        self.checked = goal.fewest_scenarios(len(self.allowed))  # by the final check, as foreseen
        self._listed: _Listed | None = None
        self._pace = ASSUMED_PACE
        self._paced_seconds = 0.0  # of the sample that the pace was measured on
        self._dispersion = FIRST_DISPERSION

    def graph_near(self, powers: Floats, headroom: float = HEADROOM) -> ListedGraph:
        """Return the links for these powers. The last ones serve again if they can."""
        if (listed := self._listed) and listed.engine is self.sampler.engine:
            spare = listed.powers - powers
            if spare.min() >= 0 and np.median(spare) <= LEEWAY * headroom / HEADROOM:
                return listed.graph
        listed = None
        self.forget_links()
        graph = self.sampler.links(powers + headroom, SHORTFALL).graph
        self._listed = _Listed(self.sampler.engine, powers + headroom, graph)
        return graph

    def forget_links(self) -> None:
        """Give back their memory, before other links are listed."""
        self._listed = None

    def losses(
        self, costs: Floats, seconds: float, error: float, deadline: Deadline, exact: bool = False
    ) -> Losses:
        """Sample a plan for so many seconds. The scenarios are the same in every call.

        With `exact`, it lists the very links that the final check would.
        """
        powers = self.settings.powers(costs)
        timed = not self.run.options.repeatable
        end = deadline.within(seconds) if timed else deadline

        def sample() -> Losses:
            graph = self.graph_near(powers, 0.0 if exact else HEADROOM)
            work = work_of(len(powers), graph.arcs)
            scenarios = self.enough(error)
            if not timed:
                scenarios = min(scenarios, seconds * ASSUMED_PACE / work)
            began = self.run.clock.seconds()
            words = max(math.ceil(scenarios / LANES), 2)
            losses = self.sampler.losses(graph, powers, self.seed, words, end)
            self.note(losses, work, self.run.clock.seconds() - began)
            return losses

        return self.sampler.attempt(sample)

    def enough(self, error: float) -> float:
        """Return the scenarios after which the mean loss has this relative error."""
        allowed = (1 - self.goal.reach) * max(self.site.others, 1)
        scenarios = max(self._dispersion / allowed, FINE_SCENARIOS * FINE**2) / error**2
        return min(scenarios, goals.MOST_SCENARIOS)

    def note(self, losses: Losses, work: int, seconds: float) -> None:
        """Learn from a sample how many scenarios the final check will need, and have time for."""
        if seconds > self._paced_seconds / 2 and not self.run.options.repeatable:
            self._pace = work * len(losses.by_scenario) / max(seconds, 1e-6)
            self._paced_seconds = max(seconds, self._paced_seconds)
        if 0.5 < losses.mean / ((1 - self.goal.reach) * max(self.site.others, 1)) < 2:
            self._dispersion = losses.by_scenario.var() / losses.mean
        affordable = self.goal.checking_seconds * self._pace / work
        fewest = self.goal.fewest_scenarios(len(self.allowed))
        self.checked = math.ceil(max(min(affordable, self.enough(FINE)), fewest))

    def allow_for(self, at_full_power: Losses) -> None:
        """Let a node that can't keep its floor at all count only in the mean."""
        chances = at_full_power.chances
        self.within_reach = chances < 0.5
        floor = 1 - self.goal.floor
        self.allowed = np.where(chances > floor, 1.0, np.maximum(floor, ABOVE_FULL_POWER * chances))

    def mean_allowed(self, losses: Losses) -> float:
        """Return the mean number of nodes that may be cut off, for a plan with such losses."""
        return max((1 - self.goal.reach) * self.site.others - self.doubt(losses), 1e-12)

    def has_spare(self, losses: Losses, allowed: float) -> bool:
        """Say whether a plan is all but sure to pass, as full power must be: nothing is louder."""
        unseen = SURE * losses.relative_error * losses.mean
        return not allowed or losses.mean + unseen + SURE / 2 * self.doubt(losses) <= allowed

    def doubt(self, losses: Losses) -> float:
        """Return how many more nodes the final check may take to be cut off, on average."""
        counts = losses.by_scenario
        own_variance = 0.1 / max(
            len(counts), self.checked / 4
        )  # it is mostly left to the fallbacks
        error = counts.std() * math.sqrt(1 / self.checked + own_variance)
        return float(DOUBT * error + counts.max() / self.checked)

    def excess(self, losses: Losses, floors: bool) -> float:
        """Return the mean loss over what is allowed or, with `floors`, a node's if that is more."""
        excess = losses.mean / self.mean_allowed(losses)
        if not (floors and self.goal.floor):
            return excess
        noise = np.sqrt(2 * math.log(len(self.allowed)) * self.allowed / len(losses.by_scenario))
        return max(excess, float(np.max(losses.chances / (self.allowed + noise))))

    def refined(
        self, trial: Trial, floors: bool, seconds: float, error: float, deadline: Deadline
    ) -> Trial:
        """Correct a trial by one larger sample, which is so near the goal that a slope will do."""
        if deadline.passed() or math.isinf(trial.excess):
            return trial
        losses = self.losses(trial.costs, seconds, error, deadline, exact=error <= FINE)
        excess = self.excess(losses, floors)
        slope = LEAST_SLOPE if excess > 1 else MOST_SLOPE  # either way, it errs towards more power
        powers = trial.powers + np.clip(math.log(max(excess, 1e-9)) / slope, *MOST_CORRECTION)
        costs = self.settings.costs(powers)
        if self._follows_slope(trial.costs, costs):
            return Trial(powers, costs, min(excess, 1.0), trial.least)
        if excess <= 1:
            return trial._replace(excess=excess)
        return self._just_enough(trial, floors, seconds, error, deadline)

    def _follows_slope(self, before: Floats, after: Floats) -> bool:
        """Say whether a slope foretells the loss. It does not where few nodes change their level,
        or all do at once.
        """
        changed = int(np.count_nonzero(before != after))
        return not len(self.settings.box.levels) or MANY_CHANGES <= changed <= len(before) / 2

    def _just_enough(
        self, short: Trial, floors: bool, seconds: float, error: float, deadline: Deadline
    ) -> Trial:
        """Raise a trial that just misses the goal, by a few levels at a time, until it does not."""
        trial = short
        for _ in range(MOST_TRIALS):
            rise = FINEST
            while np.array_equal(costs := self.settings.costs(trial.powers + rise), trial.costs):
                if np.all(trial.powers + rise >= self.settings.box.high):
                    return trial._replace(excess=1.0)  # full power will do
                rise *= STRIDE_GROWTH
            trial = Trial(trial.powers + rise, costs, 1.0, trial.least)
            if deadline.passed():
                break
            losses = self.losses(costs, seconds / USUAL_TRIALS, error, deadline)
            if self.excess(losses, floors) <= 1:
                break
        return trial

    def lowest(self, powers: Floats, floors: bool, seconds: float, deadline: Deadline) -> Trial:
        """Return the least shift that meets the goal, in about so many seconds.

        If it finds none, it returns a guess, whose excess is not known.
        """
        box = self.settings.box
        bracket = _Bracket()
        shift = 0.0
        for _ in range(MOST_TRIALS):
            moved = powers + shift
            costs = self.settings.costs(moved)
            noise = 0.0
            if (excess := bracket.excess_of(costs)) is None:
                losses = self.losses(costs, seconds / USUAL_TRIALS, ROUGH, deadline)
                excess = self.excess(losses, floors)
                noise = min(losses.relative_error, MOST_NOISE)
            if 1 < excess < 1 + noise:  # another sample of this size would tell no more
                raised = moved + math.log(excess) / SLOPE
                if self._follows_slope(costs, self.settings.costs(raised)):
                    return Trial(raised, self.settings.costs(raised), 1.0)
            bracket.add(shift, Trial(moved, costs, excess))
            at_the_end = np.all(moved <= box.low) if excess <= 1 else np.all(moved >= box.high)
            if at_the_end or min(NEAR_ENOUGH, 1 - noise) <= excess <= 1 or bracket.width <= FINEST:
                break
            shift = bracket.next_shift()
            if deadline.passed():
                if bracket.enough and bracket.width > COARSEST:
                    found = bracket.enough.trial
                    return found._replace(least=found.excess > NEAR_ENOUGH**4)
                break
        if bracket.enough:
            return bracket.enough.trial
        if bracket.short and not np.all(powers + shift >= box.high):
            shift = min(shift, bracket.short.shift + COARSEST)  # a long stride is no guess
        excess = 1.0 if np.all(powers + shift >= box.high) else math.inf  # full power will do
        return Trial(powers + shift, self.settings.costs(powers + shift), excess)


class _End(NamedTuple):
    shift: float
    trial: Trial

    @property
    def log_excess(self) -> float:
        return math.log(max(self.trial.excess, 1e-9))


class _Bracket:
    """Regula falsi on the logarithm of the excess, as a function of a common shift in dB."""

    def __init__(self) -> None:
        self.short: _End | None = None
        self.enough: _End | None = None
        self._stride = FIRST_STRIDE
        self._last_miss = math.inf
        self._last_size = 0.0
        self._is_flat = False  # whether the last shift changed no setting

    @property
    def width(self) -> float:
        return self.enough.shift - self.short.shift if self.enough and self.short else math.inf

    def excess_of(self, costs: Floats) -> float | None:
        """Return that of an end which has these very settings, if there is one."""
        for end in (self.short, self.enough):
            if end and np.array_equal(end.trial.costs, costs):
                return end.trial.excess
        return None

    def add(self, shift: float, trial: Trial) -> None:
        self._is_flat = self.excess_of(trial.costs) is not None
        if trial.excess <= 1:
            self.enough = _End(shift, trial)
        else:
            self.short = _End(shift, trial)

    def next_shift(self) -> float:
        if self.short and self.enough:
            part = 0.5
            if self.enough.trial.excess and not self._is_flat:
                part = self.short.log_excess / (self.short.log_excess - self.enough.log_excess)
            return self.short.shift + min(max(part + 0.02, 0.1), 0.9) * self.width
        end = self.short or self.enough
        assert end
        size = abs(end.log_excess) / SLOPE + 2 * FINEST
        if self._is_flat or abs(end.log_excess) > 2:
            size = self._stride
        elif abs(end.log_excess) > self._last_miss / 2:  # the slope was much flatter than usual
            size = max(size, min(2 * self._last_size, self._stride))
        self._stride *= STRIDE_GROWTH
        self._last_miss = abs(end.log_excess)
        self._last_size = size
        return end.shift + (size if self.short else -size)
