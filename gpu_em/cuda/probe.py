"""Finding out, step by step, whether CUDA works here, and what to do if it does not."""

import contextlib
import functools
import importlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cpu_fallback import NumpyBackend
from gpu_em.cuda.backend import CudaBackend
from gpu_em.em.protocols import Backend, Shape
from gpu_em.errors import BackendError
from gpu_em.relaxation.program import Entries, Program
from gpu_em.relaxation.protocols import Stepper
from gpu_em.runtime.arrays import offsets

INSTALL = (
    "Install gpu-em with its cuda13 extra (pip install '.[cuda13]'), or with cuda12 for a driver "
    "below 580 or a GPU older than Turing"
)
DRIVER = "Check that nvidia-smi lists a GPU, and that its driver is recent enough for this CuPy"
SELF_CHECK_SHAPES = (Shape(19, 131), Shape(5, 11, 16, 3))  # neither fills a tile
SELF_CHECK_TOLERANCE = 1e-3


class Finding(NamedTuple):
    subject: str
    detail: str
    advice: str | None = None  # None when all is well


def findings(devices: tuple[int, ...] | None = None) -> Iterator[Finding]:
    """Stops at the first fault that makes later steps pointless. None means every device."""
    steps: list[tuple[str, Callable[[], str], str]] = [
        ("CuPy", _version, INSTALL),
        ("driver", _driver, DRIVER),
        ("NVRTC", lambda: "{}.{}".format(*_cupy().cuda.nvrtc.getVersion()), INSTALL),
    ]
    for step in steps:
        yield (finding := _attempt(*step))
        if finding.advice:
            return
    count = device_count()
    for device in devices or range(count):
        advice = f"Choose from GPUs 0 to {count - 1}"
        yield (finding := _attempt(f"GPU {device}", functools.partial(_describe, device), advice))
        if not finding.advice:
            advice = f"{INSTALL}. If that is done, this GPU can't be trusted: use backend cpu"
            yield _attempt(f"self-check {device}", functools.partial(_self_check, device), advice)


def checked_backend(devices: tuple[int, ...]) -> CudaBackend:
    for finding in findings(devices):
        if finding.advice:
            raise BackendError(
                f"CUDA is not usable: {finding.subject}: {finding.detail}. {finding.advice}."
            )
    return CudaBackend(_cupy(), devices)


def device_count() -> int:
    try:
        return _cupy().cuda.runtime.getDeviceCount()
    except Exception:  # no driver, or a broken installation
        return 0


def _attempt(subject: str, action: Callable[[], str], advice: str) -> Finding:
    try:
        return Finding(subject, action())
    except Exception as error:  # a broken installation can raise anything
        return Finding(subject, _gist(error), advice)


def _gist(problem: object) -> str:
    """CuPy frames its messages in rules, and puts the cause of a failed import last."""
    lines = [line.strip() for line in str(problem).splitlines() if line.strip(" =-")]
    if "Original error:" in lines[:-1]:
        lines = lines[lines.index("Original error:") + 1 :]
    return " ".join(lines)[:300].rstrip(".") or type(problem).__name__


def _version() -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        version = importlib.import_module("cupy").__version__
    return "; ".join([version, *(f"it warns: {_gist(each.message)}" for each in caught)])


def _cupy() -> Any:
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module("cupy")


def _driver() -> str:
    runtime = _cupy().cuda.runtime
    if not runtime.getDeviceCount():
        raise BackendError("it finds no GPU")
    version = runtime.driverGetVersion()
    return f"supports CUDA {version // 1000}.{version % 1000 // 10}"


def _describe(device: int) -> str:
    about = _cupy().cuda.runtime.getDeviceProperties(device)
    memory = about["totalGlobalMem"] / 2**30
    return f"{about['name'].decode()}, sm_{about['major']}{about['minor']}, {memory:.0f} GiB"


def _self_check(device: int) -> str:
    """Only running the kernels proves anything: CuPy imports and compiles with no driver."""
    backend, worst = CudaBackend(_cupy(), (device,)), 0.0
    for shape in SELF_CHECK_SHAPES:
        expected, (points, choices) = _one_step(NumpyBackend(), shape)[0], _one_step(backend, shape)
        error = float(np.abs(points - expected).max())
        bits = np.unpackbits(choices.view(np.uint8), -1, shape.coordinates, bitorder="little")
        if not error <= SELF_CHECK_TOLERANCE or np.any(bits != (points >= 0.5)):
            raise BackendError(f"a step differs from NumPy's, by up to {error:.2g}")
        worst = max(worst, error)
    expected, found = (_one_round(each) for each in (NumpyBackend(), backend))
    error = float(np.abs(found[1] - expected[1]).max())
    if not error <= SELF_CHECK_TOLERANCE or np.abs(found[0] - expected[0].astype(int)).max() > 1:
        raise BackendError(f"a round of the LP differs from the CPU's, by up to {error:.2g}")
    worst = max(worst, error)
    return f"agrees with NumPy to {worst:.0e}"


def _one_step(backend: Backend, shape: Shape) -> tuple[Any, Any]:
    chance, keys = np.random.default_rng(0), np.array([7], dtype=np.uint64)
    objectives = chance.random((1, shape.patches, shape.points))
    members = chance.permutation(shape.patches * shape.patch_nodes).reshape(1, shape.patches, -1)
    patches = np.where(members < shape.nodes, members, -1) if shape.patches > 1 else None
    with contextlib.closing(backend.allocate(shape, keys)) as population:
        population.step(0, np.arange(1), keys, population.collect(0), objectives, patches)
        choices = population.collect(0)
        return population.read(), choices


def _one_round(backend: Stepper) -> tuple[Any, Any]:
    """On a random program of more than one block, which is revised on the way."""
    chance, rows, lanes = np.random.default_rng(0), 90, 3
    chains = offsets(chance.integers(0, 5, 50))
    variables = int(chains[-1])
    entries = Entries(*chance.integers(0, [[2 * rows], [variables]], (2, 400), dtype=np.int32))
    (costs, paces), (needed, scales) = (
        chance.uniform(0.2, 1, (2, variables)),
        chance.random((2, rows)),
    )
    program = Program.of(chains, costs, needed, scales, paces, entries)
    start = np.zeros((lanes, variables), np.uint8), np.zeros(rows, np.float32)
    keys, kept = np.arange(lanes, dtype=np.uint64), np.arange(variables, dtype=np.int32)
    with contextlib.closing(backend.iterate(program, *start)) as iterates:
        iterates.advance(3, 0.0, 0.0, keys)
        iterates.load(program, kept, np.arange(-1, rows - 1, dtype=np.int32))
        iterates.advance(3, 0.3, 1.0, keys)
        return iterates.collect()
