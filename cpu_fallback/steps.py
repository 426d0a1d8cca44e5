"""The paper's array steps. `points` is float32 of shape (batch, points, coordinates)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

COINCIDENT = 1e-12  # mean squared difference per coordinate under which two points are one
CLOSE = 1e-3  # a float32 Gram matrix loses a distance² below this share of the points' norms²
FAINT = -40.0  # the log of a weight that float32 sums can't feel; smaller ones would be denormal


def uniform(keys: Array, first: int, count: int) -> Array:
    """(keys, count) float32 in [0, 1): SplitMix64 of key and counter, as the CUDA kernels do it."""
    counters = np.arange(first + 1, first + count + 1, dtype=np.uint64)
    bits = keys[:, None] + counters * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (bits >> np.uint64(40)).astype(np.float32) * np.float32(2.0**-24)


def threshold(points: Array, choices: Array) -> None:
    """Eq. 8, packed into the uint32 words of `choices`, lowest bit first."""
    packed = np.packbits(points >= 0.5, axis=-1, bitorder="little")
    choices.view(np.uint8)[..., : packed.shape[-1]] = packed


def scale(points: Array, choices: Array) -> None:
    """Section 3.3: halve the way to the chosen bound. The added 1 rounds denormals away."""
    bits = np.unpackbits(choices.view(np.uint8), -1, points.shape[-1], bitorder="little")
    bits += 1
    points += bits
    points *= 0.5
    points -= 0.5


def log_charges(objectives: Array, dimension: int) -> Array:
    """The logarithm of eq. 9, (batch, points). Equal objectives give equal charges."""
    excess = objectives - objectives.min(axis=-1, keepdims=True)
    spread = excess.sum(axis=-1, keepdims=True)
    return -dimension * (excess / np.where(spread > 0, spread, 1.0))


def forces(points: Array, objectives: Array, centred: Array, out: Array) -> None:
    """Eq. 10 into `out`, up to a positive factor for each point. `centred` is scratch."""
    best = points[np.arange(len(points)), objectives.argmin(axis=-1)]
    np.subtract(points, best[:, None], out=centred)
    squared, norms = _distances(centred)
    close = squared < CLOSE * norms
    np.einsum("...ii->...i", close)[...] = False
    unsure = close.any(axis=(1, 2))
    if not unsure.all():
        np.matmul(_weights(squared, objectives, points.shape[-1]), centred, out=out)
    if unsure.any():
        exact = points[unsure].astype(np.float64)
        weights = _weights(_distances(exact)[0], objectives[unsure], points.shape[-1])
        out[unsure] = weights @ exact


def _distances(points: Array) -> tuple[Array, Array]:
    """Eq. 11 squared, (batch, points, points), and the sum of the two points' norms²."""
    gram = points @ points.swapaxes(1, 2)
    own = np.einsum("...ii->...i", gram)
    norms = own[:, :, None] + own[:, None, :]
    gram *= -2
    gram += norms
    return gram, norms


def _weights(squared: Array, objectives: Array, dimension: int) -> Array:
    """The matrix that turns points into forces. Each row's strongest charge is scaled to 1."""
    apart = squared > COINCIDENT * dimension
    logs = np.where(apart, log_charges(objectives, dimension)[:, None, :], -1e30)
    logs -= logs.max(axis=-1, keepdims=True)
    apart &= logs > FAINT
    weights = np.exp(np.maximum(logs, FAINT).astype(squared.dtype))
    weights /= np.where(apart, squared, np.inf)
    weights *= np.where(objectives[:, None, :] < objectives[:, :, None], 1, -1).astype(np.int8)
    np.einsum("...ii->...i", weights)[...] = -weights.sum(axis=-1)
    return weights


def move(points: Array, force: Array, objectives: Array, chances: Array, spare: Array) -> None:
    """Step λ = chance · ln(coordinates) along each unit force, which is used up.

    The best point stays, and so does a point that feels no force.
    """
    length = np.sqrt(np.vecdot(force, force))
    steps = chances * np.float32(np.log(points.shape[-1])) / np.where(length > 0, length, np.inf)
    steps[np.arange(len(points)), objectives.argmin(axis=-1)] = 0
    np.copyto(spare, force > 0)
    spare -= points  # the way to the bound that the force points at
    np.abs(force, out=force)
    force *= steps[:, :, None]
    np.clip(force, np.float32(0), np.float32(1), out=force)
    force *= spare
    points += force
