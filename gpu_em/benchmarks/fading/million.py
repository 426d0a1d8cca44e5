"""A plan for a reach of 0.99 on a million uniform nodes, with 1,000 gateways and 16 hops."""

from collections.abc import Iterator

from gpu_em.benchmarks.fading.plans import planned
from gpu_em.benchmarks.support.processes import peak_gigabytes
from gpu_em.benchmarks.support.timing import Row
from gpu_em.solving.warm_up import warm_up

CASE = ("uniform", 1_000_000, 1_000, 16, 6, 1, 420)
QUICK_CASE = ("uniform", 40, 2, 16, 6, 1, 0.3)


def measure(quick: bool) -> Iterator[Row]:
    warm_up("links that fade")
    yield {**planned(*(QUICK_CASE if quick else CASE)), "peak GB": peak_gigabytes()}
