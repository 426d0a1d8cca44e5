"""Finding out, step by step, whether CUDA works here, and what to do if it does not."""

import functools
import importlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gpu_em.cuda.agreement import (
    TOLERANCE,
    diffraction_error,
    fading_errors,
    round_error,
    step_error,
)
from gpu_em.cuda.backend import CudaBackend, Watch
from gpu_em.em.protocols import Shape
from gpu_em.errors import BackendError

INSTALL = (
    "Install gpu-em with its cuda13 extra (pip install '.[cuda13]'), or with cuda12 for a driver "
    "below 580 or a GPU older than Turing"
)
DRIVER = "Check that nvidia-smi lists a GPU, and that its driver is recent enough for this CuPy"
SELF_CHECK_SHAPES = (Shape(19, 131), Shape(5, 11, 16, 3))  # neither fills a tile
SELF_CHECK_NODES = 7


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


def checked_backend(devices: tuple[int, ...], watch: Watch | None = None) -> CudaBackend:
    for finding in findings(devices):
        if finding.advice:
            raise BackendError(
                f"CUDA is not usable: {finding.subject}: {finding.detail}. {finding.advice}."
            )
    return CudaBackend(_cupy(), devices, watch)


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
    backend = CudaBackend(_cupy(), (device,))
    errors = {"a step": max((step_error(backend, shape) for shape in SELF_CHECK_SHAPES), default=0)}
    errors["a round of the LP"] = round_error(backend, 70, 3)
    for stage, error in fading_errors(backend, SELF_CHECK_NODES, 3).items():
        errors[f"{stage} under fading"] = error
    errors["a diffraction loss"] = diffraction_error(backend, 40)
    for subject, error in errors.items():
        if not error <= TOLERANCE:
            raise BackendError(f"{subject} differs from NumPy's, by up to {error:.2g}")
    return f"agrees with NumPy to {max(errors.values()):.0e}"
