"""The host code for fading on the stand-in for CuPy, and how well the kernels would fill a GPU."""

import contextlib

import numpy as np
import pytest

import gpu_em
from cpu_fallback.fading.steps import Box, Rule, first_states
from cpu_fallback.fading.tables import Words
from gpu_em.cuda.backend import CudaBackend
from gpu_em.cuda.fading.engine import CudaFading
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading
from gpu_em.network.public import model_of
from tests.cuda.occupancy import launches_of_a_step
from tests.fading.contract import sampler_on, small_site
from tests.support import random_network

BRIEF = {"reach": 0.9, "shadowing_db": 4, "iterations": 1, "population": 2, "seed": 1}
pytestmark = pytest.mark.usefixtures("few_scenarios", "unchecked")


def test_a_step_moves_next_to_nothing_between_the_host_and_the_devices(cupy):
    site, powers = small_site(60, 3)
    ones = np.ones(60, np.float32)
    given = Box(-99 * ones, 99 * ones, ones, ones, ones[:0], ones[:0]), Rule(0.1, 0.1, 0, 0.5, 0.1)
    with sampler_on(CudaBackend(cupy, (0, 1)), site) as sampler:
        states = first_states(np.tile(powers, (4, 1)))
        with contextlib.closing(
            sampler.engine.batch(sampler.links(powers).graph, states, 2)
        ) as batch:
            for step in range(2):
                before = cupy.state.bytes_copied
                batch.descend(Words(1, step, 1), *given, np.ones(4))
    assert cupy.state.bytes_copied - before < 200 and all(cupy.state.launches)
    assert cupy.state.used == [0, 0]


def test_a_whole_plan_runs_on_the_device_and_is_the_cpus(cupy):
    network = random_network(9, 1)
    on_gpu, on_cpu = (
        gpu_em.solve(network, backend=each, restarts=1, **BRIEF) for each in ("cuda", "cpu")
    )
    launched = {name for name, _ in cupy.state.events}
    assert on_gpu.backend == "cuda" and {"list_arcs", "descend", "check_hop"} <= launched
    assert on_gpu.powers == pytest.approx(on_cpu.powers, rel=1e-3)
    assert gpu_em.verify(network, on_gpu).reach == on_gpu.reach
    assert cupy.state.used == [0, 0]


@pytest.mark.parametrize("is_foreseen", [True, False])
def test_restarts_run_in_waves_where_memory_is_short(cupy, monkeypatch, is_foreseen):
    """The device has room for four points, which it may or may not say beforehand."""
    sizes, hold = [], CudaFading.batch

    def batch(self, graph, states, *more, **named):
        if len(states) > 4:
            assert not is_foreseen
            raise MemoryError
        sizes.append(len(states))
        return hold(self, graph, states, *more, **named)

    monkeypatch.setattr(CudaFading, "batch", batch)
    if is_foreseen:
        monkeypatch.setattr(CudaFading, "most_words", lambda _, arcs, points, host: 16 // points)
    result = gpu_em.solve(random_network(5, 1), backend="cuda", restarts=4, **BRIEF)
    assert (result.backend, result.restarts_run, max(sizes)) == ("cuda", 4, 4)
    assert result.reach > 0.9 and not result.warnings


@pytest.mark.parametrize("share", [0.01, 0.5, 0.995])
def test_the_cpu_takes_over_from_a_device_that_fails(cupy, share):
    """It fails as links are first listed, in the descent, and in the final check."""
    network = random_network(5, 1)
    gpu_em.solve(network, backend="cuda", restarts=1, **BRIEF)
    cupy.state.fail_after = (1 + share) * sum(cupy.state.launches)
    result = gpu_em.solve(network, backend="cuda", restarts=1, **BRIEF)
    assert result.backend == "cpu" and "the CPU took over" in result.warnings[0]


def test_the_main_kernels_fill_a_device_with_one_word_of_a_large_site(emulator):
    model = model_of(random_network(9_000, 1, alpha=3)).with_gateways(np.arange(30))
    site = FadingSite(model, Fading(2), 25)
    powers = np.full(9_000, np.quantile(site.relative(site.nearest_db), 0.97) + 2)
    found = launches_of_a_step(emulator, site, powers, points=1, words=1)
    main = ("fill_margins", "fill_masks", "search_level", "join_groups", "credit_links")
    assert min(found[name][1] for name in main) >= 1_000
    assert 100 < sum(trips for *_, trips in found.values()) <= 15_000
