"""Networks of several shapes, none of which was used to choose a constant at this seed."""

import numpy as np

from gpu_em.network.building import from_costs, from_positions
from gpu_em.network.generate import SIDE, random_model
from gpu_em.network.model import Model
from gpu_em.network.site import Site, with_site
from gpu_em.readers.radio_profile import load_radio
from gpu_em.runtime.arrays import Floats

SEED = 2718


def shaped(shape: str, nodes: int) -> Model:
    chance = np.random.default_rng([SEED, nodes])
    square = (nodes, nodes)
    makers = {
        "uniform": lambda: random_model(nodes, SEED),
        "site": lambda: with_site(random_model(nodes, SEED), Site(_roles(nodes, chance))),
        "thresholds": lambda: random_model(nodes, SEED, asymmetric=True),
        "clusters": lambda: random_model(nodes, SEED, clustered=True),
        "towns": lambda: from_positions(_towns(nodes, chance)),
        "roads": lambda: from_positions(_roads(nodes, chance)),
        "3-D": lambda: from_positions(SIDE * chance.random((nodes, 3))),
        "cc2420": lambda: from_positions(
            12 * nodes**0.5 * chance.random((nodes, 2)), alpha=3, radio=load_radio("cc2420")
        ),
        "whole numbers": lambda: from_costs(chance.integers(1, 1000, square)),
        "heavy tails": lambda: from_costs(chance.lognormal(0, 2, square)),
        "deaf receivers": lambda: from_costs(
            chance.random(square) * chance.lognormal(0, 1.5, nodes)
        ),
    }
    return makers[shape]()


def _roles(nodes: int, chance: np.random.Generator) -> list[str]:
    return ["gateway"] * 5 + chance.choice(["relay", "leaf"], nodes - 5, p=[0.7, 0.3]).tolist()


def _towns(nodes: int, chance: np.random.Generator) -> Floats:
    """Their sizes follow Zipf's law, and all are equally dense."""
    shares = chance.pareto(1.0, max(3, nodes // 300)) + 1
    shares /= shares.sum()
    town = chance.choice(len(shares), nodes, p=shares)
    spread = 6 * np.sqrt(shares * nodes)[town, None]
    return chance.normal(SIDE * chance.random((len(shares), 2))[town], spread)


def _roads(nodes: int, chance: np.random.Generator) -> Floats:
    """Straight roads from each junction to its three nearest."""
    junctions = SIDE * chance.random((max(4, nodes // 400), 2))
    nearest = np.argsort(((junctions[:, None] - junctions) ** 2).sum(axis=2), axis=1)[:, 1:4]
    starts = np.repeat(junctions, 3, axis=0)
    ways = junctions[nearest.ravel()] - starts
    road = chance.choice(len(ways), nodes, p=np.hypot(*ways.T) / np.hypot(*ways.T).sum())
    return chance.normal(starts[road] + ways[road] * chance.random((nodes, 1)), 2.0)
