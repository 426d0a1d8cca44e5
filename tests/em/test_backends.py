"""The contract of every backend. It runs on a real GPU too, when there is one."""

import numpy as np
import pytest

from cpu_fallback.em_steps import StepRule
from gpu_em.em.protocols import Shape
from tests.em.contract import check_step

DEVICES = (0,)  # of the emulated backend, so that no group consists of a stopped restart alone


@pytest.mark.parametrize(
    "shape",
    [
        Shape(2, 2),
        Shape(3, 31),
        Shape(16, 64),
        Shape(17, 65),
        Shape(70, 90),
        Shape(513, 9),
        Shape(3, 50_000),
        Shape(8, 10, 16, 1),
        Shape(5, 23, 16, 4),
        Shape(33, 7, 16, 2),
    ],
    ids=str,
)
def test_a_step_follows_the_equations(backend, shape):
    check_step(backend, shape)


RULES = [
    StepRule(delta=0.2),
    StepRule(delta=0.93, diversity=True),
    StepRule(step_length=0.3),
    StepRule(step_length=40.0, scaling=False, diversity=True),
    StepRule(moving=False, delta=0.7, diversity=True),
]


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("shape", [Shape(7, 45), Shape(9, 300), Shape(5, 23, 16, 4)], ids=str)
def test_each_of_the_papers_parameters_follows_the_equations(backend, shape, rule):
    check_step(backend, shape, restarts=4, stopped=(0,), rule=rule)


def coulomb(points, objectives, xp):
    """Eqs. 9 and 10, as a user would write them."""
    excess = objectives - xp.min(objectives, axis=1, keepdims=True)
    charges = xp.exp(excess * -points.shape[2] / xp.sum(excess, axis=1, keepdims=True))
    apart = points[:, None] - points[:, :, None]
    signs = xp.where(objectives[:, None] < objectives[:, :, None], 1.0, -1.0)
    weights = signs * charges[:, None] / xp.maximum(xp.sum(apart * apart, axis=3), 1e-9)
    return xp.sum(weights[..., None] * apart, axis=2)


def test_one_force_rule_runs_on_either_backends_arrays(backend):
    rule = StepRule(force_rule=coulomb, diversity=True)
    check_step(backend, Shape(6, 20), restarts=5, stopped=(1,), rule=rule)


def test_stopped_restarts_are_left_alone(backend):
    check_step(backend, Shape(4, 11, 16, 2), restarts=6, stopped=(1, 3))
    check_step(backend, Shape(4, 40), restarts=6, stopped=(1, 3))


def test_equal_objectives_give_equal_charges(backend):
    check_step(backend, Shape(20, 70), prepare=lambda points, bits, objectives: objectives.fill(5))


@pytest.mark.parametrize("unit", [1e-300, 1e-15, 1e20, 1e280])
def test_objectives_of_any_size(backend, unit):
    def rescale(points, bits, objectives):
        objectives[:] = (objectives - 1e9) * unit

    check_step(backend, Shape(6, 40), prepare=rescale)


def test_charges_that_would_underflow_still_steer(backend):
    def one_far_ahead(points, bits, objectives):
        points[:, 1], bits[:, 1] = points[:, 0], bits[:, 0]  # it feels only the faint ones
        objectives[0, 0] = [0, 1, 1000, 1001]

    after = check_step(backend, Shape(4, 5000), prepare=one_far_ahead)
    assert np.any(after[0, 0] != after[0, 1])


@pytest.mark.parametrize("apart", [0, 2**-11])
def test_coincident_and_close_points(backend, apart):
    def crowd(points, bits, objectives):
        points[:] = np.round(points * 2**10) / 2**11  # exact in float32, also once scaled
        points[:, 3:], bits[:, 3:] = points[:, 2:3], bits[:, 2:3]
        points[0, np.arange(3, 9), np.arange(3, 9)] += apart

    check_step(backend, Shape(9, 300), prepare=crowd)


def test_identical_points_are_only_scaled_as_in_example_3(backend):
    def example(points, bits, objectives):
        points[:] = [0.90, 0.45, 0.13, 0.67, 0.51]
        bits[:] = points >= 0.5

    after = check_step(backend, Shape(4, 5), prepare=example)
    np.testing.assert_allclose(after[0], [[0.95, 0.225, 0.065, 0.835, 0.755]] * 4, atol=1e-6)


def test_better_points_attract(backend):
    def two_corners(points, bits, objectives):
        points[0], bits[0], objectives[0, 0] = [[1.0], [0.0]], [[True], [False]], [1, 2]

    best, worse = check_step(backend, Shape(2, 12), prepare=two_corners)[0]
    assert np.all(best == 1) and np.all(worse > 0)


def test_a_restart_moves_alike_in_any_batch(backend):
    """To the last bit, also beside a restart whose charges are faint."""
    shape, rng = Shape(5, 50), np.random.default_rng(1)
    points = rng.random((2, 5, 50), dtype=np.float32)
    points[:, 1] = points[:, 0]
    objectives = np.array([[[0.0, 1, 1.1, 1.2, 1.3]], [[0, 1, 1, 1, 1000]]])
    keys, choices = np.array([3, 4], dtype=np.uint64), np.zeros((2, 5, 2), dtype=np.uint32)
    moved = []
    for count in (1, 2):
        population = backend.allocate(shape, keys[:count])
        population.write(points[:count])
        for group, slots in enumerate(population.groups):
            population.step(group, slots, keys[slots], choices[slots], objectives[slots], None)
            population.collect(group)
        moved.append(population.read()[0])
        population.close()
    assert np.array_equal(*moved) and not np.array_equal(moved[0], points[0] / 2)
