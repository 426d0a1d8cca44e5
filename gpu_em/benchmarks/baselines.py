"""Seconds for the same task, on one thread: `paper` against a plain NumPy and NetworkX
transcription, and `auto` against the paper's ILP on the same solver."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from gpu_em.benchmarks.support import plain_paper
from gpu_em.benchmarks.support.paper_ilp import solve_ilp
from gpu_em.benchmarks.support.timing import Row, side_by_side
from gpu_em.errors import VerificationError
from gpu_em.network.generate import random_model
from gpu_em.network.public import Network
from gpu_em.solving.entry import solve

ILP_SECONDS = 120.0


def measure(quick: bool) -> Iterator[Row]:
    with threadpool_limits(1, "blas"):
        for nodes, iterations in [(6, 2)] if quick else [(13, 100), (50, 30)]:
            yield _iterations(nodes, iterations)
        for seed in [1] if quick else range(1, 5):
            yield _proof(6 if quick else 20, seed)


def _iterations(nodes: int, iterations: int) -> Row:
    model = random_model(nodes, 1)
    ours = functools.partial(
        solve,
        Network(model),
        method="paper",
        backend="cpu",
        threads=1,
        seed=1,
        iterations=iterations,
    )
    ours()
    plain = functools.partial(plain_paper.run, model.cost_rows(np.arange(nodes)), iterations)
    return _row(f"{iterations} iterations of paper", nodes, *side_by_side(3, ours, plain))


def _proof(nodes: int, seed: int) -> Row:
    model, found = random_model(nodes, seed, asymmetric=seed % 2 == 0), []
    ours = functools.partial(solve, Network(model), threads=1, seed=1)
    total, costs = ours().total, model.cost_rows(np.arange(nodes))
    theirs = side_by_side(1, lambda: found.append(solve_ilp(costs, ILP_SECONDS)))
    if found[0] is not None and not math.isclose(found[0], total, rel_tol=1e-5):
        raise VerificationError(f"the two optima differ: {total} and {found[0]}")
    task = f"proof, network {seed}" + ("" if found[0] else " (ILP unfinished)")
    return _row(task, nodes, *side_by_side(5, ours), *theirs)


def _row(task: str, nodes: int, *seconds: float) -> Row:
    ours, theirs = seconds
    return {
        "task": task,
        "nodes": nodes,
        "gpu-em": ours,
        "baseline": theirs,
        "ratio": theirs / ours,
    }
