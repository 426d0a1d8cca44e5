"""Whole jobs on GPU 0, beside all the CPU's cores. A reach is planned on the CPU, and then on the
GPU with ever more time until its total is as low: its speed-up is at least what is shown."""

import functools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from cpu_fallback import NumpyBackend
from gpu_em.benchmarks.device.budget import Job
from gpu_em.benchmarks.fading.plans import fading_model
from gpu_em.benchmarks.fading.scenarios import saved_plan
from gpu_em.benchmarks.support.hills import fractal_heights, random_paths
from gpu_em.benchmarks.support.networks import SEED, shaped
from gpu_em.benchmarks.support.timing import Row, percent, side_by_side
from gpu_em.cuda.probe import checked_backend
from gpu_em.errors import BackendError
from gpu_em.network.building import from_positions
from gpu_em.network.model import Model
from gpu_em.network.public import Network
from gpu_em.results.result import Result
from gpu_em.results.simulation import simulate
from gpu_em.runtime.machine import usable_cores
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.workers import Workers
from gpu_em.solving.entry import solve_with

# The nodes, gateways, hops, σ and the CPU's seconds.
REACHES = [(1_000, 1, None, 4, 6.0), (20_000, 40, 16, 6, 20.0), (100_000, 200, 16, 6, 50.0)]
SPEED_UPS = (40, 20, 10, 3)  # that are tried
SAME_TOTAL = 1.003  # two runs of one backend differ by about so much
PAPER_RESTARTS, PAPER_NODES, PAPER_SECONDS = (64, 512, 4_096), 30, 4.0
DEFAULTS = [(10_000, 8.0), (100_000, 25.0)]  # nodes and seconds
COMPILING = 30.0  # seconds, for the first job of a kind
USUAL_DEGREE = 12  # of a node in the simulated plan


def jobs(quick: bool) -> Iterator[Job]:
    for nodes, gateways, hops, spread, seconds in [(6, 1, None, 4, 0.2)] if quick else REACHES:
        measure = functools.partial(_reach, nodes, gateways, hops, spread, seconds)
        yield Job(f"reach, {nodes:,} nodes", 2 * seconds + COMPILING, measure)
    nodes = 12 if quick else 1_000_000
    yield Job(f"simulate, {nodes:,} nodes", 70.0, functools.partial(_simulate, nodes))
    yield Job("terrain", 15.0, functools.partial(_terrain, 50 if quick else 1_000_000))
    for restarts in (2,) if quick else PAPER_RESTARTS:
        sizes = (5, restarts, 0.1) if quick else (PAPER_NODES, restarts, PAPER_SECONDS)
        yield Job(f"paper, {restarts:,} restarts", 20.0, functools.partial(_paper, *sizes))
    for nodes, seconds in [(30, 0.2)] if quick else DEFAULTS:
        measure = functools.partial(_default, nodes, seconds)
        yield Job(f"default method, {nodes:,} nodes", 2 * seconds + COMPILING, measure)


def _solved(model: Model, backend: Any, **options: Any) -> Result:
    """Raise BackendError if the GPU failed, or the CPU's figures would pass for its own."""
    result = solve_with(model, Options(backend=backend, seed=1, **options))
    for warning in result.warnings:
        if "took over" in warning:
            raise BackendError(warning)
    return result


def _row(figure: str, on_cpu: Any, on_gpu: Any, speed_up: float | str) -> Row:
    return {"figure": figure, "CPU": on_cpu, "GPU": on_gpu, "speed-up": speed_up}


def _reach(
    nodes: int, gateways: int, hops: int | None, spread: float, seconds: float
) -> Iterator[Row]:
    model = fading_model("uniform", nodes, gateways)
    asked = {"reach": 0.99, "shadowing_db": spread, "max_hops": hops}
    on_cpu = _solved(model, "cpu", time_limit=seconds, **asked)
    for tried in SPEED_UPS:
        on_gpu = _solved(model, "cuda", time_limit=seconds / tried, **asked)
        is_as_low = on_gpu.total <= SAME_TOTAL * on_cpu.total
        outcomes = [f"{each.total:.4g} in {each.seconds:.2f} s" for each in (on_cpu, on_gpu)]
        speed_up = on_cpu.seconds / on_gpu.seconds if is_as_low else ""
        yield _row("total", outcomes[0], outcomes[1], speed_up)
        if is_as_low:
            return


def _simulate(nodes: int) -> Iterator[Row]:
    """Every node has one setting, and one in a thousand is a gateway."""
    model = from_positions(np.random.default_rng(SEED).random((nodes, 2)), alpha=3)
    model = model.with_gateways(np.arange(1 + nodes // 1_000))
    powers = np.full(nodes, (USUAL_DEGREE / np.pi / nodes) ** 1.5)
    seconds = []
    with saved_plan(model, powers) as path:
        for backend in ("cpu", "cuda"):
            given: Any = {"shadowing_db": 4, "scenarios": min(1_024, 8 * nodes), "backend": backend}
            began = time.perf_counter()
            found = simulate(Network(model), path, seed=1, **given)
            seconds.append(time.perf_counter() - began)
            if found.backend != backend:
                raise BackendError("; ".join(found.warnings))
    yield _row("seconds", seconds[0], seconds[1], seconds[0] / seconds[1])


def _terrain(count: int) -> Iterator[Row]:
    ground, paths = random_paths(fractal_heights(600, 1_200, SEED), count, SEED)
    workers = Workers(usable_cores())
    backends = NumpyBackend(workers.map, workers.count), checked_backend((0,))
    actions = [functools.partial(each.diffraction, ground, paths) for each in backends]
    on_cpu, on_gpu = side_by_side(3, *actions)
    workers.close()
    yield _row("paths a second", count / on_cpu, count / on_gpu, on_cpu / on_gpu)


def _paper(nodes: int, restarts: int, seconds: float) -> Iterator[Row]:
    model = shaped("uniform", nodes)
    rates = []
    for backend in ("cpu", "cuda"):
        result = _solved(model, backend, method="paper", restarts=restarts, time_limit=seconds)
        rates.append(sum(each.iterations for each in result.restarts) / result.seconds)
    yield _row("iterations a second", rates[0], rates[1], rates[1] / rates[0] if rates[0] else "")


def _default(nodes: int, seconds: float) -> Iterator[Row]:
    model = shaped("uniform", nodes)
    on_cpu, on_gpu = (
        _solved(model, each, restarts=8, time_limit=seconds) for each in ("cpu", "cuda")
    )
    yield _row(f"gap % after {seconds:g} s", percent(on_cpu.gap), percent(on_gpu.gap), "")
