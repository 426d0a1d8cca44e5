"""A reach with placed gateways, with a capacity, and with weights."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpu_em
from gpu_em import Network
from tests.fading.exact import exact_reach
from tests.support import ROOT, cost_matrix

BRIEF = {"shadowing_db": 6, "shadowing_share": 0, "seed": 1, "iterations": 2, "population": 2}
BRIEF |= {"restarts": 1, "least_reach": 0}
LINE = np.outer(np.arange(5), [1.0, 0])
CAP = 25.0  # it carries about 3.6 lengths


@pytest.fixture(autouse=True)
def small_checks(monkeypatch):
    monkeypatch.setattr("gpu_em.requirements.reach.goal.MOST_SCENARIOS", 100_000)


def reach_of(points, powers, gateways, hops, areas=None):
    needs = cost_matrix(points, 2.5) + np.diag([np.inf] * len(points))
    if areas is not None:
        needs[np.not_equal.outer(areas, areas)] = np.inf
    return np.delete(exact_reach(needs, powers, 6, gateways, hops), gateways).mean()


def best_reach(count):
    placements = itertools.combinations(range(3 if count == 1 else 5), count)
    return max(reach_of(LINE, [CAP] * 5, list(each), 1) for each in placements)


def placed(network, result):
    return [network.ids.index(name) for name in result.gateways]


def test_auto_places_more_gateways_where_those_for_no_fading_fall_short():
    network = Network.from_positions(LINE, alpha=2.5, max_power=CAP)
    result = gpu_em.solve(network, reach=0.97, max_hops=1, place_gateways="auto", **BRIEF)
    assert best_reach(1) < 0.97 <= reach_of(LINE, result.powers, placed(network, result), 1)
    assert (len(result.gateways), result.least_gateways) == (2, 1)
    assert gpu_em.verify(network, result).placed == result.gateways


def test_auto_leaves_a_remote_node_to_luck_and_claims_only_what_is_true(cli, write):
    rows = [f"{x},{y}" for x in (0, 10, 20) for y in (0, 10, 20)]
    flags = "--radio cc2420 --alpha 2.5 --shadowing-db 6 --max-hops 2 --reach 0.85 --iterations 2"
    site = write("\n".join(["x,y", *rows, "900,0"]))
    ran = cli("solve", site, *flags.split(), "--place-gateways", "auto")
    assert "1 gateway is placed: the fewest possible" in ran.out


def test_a_given_number_of_gateways_is_moved_until_the_reach_can_be_met():
    """The middle of the cluster serves the last node with no fading, but only just."""
    points = np.array([[0, 0], [0.1, 0], [0.2, 0], [0.3, 0], [1.5, 0], [3.7, 0]])
    eligible = [False, True, False, False, True, False]
    network = Network.from_positions(points, alpha=2.5, max_power=CAP, can_be_gateway=eligible)
    result = gpu_em.solve(network, reach=0.93, max_hops=1, place_gateways=1, **BRIEF)
    assert placed(network, result) == [4]
    with pytest.raises(
        gpu_em.InfeasibleError, match="best places for the gateways that were found"
    ):
        gpu_em.solve(network, reach=0.99, max_hops=1, place_gateways=1, **BRIEF)


def test_auto_adds_gateways_in_numbers_on_a_large_site():
    points = np.random.default_rng(1).random((600, 2)) * 25
    network = Network.from_positions(points, alpha=3, max_power=15)
    asked = {"max_hops": 1, "place_gateways": "auto", "time_limit": 1}
    unfaded = gpu_em.solve(network, method="mst", **asked)
    result = gpu_em.solve(network, reach=0.99, **asked, **BRIEF)
    assert len(unfaded.gateways) < len(result.gateways) < 200
    assert gpu_em.simulate(network, result, seed=1).reach > 0.989


def test_under_a_capacity_each_node_counts_only_with_its_own_gateway(tmp_path):
    roles = ["relay", "gateway", "relay", "gateway", "relay"]
    network = Network.from_positions(LINE, alpha=2.5, roles=roles)
    result = gpu_em.solve(network, reach=0.95, max_hops=2, gateway_capacity=2, **BRIEF)
    saved = result.to_dict()
    areas = [node["gateway"] for node in saved["nodes"]]
    held = reach_of(LINE, result.powers, [1, 3], 2, np.array(areas, dtype=int))
    assert 0.95 <= held < reach_of(LINE, result.powers, [1, 3], 2) - 0.01
    assert result.reach == pytest.approx(held, abs=0.003)
    found = gpu_em.simulate(network, result, scenarios=100_000, seed=1)
    assert (
        found.reach == pytest.approx(held, abs=0.003) and "own gateway" in found.summary()["held"]
    )
    assert gpu_em.verify(network, result).reach == result.reach
    for node in saved["nodes"]:  # it would still pass if any gateway would do
        node["power"] *= 0.8
    (tmp_path / "weaker.json").write_text(json.dumps(saved))
    with pytest.raises(gpu_em.VerificationError, match=r"under 0\.95"):
        gpu_em.verify(network, tmp_path / "weaker.json")


def test_a_capacity_gets_more_gateways_where_its_routes_have_too_little_to_spare():
    network = Network.from_positions(LINE, alpha=2.5, max_power=CAP)
    asked = {"max_hops": 1, "place_gateways": "auto", "gateway_capacity": 4}
    result = gpu_em.solve(network, reach=0.97, **asked, **BRIEF)
    areas = np.array([node["gateway"] for node in result.to_dict()["nodes"]], dtype=int)
    assert 1 < len(result.gateways) < 4 and result.least_gateways == 1
    assert reach_of(LINE, result.powers, placed(network, result), 1, areas) >= 0.97


def test_an_older_plan_under_a_capacity_verifies_for_what_it_claimed_and_simulates_as_held(cli):
    shutil.copytree(ROOT / "tests" / "samples" / "v1-reach-capacity", "saved")
    files = "saved/network.csv", "saved/result.json"
    assert "its reach is 99." in cli("verify", *files).out
    assert json.loads(cli("simulate", *files, "--json").out)["reach"] < 0.99
    assert "reach_draws" not in Path(files[1]).read_text()


def test_the_common_setting_is_a_total_of_power_whatever_the_weights():
    roles = ["gateway", *["relay"] * 4]
    totals = [
        gpu_em.solve(
            Network.from_positions(LINE, roles=roles, power_weight=weights), reach=0.9, **BRIEF
        ).uniform_total
        for weights in (None, [0, 3, 0, 0, 0])
    ]
    assert totals[1] == pytest.approx(totals[0], rel=0.02)


def test_a_common_level_is_claimed_only_if_it_meets_the_reach():
    """The level below misses it by little, which no slope can mend."""
    radio = gpu_em.Radio(levels=[gpu_em.Level(dbm=dbm) for dbm in (0, 5, 10, 15)])
    needs = np.where(np.eye(2), np.inf, 1.0)
    network = Network.from_costs(needs, roles=["gateway", "relay"], radio=radio)
    reach = exact_reach(needs, [10.0, 10.0], 6, [0])[1] + 0.0003
    result = gpu_em.solve(network, reach=reach, **BRIEF)
    assert result.uniform_total == pytest.approx(2 * 10**1.5)
