"""Counts in emulation what one step of a real plan launches: `python -m tests.cuda.occupancy`."""

import contextlib
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from cpu_fallback.fading.steps import Box, Rule, first_states
from cpu_fallback.fading.tables import Words
from gpu_em.benchmarks.fading.plans import fading_model
from gpu_em.cuda.backend import CudaBackend
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading, decibels
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.tuning import Tuning
from gpu_em.solving.entry import solve_with
from tests.cuda.emulator import InProcess
from tests.cuda.stand_in import make_cupy
from tests.fading.contract import sampler_on


def launches_of_a_step(emulator, site, powers, points, words):
    """For each kernel: its launches, its fewest blocks, and its loop trips in series."""
    found = defaultdict(lambda: [0, np.inf, 0])

    def launch(name, blocks, threads, arguments):
        emulator(name, blocks, threads, arguments)
        count, fewest, trips = found[name]
        found[name] = [count + 1, min(fewest, blocks), trips + emulator.trips]

    cupy = make_cupy(launch)
    cupy.state.memory = 1 << 33
    ones = np.ones(len(powers), np.float32)
    box = Box(-99 * ones, 99 * ones, ones, ones, ones[:0], ones[:0])
    with sampler_on(CudaBackend(cupy, (0,)), site) as sampler:
        graph = sampler.links(powers + Tuning.descent_headroom, Tuning.descent_shortfall).graph
        states = first_states(np.tile(powers, (points, 1)))
        with contextlib.closing(sampler.engine.batch(graph, states, points)) as batch:
            batch.descend(Words(1, 0, words), box, Rule(0.1, 0.1, 0, 0.1, 0.1), np.ones(points))
    del found["list_arcs"]
    return dict(found)


def main():
    model = fading_model("uniform", 20_000, 40)
    with tempfile.TemporaryDirectory() as folder:
        emulator = InProcess(Path(folder))
        for hops in (16, None):
            options = Options(reach=0.99, shadowing_db=6, max_hops=hops, time_limit=10, seed=1)
            outputs = solve_with(model, options).powers
            site = FadingSite(model, Fading(6), hops or 0)
            powers = site.relative(decibels(outputs[site.order]))
            found = launches_of_a_step(emulator, site, powers, points=2, words=6)
            print(f"20,000 nodes, a hop limit of {hops}, 2 points and 6 words")
            for name, (count, blocks, trips) in found.items():
                print(f"  {name:<14}{count:>4} launches {blocks:>8,} blocks {trips:>8,} trips")
            print(f"  {sum(trips for *_, trips in found.values()):,} trips in series")


if __name__ == "__main__":
    main()
