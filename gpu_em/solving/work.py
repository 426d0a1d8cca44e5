"""The worker thread of a solve: it builds the baseline, and runs the method."""

import contextlib
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from gpu_em.checking.topology import load_code
from gpu_em.network.model import Model
from gpu_em.requirements.requirement import Requirement
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers
from gpu_em.solving.backend_choice import require_cuda
from gpu_em.solving.methods import METHODS
from gpu_em.solving.stages.opening import claim_first_bound
from gpu_em.solving.task import Task, solve_lone_node


def work(
    model: Model,
    requirement: Requirement,
    run: Run,
    initial: Floats | None,
    method: Callable[[Task], None] | None = None,
) -> None:
    """Run the method, which leaves its answers with `run`. A benchmark may bring its own."""
    options = run.options
    load_code()
    if options.backend == "cuda":
        require_cuda(run)
    if len(model) == 1:
        solve_lone_node(model, run)
        return
    # Our own threads keep the cores busy, and BLAS sums in another order on several.
    with threadpool_limits(1, "blas"), contextlib.closing(Workers(options.threads or 1)) as workers:
        task = Task.begin(model, requirement.solvers(run), run, workers, initial)
        if initial is not None:
            run.offer(task.start)
        if task.base.forced:
            run.offer(task.base.powers)
            claim_first_bound(task)
            run.raise_bound(run.total)
            return
        (method or METHODS[options.method])(task)
    if run.restarts:
        reasons = {restart.stopped_by(options) or "time_limit" for restart in run.restarts}
        run.halt(next(each for each in ("time_limit", "iterations", "stall") if each in reasons))
