"""Running the final check of a reach on a backend, and judging what it counts."""

import contextlib
import functools
import hashlib
import math

import numpy as np

from cpu_fallback import NumpyBackend
from cpu_fallback.reach_check.case import BLOCK
from gpu_em.checking.intervals import interval_of
from gpu_em.checking.reach import OLDER_ALLOWANCE, case_of, count_losses
from gpu_em.fading.sampling import Losses, Sampler
from gpu_em.fading.site import FadingSite
from gpu_em.network.building import from_positions
from gpu_em.network.costs.fading import Fading, decibels
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import listed
from gpu_em.requirements.reach import goal as goals
from gpu_em.requirements.reach.calibration import MOST_SLOPE
from gpu_em.requirements.reach.goal import ABOVE_FULL_POWER, ASSUMED_PACE, SHORTFALL, Goal, work_of
from gpu_em.requirements.requirement import Checking, Estimate
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.deadline import Deadline
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.workers import Workers

FALSE_ALARM = 1e-4  # the chance that any of the nodes that keep their floor is taken to miss it
USUAL_SCENARIOS = 262_144  # at most, where no run and no result says how many
SAFE_SHARE = 0.8  # of the time left, at most
OVERTIME = 1.15  # times its share of the time, after which a solve's check makes do with fewer
QUICK_SECONDS = 0.1  # a check may take so long even after the time limit
RETRY_DOUBT = 2.0  # times the half width of the interval that failed
FLOOR_RISE = 0.1  # dB, for a plan that missed only a floor
AT_FULL_POWER = 4_096  # scenarios, at most, that tell which nodes can't keep their floor


class ReachCheck:
    """The check of plans on one network, whose gateways are all in place."""

    def __init__(self, model: Model, goal: Goal, max_hops: int, checking: Checking) -> None:
        self._model = model
        self._goal = goal
        self._max_hops = max_hops
        self._site = checking.site or FadingSite(model, goal.fading, max_hops, areas=checking.areas)
        self._areas = np.zeros(len(model), np.int64) if checking.areas is None else checking.areas
        self._at_full_power: Floats | None = None

    def estimate(self, settings: Floats, checking: Checking) -> Estimate:
        """The settings seed the scenarios, so no search can have seen them, and they repeat."""
        site = self._site
        seed = int(hashlib.sha256(settings.astype("<f4").tobytes()).hexdigest()[:15], 16)
        losses = self._losses(settings, seed, checking)
        shares = 1 - losses.by_scenario / max(site.others, 1)
        interval = interval_of(shares, BLOCK)
        warnings = self._goal.fading.warnings(self._model)
        flaw = self._mean_flaw(float(shares.mean()), interval, checking)
        if flaw is None and len(under := self._under_floor(losses, checking)):
            flaw = self._floor_flaw(losses, under, checking)
            names = listed([self._model.ids[node] for node in under])
            warnings.append(
                f"even full power can't assure a reach of {self._goal.floor:.4g} for {names}"
            )
        return Estimate(
            reach=float(shares.mean()),
            interval=interval,
            by_node=1 - losses.chances,
            scenarios=len(shares),
            flaw=flaw,
            stand_in=None if site.stand_in is None else self._model.ids[site.stand_in],
            warnings=tuple(warnings),
            rise_db=self._rise_db(float(shares.mean()), interval[0]),
        )

    def _rise_db(self, reach: float, lower_limit: float) -> float:
        """Return what leaves room for the wider interval of a shorter check, and for its luck."""
        if lower_limit >= self._goal.reach:
            return FLOOR_RISE
        loss = 1 - reach + RETRY_DOUBT * (reach - lower_limit)
        return math.log(loss / (1 - self._goal.reach)) / MOST_SLOPE

    def _mean_flaw(
        self, reach: float, interval: tuple[float, float], checking: Checking
    ) -> str | None:
        side, limit = ("an upper", interval[1]) if checking.to_refute else ("a lower", interval[0])
        allowance = OLDER_ALLOWANCE * (1 - self._goal.reach) if checking.to_refute else 0.0
        if limit + allowance >= self._goal.reach or not self._site.others:
            return None
        return (
            f"its reach is {reach:.5f}, with {side} 95% limit of {limit:.5f}, "
            f"which is under {self._goal.reach:g}"
        )

    def _under_floor(self, losses: Losses, checking: Checking) -> Ints:
        """Return the nodes that are surely cut off more often than their floor allows."""
        scenarios = len(losses.by_scenario)
        least = _least_chances(losses.chances, scenarios)
        if checking.to_refute:  # the check that passed it could have missed so much
            least = _least_chances(least.clip(min=0), checking.to_refute)
        return np.flatnonzero(least > 1 - self._goal.floor)

    def _floor_flaw(self, losses: Losses, under: Ints, checking: Checking) -> str | None:
        """Name a node that misses its floor, though full power would keep it there."""
        if self._at_full_power is None:
            scenarios = min(len(losses.by_scenario), AT_FULL_POWER)
            at_best = self._losses(self._model.caps, 0, checking._replace(scenarios=scenarios))
            self._at_full_power = 1 - _least_chances(1 - at_best.chances, len(at_best.by_scenario))
        for node in under:
            if ABOVE_FULL_POWER * self._at_full_power[node] < 1 - self._goal.floor:
                return (
                    f"{self._model.ids[node]!r} has a reach of {1 - losses.chances[node]:.4f}, "
                    f"under its floor of {self._goal.floor:.4g}"
                )
        return None

    def _losses(self, settings: Floats, seed: int, checking: Checking) -> Losses:
        """Count them on the backend that the run ended on, or else on the CPU."""
        site = self._site
        run = checking.run or Run(Options(backend="cpu", threads=usable_cores()))
        outputs = settings[site.order]
        case = case_of(
            site.model,
            outputs,
            self._goal.fading,
            self._max_hops,
            site.field_points,
            self._areas[site.order],
        )
        fewest = self._goal.fewest_scenarios(len(outputs))
        deadline = Deadline(run.clock, math.inf)
        if checking.run and not run.options.repeatable:
            seconds = min(OVERTIME * self._goal.checking_seconds, SAFE_SHARE * run.deadline.left())
            deadline = deadline.within(max(seconds, QUICK_SECONDS))

        def count() -> tuple[Ints, Ints]:
            graph = sampler.links(site.relative(decibels(outputs)), SHORTFALL).graph
            affordable = (
                self._goal.checking_seconds * ASSUMED_PACE / work_of(len(outputs), graph.arcs)
            )
            usual = max(int(min(affordable, USUAL_SCENARIOS)), fewest)
            scenarios = min(checking.scenarios or usual, max(goals.MOST_SCENARIOS, fewest))
            with run.array_work():
                counter = sampler.backend.reach_check(case, graph)
                return count_losses(counter, seed, scenarios, fewest, deadline)

        with contextlib.closing(Workers(run.options.threads or 1)) as workers:
            backends = [NumpyBackend(workers.map, workers.count)]
            if run.backend == "cuda":
                backends.insert(0, run.cuda)
            with contextlib.closing(Sampler(site, backends, run)) as sampler:
                by_node, by_scenario = sampler.attempt(count)
        return Losses(by_node[site.place], by_scenario)


@functools.cache
def load_code() -> None:
    """Check two nodes, so that a solve compiles the check's code while its clock can stand."""
    model = from_positions(np.array([[0.0, 0.0], [1.0, 0.0]]))
    checking = Checking(scenarios=BLOCK)
    ReachCheck(model, Goal(0.5, 0.0, Fading(1.0)), 0, checking).estimate(np.ones(2), checking)


def _least_chances(chances: Floats, scenarios: int) -> Floats:
    """Return Wilson's lower limit on each node's chance, wide enough to hold for all at once."""
    squared = 2 * math.log(len(chances) / FALSE_ALARM) / scenarios
    width = np.sqrt(squared * chances * (1 - chances) + squared**2 / 4)
    return (chances + squared / 2 - width) / (1 + squared)
