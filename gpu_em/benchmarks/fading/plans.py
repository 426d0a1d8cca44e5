"""Plans for a reach of 0.99 at alpha 3: the saving over both baselines, the reach that the final
check found, and the share of the time that went to the backend's array work."""

from collections.abc import Iterator

from gpu_em.benchmarks.support.networks import SEED, shaped, with_medoids
from gpu_em.benchmarks.support.timing import Row
from gpu_em.network.generate import random_model
from gpu_em.network.model import Model
from gpu_em.results.result import array_seconds_of, plan_of
from gpu_em.runtime.solve_options import Options
from gpu_em.solving.entry import solve_with
from gpu_em.solving.warm_up import warm_up

# The shape, nodes, gateways, hops, σ, restarts and seconds.
CASES = [
    ("uniform", 1_000, 1, None, 4, 1, 1),
    ("uniform", 1_000, 1, None, 4, 1, 8),
    ("uniform", 1_000, 1, None, 4, 8, 30),
    ("clusters", 1_000, 5, 6, 4, 1, 8),
    ("cc2420", 1_000, 5, 8, 4, 1, 8),
    ("uniform", 20_000, 40, 16, 6, 1, 13),
    ("clusters", 20_000, 40, 16, 6, 1, 13),
    ("uniform", 100_000, 200, 16, 6, 1, 83),
]


def fading_model(shape: str, nodes: int, gateways: int, seed: int = SEED) -> Model:
    model = random_model(nodes, seed, clustered=shape == "clusters", alpha=3)
    return with_medoids(shaped(shape, nodes) if shape == "cc2420" else model, gateways)


def measure(quick: bool) -> Iterator[Row]:
    warm_up("links that fade")
    for case in [("uniform", 20, 1, None, 4, 1, 0.3)] if quick else CASES:
        yield planned(*case)


def planned(
    shape: str,
    nodes: int,
    gateways: int,
    hops: int | None,
    spread: float,
    restarts: int,
    seconds: float,
) -> Row:
    options = Options(
        reach=0.99,
        shadowing_db=spread,
        max_hops=hops,
        restarts=restarts,
        time_limit=seconds,
        seed=1,
    )
    result = solve_with(fading_model(shape, nodes, gateways), options)
    compared = plan_of(result).compared
    return {
        "network": f"{shape}, {nodes:,}",
        "restarts": restarts,
        "ran": result.restarts_run,
        "seconds": result.seconds,
        "total": f"{result.total:.4g}",
        "reach": f"{result.reach:.4f}",
        **{
            f"over a common {name} %": 100 * (1 - result.total / totals.power)
            for name, totals in compared.items()
        },
        "array work %": 100 * array_seconds_of(result) / result.seconds,
    }
