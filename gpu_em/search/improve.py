"""What `em` does to one point in one iteration: adopt its move, then search around it."""

import os
from typing import Any

import numpy as np

from gpu_em.arrays import Floats
from gpu_em.network.ladders import Ladders
from gpu_em.search.anneal import Schedule, anneal
from gpu_em.search.bridges import MARKS, shake_bridges
from gpu_em.search.districts import District, districts
from gpu_em.search.pieces import adopt, merge
from gpu_em.search.random import stream
from gpu_em.search.window import Workspace

T = dict(
    bc=2,
    hlo=0.5,
    hhi=2.0,
    cold=0.1,
    loud=5,
    share=0.3,
    bm=0.3,
    bh=0.3,
    pb=1,
    moves=3,
    lowering=0.5,
    slack=2,
    climb=0.4,
    chain=0.5,
    adopt=1,
    s0=4,
    s1=8,
    sg=1.3,
    patch=25,
)
T.update(eval("dict(%s)" % os.environ.get("T", "")))


def improve(
    ladders: Ladders,
    powers: Floats,
    proposal: Floats | None,
    sweeps: int,
    key: tuple[int, ...],
    stop: Any,
) -> None:
    """Improve a solution in place. It stays a solution, and its total never rises."""
    chance = np.random.default_rng(key)
    random = chance.integers(2**64, size=1, dtype=np.uint64)
    for part in districts(District(ladders, powers, np.arange(len(powers))), random, stop):
        space = Workspace.for_nodes(len(part.powers), random, stop)
        free = len(part.nodes)
        if proposal is not None:
            wanted = np.append(proposal[part.nodes], part.powers[free:])
            merge(part.ladders, part.powers, wanted.copy(), space)
            if T["adopt"]:
                adopt(part.ladders, part.powers, free, wanted, space)
        trial = part.powers.copy()
        _shake(part, trial, sweeps, chance, space)
        hot = T["hlo"] * (T["hhi"] / T["hlo"]) ** chance.random()
        anneal(
            part.ladders,
            trial,
            free,
            Schedule(
                sweeps,
                hot,
                T["cold"],
                *(float(T[k]) for k in ["moves", "lowering", "slack", "climb", "chain"]),
            ),
            space,
        )
        if trial.sum() <= part.powers.sum():  # on a tie, move on: grids are full of plateaus
            trial, part.powers[:] = part.powers.copy(), trial
        merge(part.ladders, part.powers, trial, space)


def _shake(
    part: District, trial: Floats, sweeps: int, chance: np.random.Generator, space: Workspace
) -> None:
    own = trial[: len(part.nodes)]
    threshold = T["loud"] * np.sqrt(own).mean() ** 2 * 10 ** chance.random()
    loud = own[own > threshold]
    if loud.sum() > T["share"] * own.sum() and chance.random() < T["pb"]:
        heat = T["bh"] * np.median(loud) * 2 * chance.random()
        shake_bridges(
            part.ladders,
            trial,
            threshold,
            int(1 + T["bm"] * sweeps * len(loud)),
            heat,
            np.zeros(len(trial), MARKS),
            space.random,
            space.stop,
        )


def polish(ladders: Ladders, solution: Floats, key: tuple[int, ...], stop: Any) -> Floats:
    """A copy that is pruned and searched at a low temperature, which keeps its structure."""
    powers, random = solution.copy(), stream(*key)
    for part in districts(District(ladders, powers, np.arange(len(powers))), random, stop):
        space = Workspace.for_nodes(len(part.powers), random, stop)
        anneal(part.ladders, part.powers, len(part.nodes), Schedule(6, 0.1, 0.05), space)
    return powers
