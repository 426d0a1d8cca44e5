"""The contract of every backend under fading. It runs on a real GPU too, when there is one."""

import contextlib

import numpy as np
import pytest

from cpu_fallback import NumpyBackend
from cpu_fallback.fading.steps import Box, Rule, first_states
from cpu_fallback.fading.tables import UNIT, Words
from gpu_em import Network
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading
from gpu_em.network.public import model_of
from gpu_em.runtime.arrays import owners
from gpu_em.runtime.workers import Workers
from tests.fading.contract import (
    check_sample,
    cut_off,
    draw,
    field_of,
    margins_between,
    sampler_on,
    scenarios,
    small_site,
)


def listed(sampler, powers, *limits):
    """(nodes, nodes): how often each arc is listed."""
    links = sampler.links(powers, *limits)
    graph, counts = links.graph.on_host(), np.zeros((len(powers),) * 2, int)
    np.add.at(counts, (owners(graph.start), graph.heads), 1)
    return counts, links.shortfall


@pytest.mark.parametrize(
    ("two_way", "areas"), [(True, None), (False, None), (True, np.arange(90) % 2)]
)
def test_the_links_are_those_of_the_whole_matrix(backend, two_way, areas):
    site, powers = small_site(90, two_way=two_way, areas=areas)
    margins, _ = margins_between(site, powers)
    expected = (np.minimum if two_way else np.maximum)(margins, margins.T) >= -2
    with sampler_on(backend, site) as sampler:
        assert np.array_equal(listed(sampler, powers, 2.0)[0], expected)


@pytest.mark.parametrize("budget", [100, 3_000])
def test_a_dense_plan_keeps_a_share_of_its_links_at_both_ends(backend, budget):
    points = np.random.default_rng(1).random((200, 2))
    site = FadingSite(model_of(Network.from_positions(points)), Fading(4.0), 0)
    with sampler_on(backend, site) as sampler:
        counts, shortfall = listed(sampler, np.full(200, 60.0), 3.0, budget)
    assert shortfall == 0 and counts.max() == 1 and np.array_equal(counts, counts.T)
    assert counts.sum(axis=1).min() >= 12 and budget < counts.sum() < budget + 7_000


@pytest.mark.parametrize(("max_hops", "two_way"), [(0, True), (3, True), (1, True), (0, False)])
def test_the_nodes_that_are_cut_off_are_those_of_networkx(backend, max_hops, two_way):
    check_sample(backend, 50, max_hops, two_way, words=1)


def test_a_chain_is_searched_to_its_end_or_to_its_limit(backend):
    """Its hops are more than a byte of depth can count."""
    roles = ["gateway"] + ["relay"] * 299
    chain = model_of(Network.from_positions(np.outer(range(300), [1, 0]), alpha=20, roles=roles))
    for limit, lost in (0, 0), (280, 19):
        site = FadingSite(chain, Fading(0.5), limit)
        powers = site.relative(np.full(300, 10.0))
        with sampler_on(backend, site) as sampler:
            assert sampler.losses(sampler.links(powers).graph, powers, 1, 1).mean == lost


def test_neither_threads_nor_batches_change_the_scenarios_or_the_credit(monkeypatch):
    site, powers = small_site(60, 3)
    monkeypatch.setattr("cpu_fallback.fading.batch.LEAST_SHARED", 1)
    found = []
    with contextlib.closing(Workers(3)) as workers:
        for backend in (NumpyBackend(), NumpyBackend(workers.map, 3)):
            with sampler_on(backend, site) as sampler:
                graph = sampler.links(powers).graph
                credit = sampler.credit(graph, first_states(powers[None])[0], 7, 11, 0.1)
                found.append([*sampler.losses(graph, powers, 7, 11), credit])
    assert all(map(np.array_equal, *found))


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_field_is_normal_and_has_the_correlation_of_its_formula(dimensions):
    points = np.random.default_rng(1).random((40, dimensions)) * 30
    site = FadingSite(model_of(Network.from_positions(points)), Fading(4.0, 0.5, 9.0), 0)
    values = np.hstack([field_of(site.tables, draw(1, word)) for word in range(400)])
    values /= UNIT * (0.5 / 2) ** 0.5
    distances = np.linalg.norm(points[site.order, None] - points[site.order], axis=2)
    assert np.abs(np.cov(values) - np.exp(-distances / 9)).max() < 0.05
    assert np.mean(values < -2.35) == pytest.approx(0.0094, rel=0.1)


def test_a_link_is_blamed_for_the_nodes_that_it_alone_would_bring_in(backend):
    site, powers = small_site(14, leaves=0)  # a leaf is counted in only one of its groups
    with sampler_on(backend, site) as sampler:
        graph = sampler.links(powers).graph
        blamed, arcs = 64 * sampler.blame(graph, powers, 2, 1), graph.on_host()
    expected = np.zeros(graph.arcs)
    for up, works in scenarios(site, powers, Words(2, 0, 1)):
        lost = cut_off(site, up, works)
        for arc, (tail, head) in enumerate(zip(owners(arcs.start), arcs.heads, strict=True)):
            if lost[tail] and up[head] and not lost[head]:
                mended = works.copy()
                mended[tail, head] = mended[head, tail] = True
                expected[arc] += lost.sum() - cut_off(site, up, mended).sum()
    assert expected.any() and blamed == pytest.approx(expected)


@pytest.mark.parametrize("max_hops", [0, 3])
def test_the_credit_is_the_slope_of_the_loss(max_hops):
    site, powers = small_site(30, max_hops)
    rising = np.arange(30) % 2
    with sampler_on(NumpyBackend(), site) as sampler:
        graph = sampler.links(powers + 1).graph
        credit = sampler.credit(graph, first_states(powers[None])[0], 1, 1000, 0.01)
        louder, quieter = (
            sampler.losses(graph, powers + change * rising, 1, 1000).mean for change in (0.2, -0.2)
        )
    slope = (quieter - louder) / 0.4
    assert credit @ rising == pytest.approx(slope, rel=0.15 if max_hops else 0.06)


@pytest.mark.parametrize(
    ("max_hops", "two_way", "levels"), [(3, True, []), (0, True, [-20, 0, 5, 30]), (0, False, [])]
)
def test_the_credit_the_steps_and_the_pushes_are_the_cpus(cuda_backend, max_hops, two_way, levels):
    site, powers = small_site(40, max_hops, two_way)
    rng = np.random.default_rng(1)
    parts = (*np.outer([-20, 30, 1, 0.1], np.ones(40)), levels, np.arange(len(levels)) ** 2)
    box = Box._make(np.float32(part) for part in parts)
    states, chances = (
        first_states(powers.clip(max=25) + rng.normal(size=(9, 40))),
        rng.random((3, 2, 3)),
    )
    credits, moves = [], []
    for backend in (cuda_backend, NumpyBackend()):
        with sampler_on(backend, site) as sampler:
            batch = sampler.engine.batch(sampler.links(powers + 3).graph, states, 3)
            credits.append(batch.credit(Words(2, 0, 1), 0.2))
            totals = batch.descend(
                Words(1, 0, 2), box, Rule(0.3, 0.1, 0.5, 0.4, 0.2), np.arange(9.0)
            )
            moved = batch.read()
            batch.push(box, np.array([0, 5, 40]), np.arange(3.0), chances)
            moves.append(np.hstack([*totals, moved.ravel(), batch.read().ravel()]))
            assert not np.allclose(moved, batch.read())
            batch.close()
    assert credits[1].any() and credits[0] == pytest.approx(credits[1], rel=1e-6)
    assert moves[0] == pytest.approx(moves[1], rel=1e-4, abs=1e-4)
