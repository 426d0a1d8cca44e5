"""Every kernel against the CPU, on random inputs. Under fading the figure is the share of the
numbers that differ, and elsewhere the largest difference."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from gpu_em.benchmarks.device.budget import Job
from gpu_em.benchmarks.support.timing import Row
from gpu_em.cuda.agreement import (
    TOLERANCE,
    diffraction_error,
    fading_errors,
    round_error,
    step_error,
)
from gpu_em.cuda.probe import checked_backend
from gpu_em.cuda.source import kernel_names
from gpu_em.em.protocols import Shape

SHAPES = [Shape(2, 1), Shape(70, 2450), Shape(513, 333), Shape(3, 50_000), Shape(8, 2000, 16, 40)]
PROGRAMS = [(70, 1), (5_000, 8), (100_000, 8), (5_000, 64)]  # chains and lanes
FADING = [(7, 2, 1), (300, 12, 3), (3_000, 0, 6), (20_000, 60, 4)]  # nodes, hops and words
SECONDS = 5.0  # for one row, at most


def jobs(quick: bool) -> Iterator[Job]:
    launched: set[str] = set()

    def watch(cupy: Any, name: str, kernel: Any) -> Any:
        def launch(*given: Any) -> None:
            launched.add(name)
            kernel(*given)

        return launch

    def job(name: str, measure: Callable[..., Any], *sizes: Any) -> Job:
        return Job(name, SECONDS, lambda: _rows(measure(backend, *sizes)))

    backend = checked_backend((0,), watch)
    count = 1 if quick else None
    for shape in SHAPES[:count]:
        yield job(f"EM, {shape}", step_error, shape)
    for chains, lanes in PROGRAMS[:count]:
        yield job(f"LP, {chains:,} chains, {lanes} lanes", round_error, chains, lanes)
    for nodes, hops, words in FADING[:count]:
        yield job(f"fading, {nodes:,} nodes", fading_errors, nodes, hops, words)
    yield job("diffraction", diffraction_error, 50 if quick else 200_000)
    yield Job("kernels that were not checked", 0.0, functools.partial(_unchecked, launched))


def _rows(errors: float | dict[str, float]) -> Iterator[Row]:
    for stage, error in (errors if isinstance(errors, dict) else {"": errors}).items():
        verdict = "agrees" if error <= TOLERANCE else "DIFFERS"
        yield {"stage": stage, "difference": min(error, 1.0), "verdict": verdict}


def _unchecked(launched: set[str]) -> Iterator[Row]:
    if names := sorted(set(kernel_names()) - launched):
        yield {"verdict": ", ".join(names)}
