"""Seconds for the same work on one thread and on two. `machine` is the same ratio for a plain
compiled loop that shares nothing, which is what these cores can give."""

import functools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from gpu_em.benchmarks.support.timing import Row, side_by_side
from gpu_em.network.generate import random_model
from gpu_em.network.public import Network
from gpu_em.solving.entry import solve

CASES: list[tuple[int, dict[str, Any]]] = [
    (500, {"method": "em", "iterations": 8}),
    (5000, {"method": "em", "iterations": 4}),
    (50, {"method": "paper", "restarts": 16, "iterations": 40}),
]


def measure(quick: bool) -> Iterator[Row]:
    values = np.random.default_rng(1).random(20_000 if quick else 100_000)

    def plain(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: np.argsort(values, kind="stable").size, range(40)))

    for nodes, options in [(40, {"method": "em", "iterations": 2})] if quick else CASES:
        work = functools.partial(
            solve, Network(random_model(nodes, 1)), backend="cpu", seed=1, **options
        )
        work()
        actions = [functools.partial(f, threads=count) for f in (work, plain) for count in (1, 2)]
        one, two, plain_one, plain_two = side_by_side(1 if quick else 5, *actions)
        times = {"1 thread": one, "2 threads": two, "speed-up": one / two}
        yield {
            "method": options["method"],
            "nodes": nodes,
            **times,
            "machine": plain_one / plain_two,
        }
