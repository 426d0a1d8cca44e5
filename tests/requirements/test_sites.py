"""Every requirement and method on sites with roles, floors, antennas and radio levels."""

import itertools

import numpy as np
import pytest

import gpu_em
from gpu_em import Level, Network, Radio
from tests.requirements.sites import FLAGS, QUICK, RADIO, Site
from tests.support import AS_IF_LARGE, solve_tuned

every = pytest.mark.parametrize("requirement", FLAGS)


@every
@pytest.mark.parametrize("seed", range(40))
def test_small_sites_agree_with_brute_force(requirement, seed, tmp_path):
    site = Site(2 + seed % 4 + (seed % 8 < 2) * 3, seed)
    if (best := site.least(requirement)) is None:
        with pytest.raises(gpu_em.InfeasibleError):
            gpu_em.solve(site.network, **FLAGS[requirement])
        return
    result = gpu_em.solve(site.network, seed=1, **FLAGS[requirement])
    assert result.status == "optimal" and result.total == pytest.approx(best, rel=1e-9)
    assert site.meets(requirement, result.powers)
    assert result.uniform_total == pytest.approx(site.uniform(requirement), rel=1e-8)
    result.save_certificate(tmp_path / "bound.json")
    checked = gpu_em.verify(site.network, result, certificate=tmp_path / "bound.json")
    assert checked.certified_bound <= best * (1 + 1e-9)


@every
@pytest.mark.parametrize("seed", range(1, 7))
def test_every_method_keeps_the_roles(requirement, seed, tmp_path):
    site = Site(90, seed, capped=False)
    best = gpu_em.solve(site.network, method="exact", seed=1, time_limit=5, **FLAGS[requirement])
    for method in ["mst", "em", *["paper"] * (requirement == "one-way"), "auto"]:
        tuning = AS_IF_LARGE | {"subproblem_nodes": 30}
        result = solve_tuned(site.network, tuning, method=method, **QUICK, **FLAGS[requirement])
        assert site.meets(requirement, result.powers) and result.total >= best.lower_bound * (
            1 - 1e-9
        )
    result.save_certificate(tmp_path / "bound.json")
    shown = gpu_em.verify(site.network, result, certificate=tmp_path / "bound.json").certified_bound
    assert 0.93 * result.total <= shown <= best.total * (1 + 1e-9)


@every
@pytest.mark.parametrize("seed", range(12))
def test_a_level_that_draws_more_than_a_louder_one_serves_under_a_cap(requirement, seed):
    draws, rng = np.array([3, 9, 4, 12, 10]), np.random.default_rng(seed)
    levels = [
        Level(dbm=old.dbm, current_ma=new) for old, new in zip(RADIO.levels, draws, strict=True)
    ]
    site = Site(5, 3, capped=False)
    site.roles[:], site.low[:] = "relay", 0
    top = rng.choice([1, 3, 3, 4], 5)
    site.high, points = RADIO.outputs[top], rng.random((5, 2)) * 60
    site.needs = ((points[:, None] - points) ** 2).sum(axis=2)
    radio = Radio(sensitivity_dbm=-40, voltage=1, levels=levels)
    network = Network.from_positions(points, radio=radio, max_power=site.high)
    choices = sorted(
        map(list, itertools.product(*map(range, top + 1))), key=lambda c: sum(draws[c])
    )
    best = next((own for own in choices if site.meets(requirement, RADIO.outputs[own])), None)
    if best is None:
        with pytest.raises(gpu_em.InfeasibleError):
            gpu_em.solve(network, **FLAGS[requirement])
        return
    result = gpu_em.solve(network, **FLAGS[requirement])
    assert (gpu_em.verify(network, result).total, result.status) == (sum(draws[best]), "optimal")
    assert site.meets(requirement, [10 ** (n["dbm"] / 10) for n in result.to_dict()["nodes"]])
