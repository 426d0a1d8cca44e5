"""The LPs that count each end of a link by itself."""

import json

import numpy as np
import pytest

import gpu_em
from gpu_em.lp.cuts.cut_sets import CutIndex
from gpu_em.lp.pricing.certificates import least_prices
from gpu_em.network.public import model_of
from gpu_em.requirements.both_ways import solvers
from gpu_em.requirements.both_ways.ends.tree_bound import into_rootless, with_heights
from tests.networks import KINDS, awkward, cuts_from
from tests.requirements.sites import Site
from tests.requirements.support import FLAGS, meets
from tests.requirements.test_two_way_links import QUICK, both, certified
from tests.support import costs_of, random_network, solve_tuned


@pytest.fixture
def rough(monkeypatch):
    """Solves with no other LP."""

    def solve(network, requirement):
        with monkeypatch.context() as patch:
            patch.setattr(solvers, "ALL_LINKS", 0)
            patch.setattr(solvers, "is_clustered", lambda _: True)
            return solve_tuned(network, {"weak_lp_nodes": 0}, **QUICK, **FLAGS[requirement])

    return solve


@both
@pytest.mark.parametrize("kind", [*sorted(set(KINDS) - {"links"}), *range(8)])
def test_the_bound_stays_under_the_optimum(rough, requirement, kind, tmp_path):
    network = awkward(kind, 18, 3) if kind in KINDS else Site(14, kind, capped=False).network
    best = gpu_em.solve(network, seed=1, **FLAGS[requirement])
    result = rough(network, requirement)
    assert best.status == "optimal"
    assert 0.5 * best.total <= certified(network, result, tmp_path) <= best.total * (1 + 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_heights_are_priced_as_on_the_full_matrix(kind):
    network, rng = awkward(kind, 400, 1), np.random.default_rng(1)
    costs = costs_of(network)
    ranks = np.argsort(np.argsort(costs, axis=1), axis=1)
    inside = (ranks < rng.choice([0, 3, 40], 400)[:, None]) | np.eye(400, dtype=bool)
    inside = inside[~inside[:, 0]].T
    duals = rng.random(inside.shape[1]) * np.median(np.sort(costs)[:, 1])
    cuts, model = into_rootless(cuts_from(inside)), model_of(network)
    index = with_heights(CutIndex.of(model.leaves, cuts), duals, duals >= 0)
    heights, expected = inside @ duals, []
    for node, row in enumerate(costs):
        heads = np.argsort(row)[: np.isfinite(row).sum()]
        entered = np.logical_or.accumulate(inside[heads] & ~inside[node]) @ duals
        fall = (heights[node] - np.minimum.accumulate(heights[heads])) * (node > 0)
        expected.append((row[heads] - entered - fall).min())
    found = least_prices(model, np.arange(400), index, duals)
    assert found == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize(("requirement", "most"), [("two-way", 0.1), ("survive", 0.08)])
def test_a_road_has_a_close_bound(rough, requirement, most):
    assert rough(awkward("road", 300, 1), requirement).gap < most


@both
def test_clusters_are_improved_and_bounded(requirement):
    network = random_network(520, 4, clustered=True)
    result = gpu_em.solve(network, **QUICK | {"iterations": 2}, **FLAGS[requirement])
    assert meets(requirement, costs_of(network), result.powers)
    assert result.total < 0.98 * result.mst_total and result.gap < 0.17


@pytest.mark.parametrize(
    ("requirement", "name", "change"),
    [
        ("two-way", "in_tree", lambda values: [1] * len(values)),
        ("two-way", "in_tree", lambda values: [0] * len(values)),
        ("two-way", "in_tree", lambda values: values[1:]),
        ("two-way", "duals", lambda values: [1e300] * len(values)),
        ("survive", "entering", lambda values: [0] * len(values)),
        ("survive", "basis", lambda _: "runs"),
        ("survive", "bound", lambda value: 1.001 * value),
    ],
)
def test_a_changed_certificate_is_refused(rough, requirement, tmp_path, name, change):
    network = random_network(60, 1)
    certified(network, result := rough(network, requirement), tmp_path)
    saved = json.loads((path := tmp_path / "bound.json").read_text())
    path.write_text(json.dumps(saved | {name: change(saved[name])}))
    with pytest.raises(gpu_em.GpuEmError):
        gpu_em.verify(network, result, certificate=path)


@both
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_run_has_a_bound_before_it_looks_for_points(requirement, method):
    network = awkward("road", 300, 1)
    assert gpu_em.solve(network, method=method, target=1e99, **FLAGS[requirement]).lower_bound > 0
