"""Rounds of the first-order step on a backend, checked against a dense float64 transcription."""

import contextlib

import numpy as np
from scipy.optimize import isotonic_regression

from gpu_em.lp.first_order.program import Entries, Program
from gpu_em.runtime.arrays import offsets
from tests.em.contract import splitmix


def random_program(rng, chains, rows, longest=11):
    """With the dense matrix. Some chains, rows and columns are empty, some are full, and some
    entries are −1."""
    start = offsets(rng.integers(0, longest + 1, chains))
    matrix = rng.choice([0, 1, -1], (rows, start[-1]), p=[0.9, 0.08, 0.02])
    matrix[-2:], matrix[:, -2:] = rng.choice([1, 1, -1], start[-1]), 1
    matrix[:1] = 0
    places = np.argwhere(matrix)[rng.permutation(np.count_nonzero(matrix))].T
    signed = 2 * places[0] + (matrix[*places] < 0)
    entries = Entries(signed.astype(np.int32), places[1].astype(np.int32))
    costs, primal_scales = rng.uniform(0.1, 1, (2, start[-1]))
    rhs, scales = rng.integers(0, 3, rows) * matrix.any(axis=1), rng.uniform(0.1, 2, rows)
    return Program.of(start, costs, rhs * 1.0, scales, primal_scales, entries), matrix


def plain_round(program, matrix, primal, duals, steps, tilt, noise, key):
    draws = np.array([splitmix(key, place) for place in range(len(primal))])
    shaken = np.where((primal > 0.02) & (primal < 0.98), noise * (2 * draws - 1), 0)
    prices = program.costs * (1 + tilt * (1 - 2 * primal + shaken))
    y, pi, weights = primal, duals, program.weights.astype(float)
    for step in range(steps):
        new_y = y - (prices - matrix.T @ pi) / weights
        for chain in np.split(np.arange(len(y)), program.chain_start[1:-1]):
            if len(chain):
                fit = isotonic_regression(new_y[chain], weights=weights[chain], increasing=False)
                new_y[chain] = fit.x.clip(0, 1)
        new_pi = np.maximum(0, pi + program.dual_steps * (program.rhs - matrix @ (2 * new_y - y)))
        pull = (step + 1) / (step + 2)
        y = pull * (2 * new_y - y) + (1 - pull) * primal
        pi = pull * (2 * new_pi - pi) + (1 - pull) * duals
    return new_y, new_pi


def check_rounds(backend, lanes, chains=40, rows=70, steps=4):
    """A round, a revision to another program, and a tilted round."""
    rng = np.random.default_rng([lanes, chains])
    first, second = (random_program(rng, chains, rows + more) for more in (0, 9))
    keys = rng.integers(2**64, size=lanes, dtype=np.uint64)
    primal = rng.integers(0, 256, (lanes, len(first[0].costs)), dtype=np.uint8)
    duals = rng.random(rows, dtype=np.float32)
    variables = rng.integers(-1, primal.shape[1], len(second[0].costs), dtype=np.int32)
    sources = rng.integers(-1, rows, rows + 9, dtype=np.int32)
    with contextlib.closing(backend.iterate(first[0], primal, duals)) as iterates:
        assert np.array_equal(iterates.collect()[0], primal)
        iterates.advance(steps, 0.0, 0.0, keys)
        iterates.load(second[0], variables, sources)
        iterates.advance(steps, 0.4, 1.5, keys)
        found = iterates.collect()
    expected = []
    for own, key in zip(primal, keys, strict=True):
        y, pi = plain_round(*first, own / 255, duals.astype(float), steps, 0, 0, key)
        y, pi = np.append(y, 0)[variables], np.append(pi, 0)[sources]
        expected.append(plain_round(*second, y, pi, steps, 0.4, 1.5, key))
    np.testing.assert_allclose(found[0], [255 * y for y, _ in expected], rtol=0, atol=0.55)
    np.testing.assert_allclose(found[1], np.max([pi for _, pi in expected], axis=0), atol=2e-4)
    return found
