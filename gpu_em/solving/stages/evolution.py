"""EM's restarts on a task, which a method may run in several turns."""

from gpu_em.cuda.choice import choose_backends
from gpu_em.em.loop import run_restarts
from gpu_em.em.protocols import Search
from gpu_em.em.restart import Restart
from gpu_em.lp.first_order.protocols import LpBackend
from gpu_em.requirements.task import Task
from gpu_em.runtime.solve_options import Options
from gpu_em.solving.backend_choice import against_em_on_gpu, em_step


class Evolution:
    def __init__(self, task: Task, search: Search, backends: list[LpBackend] | None = None) -> None:
        self._run, self._search, options = task.run, search, task.run.options
        count = options.restarts or 1
        self._restarts = [Restart.begin(options.seed or 0, number) for number in range(count)]
        against = against_em_on_gpu(options, task.run.tuning, search.shape)
        step = em_step(search.shape, count)
        self._backends = backends or choose_backends(task.run, task.workers, against, step)
        task.run.restarts, self._threads = self._restarts, task.workers.count

    def evolve(self, limits: Options | None = None, share: float = 1.0) -> None:
        """Until these limits or the run's own, and for this share of the time that is left."""
        run, options, restarts = self._run, self._run.options, self._restarts
        run.stage, first_wave = "searching", None
        if options.time_limit and not options.iterations and options.target_each is None:
            first_wave = max(run.tuning.first_wave, -(-self._threads // (options.population or 1)))
            restarts = restarts[:first_wave] if limits else restarts  # an early turn is short
        limits = limits or options
        going = [restart for restart in restarts if not restart.stopped_by(limits)]
        run_restarts(going, self._search, self._backends, run, limits, share, first_wave)
