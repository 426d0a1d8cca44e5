"""Choosing the backend for the array work: the GPU if a step is quicker there, and else the CPU."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from cpu_fallback import NumpyBackend
from gpu_em.errors import BackendError
from gpu_em.runtime.clock import Clock
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers

TOO_SMALL = "the batch is too small to gain from a GPU"
STARTING_CUDA = "starting CUDA"
TIMED_STEPS, TIMING_SECONDS = 3, 0.05  # at most. The first step also allocates, so two always run
# The backends round differently, so a run that must repeat should not change sides on a near tie.
# It leaves the GPU only if that takes so many times as long.
REPEATABLE_HANDICAP = 2.0

# It sets up one step of the work on a backend, and yields what takes that step and waits for it.
StepOn = Callable[[Any], AbstractContextManager[Callable[[], object]]]


def require_cuda(run: Run) -> Any:
    """Return the CUDA backend, after a self-check on each device. The clock stands meanwhile."""
    if run.cuda is None:
        with run.clock.paused(STARTING_CUDA):
            from gpu_em.cuda.probe import checked_backend

            run.cuda = checked_backend(run.options.devices or (0,))
    return run.cuda


def choose_backends(run: Run, workers: Workers, against: str | None, step_on: StepOn) -> list[Any]:
    """Return the backend to use, followed by any that can take over. `run` is told the reason.

    `against` is the reason, if there is one, why `auto` should not even start CUDA.
    """
    options = run.options
    cpu = NumpyBackend(workers.map, workers.count)
    run.backend_reason = "as requested"
    if options.backend == "cpu":
        return [cpu]
    if options.backend == "cuda" or options.devices:
        return [require_cuda(run), cpu]
    if against:
        run.backend_reason = against
        return [cpu]
    try:
        cuda = require_cuda(run)
        with step_on(cuda) as step:
            on_gpu = step_seconds(step, run.clock)
    except (BackendError, MemoryError) as error:
        run.backend_reason = str(error) or "one step does not fit in the GPU's memory"
        return [cpu]
    try:
        with step_on(cpu) as step:
            on_cpu = step_seconds(step, run.clock)
    except MemoryError:
        on_cpu = math.inf
    run.backend_reason = (
        f"a step took {1e3 * on_gpu:.3g} ms on the GPU, and {1e3 * on_cpu:.3g} on the CPU"
    )
    handicap = REPEATABLE_HANDICAP if options.repeatable else 1.0
    return [cuda, cpu] if on_gpu < handicap * on_cpu else [cpu]


def step_seconds(step: Callable[[], object], clock: Clock) -> float:
    """Return the time of the quickest of a few steps."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < TIMED_STEPS and sum(times) < TIMING_SECONDS):
        began = clock.seconds()
        step()
        times.append(clock.seconds() - began)
    return max(min(times), 1e-6)
