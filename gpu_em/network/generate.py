"""Random networks by the paper's recipe (section 4.1)."""

from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.building import from_positions
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats

SIDE = 10_000
NODES_PER_CLUSTER = 40
MOST_NODES = 2_000_000


def random_nodes(
    nodes: int, seed: int, *, asymmetric: bool = False, clustered: bool = False
) -> tuple[Floats, Floats | None]:
    """Integer points in [0, 10000]², and if asymmetric, a threshold in [1, 2] for each."""
    if not 1 <= nodes <= MOST_NODES:
        raise InputError(f"nodes must be from 1 to {MOST_NODES:,}, not {nodes}")
    if seed < 0:
        raise InputError(f"seed must be 0 or more, not {seed}")
    random = np.random.default_rng(seed)
    points = random.integers(0, SIDE, (nodes, 2), endpoint=True).astype(float)
    if clustered:
        clusters = max(2, nodes // NODES_PER_CLUSTER)
        centres = random.uniform(0.05 * SIDE, 0.95 * SIDE, (clusters, 2))
        spread = 0.08 * SIDE / np.sqrt(clusters)  # well under the distance between centres
        points = random.normal(centres[random.integers(clusters, size=nodes)], spread)
        points = np.abs(np.rint(SIDE - np.abs(SIDE - points)))  # reflected into the square
    return points, np.round(random.uniform(1, 2, nodes), 3) if asymmetric else None


def random_model(
    nodes: int, seed: int, *, asymmetric: bool = False, clustered: bool = False, **costs: Any
) -> Model:
    points, thresholds = random_nodes(nodes, seed, asymmetric=asymmetric, clustered=clustered)
    return from_positions(points, thresholds=thresholds, **costs)
