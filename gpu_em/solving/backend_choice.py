"""Choosing who does the array work."""

from typing import TYPE_CHECKING

from cpu_fallback import NumpyBackend
from gpu_em.em.protocols import Shape
from gpu_em.errors import BackendError
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.workers import Workers

if TYPE_CHECKING:
    from gpu_em.relaxation.protocols import Stepper

# Sizes at which the CPU's step takes some milliseconds for EM, and half of one for the LP. Below
# them, launches and transfers are expected to cost more than a GPU saves.
WORTH_A_GPU = 20_000_000  # restarts × points² × coordinates
LANES_WORTH_A_GPU = 300_000  # dives × variables
TOO_LITTLE_TIME = "there is too little time for dives"
TOO_SMALL = "the batch is too small to gain from a GPU"


def require_cuda(devices: tuple[int, ...] | None) -> "Stepper":
    """The CUDA backend, once it has passed its self-check on each of the devices."""
    from gpu_em.cuda.probe import checked_backend

    return checked_backend(devices or (0,))


def against_em_on_gpu(options: Options, shape: Shape) -> str | None:
    if options.method != "paper":
        return "this method's time goes to the search, which a GPU can't speed up"
    small = (options.restarts or 1) * shape.points**2 * shape.coordinates < WORTH_A_GPU
    return TOO_SMALL if small else None


def against_dives_on_gpu(dives: int, variables: int) -> str | None:
    return TOO_SMALL if dives * variables < LANES_WORTH_A_GPU else None


def choose_backends(run: Run, workers: Workers, against: str | None) -> "list[Stepper]":
    """The backend to use, followed by any that can take over from it. `run` is told the reason."""
    options, cpu = run.options, NumpyBackend(workers.map, workers.count)
    run.backend_reason = "as requested"
    if options.backend == "cpu":
        return [cpu]
    if options.backend == "cuda" or options.devices:
        return [require_cuda(options.devices), cpu]
    try:
        run.backend_reason = against or "the batch is large, and the GPU passed its self-check"
        return [cpu] if against else [require_cuda(None), cpu]
    except BackendError as error:
        run.backend_reason = str(error)
        return [cpu]
