"""Whether a method has enough array work to try a GPU, and the step that is timed on it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpu_em.cuda.choice import TOO_SMALL, StepOn
from gpu_em.em.protocols import Shape
from gpu_em.lp.first_order.protocols import Formulation
from gpu_em.network.model import Model
from gpu_em.requirements import requirement_of
from gpu_em.runtime.solve_options import BOUNDING_METHODS, Options
from gpu_em.runtime.tuning import Tuning

TIMED_EM_WORK = 2_000_000_000  # at most: a GPU that wins on these restarts wins on more too
TIMED_LP_STEPS = 10


def may_take_gpu(options: Options, model: Model) -> bool:
    """As far as can be told before the solve."""
    if options.backend != "auto" or options.devices:
        return options.backend != "cpu"
    tuning = Tuning()
    if options.reach:
        points = (options.restarts or 1) * (options.population or 8)
        return points * len(model) >= tuning.fading_worth_a_gpu
    if options.method == "paper":
        shape = Shape(options.population or 70, model.needs.arc_count)
        return not against_em_on_gpu(options, tuning, shape)
    variables = requirement_of(options).variables_per_node * len(model)
    return options.method in BOUNDING_METHODS and not against_dives_on_gpu(
        options, tuning, variables
    )


def dive_count(options: Options, tuning: Tuning) -> int:
    return max(tuning.least_dives, options.restarts or 1, options.population or 1)


def against_em_on_gpu(options: Options, tuning: Tuning, shape: Shape) -> str | None:
    """The reason to keep EM's array work on the CPU, if there is one."""
    if options.method != "paper":
        return "this method's time goes to the search, which a GPU can't speed up"
    work = (options.restarts or 1) * shape.points**2 * shape.coordinates
    return TOO_SMALL if work < tuning.em_worth_a_gpu else None


def against_dives_on_gpu(options: Options, tuning: Tuning, variables: int) -> str | None:
    return TOO_SMALL if dive_count(options, tuning) * variables < tuning.dives_worth_a_gpu else None


def em_step(shape: Shape, restarts: int) -> StepOn:
    """Return a step of EM on random points, for a shape with one patch."""
    count = max(min(restarts, TIMED_EM_WORK // max(shape.points**2 * shape.coordinates, 1)), 1)
    keys = np.arange(count, dtype=np.uint64)
    objectives = np.random.default_rng(0).random((count, 1, shape.points))

    @contextlib.contextmanager
    def step_on(backend: Any) -> Iterator[Callable[[], object]]:
        with contextlib.closing(backend.allocate(shape, keys)) as population:
            choices = [population.collect(group) for group in range(len(population.groups))]

            def step() -> None:
                for group, slots in enumerate(population.groups):
                    population.step(
                        group, slots, keys[slots], choices[group], objectives[slots], None
                    )
                for group in range(len(population.groups)):
                    population.collect(group)

            yield step

    return step_on


def lp_steps(formulation: Formulation, lanes: int) -> StepOn:
    """Return a few steps of so many dives on the LP, and the reading of their values."""
    keys = np.arange(lanes, dtype=np.uint64)

    @contextlib.contextmanager
    def step_on(backend: Any) -> Iterator[Callable[[], object]]:
        primal = np.repeat(formulation.start.primal[:1], lanes, axis=0)
        iterates = backend.iterate(formulation.program, primal, formulation.start.duals)

        def step() -> None:
            iterates.advance(TIMED_LP_STEPS, 0.0, 0.0, keys)
            iterates.collect()

        with contextlib.closing(iterates):
            yield step

    return step_on
