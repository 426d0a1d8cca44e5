"""Planning for a reach."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import gpu_em
from gpu_em import Level, Network, Radio
from gpu_em.fading.site import FadingSite
from gpu_em.network.costs.fading import Fading
from gpu_em.network.public import model_of
from gpu_em.requirements import chosen_by, named
from gpu_em.requirements.reach import calibration
from gpu_em.requirements.reach.settings import Settings
from tests.fading.exact import exact_reach
from tests.support import EXAMPLE, ROOT, random_network

BRIEF = {
    "shadowing_db": 4,
    "seed": 1,
    "iterations": 8,
    "population": 3,
    "restarts": 1,
    "time_limit": 20,
}
QUICK = "--shadowing-db 4 --iterations 3 --population 2 --restarts 1 --time-limit 10 --seed 1"
CHAIN = [[np.inf, 2, 30, np.inf], [2, np.inf, 3, 40], [30, 4, np.inf, 1], [np.inf, 40, 1, np.inf]]
ROLES = ["gateway", "relay", "relay", "relay"]


@pytest.fixture(autouse=True)
def small_checks(monkeypatch):
    monkeypatch.setattr("gpu_em.requirements.reach.goal.MOST_SCENARIOS", 40_000)


def test_two_nodes_get_the_margin_of_the_normal_distribution():
    result = gpu_em.solve(Network.from_costs([[0, 5], [7, 0]]), reach=0.9, **BRIEF)
    assert result.powers == pytest.approx(
        np.array([5, 7]) * 10 ** (0.4 * norm.ppf(0.905)), rel=0.06
    )
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert 0.9 <= result.reach_interval[0] < result.reach < result.reach_interval[1]


@pytest.mark.parametrize("more", [{}, {"max_hops": 2}, {"outage": 0.02}], ids=str)
def test_radio_levels_are_near_the_best_of_all_settings(more):
    levels = [3, 8, 13, 18, 23]
    network = Network.from_costs(
        CHAIN, roles=ROLES, radio=Radio(levels=[Level(dbm=dbm) for dbm in levels])
    )
    result = gpu_em.solve(network, reach=0.9, least_reach=0, **BRIEF, **more)
    assert exact_reach(CHAIN, result.powers, 4, [0], **more)[1:].mean() >= 0.9
    cheaper = [
        each
        for each in itertools.product(network.radio.outputs, repeat=4)
        if 0.55 < sum(each) / result.total < 0.8
    ]
    assert all(
        exact_reach(CHAIN, each, 4, [0], more.get("max_hops"))[1:].mean() < 0.905
        for each in cheaper
    )


def test_a_site_beats_both_baselines_and_keeps_every_limit():
    rng = np.random.default_rng(1)
    roles, caps = (
        ["gateway", *rng.choice(["relay", "relay", "leaf"], 59)],
        rng.uniform(3e5, 9e5, 60),
    )
    floors, fixed = np.where(np.arange(60) == 5, 2e5, 0), np.where(np.arange(60) == 6, 1e5, np.nan)
    columns = {"roles": roles, "max_power": caps, "min_power": floors, "fixed_power": fixed}
    network = Network.from_positions(
        rng.random((60, 2)) * 100, alpha=3, antenna_gain_dbi=rng.random(60), **columns
    )
    result = gpu_em.solve(network, reach=0.98, max_hops=4, place_gateways=1, **BRIEF)
    saved, found = result.to_dict(), gpu_em.simulate(network, result, seed=2, scenarios=60_000)
    assert result.total < 0.95 * min(result.uniform_total, saved["margin_total"])
    assert found.reach == pytest.approx(result.reach, abs=0.002) and found.node_reach.min() > 0.78
    assert np.all((floors <= result.powers) & (result.powers <= caps)) and result.powers[6] == 1e5
    assert len(result.gateways) == 2 and gpu_em.verify(network, result).reach == result.reach
    baseline = gpu_em.solve(
        network, reach=0.98, max_hops=4, place_gateways=1, method="mst", **BRIEF
    )
    assert result.total < baseline.total and baseline.reach > 0.98


def test_a_floor_keeps_a_remote_node_and_one_beyond_help_is_named():
    points = np.vstack([np.random.default_rng(1).random((40, 2)), [[2.5, 0.5], [0.5, 30]]])
    network = Network.from_positions(points, alpha=3, max_power=100)
    fair, unfair = (
        gpu_em.solve(network, reach=0.94, least_reach=floor, **BRIEF) for floor in (0.9, 0)
    )
    chances = [each.to_dict()["nodes"][40]["reach"] for each in (fair, unfair)]
    assert chances[0] > 0.885 > 0.5 > chances[1]
    assert "can't assure a reach of 0.9 for 1 node ('42')" in fair.warnings[-1]
    with pytest.raises(
        gpu_em.InfeasibleError, match=r"reach of only 0\.97.*blame: 1 node \('42'\)"
    ):
        gpu_em.solve(network, reach=0.99, **BRIEF)
    assert gpu_em.solve(network, reach=0.99, largest_group=True, **BRIEF).left_out == ("42",)


def test_a_seed_repeats_on_any_threads_and_an_initial_plan_is_kept():
    network = random_network(30, 1)
    one, three = (gpu_em.solve(network, reach=0.95, threads=count, **BRIEF) for count in (1, 3))
    assert np.array_equal(one.powers, three.powers)
    again = gpu_em.solve(network, reach=0.95, initial=one, **{**BRIEF, "iterations": 1})
    assert again.total <= one.total


def test_a_search_that_is_too_hopeful_is_caught_by_the_check(monkeypatch):
    monkeypatch.setattr(calibration.Calibration, "mean_allowed", lambda *_: 0.13 * 3)
    result = gpu_em.solve(Network.from_costs(CHAIN, roles=ROLES), reach=0.9, **BRIEF)
    assert exact_reach(CHAIN, result.powers, 4, [0])[1:].mean() >= 0.9
    assert result.history[-1][1] == result.total


@pytest.mark.parametrize("nodes", [1, 2])
def test_a_site_of_gateways_alone_needs_no_power(nodes):
    result = gpu_em.solve(
        Network.from_positions([[0, 0], [1, 1]][:nodes], roles="gateway"), reach=0.99, **BRIEF
    )
    assert result.reach == 1 and result.total < 1


def test_a_run_with_no_time_still_gives_a_checked_plan():
    assert (
        gpu_em.solve(random_network(200, 1), reach=0.99, shadowing_db=4, time_limit=1e-3).reach
        > 0.99
    )


def test_the_commands(cli):
    outputs = "--output a.json --output a.csv --plot a.png --colour reach"
    ran = cli("solve", EXAMPLE, "--reach", 0.95, *QUICK.split(), *outputs.split())
    assert all(
        words in ran.out for words in ("common setting", "common margin", "stands in", "fresh")
    )
    assert Path("a.csv").read_text().splitlines()[0].endswith(",reach,x,y")
    assert "its reach is 95." in cli("verify", EXAMPLE, "a.json").out
    saved = json.loads(Path("a.json").read_text())
    nodes = [{**node, "power": 0.8 * node["power"]} for node in saved["nodes"]]
    for changes, said in ({"nodes": nodes}, "under 0.95"), ({"reach": 0.999}, "not 0.99900"):
        Path("b.json").write_text(json.dumps(saved | changes))
        assert said in cli("verify", EXAMPLE, "b.json").err
    assert "95." in cli("simulate", EXAMPLE, "a.json", "--scenarios", 50_000, "--seed", 1).out
    assert "`gpu-em simulate`" in cli("solve", EXAMPLE, "--radio", "cc2420", "--method", "mst").out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--reach 0.9", "warehouse.csv: it has no repeated readings"),
        ("--reach 99 --shadowing-db 4", "from 0.01 to 0.9999"),
        ("--reach 0.9 --shadowing-db 4 --survive", "use reach with outage"),
        ("--reach 0.9 --shadowing-db 4 --method exact", "use auto"),
        ("--reach 0.9 --shadowing-db 4 --method paper", "use auto"),
        ("--reach 0.9 --shadowing-db 4 --links one-way", "two-way links alone"),
        ("--reach 0.9 --shadowing-db 4 --gap 0.1", "has none"),
        ("--reach 0.9 --shadowing-db 4 --certificate c.json", "no bound to certify"),
        ("--outage 0.1", "set reach too"),
        ("--plot a.png --colour reach", "for a plan with --reach"),
    ],
)
def test_refusals(cli, flags, said):
    ran = cli("solve", EXAMPLE, *flags.split())
    assert ran.code == 2 and said in ran.err


def test_its_name_says_all_that_decides_a_total():
    requirement = chosen_by(
        {"reach": 0.995, "max_hops": 4, "place_gateways": 2, "shadowing_db": 6, "outage": 1e-5}
    )
    assert requirement.name == "reach 0.995 within 4 hops placing 2, shadowing_db 6, outage 1e-05"
    assert named(requirement.name) == requirement


def test_a_sweep_charts_power_against_reach(cli):
    config = (
        (ROOT / "configs/reach-sweep.yaml").read_text().replace("networks/", f"{EXAMPLE.parent}/")
    )
    Path("sweep.yaml").write_text(
        config.replace("0.97, 0.99, 0.997, 0.999", "0.97").replace(
            "time_limit: 10", "time_limit: 0.5"
        )
    )
    assert cli("run", "sweep.yaml", "--out", "runs").code == 0
    assert "Power against reach" in Path("runs/report.html").read_text().partition("</h1>")[2]
    rows = list(csv.DictReader(Path("runs/results.csv").read_text().splitlines()))
    assert [
        float(row["reach"]) > reach for row, reach in zip(rows, (0.8, 0.9, 0.97), strict=True)
    ] == [True] * 3


def test_spacing_changes_no_setting_and_lets_a_small_shift_change_a_few():
    radio = Radio(levels=[Level(dbm=dbm) for dbm in (-20, -10, -5, 0, 5)])
    network = Network.from_positions(np.random.default_rng(1).random((200, 2)) * 500, radio=radio)
    settings = Settings(FadingSite(model_of(network), Fading(4), 0))
    rng = np.random.default_rng(1)
    powers = rng.choice(settings.box.levels[1:-1], 200) + rng.normal(0, 0.01, 200)
    spaced = settings.spaced(powers)
    assert np.array_equal(settings.costs(spaced), settings.costs(powers))
    assert np.array_equal(settings.costs(powers + 0.2), settings.costs(powers))
    assert 0 < np.sum(settings.costs(spaced + 0.2) > settings.costs(spaced)) < 40


def test_a_cluster_that_a_start_has_cut_off_for_good_is_brought_back(monkeypatch):
    """No link to it is strong enough to get credit, so the descent alone would never raise one."""
    cluster = np.random.default_rng(1).random((12, 2))
    points = np.vstack([cluster, cluster + np.array([12, 0])])
    network = Network.from_positions(points, alpha=3, roles=["gateway"] + ["relay"] * 23)
    monkeypatch.setattr(
        "gpu_em.requirements.reach.rounds.first_points",
        lambda _, __, count: np.full((count, 24), 15.0),
    )
    result = gpu_em.solve(network, reach=0.95, **BRIEF)
    assert result.total < 0.9 * result.mst_total


def test_a_small_network_stops_once_it_gains_no_more():
    result = gpu_em.solve(
        Network.from_costs(CHAIN, roles=ROLES), reach=0.9, shadowing_db=4, time_limit=400
    )
    assert result.stopped_by == "finished"
