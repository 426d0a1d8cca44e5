"""The typical power of a solution, by which the searches scale their temperatures."""

import numpy as np

from gpu_em.runtime.arrays import Floats


def typical(powers: Floats) -> float:
    """A mean that is not swamped by a few long bridges."""
    return float(np.sqrt(powers).mean() ** 2)


def between(limits: tuple[float, float], rng: np.random.Generator) -> float:
    """A random number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(*np.log(limits))))
