"""Uniform networks with default settings, each in a new process. Set-up is the time until the
search begins; the other times are seconds too."""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from gpu_em.benchmarks.timing import Row, side_by_side
from gpu_em.formats.reading import read
from gpu_em.network.generate import random_network, random_nodes
from gpu_em.run import Progress
from gpu_em.solver import solve
from gpu_em.verification import verify

CASES = [(10_000, 30.0), (100_000, 120.0)]


def measure(quick: bool) -> Iterator[Row]:
    for case in [(1_000, 1.0)] if quick else CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_solve, *case).result()


def _solve(nodes: int, seconds: float) -> Row:
    solve(random_network(900, 1), iterations=1, population=2, time_limit=1)  # loads the code
    setting_up = [0.0]

    def watch(now: Progress) -> None:
        if now.stage == "setting up":
            setting_up.append(now.seconds)

    with tempfile.TemporaryDirectory() as folder:
        source, saved = Path(folder, "network.csv"), Path(folder, "result.json")
        np.savetxt(source, random_nodes(nodes, 1)[0], "%d", ",", header="x,y", comments="")
        network = read(source)
        result = solve(network, time_limit=seconds, seed=1, progress=watch)
        actions = lambda: read(source), lambda: result.save(saved), lambda: verify(network, saved)
        times = dict(zip(("read", "write", "verify"), side_by_side(3, *actions), strict=True))
    return {
        "nodes": nodes,
        "limit": seconds,
        "took": result.seconds,
        "below the tree %": 100 * (1 - result.total / result.mst_total),
        "set-up": setting_up[-1],
        **times,
        "peak MB": _peak_megabytes(),
    }


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
