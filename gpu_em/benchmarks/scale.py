"""Uniform networks with default settings, each in a new process. Times are seconds; `verify`
includes the certificate."""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from gpu_em.benchmarks.support.networks import SEED
from gpu_em.benchmarks.support.runs import load_code
from gpu_em.benchmarks.support.timing import Row, percent, side_by_side
from gpu_em.network.generate import random_nodes
from gpu_em.readers.recognition import read
from gpu_em.results.verification import verify
from gpu_em.solving.entry import solve

CASES = [(10_000, 15.0), (100_000, 90.0), (1_000_000, 300.0)]


def measure(quick: bool) -> Iterator[Row]:
    for case in [(1_100, 1.0)] if quick else CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_solve, *case).result()


def _solve(nodes: int, seconds: float) -> Row:
    load_code()
    with tempfile.TemporaryDirectory() as folder:
        source, saved, proof = (Path(folder, name) for name in ("in.csv", "out.json", "bound.json"))
        np.savetxt(source, random_nodes(nodes, SEED)[0], "%d", ",", header="x,y", comments="")
        network = read(source)
        result = solve(network, time_limit=seconds, seed=1)
        actions = {
            "read": lambda: read(source),
            "write": lambda: result.save(saved),
            "certificate": lambda: result.save_certificate(proof),
            "verify": lambda: verify(network, saved, certificate=proof),
        }
        times = dict(zip(actions, side_by_side(1, *actions.values()), strict=True))
    return {
        "nodes": nodes,
        "limit": seconds,
        "took": result.seconds,
        "gap %": percent(result.gap),
        "below the tree %": 100 * (1 - result.total / result.mst_total),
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
