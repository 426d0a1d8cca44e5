"""The worker thread of a solve: it builds the baseline, and runs the method."""

import contextlib
import importlib
from collections.abc import Callable

import numpy as np

from gpu_em.checking.topology import load_code
from gpu_em.cuda.choice import require_cuda
from gpu_em.lp.pricing.evidence import TreeEvidence
from gpu_em.network.model import Model
from gpu_em.requirements.requirement import FEWEST, Requirement
from gpu_em.requirements.task import Task
from gpu_em.runtime.clock import LOADING
from gpu_em.runtime.run_state import Run, Solution
from gpu_em.runtime.solve_options import BOUNDING_METHODS
from gpu_em.runtime.workers import Workers, blas_libraries
from gpu_em.solving.driver import run_method
from gpu_em.solving.methods import METHODS

# Each is imported where it is used, so that commands start quickly. A run loads them off the clock.
LIBRARIES = ("scipy.sparse.csgraph", "scipy.spatial", "psutil")
BOUNDING_LIBRARIES = ("pyscipopt", "highspy", "cpu_fallback.iterates")


def work(
    model: Model,
    requirement: Requirement,
    run: Run,
    initial: Solution | None,
    method: Callable[[Task], None] | None = None,
) -> None:
    """Run the method, which leaves its answers with `run`. A benchmark may bring its own."""
    options = run.options
    with run.clock.paused(LOADING):
        has_bound = options.method in BOUNDING_METHODS and requirement.bases()
        for library in (*LIBRARIES, *BOUNDING_LIBRARIES) if has_bound else LIBRARIES:
            importlib.import_module(library)
        load_code()
        make_task, blas = requirement.task(), blas_libraries()
    if options.backend == "cuda":
        require_cuda(run)
    if len(model) == 1:
        _solve_lone_node(model, run, requirement.placing)
        return
    with (
        blas.limit(limits=1),
        contextlib.closing(Workers(options.threads or 1)) as workers,
        contextlib.closing(make_task(model, run, workers, initial)) as task,
    ):
        run_method(task, method or METHODS[options.method])


def _solve_lone_node(model: Model, run: Run, placing: int) -> None:
    """It needs no power, but a radio has no setting below its lowest."""
    if placing == FEWEST:
        placing = run.least_gateways = 1 - len(model.gateways)
    lowest = model.curves.cost(np.zeros(1), 0)[0]
    run.baseline_total = float(lowest) if lowest < np.inf else 0.0
    run.offer(np.array([run.baseline_total]), placed=np.arange(placing))
    if not run.options.reach:
        run.claim(0.0, TreeEvidence(0.0))
        run.raise_bound(run.baseline_total)
