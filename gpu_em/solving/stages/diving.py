"""From the LP's solution to good answers: waves of dives, each longer than the last.

Every dive is rounded and pruned. The best then takes what saves power from the others, by crossover
and by exact recombination, and all of them become EM's points.
"""

import numpy as np

from gpu_em.lp.first_order.dives import Dives, dive
from gpu_em.runtime.arrays import Floats, inverse
from gpu_em.search.random import stream
from gpu_em.solving.backend_choice import dive_count
from gpu_em.solving.stages.bounding import Relaxation
from gpu_em.solving.stages.opening import Points, joined
from gpu_em.solving.task import Task

WORTH_PRUNING = 3e-4  # of the total: if pruning two dives saves less, the others go unpruned


def run_dives(task: Task, relaxation: Relaxation | None, first: Points | None) -> Points | None:
    """The dives' points, together with the `first` ones or the user's solution."""
    run = task.run
    if relaxation is None or run.stopped():
        return first
    diver, pace = _Diver(task, relaxation), relaxation.formulation.pace
    began = run.clock.seconds()
    points = [diver.pruned(relaxation.formulation.rounded(relaxation.solution.primal[0]))]
    turns = -(-diver.count // task.workers.count)
    reserve = run.tuning.merging_reserve * (run.clock.seconds() - began) * turns
    waves = [rounds for rounds in pace.waves if rounds <= pace.waves[0] + len(task.model)]
    if run.options.counted:
        waves = [run.tuning.counted_rounds]
    elif reserve >= run.tuning.early_waves * run.remaining():
        waves = waves[-1:]
    for wave, rounds in enumerate(waves):
        if (run.options.counted or run.remaining() > 1.5 * reserve) and not run.stopped():
            points = diver.wave(wave, rounds, pace.diving * (run.remaining() - reserve), points)
    points = [point[diver.place] for point in points]
    return joined(task, Points(diver.ladders.renumbered(diver.place), points), first)


class _Diver:
    """Its ladders and points have the LP's numbers, in which the model's node v is `place[v]`."""

    def __init__(self, task: Task, relaxation: Relaxation) -> None:
        self._task, self._relaxation, self._seed = task, relaxation, task.run.options.seed or 0
        self.count = dive_count(task.run.options, task.run.tuning)
        self.ladders, self.place = (
            relaxation.formulation.ladders(),
            inverse(relaxation.formulation.order),
        )

    def wave(self, number: int, rounds: int, seconds: float, before: list[Floats]) -> list[Floats]:
        """The best point so far, which comes first in `before` too, and then each dive's."""
        run, search, workers = self._task.run, self._task.solvers.search, self._task.workers
        (formulation, solution, backends), key = self._relaxation, (self._seed, number)
        run.stage = "diving"
        keys = np.concatenate([stream(*key, each) for each in range(self.count)])
        primals = list(dive(formulation, solution, Dives(keys, rounds, seconds), backends, run))
        if run.stopped():
            return before
        run.stage = "merging"
        found = workers.map(formulation.rounded, primals)
        pruned = workers.map(self.pruned, found[:2])
        pays = np.sum(pruned) < (1 - WORTH_PRUNING) * np.sum(found[:2])
        found = pruned + (workers.map(self.pruned, found[2:]) if pays else found[2:])
        points = np.array([*found, before[0]])
        search.crossover(self.ladders, points, key)
        best = points[points.sum(axis=1).argmin()]
        run.offer(best[self.place])
        if not run.stopped():
            best = search.recombine(self.ladders, best, points, key)
            run.offer(best[self.place])
        return [best, *found]

    def pruned(self, powers: Floats) -> Floats:
        powers = self._task.solvers.search.prune(self.ladders, powers, (self._seed,))
        self._task.run.offer(powers[self.place])
        return powers
