import contextlib

import numpy as np
import pytest
from scipy.optimize import linprog

from cpu_fallback import NumpyBackend, iterates
from gpu_em.runtime.workers import Workers
from tests.lp.first_order.contract import check_rounds, random_program


@pytest.mark.parametrize(
    ("lanes", "chains", "rows"), [(1, 1, 70), (1, 140, 70), (3, 40, 150), (11, 20, 70)]
)
def test_rounds_follow_the_equations(backend, lanes, chains, rows):
    check_rounds(backend, lanes, chains, rows)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(iterates, "BLOCK", 10)
    alone = check_rounds(NumpyBackend(), 2, 300, 200)
    with contextlib.closing(Workers(3)) as workers:
        together = check_rounds(NumpyBackend(workers.map, 3), 2, 300, 200)
    assert all(map(np.array_equal, alone, together))


def test_the_rounds_converge_to_the_optimum():
    program, matrix = random_program(np.random.default_rng(3), 60, 40)
    count = len(program.costs)
    follows = np.setdiff1d(np.arange(count), program.chain_start)
    rising = np.eye(count)[follows] - np.eye(count)[follows - 1]
    limits = np.append(-program.rhs, np.zeros(len(follows)))
    best = linprog(program.costs, np.vstack([-matrix, rising]), limits, bounds=(0, 1))
    start = np.zeros((1, count), np.uint8), np.zeros(40, np.float32)
    state = NumpyBackend().iterate(program, *start)
    for _ in range(60):
        state.advance(50, 0.0, 0.0, np.zeros(1, np.uint64))
    assert state.collect()[0][0] / 255 @ program.costs == pytest.approx(best.fun, rel=3e-3)
