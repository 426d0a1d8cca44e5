"""How far a backend's array work is from the CPU's, on random inputs. Infinity is a wrong bit."""

import contextlib
from typing import Any

import numpy as np

from cpu_fallback import NumpyBackend
from cpu_fallback.diffraction import Ground, Paths
from cpu_fallback.fading.steps import Box, Rule, first_states
from cpu_fallback.fading.tables import Words
from gpu_em.checking.reach import case_of
from gpu_em.em.protocols import Backend, Shape
from gpu_em.fading.sampling import Sampler
from gpu_em.fading.site import FadingSite
from gpu_em.lp.first_order.program import Entries, Program
from gpu_em.lp.first_order.protocols import LpBackend
from gpu_em.network.building import from_positions
from gpu_em.network.costs.fading import Fading
from gpu_em.runtime.arrays import offsets
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options

TOLERANCE = 1e-3


def step_error(backend: Backend, shape: Shape) -> float:
    expected, (points, choices) = _one_step(NumpyBackend(), shape)[0], _one_step(backend, shape)
    bits = np.unpackbits(choices.view(np.uint8), -1, shape.coordinates, bitorder="little")
    right = np.all(bits == (points >= 0.5)) and np.isfinite(points).all()
    return float(np.abs(points - expected).max()) if right else np.inf


def round_error(backend: LpBackend, chains: int, lanes: int) -> float:
    expected, found = (_one_round(each, chains, lanes) for each in (NumpyBackend(), backend))
    right = np.abs(found[0] - expected[0].astype(int)).max() <= 1 and np.isfinite(found[1]).all()
    return float(np.abs(found[1] - expected[1]).max()) if right else np.inf


def fading_errors(backend: Any, nodes: int, max_hops: int = 0, words: int = 1) -> dict[str, float]:
    """Return, for each stage of the work under fading, the share of its numbers that differ.

    Logarithms are rounded differently, so a rare link of a large network may differ.
    """
    rng = np.random.default_rng(0)
    network = from_positions(rng.random((nodes, 2)), alpha=3)
    site = FadingSite(network, Fading(4.0, outage=0.02), max_hops)
    points = site.relative(site.nearest_db) + 14 + rng.normal(size=(3, nodes))
    expected = _under_fading(NumpyBackend(), site, points, Words(1, 0, words))
    found = _under_fading(backend, site, points, Words(1, 0, words))
    return {stage: _share_that_differs(found[stage], expected[stage]) for stage in expected}


def _under_fading(backend: Any, site: FadingSite, points: Any, words: Words) -> dict[str, Any]:
    nodes = len(site.model)
    ones = np.ones(nodes, np.float32)
    box = Box(-99 * ones, 99 * ones, ones, ones / 20, ones[:0], ones[:0])
    outputs = 10 ** ((points[0] + site.reference_db) / 10)
    case = case_of(site.model, outputs, site.fading, site.max_hops, site.field_points, site.areas)
    with contextlib.closing(Sampler(site, [backend], Run(Options()))) as sampler:
        graph = sampler.links(points.max(axis=0), 2.0).graph
        found = {"listing links": np.diff(graph.on_host().start)}
        with contextlib.closing(sampler.engine.batch(graph, first_states(points), 3)) as batch:
            found["scenarios"] = batch.sample(words)[0]
            batch.descend(words, box, Rule(0.1, 0.2, 0.0, 0.5, 0.1), np.full(3, 99.0))
            found["a step"] = batch.read()
            batch.push(box, np.array([0, nodes // 2, nodes]), np.ones(1), np.full((1, 2, 3), 0.5))
            found["the forces"] = batch.read()
        with contextlib.closing(backend.reach_check(case, graph)) as counter:
            found["the final check"] = counter.count(words.seed, 0, words.number)[0]
    return found


def _share_that_differs(found: Any, expected: Any) -> float:
    return 1 - float(np.isclose(found, expected, rtol=TOLERANCE, atol=TOLERANCE).mean())


def diffraction_error(backend: Any, paths: int) -> float:
    """In dB, over ground that is flat at one side and rough at the other."""
    rng = np.random.default_rng(0)
    ground = Ground((rng.random((30, 30)) * np.arange(30) ** 1.5).astype(np.float32), 0.5, 0.868)
    ends = rng.random((paths, 6)) * [29, 29, 200, 29, 29, 200] + [0, 0, 1, 0, 0, 1]
    batch = Paths(ends, rng.integers(0, 60, paths).astype(float))
    found = [each.diffraction(ground, batch) for each in (NumpyBackend(), backend)]
    return float(np.nan_to_num(np.abs(found[0] - found[1]).max(), nan=np.inf))


def _one_step(backend: Backend, shape: Shape) -> tuple[Any, Any]:
    rng, keys = np.random.default_rng(0), np.array([7], dtype=np.uint64)
    objectives = rng.random((1, shape.patches, shape.points))
    members = rng.permutation(shape.patches * shape.patch_nodes).reshape(1, shape.patches, -1)
    patches = np.where(members < shape.nodes, members, -1) if shape.patches > 1 else None
    with contextlib.closing(backend.allocate(shape, keys)) as population:
        population.step(0, np.arange(1), keys, population.collect(0), objectives, patches)
        choices = population.collect(0)
        return population.read(), choices


def _one_round(backend: LpBackend, count: int, lanes: int) -> tuple[Any, Any]:
    """On a random program with a long row and a long column, which is revised on the way."""
    rng, rows = np.random.default_rng(0), 2 * count
    chains = offsets(rng.integers(0, 5, count))
    variables = int(chains[-1])
    entries = Entries(*rng.integers(0, [[2 * rows], [variables]], (2, 12 * count), dtype=np.int32))
    entries.rows[: 2 * count] = entries.columns[-2 * count :] = 0
    costs, primal_scales = rng.uniform(0.2, 1, (2, variables))
    rhs, scales = rng.random((2, rows))
    program = Program.of(chains, costs, rhs, scales, primal_scales, entries)
    start = np.zeros((lanes, variables), np.uint8), np.zeros(rows, np.float32)
    keys, kept = np.arange(lanes, dtype=np.uint64), np.arange(variables, dtype=np.int32)
    with contextlib.closing(backend.iterate(program, *start)) as iterates:
        iterates.advance(3, 0.0, 0.0, keys)
        iterates.load(program, kept, np.arange(-1, rows - 1, dtype=np.int32))
        iterates.advance(3, 0.3, 1.0, keys)
        return iterates.collect()
