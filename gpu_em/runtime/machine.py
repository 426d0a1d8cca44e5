"""How many cores and how much memory this process may use, also inside a container."""

import contextlib
import functools
import math
import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

from gpu_em.version import __version__


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = _control_group("cpu.max")
    if len(quota) == 2:
        return max(1, min(cores or 1, math.ceil(quota[0] / quota[1])))
    return cores or 1


def free_memory() -> int:
    import psutil

    limit = _control_group("memory.max")
    available = psutil.virtual_memory().available
    if limit:
        return max(0, min(available, limit[0] - psutil.Process().memory_info().rss))
    return available


def _processor() -> str:
    for line in _text(Path("/proc/cpuinfo")).splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _control_group(name: str) -> list[int]:
    """The numbers of a Linux resource limit; none if there is no limit."""
    words = _text(Path("/sys/fs/cgroup", name)).split()
    return [int(word) for word in words] if all(map(str.isdigit, words)) else []


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


@functools.cache
def describe_machine() -> dict[str, Any]:
    """The hardware and the versions that a figure was measured with."""
    import psutil

    about: dict[str, Any] = {
        "gpu-em": __version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": usable_cores(),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }
    for package in ("numpy", "scipy", "numba", "highspy", "pyscipopt"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            about[package] = metadata.version(package)
    return about
