"""The default method's gap with more restarts in the same time, and how many of them ran."""

import itertools
from collections.abc import Iterator
from typing import Any

from gpu_em.benchmarks.support.networks import shaped
from gpu_em.benchmarks.support.runs import finished_run, load_code
from gpu_em.benchmarks.support.timing import Row, percent

CASES = [(8_000, 12.0), (100_000, 90.0)]


def measure(quick: bool) -> Iterator[Row]:
    load_code()
    for (nodes, seconds), threads in itertools.product([(1_100, 0.5)] if quick else CASES, (1, 2)):
        row: Row = {"nodes": nodes, "threads": threads}
        for restarts in (8, 64, 512):
            limits: dict[str, Any] = {
                "restarts": restarts,
                "threads": threads,
                "time_limit": seconds,
            }
            run = finished_run(shaped("uniform", nodes), backend="cpu", **limits)
            row |= {
                f"gap % with {restarts}": percent(run.progress().gap),
                f"dives of {restarts}": run.dives,
            }
        yield row
