"""The worker thread of a solve: it builds the baseline, and runs the method."""

import contextlib
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from gpu_em.checking.topology import load_code
from gpu_em.network.model import Model
from gpu_em.requirements.requirement import Requirement
from gpu_em.requirements.solvers import LimitedSolvers
from gpu_em.runtime.run_state import Run, Solution
from gpu_em.runtime.workers import Workers
from gpu_em.solving.backend_choice import require_cuda
from gpu_em.solving.limited import solve_limited
from gpu_em.solving.methods import run_method
from gpu_em.solving.task import Task, solve_lone_node


def work(
    model: Model,
    requirement: Requirement,
    run: Run,
    initial: Solution | None,
    method: Callable[[Task], None] | None = None,
) -> None:
    """Run the method, which leaves its answers with `run`. A benchmark may bring its own."""
    options = run.options
    load_code()
    if options.backend == "cuda":
        require_cuda(run)
    if len(model) == 1:
        solve_lone_node(model, run, requirement.placing)
        return
    # Our own threads keep the cores busy, and BLAS sums in another order on several.
    with threadpool_limits(1, "blas"), contextlib.closing(Workers(options.threads or 1)) as workers:
        if isinstance(solvers := requirement.solvers(run), LimitedSolvers):
            solve_limited(model, solvers, run, workers, initial)
            run.halt_after_restarts()
        else:
            run_method(
                Task.begin(model, solvers, run, workers, initial.powers if initial else None),
                method,
            )
