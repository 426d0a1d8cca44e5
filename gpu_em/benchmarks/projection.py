"""A PROJECTION, and no GPU timing: the CPU backend's steps count for a thirtieth of their time.

`reached` is the time at which the projected run had the gap that the CPU's run ends with.
"""

import math
from collections.abc import Iterator
from typing import Any

from gpu_em.benchmarks.support.networks import shaped, with_medoids
from gpu_em.benchmarks.support.runs import finished_run, load_code
from gpu_em.benchmarks.support.timing import Row, percent
from gpu_em.runtime.run_state import Progress

# Under a hop limit EM would run on while the clock is slowed for the LP, so that has one thread.
CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("one-way", 10_000, {}),
    ("one-way", 100_000, {}),
    ("two-way", 10_000, {"links": "two-way"}),
    ("6 hops", 10_000, {"max_hops": 6, "threads": 1}),
    ("6 hops", 1_000, {"max_hops": 6, "threads": 1}),
]
SECONDS, EARLY, NODES_PER_GATEWAY = 15.0, 2.0, 100


def measure(quick: bool) -> Iterator[Row]:
    for name, nodes, flags in [("one-way", 1_100, {})] if quick else CASES:
        model, seen = shaped("uniform", nodes), list[Progress]()
        if limited := "max_hops" in flags:
            model = with_medoids(model, nodes // NODES_PER_GATEWAY)
        load_code(**{**flags, "place_gateways": 5 if limited else None})
        flags = {**flags, "time_limit": 0.4 if quick else SECONDS}
        plain = finished_run(model, backend="cpu", **flags).progress().gap
        fast = finished_run(model, projected=True, report=seen.append, **flags)
        goal = math.inf if plain is None else plain
        reached = (now.seconds for now in seen if now.gap is not None and now.gap <= goal)
        early = [now.gap for now in seen if now.seconds <= EARLY]
        yield {
            "links": name,
            "nodes": nodes,
            "CPU gap %": percent(plain),
            f"projected gap % at {EARLY:g} s": percent(early[-1] if early else None),
            "projected gap %": percent(fast.progress().gap),
            "projected: reached, s": next(reached, "not reached"),
            "projected array s": fast.array_seconds,
        }
