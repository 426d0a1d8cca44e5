"""How many cores and how much memory this process may use, also inside a container."""

import math
import os
import platform
from pathlib import Path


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


def processor() -> str:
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
