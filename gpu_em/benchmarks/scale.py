"""Uniform networks with default settings, each in a new process. Set-up is all that comes before
the search: the spanning tree, the bound and the candidates. Times are seconds."""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from gpu_em.benchmarks.timing import Row, side_by_side
from gpu_em.network.candidates import candidate_ladders
from gpu_em.network.exits import ExitFinder
from gpu_em.network.generate import random_model, random_nodes
from gpu_em.network.model import Model
from gpu_em.network.public import Network, model_of
from gpu_em.network.spanning import tree_bound
from gpu_em.readers.recognition import read
from gpu_em.requirements.one_way.baseline import skeleton
from gpu_em.results.verification import verify
from gpu_em.solving.entry import solve

CASES = [(10_000, 30.0), (100_000, 120.0)]


def measure(quick: bool) -> Iterator[Row]:
    for case in [(1_000, 1.0)] if quick else CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_solve, *case).result()


def _solve(nodes: int, seconds: float) -> Row:
    solve(Network(random_model(900, 1)), iterations=1, population=2, time_limit=1)  # loads the code
    with tempfile.TemporaryDirectory() as folder:
        source, saved = Path(folder, "network.csv"), Path(folder, "result.json")
        np.savetxt(source, random_nodes(nodes, 1)[0], "%d", ",", header="x,y", comments="")
        network = read(source)
        result = solve(network, time_limit=seconds, seed=1)
        actions = {
            "set-up": lambda: _set_up(model_of(network)),
            "read": lambda: read(source),
            "write": lambda: result.save(saved),
            "verify": lambda: verify(network, saved),
        }
        times = dict(zip(actions, side_by_side(5, *actions.values()), strict=True))
    return {
        "nodes": nodes,
        "limit": seconds,
        "took": result.seconds,
        "below the tree %": 100 * (1 - result.total / result.mst_total),
        **times,
        "peak MB": _peak_megabytes(),
    }


def _set_up(model: Model) -> None:
    finder = ExitFinder(model)
    tree_bound(model, finder)
    candidate_ladders(model, finder, skeleton(model, finder))


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
