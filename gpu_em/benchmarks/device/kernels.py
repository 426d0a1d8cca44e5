"""Each kernel in whole solves on GPU 0, with a wait before and after every launch. GB/s counts
each array that it is given once, so it flatters a kernel that reads only a part of one."""

import functools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpu_em.benchmarks.device.budget import Job
from gpu_em.benchmarks.fading.plans import fading_model
from gpu_em.benchmarks.support.networks import shaped
from gpu_em.benchmarks.support.runs import finished_run
from gpu_em.benchmarks.support.timing import Row
from gpu_em.cuda.probe import checked_backend
from gpu_em.network.model import Model

SECONDS = 15.0  # for one solve, at most
CASES: dict[str, tuple[Callable[[], Model], dict[str, Any]]] = {
    "reach, 20,000 nodes": (
        lambda: fading_model("uniform", 20_000, 40),
        {"reach": 0.99, "shadowing_db": 6, "max_hops": 16, "time_limit": 4},
    ),
    "paper, 100 nodes": (
        lambda: shaped("uniform", 100),
        {"method": "paper", "restarts": 64, "iterations": 20, "time_limit": 5},
    ),
    "default method, 20,000 nodes": (
        lambda: shaped("towns", 20_000),
        {"restarts": 32, "time_limit": 8},
    ),
}
QUICK_CASES: dict[str, tuple[Callable[[], Model], dict[str, Any]]] = {
    "paper, 5 nodes": (
        lambda: shaped("uniform", 5),
        {"method": "paper", "population": 4, "iterations": 2},
    )
}


def jobs(quick: bool) -> Iterator[Job]:
    for name, case in (QUICK_CASES if quick else CASES).items():
        yield Job(name, SECONDS, functools.partial(_profile, *case))


def _profile(make_model: Callable[[], Model], options: dict[str, Any]) -> Iterator[Row]:
    spent: dict[str, Any] = defaultdict(lambda: np.zeros(4))  # launches, blocks, seconds and bytes

    def watch(cupy: Any, name: str, kernel: Any) -> Any:
        def launch(grid: Any, block: Any, arguments: Any) -> None:
            cupy.cuda.runtime.deviceSynchronize()
            started = time.perf_counter()
            kernel(grid, block, arguments)
            cupy.cuda.runtime.deviceSynchronize()
            size = sum(each.nbytes for each in arguments if each.shape)
            spent[name] += 1, grid[0], time.perf_counter() - started, size

        return launch

    finished_run(make_model(), cuda=checked_backend((0,), watch), backend="cuda", **options)
    for name, (launches, blocks, seconds, size) in spent.items():
        yield {
            "kernel": name,
            "launches": int(launches),
            "blocks each": blocks / launches,
            "µs each": 1e6 * seconds / launches,
            "GB/s": size / seconds / 1e9,
        }
