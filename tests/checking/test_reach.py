"""The final check of a reach, against a listing of every state and against the backend."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

import gpu_em
from cpu_fallback import NumpyBackend
from cpu_fallback.fading.tables import wave_sets
from cpu_fallback.reach_check.case import spectra
from gpu_em import Network
from gpu_em.checking.reach import case_of
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading
from gpu_em.network.public import model_of
from tests.fading.contract import sampler_on, small_site
from tests.fading.exact import exact_reach, tiny_needs
from tests.support import random_network


def count_losses(model, powers, fading, max_hops, scenarios, graph=None, areas=None):
    """By default it tries every ordered pair, loops too, twice over."""
    nodes = len(model)
    everyone = np.arange(nodes + 1, dtype=np.int32)
    graph = graph or SimpleNamespace(
        start=2 * nodes * everyone, heads=np.tile(everyone[:-1], 2 * nodes)
    )
    areas = np.zeros(nodes) if areas is None else areas
    case = case_of(model, powers, fading, max_hops, fading.field_points(model), areas)
    return NumpyBackend().reach_check(case, graph).count(1, 0, scenarios // 64)


@pytest.mark.parametrize(("seed", "max_hops", "outage"), [(4, None, 0), (5, 2, 0), (6, 3, 0.1)])
def test_it_agrees_with_a_listing_of_every_state(seed, max_hops, outage):
    """Each link is named twice, which must not give it a second chance."""
    needs, powers = tiny_needs(seed), np.array([9.0, 7, 8, 6, 9])
    model = model_of(
        Network.from_costs(needs, roles=["gateway", "relay", "leaf", "relay", "relay"])
    )
    by_node, by_scenario = count_losses(model, powers, Fading(4, outage=outage), max_hops, 128_000)
    expected = exact_reach(needs, powers, 4, [0], max_hops, outage, [2])
    assert 1 - by_node / 128_000 == pytest.approx(expected, abs=0.005)
    assert by_node.sum() == by_scenario.sum()


def test_its_field_has_the_effect_of_the_backends():
    network = random_network(40, 1)
    result = gpu_em.solve(network, method="mst", max_hops=4, place_gateways=1)
    model = model_of(network).with_gateways(np.array([network.ids.index(result.gateways[0])]))
    losses = [
        count_losses(model, result.powers, Fading(4, share), 4, 64_000)[1].mean() / 39
        for share in (0.8, 0)
    ]
    found = gpu_em.simulate(
        network, result, shadowing_db=4, shadowing_share=0.8, scenarios=64_000, seed=1
    )
    assert abs(1 - found.reach - losses[0]) < 0.005 < 0.02 < abs(losses[1] - losses[0])


@pytest.mark.parametrize("step", [(1, 0, 0), (0, 0, 1), (0.3, 0.3, 0.3)])
@pytest.mark.parametrize(
    "sets", [wave_sets, lambda: spectra().swapaxes(1, 2)], ids=["search", "check"]
)
def test_every_set_of_waves_has_nearly_the_fields_correlation(step, sets):
    frequencies = 2 * np.pi * sets()
    correlations = np.cos(np.einsum("d,wdf->wf", step, frequencies)).mean(axis=1)
    assert correlations.mean() == pytest.approx(np.exp(-np.linalg.norm(step)), abs=0.01)
    assert step[2] or correlations.std() < 0.06  # independent draws would give 0.08


def test_scenarios_in_one_block_do_not_err_alike_on_a_large_network():
    model = model_of(random_network(3000, 1)).with_gateways(np.arange(8))
    site, fading = FadingSite(model, Fading(6), 0), Fading(6)
    powers = np.full(3000, 10 ** (np.median(site.nearest_db) / 10 + 0.7))
    with sampler_on(NumpyBackend(), site) as sampler:
        graph = sampler.links(site.relative(10 * np.log10(powers)), 2.5).graph
    lost = count_losses(site.model, powers, fading, None, 64 * 48, graph)[1]
    assert 0 < lost.mean() < 300 and 64 * lost.reshape(-1, 64).mean(axis=1).var() < 2 * lost.var()


@pytest.mark.parametrize(("chance", "share"), [(0.1, 0), (1e-2, 1), (1e-3, 1 / 3), (2e-4, 0)])
def test_one_link_fails_as_often_as_the_normal_distribution_says(chance, share):
    """Its gains are bytes, and its field is a finite sum, which must not show even in the tail."""
    model = model_of(Network.from_positions([[0, 0], [1, 0]], roles=["gateway", "relay"]))
    spread = 4 * (1 + share * np.exp(-1)) ** 0.5
    powers = np.full(2, 10 ** (spread * norm.isf(chance) / 10))
    scenarios = 64 * int(30 / chance)
    by_node, _ = count_losses(model, powers, Fading(4, share, 1.0), None, scenarios)
    assert by_node[1] / scenarios == pytest.approx(chance, rel=0.08)


def test_a_node_hears_only_its_own_area():
    roles = ["gateway", "gateway", "relay"]
    model = model_of(Network.from_positions([[0, 0], [10, 0], [1, 0]], roles=roles))
    for area, lost in (0, 0), (1, 64):
        areas = np.array([0, 1, area])
        assert (
            count_losses(model, np.full(3, 9.0), Fading(0.5), None, 64, areas=areas)[0][2] == lost
        )


@pytest.mark.parametrize("max_hops", [0, 2])
def test_a_device_draws_the_same_scenarios_as_the_cpu(cuda_backend, max_hops):
    site, powers = small_site(70, max_hops, areas=np.arange(70) % 2)
    outputs = 10 ** ((powers + site.reference_db) / 10)
    case = case_of(site.model, outputs, site.fading, max_hops, site.field_points, site.areas)
    found = []
    for backend in (cuda_backend, NumpyBackend()):
        with sampler_on(backend, site) as sampler:
            graph = sampler.links(powers).graph
            with contextlib.closing(backend.reach_check(case, graph)) as counter:
                found.append(counter.count(7, 2, 3))
    assert found[1][0].any() and all(map(np.array_equal, *found))
