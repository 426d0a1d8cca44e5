"""Choosing who does the array work."""

from cpu_fallback import NumpyBackend
from gpu_em.em.protocols import Backend, Shape
from gpu_em.errors import BackendError
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.workers import Workers

# Restarts × points² × coordinates at which the CPU's step takes a few milliseconds. Below that,
# launches and transfers are expected to cost more than a GPU saves.
WORTH_A_GPU = 20_000_000


def require_cuda(devices: tuple[int, ...] | None) -> Backend:
    """The CUDA backend, once it has passed its self-check on each of the devices."""
    from gpu_em.cuda.probe import checked_backend

    return checked_backend(devices or (0,))


def choose_backends(options: Options, shape: Shape, workers: Workers) -> tuple[list[Backend], str]:
    """The backend to use, followed by any that can take over from it, and the reason."""
    cpu = NumpyBackend(workers.map, workers.count)
    if options.backend == "cpu":
        return [cpu], "as requested"
    if options.backend == "cuda" or options.devices:
        return [require_cuda(options.devices), cpu], "as requested"
    if options.method != "paper":
        return [cpu], "this method's time goes to the search, which a GPU can't speed up"
    if (options.restarts or 1) * shape.points**2 * shape.coordinates < WORTH_A_GPU:
        return [cpu], "the batch is too small to gain from a GPU"
    try:
        return [require_cuda(None), cpu], "the batch is large, and the GPU passed its self-check"
    except BackendError as error:
        return [cpu], str(error)
