"""What each requirement costs, in power over the one-way answer and in time, and the gap proven."""

from collections.abc import Iterator
from typing import Any

from gpu_em.benchmarks.networks import shaped
from gpu_em.benchmarks.runs import finished_run, load_code
from gpu_em.benchmarks.timing import Row

FLAGS: dict[str, Any] = {
    "one-way": {},
    "two-way": {"links": "two-way"},
    "survive": {"survive": True},
}
CASES = [
    ("uniform", 50, 30.0),
    ("uniform", 1_000, 20.0),
    ("uniform", 10_000, 40.0),
    ("clusters", 1_000, 10.0),
]


def measure(quick: bool) -> Iterator[Row]:
    for flags in () if quick else FLAGS.values():
        load_code(**flags)
    for shape, nodes, seconds in [("uniform", 12, 5.0)] if quick else CASES:
        model = shaped(shape, nodes)
        runs = {}
        for name, flags in FLAGS.items():
            runs[name] = run = finished_run(model, time_limit=seconds, **flags)
            yield {
                "network": shape,
                "nodes": nodes,
                "requirement": name,
                "more power %": 100 * (run.total / runs["one-way"].total - 1),
                "gap %": 100 * (run.progress().gap or 0.0),
                "seconds": run.clock.seconds(),
            }
