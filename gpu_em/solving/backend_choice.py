"""Choosing who does the array work."""

from typing import TYPE_CHECKING

from cpu_fallback import NumpyBackend
from gpu_em.em.protocols import Shape
from gpu_em.errors import BackendError
from gpu_em.network.model import Model
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.workers import Workers

if TYPE_CHECKING:
    from gpu_em.lp.first_order.protocols import LpBackend

# Sizes at which the CPU's step takes some milliseconds for EM, and half of one for the LP. Below
# them, launches and transfers are expected to cost more than a GPU saves.
WORTH_A_GPU = 20_000_000  # restarts × points² × coordinates
LANES_WORTH_A_GPU = 300_000  # dives × variables
VARIABLES_PER_NODE = (20, 6)  # of the first LP, roughly: on two-way links, and on one-way
TOO_SMALL = "the batch is too small to gain from a GPU"


def require_cuda(run: Run) -> "LpBackend":
    """The CUDA backend, after one self-check on each of its devices. The clock stands meanwhile."""
    if run.cuda is None:
        run.clock.pause()
        try:
            from gpu_em.cuda.probe import checked_backend

            run.cuda = checked_backend(run.options.devices or (0,))
        finally:
            run.clock.resume()
    return run.cuda


def may_take_gpu(options: Options, model: Model) -> bool:
    """As far as can be told before the solve."""
    if options.backend != "auto" or options.devices:
        return options.backend != "cpu"
    if options.method == "paper":
        return not against_em_on_gpu(
            options, Shape(options.population or 70, model.needs.arc_count)
        )
    variables = VARIABLES_PER_NODE[options.requirement == "one-way"] * len(model)
    dives = max(8, options.restarts or 1, options.population or 1)
    return options.method in ("auto", "exact") and not against_dives_on_gpu(dives, variables)


def against_em_on_gpu(options: Options, shape: Shape) -> str | None:
    if options.method != "paper":
        return "this method's time goes to the search, which a GPU can't speed up"
    small = (options.restarts or 1) * shape.points**2 * shape.coordinates < WORTH_A_GPU
    return TOO_SMALL if small else None


def against_dives_on_gpu(dives: int, variables: int) -> str | None:
    return TOO_SMALL if dives * variables < LANES_WORTH_A_GPU else None


def choose_backends(run: Run, workers: Workers, against: str | None) -> "list[LpBackend]":
    """The backend to use, followed by any that can take over from it. `run` is told the reason."""
    options, cpu = run.options, NumpyBackend(workers.map, workers.count)
    run.backend_reason = "as requested"
    if options.backend == "cpu":
        return [cpu]
    if options.backend == "cuda" or options.devices:
        return [require_cuda(run), cpu]
    try:
        run.backend_reason = against or "the batch is large, and the GPU passed its self-check"
        return [cpu] if against else [require_cuda(run), cpu]
    except BackendError as error:
        run.backend_reason = str(error)
        return [cpu]
