"""Under a hop limit: EM against EM with no forces, and against independent runs of its annealer.
Each has the same time on one thread. Excess is over the best total of any run on that network."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpu_em.benchmarks.support.networks import SEED, with_medoids
from gpu_em.benchmarks.support.runs import finished_run, load_code
from gpu_em.benchmarks.support.timing import Row
from gpu_em.network.generate import random_model
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.tuning import Tuning
from gpu_em.runtime.workers import Workers

# Nodes, gateways and hops. Each is drawn uniform and in clusters, and solved with each seed.
NETWORKS = [(200, 1, 5), (300, 3, 4), (400, 1, 7), (500, 5, 4), (700, 2, 6), (1_000, 10, 6)]
SEEDS, SECONDS_PER_NODE, RESAMPLES = 4, 0.015, 10_000
# Re-seeding in every iteration, with no work on patches, leaves nothing but the annealer's runs.
ANNEALING = Tuning(converged_iterations=0, hop_unpulled=(0, (1.0, 1.0)), hop_first_share=0.9)
RIVALS: dict[str, dict[str, Any]] = {
    "EM": {},
    "forces off": {"forces": "off"},
    "annealing runs": {"forces": "off", "tuning": ANNEALING},
}


def measure(quick: bool) -> Iterator[Row]:
    if not quick:
        load_code(max_hops=3, place_gateways=5, method="em")
    networks = list(itertools.product([(20, 1, 3)] if quick else NETWORKS, (False, True)))
    runs = list(itertools.product(networks, range(1 if quick else SEEDS), RIVALS.values()))
    totals = Workers(usable_cores()).map(lambda run: _total(*run[0], *run[1:]), runs)
    table = np.reshape(totals, (len(networks), -1))
    excess = 100 * (table / table.min(axis=1, keepdims=True) - 1).reshape(-1, len(RIVALS))
    drawn = np.random.default_rng(SEED).integers(len(excess), size=(RESAMPLES, len(excess)))
    means = np.vstack([excess.mean(axis=0), excess[drawn].mean(axis=1)])
    ratios = np.divide(means[:, :1], means, out=np.ones_like(means), where=means > 0)
    for place, name in enumerate(RIVALS):
        low, high = np.quantile(ratios[1:, place], [0.025, 0.975])
        yield {
            "search": name,
            "runs": len(excess),
            "mean excess %": float(means[0, place]),
            "EM's share of it": float(ratios[0, place]),
            "95% bootstrap interval": f"{low:.2f} to {high:.2f}",
        }


def _total(size: tuple[int, int, int], clustered: bool, seed: int, rival: dict[str, Any]) -> float:
    nodes, gateways, hops = size
    model = with_medoids(random_model(nodes, SEED, clustered=clustered), gateways)
    limits: dict[str, Any] = {
        "max_hops": hops,
        "time_limit": SECONDS_PER_NODE * nodes,
        "threads": 1,
    }
    return finished_run(model, method="em", seed=seed, **limits, **rival).total
