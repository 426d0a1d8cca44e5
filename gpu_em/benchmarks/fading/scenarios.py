"""`simulate` on uniform networks at alpha 3 and σ = 4, whose spanning tree is 12 dB louder: seconds
for 1,024 scenarios, all told. Then, on one thread, its speed beside a SciPy search for each.
GB/s counts what a word's links read and write once, and stands beside the machine's."""

import contextlib
import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from cpu_fallback import NumpyBackend
from cpu_fallback.fading.tables import LANES, Graph
from gpu_em.benchmarks.split import STREAM, bandwidth
from gpu_em.benchmarks.support.networks import SEED
from gpu_em.benchmarks.support.processes import peak_gigabytes
from gpu_em.benchmarks.support.timing import Row, side_by_side
from gpu_em.fading.sampling import Sampler
from gpu_em.fading.site import FadingSite
from gpu_em.network.building import from_positions
from gpu_em.network.costs.fading import Fading, decibels
from gpu_em.network.model import Model
from gpu_em.network.public import Network
from gpu_em.results.simulation import simulate
from gpu_em.runtime.arrays import Floats, owners
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.solving.entry import solve_with

ARC_BYTES = 3 * 64 + 22  # three runs of 64 gains, and the arc's own entries


def measure(quick: bool) -> Iterator[Row]:
    machine = bandwidth(STREAM // 100 if quick else STREAM) / 1e9
    for nodes in [100] if quick else [1_000, 100_000, 1_000_000]:
        model = from_positions(np.random.default_rng(SEED).random((nodes, 2)), alpha=3)
        tree = solve_with(model, Options(method="mst", links="two-way"))
        powers = 10**1.2 * tree.powers
        speeds = _speeds(model, powers)
        with saved_plan(model, powers) as path:
            started = time.perf_counter()
            found = simulate(
                Network(model), path, shadowing_db=4, scenarios=1024, seed=1, backend="cpu"
            )
        yield {
            "nodes": nodes,
            "reach": f"{found.reach:.4f}",
            "seconds": time.perf_counter() - started,
            "peak GB": peak_gigabytes(),
            **speeds,
            "machine GB/s": machine,
        }


@contextlib.contextmanager
def saved_plan(model: Model, powers: Floats) -> Iterator[Path]:
    """Yield the file of a two-way plan with these powers."""
    with tempfile.TemporaryDirectory() as folder:
        pairs = zip(model.ids, powers.tolist(), strict=True)
        nodes = [{"id": name, "power": power} for name, power in pairs]
        path = Path(folder, "plan.json")
        path.write_text(
            json.dumps({"format_version": 1, "nodes": nodes, "settings": {"links": "two-way"}})
        )
        del nodes
        yield path


def _speeds(model: Model, powers: Floats) -> Row:
    site = FadingSite(model, Fading(4.0), 0)
    sampler = Sampler(site, [NumpyBackend()], Run(Options()))
    words = max(2, min(64, 400_000 // len(model)))
    relative = site.relative(decibels(powers[site.order]))
    graph = sampler.links(relative).graph.on_host()
    ours, plain = side_by_side(
        3,
        lambda: sampler.losses(graph, relative, 1, words),
        lambda: _one_by_one(site, graph, relative, words),
    )
    return {
        "links": graph.arcs // 2,
        "scenarios/s": LANES * words / ours,
        "times SciPy's": LANES * plain / ours,
        "GB/s": ARC_BYTES * graph.arcs * words / ours / 1e9,
    }


def _one_by_one(site: FadingSite, graph: Graph, powers: Floats, scenarios: int) -> None:
    """It is spared the field, and so has less to do."""
    rng = np.random.default_rng(SEED)
    tails = owners(graph.start)
    once = tails < graph.heads
    ends = np.column_stack([tails[once], graph.heads[once]]).astype(np.int32)
    margins = (powers[ends].min(axis=1) - graph.needs[once]) / site.spread_db
    for _ in range(scenarios):
        working = ends[rng.standard_normal(len(margins)) >= -margins]
        links = csr_array((np.ones(len(working)), working.T), shape=(len(powers),) * 2)
        breadth_first_order(links, site.model.gateways[0], directed=False)
