"""What any backend must make of a site, against plain transcriptions and NetworkX."""

import contextlib

import networkx as nx
import numpy as np
from scipy.linalg import hadamard

from cpu_fallback.fading.steps import first_states
from cpu_fallback.fading.tables import LANES, LEAF, POOL, UNIT, WAVE_SETS, Words
from gpu_em import Network
from gpu_em.fading.sampling import Sampler
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading
from gpu_em.network.public import model_of
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from tests.networks import with_survey

WORD = 2**64


def small_site(nodes, max_hops=0, two_way=True, outage=0.03, seed=1, leaves=0.2, areas=None):
    """A site with leaves, antennas and listed links, and powers that leave some nodes cut off."""
    rng = np.random.default_rng(seed)
    roles = ["gateway"] * 2 + rng.choice(
        ["relay", "leaf"], nodes - 2, p=[1 - leaves, leaves]
    ).tolist()
    more = {"thresholds": rng.uniform(1, 2, nodes), "antenna_gain_dbi": rng.random(nodes)}
    plain = model_of(Network.from_positions(rng.random((nodes, 2)), alpha=3, roles=roles, **more))
    network, needs = with_survey(plain, plain.needs.rows(np.arange(nodes)), seed)
    site = FadingSite(model_of(network), Fading(4.0, outage=outage), max_hops, two_way, areas)
    powers = 10 * np.log10(np.median(np.sort(needs, axis=1)[:, 5])) + rng.normal(0, 2, nodes)
    return site, site.relative(powers).astype(np.float32)


def sampler_on(backend, site):
    return contextlib.closing(Sampler(site, [backend], Run(Options())))


def margins_between(site, powers):
    """(nodes, nodes) in spreads, from the network itself; and which pairs have no field."""
    tails, heads = np.divmod(np.arange(len(powers) ** 2), len(powers))
    needs, spreads, measured = site.fading.of_arcs(site.model, tails, heads)
    margins = (powers[tails].astype(float) + site.reference_db - needs) / spreads
    leaves = site.model.leaves
    barred = (
        (tails == heads)
        | (leaves[tails] & leaves[heads])
        | (site.areas[tails] != site.areas[heads])
    )
    return (
        each.reshape(len(powers), -1) for each in (np.where(barred, -np.inf, margins), measured)
    )


def mixed(bits):
    bits %= WORD
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % WORD
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % WORD
    return bits ^ bits >> 31


def draw(key, counter):
    return mixed(key + (counter + 1) * 0x9E3779B97F4A7C15)


def field_of(tables, key):
    """(nodes, LANES), by a product with the whole Hadamard matrix."""
    phases = np.array([draw(key, wave) >> 40 for wave in range(LANES)]) / 2**24
    turns = tables.places.astype(float) @ tables.waves[draw(key, LANES) % WAVE_SETS] + phases
    squares = (turns - np.rint(turns)) ** 2
    cosines = np.polyval([-61.0894, 61.5972, -19.5911, 0.99899], squares)
    assert np.abs(cosines - np.cos(2 * np.pi * turns)).max() < 0.004
    return np.rint(cosines @ hadamard(LANES) * tables.field_scale)


def lanes_of(tables, key, ends, least, measured, shared):
    """Where the link between two ends gets the gain that it needs, in 64ths of a unit."""
    link = draw(min(ends) << 32 | max(ends), 0) >> 32
    bits = (link * (key | 1) + (key >> 32)) % 2**32
    own = tables.pools[POOL * measured + 16 * (bits >> 19) :][:LANES].astype(int)
    return own + (0 if measured else shared) >= (least + (bits >> 13 & 63)) // 64


def scenarios(site, powers, words):
    """For each: the nodes that are up, and whether each arc works, as (nodes, nodes)."""
    tables, nodes = site.tables, len(powers)
    margins, measured = margins_between(site, powers)
    if site.two_way:
        margins = np.minimum(margins, margins.T)
    for word in range(words.first, words.first + words.number):
        key = draw(mixed(words.seed), word)
        field = field_of(tables, key)
        up = np.array([lanes_of(tables, key, (u, nodes), tables.down, 1, 0) for u in range(nodes)])
        works = np.zeros((nodes, nodes, LANES), bool)
        for u, v in np.argwhere(margins >= -4.5).tolist():
            least = round(32 - 64 * UNIT * min(margins[u, v], 99))
            works[u, v] = lanes_of(
                tables, key, (u, v), least, int(measured[u, v]), field[u] + field[v]
            )
        for lane in range(LANES):
            yield up[:, lane], works[..., lane] & np.outer(up[:, lane], up[:, lane])


def cut_off(site, up, works):
    roles, lost = site.tables.roles, np.zeros(len(up), dtype=bool)
    for arcs in (works, works.T):
        links = nx.DiGraph(np.argwhere(arcs & (roles != LEAF)[:, None]).tolist())
        links.add_edges_from(("wire", node) for node in site.model.gateways.tolist())
        near = nx.single_source_shortest_path_length(links, "wire", (site.max_hops or 999) + 1)
        lost |= up & ~np.isin(np.arange(len(up)), [node for node in near if node != "wire"])
    return lost


def check_sample(backend, nodes=25, max_hops=0, two_way=True, words=2):
    """The transcription works in float64, so a scenario or two may differ."""
    site, powers = small_site(nodes, max_hops, two_way)
    drawn, points = Words(5, 3, words), np.array([powers, powers - 2])
    with sampler_on(backend, site) as sampler:
        graph = sampler.links(powers).graph
        with contextlib.closing(sampler.engine.batch(graph, first_states(points))) as batch:
            by_node, by_scenario = batch.sample(drawn)
    for point, values in enumerate(points):
        lost = np.array([cut_off(site, *each) for each in scenarios(site, values, drawn)])
        assert 0 < lost.mean() < 1
        assert np.sum(lost.sum(axis=1) != by_scenario[point]) <= 1
        assert np.abs(lost.sum(axis=0) - by_node[point]).max() <= 1
