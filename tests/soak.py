"""Solves many generated networks, and looks for any wrong answer, bound or proof.

    python -m tests.soak [COUNT [FIRST_SEED]]

Tiny networks are held to brute force. On larger ones, no bound of one run may pass the total of
another.
"""

import math
import sys

import numpy as np

import gpu_em
from gpu_em.solving import diving
from gpu_em.solving.methods import auto
from tests.requirements.test_sites import FLAGS, Site


def faults(seed):
    chance = np.random.default_rng([7, seed])
    requirement, tiny = chance.choice(list(FLAGS)), chance.random() < 0.85
    site = Site(int(chance.integers(2, 6) if tiny else chance.integers(8, 45)), seed, capped=tiny)
    best, totals, bounds = site.least(requirement) if tiny else math.inf, [], [0.0]
    methods = ["auto", "auto", "em", "exact", "mst", *["paper"] * (requirement == "one-way")]
    for method in ["auto", chance.choice(methods)][tiny:]:
        early = {"time_limit": float(10 ** chance.uniform(-3, -0.5))}
        limits = (
            {"iterations": 1, "population": 2}
            if method != "exact" and chance.random() < 0.3
            else early
        )
        usual = auto.DIVING_NODES, diving.ROUGH_NODES
        auto.DIVING_NODES, diving.ROUGH_NODES = chance.choice([0, 1000], 2)  # as on large networks
        try:
            result = gpu_em.solve(
                site.network, method=str(method), seed=seed, **limits, **FLAGS[requirement]
            )
        except gpu_em.InfeasibleError:
            if tiny and best is not None:
                yield "refused, though it has a solution"
            return
        finally:
            auto.DIVING_NODES, diving.ROUGH_NODES = usual
        if not site.meets(requirement, result.powers):
            yield f"{method} is infeasible for {requirement}"
        totals.append(result.total)
        bounds.append(result.total if result.status == "optimal" else result.lower_bound or 0.0)
    if best is None or max(bounds) > min(best, *totals) * (1 + 2e-9):
        yield f"a bound of {max(bounds)} for {requirement} passes {best} or {totals}"


def soak(count=10_000, first=0):
    return [
        f"seed {seed}: {fault}" for seed in range(first, first + count) for fault in faults(seed)
    ]


if __name__ == "__main__":
    found = soak(*map(int, sys.argv[1:]))
    print("\n".join(found) or "no fault")
    sys.exit(bool(found))
