"""EM's restarts on a task, which a method may run in several stretches."""

import math
from typing import Any, NamedTuple

from gpu_em.em.loop import run_restarts
from gpu_em.em.protocols import Search
from gpu_em.em.restart import Restart
from gpu_em.em.rung_search import RungSearch, rung_shape
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.solve_options import Options
from gpu_em.solving.backend_choice import against_em_on_gpu, choose_backends
from gpu_em.solving.task import Task


class Points(NamedTuple):
    ladders: Ladders
    solutions: list[Floats]  # on those, the best first


class Evolution:
    def __init__(self, task: Task, search: Search, backends: list[Any] | None = None) -> None:
        self._run, self._search, options = task.run, search, task.run.options
        count = options.restarts or 1
        self._restarts = [Restart.begin(options.seed or 0, number) for number in range(count)]
        against = against_em_on_gpu(options, search.shape)
        self._backends = backends or choose_backends(task.run, task.workers, against)
        task.run.restarts = self._restarts

    def evolve(self, limits: Options | None = None, share: float = 1.0) -> None:
        """Until these limits or the run's own, and for this share of the time that is left."""
        limits = limits or self._run.options
        self._run.stage = "searching"
        going = [restart for restart in self._restarts if not restart.stopped_by(limits)]
        run_restarts(going, self._search, self._backends, self._run, limits, share)


def first_points(task: Task) -> Points:
    """On the candidates."""
    run = task.run
    ladders = task.solvers.candidates(task.model, task.finder, task.base, task.initial)
    run.stage, seed = "searching", run.options.seed or 0
    begun = task.solvers.search.begin(ladders, task.base, seed, 0.0, task.workers.map, run.stop)
    run.offer(begun)
    starts = [begun] if task.initial is None else [task.initial, begun]
    return Points(ladders, sorted(starts, key=math.fsum))


def rung_search(
    task: Task, ladders: Ladders, starts: list[Floats], base: Baseline | None = None
) -> RungSearch:
    """With a `base` that stands on the ladders, a converged population begins again from that."""
    options = task.run.options
    shape = rung_shape(ladders.nodes, options.population or 0, options.forces == "regional")
    return RungSearch(
        task.solvers.search, ladders, starts, shape, task.workers, task.run.stop, base
    )
