"""The first-order method on a task: its bound, then waves of dives that become EM's points."""

import itertools
import math

import numpy as np

from gpu_em.lp.first_order.dives import Dives, dive
from gpu_em.lp.first_order.protocols import LpInputs
from gpu_em.lp.first_order.relaxation import solve_relaxation
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats, inverse
from gpu_em.search.random import stream
from gpu_em.solving.backend_choice import against_dives_on_gpu, choose_backends
from gpu_em.solving.evolution import Points
from gpu_em.solving.task import Task

LEAST_DIVES = 8  # fewer take a CPU just as long
COUNTED_ROUNDS = 160  # of the one wave of a run that counts its iterations
FINISHING = 1.2  # times the work of pruning every dive is kept back, to merge them
ROUGH_NODES = 100  # a smaller network does not wait long for its full LP
ROUGH_SECONDS = 3e-4  # for each node, at least, must be left for the weaker one
EARLY_WAVES = 0.04  # of the time left: if merging a wave takes more, only the longest is run
WORTH_PRUNING = 3e-4  # of the total


def _has_rough(task: Task) -> bool:
    return task.solvers.rough is not None and len(task.model) > ROUGH_NODES


def claim_rough_bound(task: Task, ladders: Ladders) -> None:
    """From the requirement's weaker LP, if it has one, and there is time."""
    run, rough = task.run, task.solvers.rough
    if not (rough and _has_rough(task)) or run.remaining() < ROUGH_SECONDS * len(task.model):
        return
    formulation = rough(
        LpInputs(task.model, task.finder, task.base, ladders, task.workers, run.stop)
    )
    against = against_dives_on_gpu(1, len(formulation.program.costs))
    run.stage, backends = "bounding", choose_backends(run, task.workers, against)
    solve_relaxation(formulation, backends, run)


class Diving:
    def __init__(self, task: Task) -> None:
        run, options, self._task = task.run, task.run.options, task
        ladders = task.solvers.candidates(task.model, task.finder, task.base, None)
        inputs = LpInputs(task.model, task.finder, task.base, ladders, task.workers, run.stop)
        self._formulation = formulation = task.solvers.formulation(inputs)
        self._count = max(LEAST_DIVES, options.restarts or 1, options.population or 1)
        against = against_dives_on_gpu(self._count, len(formulation.program.costs))
        self.backends = choose_backends(run, task.workers, against)
        self._place, self._seed = inverse(formulation.order), options.seed or 0
        self._waves = itertools.count()
        run.stage = "bounding"
        before = run.bound or 0.0
        self._solution = solve_relaxation(formulation, self.backends, run)
        # An LP that is behind the rough one has poor dives, and is far from any proof.
        self.leads = (run.bound or 0.0) > before or not _has_rough(task)
        self._ladders, began = formulation.ladders(), run.clock.seconds()
        self._points: list[Floats] = []
        if not run.stopped():
            self._points = [self._pruned(formulation.rounded(self._solution.primal[0]))]
        self._point_seconds = run.clock.seconds() - began

    def dive(self) -> None:
        """As many waves as the time allows, the last of them as long as it allows."""
        run, options = self._task.run, self._task.run.options
        if options.iterations or options.stall:
            self._wave(COUNTED_ROUNDS)
            return
        every = self._formulation.pace.waves
        waves = [rounds for rounds in every if rounds <= every[0] + len(self._place)]
        for rounds in waves if self._finishing() < EARLY_WAVES * run.remaining() else waves[-1:]:
            if run.remaining() > 1.5 * self._finishing() and not run.stopped():
                self._wave(rounds)

    def points(self, others: Points | None) -> Points:
        """Its own, and these others or the user's solution."""
        task, points = self._task, [point[self._place] for point in self._points]
        ladders = self._ladders.renumbered(self._place)
        if task.initial is not None and not others:
            own = task.solvers.candidates(task.model, task.finder, task.base, task.initial)
            others = Points(own, [task.initial])
        if others:
            ladders = ladders.with_arcs(others.ladders.tails(), *others.ladders[1:3])
            points += others.solutions
        return Points(ladders, sorted(points, key=math.fsum))

    def handover(self) -> object:
        return self._formulation.handover(self._solution)

    def _finishing(self) -> float:
        return FINISHING * self._point_seconds * -(-self._count // self._task.workers.count)

    def _wave(self, rounds: int) -> None:
        run, search = self._task.run, self._task.solvers.search
        run.stage = "diving"
        key = self._seed, next(self._waves)
        keys = np.concatenate([stream(*key, each) for each in range(self._count)])
        plan = Dives(
            keys, rounds, self._formulation.pace.diving * (run.remaining() - self._finishing())
        )
        primal = list(dive(self._formulation, self._solution, plan, self.backends, run))
        if run.stopped():
            return
        run.stage = "merging"
        found = self._task.workers.map(self._formulation.rounded, primal)
        found = self._pruned_if_it_pays(found)
        points = np.array([*found, self._points[0]])
        search.gather(self._ladders, points, key, run.stop)
        best = points[points.sum(axis=1).argmin()]
        run.offer(best[self._place])
        if search.recombine and not run.stopped():
            best = search.recombine(self._ladders, best, points, key, run.stop)
            run.offer(best[self._place])
        self._points = [best, *found]

    def _pruned_if_it_pays(self, points: list[Floats]) -> list[Floats]:
        """After a long dive it seldom does, which the first two points show."""
        parallel_map = self._task.workers.map
        pruned = parallel_map(self._pruned, points[:2])
        if np.sum(pruned) < (1 - WORTH_PRUNING) * np.sum(points[:2]):
            return pruned + parallel_map(self._pruned, points[2:])
        return pruned + points[2:]

    def _pruned(self, powers: Floats) -> Floats:
        run, search = self._task.run, self._task.solvers.search
        powers = search.prune(self._ladders, powers, (self._seed,), run.stop)
        run.offer(powers[self._place])
        return powers
