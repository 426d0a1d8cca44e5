"""The gap that the default method proves on networks of several shapes, and on matrices, where it
is `em`'s total that stands against the default method's bound."""

from collections.abc import Iterator

from gpu_em.benchmarks.support.networks import shaped
from gpu_em.benchmarks.support.runs import finished_run, load_code
from gpu_em.benchmarks.support.timing import Row, percent
from gpu_em.runtime.run_state import relative_gap

SHAPES = ("towns", "roads", "3-D", "clusters", "thresholds", "cc2420")
MATRICES = ("whole numbers", "heavy tails", "deaf receivers")
CASES = [*((shape, 15_000, "auto", 40.0 if shape == "3-D" else 15.0) for shape in SHAPES)]
CASES += [(shape, 1_000, "em", 20.0 if "deaf" in shape else 8.0) for shape in MATRICES]
QUICK_CASES = [(shape, 70, method, 0.2) for shape, _, method, _ in CASES]


def measure(quick: bool) -> Iterator[Row]:
    load_code()
    for shape, nodes, method, seconds in QUICK_CASES if quick else CASES:
        model = shaped(shape, nodes)
        run = bounded = finished_run(model, time_limit=seconds)
        if method != "auto":
            run = finished_run(model, method=method, time_limit=seconds)
        gap = percent(relative_gap(run.total, bounded.bound))
        yield {"network": shape, "nodes": nodes, "method": method, "seconds": seconds, "gap %": gap}
