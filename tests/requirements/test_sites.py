"""Roles, floors, fixed powers and antennas, against a plain transcription of what they mean."""

import csv
import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gpu_em
from gpu_em import Level, Network, Radio
from tests.support import AS_IF_LARGE, solve_tuned

FLAGS = {"one-way": {}, "two-way": {"links": "two-way"}, "survive": {"survive": True}}
every = pytest.mark.parametrize("requirement", FLAGS)
RADIO = Radio(sensitivity_dbm=-40, levels=[Level(dbm=dbm) for dbm in (20, 30, 35, 40, 45)])
QUICK = {"seed": 1, "iterations": 2, "population": 2, "restarts": 1}


class Site:
    def __init__(self, nodes, seed, capped=True):
        rng = np.random.default_rng(seed)
        points = rng.random((nodes, 2)) * 40 * nodes**0.5
        self.roles = rng.choice(
            ["relay", "leaf", "gateway"],
            nodes,
            p=[0.6, 0.3, 0.1] if nodes > 9 else [0.5, 0.25, 0.25],
        )
        self.roles[0] = "relay"
        gains = rng.choice([0, 0, 3, -2], nodes) * (seed % 2)
        self.levels = RADIO.outputs if seed % 3 == 0 else None
        settings = RADIO.outputs[:4] if seed % 3 == 0 else [300, 1500, 4000, 9000]

        def some(share, values):
            return np.where(rng.random(nodes) < share, rng.choice(values, nodes), np.nan)

        fixed, least = some(0.1 * capped, settings[2:]), some(0.2, settings[:3])
        caps = np.nan_to_num(some(0.2 * capped, settings[3:]), nan=np.inf)
        self.low, self.high = np.nan_to_num(np.fmax(least, fixed)), np.fmin(caps, fixed)
        self.needs = ((points[:, None] - points) ** 2).sum(axis=2) / 10 ** (
            (gains + gains[:, None]) / 10
        )
        more = {"min_power": least, "fixed_power": fixed, "max_power": caps, "roles": self.roles}
        more["radio"] = None if self.levels is None else RADIO
        if seed % 5 == 4:
            self.network = Network.from_costs(self.needs, **more)
        else:
            self.network = Network.from_positions(points, antenna_gain_dbi=gains, **more)

    def meets(self, requirement, powers):
        powers, wired, leaf = np.array(powers), self.roles == "gateway", self.roles == "leaf"
        on = (self.needs <= powers[:, None] * (1 + 1e-9)) | np.outer(wired, wired)
        on = on if requirement == "one-way" else on & on.T
        links = 1 + (requirement == "survive")
        if (
            min(on[leaf][:, ~leaf].sum(1).min(initial=2), on[~leaf][:, leaf].sum(0).min(initial=2))
            < links
        ):
            return False
        graph = nx.from_numpy_array(on[~leaf][:, ~leaf], create_using=nx.DiGraph)
        splits = links == 2 and any(True for _ in nx.articulation_points(graph.to_undirected()))
        allowed = np.all((powers >= self.low * (1 - 1e-9)) & (powers <= self.high * (1 + 1e-9)))
        return allowed and nx.is_strongly_connected(graph) and not splits

    def least(self, requirement):
        rungs = [row if self.levels is None else [0, *self.levels] for row in self.needs]
        rungs = [
            set(np.clip(row, low, high))
            for row, low, high in zip(rungs, self.low, self.high, strict=True)
        ]
        if not self.meets(requirement, list(map(max, rungs))):
            return None
        choices = sorted(itertools.product(*rungs), key=sum)
        return next(sum(each) for each in choices if self.meets(requirement, each))

    def uniform(self, requirement):
        for setting in np.unique(self.needs) if self.levels is None else self.levels:
            if self.meets(requirement, powers := np.clip(setting, self.low, self.high)):
                return powers.sum()
        return None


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


SITE = """id,x,y,role,min_power,fixed_power,antenna_gain_dbi
gate,0,0,Coordinator,,10000,6
r1,100,0,router,,,
r2,200,0,,12000,,
leaf,150,5,end-device,,,0
"""


def test_a_site_from_its_table(cli, write):
    ran = cli("solve", write(SITE), "--output", "a.json", "--output", "a.csv", "--plot", "a.png")
    assert (
        "role, min_power, fixed_power, antenna_gain_dbi" in ran.out and "common setting" in ran.out
    )
    with Path("a.csv").open() as file:
        rows = [(row["role"], row["hops"], row["next_hop"]) for row in csv.DictReader(file)]
    assert rows == [
        ("gateway", "0", ""),
        ("relay", "1", "gate"),
        ("relay", "1", "gate"),
        ("leaf", "2", rows[3][2]),
    ]
    saved = json.loads(Path("a.json").read_text())
    assert saved["total"] == pytest.approx(10000 + 10000 + 12000 + 2525)
    assert saved["topology"]["max_hops"] == 2 and cli("verify", "network.csv", "a.json").code == 0


@pytest.mark.parametrize(
    ("powers", "cause"),
    [
        ([10000, 10000, 12000, 100], "reaches no relay"),
        ([9000, 10000, 12000, 2525], "under its floor"),
        ([10001, 10000, 12000, 2525], "forbids"),
        ([10000, 10000, 11000, 2525], "under its floor"),
    ],
)
def test_verify_holds_a_plan_to_the_site(cli, write, powers, cause):
    nodes = [
        {"id": name, "power": power}
        for name, power in zip(["gate", "r1", "r2", "leaf"], powers, strict=True)
    ]
    plan = write(
        json.dumps({"format_version": 1, "total": sum(powers), "nodes": nodes}), "plan.json"
    )
    ran = cli("verify", write(SITE), plan)
    assert ran.code == 1 and cause in ran.err


def test_a_route_through_a_leaf_is_refused(cli, write):
    line = write("id,x,y\na,0,0\nb,10,0\nc,20,0\n")
    assert cli("solve", line, "--output", "a.json").code == 0
    ran = cli("verify", line, "a.json", "--nodes", write("id,role\nb,leaf\n", "roles.csv"))
    assert ran.code == 1 and "the relays fall into 2 groups" in ran.err


def test_every_way_of_giving_roles_makes_one_network(write):
    graph, plain = nx.Graph(), write("id,lon,lat\na,1,1\nb,1.1,1\nc,1.2,1\n", "plain.csv")
    rows = [("a", 1, "gateway", 3), ("b", 1.1, "leaf", 0), ("c", 1.2, "gateway", 0)]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, 1]},
            "properties": {"id": name, "Role": role, "antenna_gain_dbi": gain},
        }
        for name, x, role, gain in rows
    ]
    listed = write("id;role;antenna gain (dBi)\nb;sleepy end device;\na;;3\n", "nodes.csv")
    more = {"ids": "abc", "roles": [row[2] for row in rows], "antenna_gain_dbi": [3, 0, 0]}
    points = [[row[1], 1] for row in rows]
    networks = [
        gpu_em.read(
            write(json.dumps({"type": "FeatureCollection", "features": features}), "a.geojson")
        ),
        gpu_em.read(plain, nodes=listed, gateway=["a", "c"]),
        Network.from_positions(points, geographic=True, **more),
    ]
    assert len({network.hash for network in networks} - {gpu_em.read(plain).hash}) == 1
    graph.add_nodes_from(
        (name, {"x": float(x), "y": 1.0, "role": role, "antenna_gain_dbi": gain})
        for name, x, role, gain in rows
    )
    nx.write_graphml(graph, path := plain.with_suffix(".graphml"))
    assert (
        gpu_em.read(path).hash
        == Network.from_networkx(graph).hash
        == Network.from_positions(points, **more).hash
    )


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        (
            "id,x,y,role\na,0,0,boss\nb,1,1,\n",
            "",
            "line 2: the role 'boss' is not known; use gateway",
        ),
        ("id,x,y,role\na,0,0,leaf\nb,1,1,leaf\n", "", "every node is a leaf"),
        ("id,x,y\na,0,0\nb,1,1\n", "--gateway c", "gateway: "),
        (
            "id,x,y,min_power\na,0,0,\nb,1,1,9\n",
            "--max-power 5",
            "node 'b': its least power is above",
        ),
        (
            "id,x,y,fixed_power (dBm)\na,0,0,-2\nb,1,1,\n",
            "--radio cc2420",
            "node 'a': its fixed power is none of",
        ),
    ],
)
def test_a_faulty_site_is_refused(cli, write, table, flags, message):
    ran = cli("solve", write(table), *flags.split())
    assert ran.code == 2 and message in ran.err and "network.csv" in ran.err


@pytest.mark.parametrize(
    "column", ["antenna,3,3", "Tx Power,0,0", "type,router,end device", "min_powr,1,1"]
)
def test_a_column_that_looks_meant_gets_a_warning(write, column):
    name, first, second = column.split(",")
    network = gpu_em.read(write(f"id,x,y,{name}\na,0,0,{first}\nb,1,1,{second}\n"))
    assert len(network.warnings) == 1 and repr(name) in network.warnings[0]


def test_a_fade_margin_raises_every_need(cli, write):
    links = write("source,target,rssi\na,b,-70\nb,a,-75\n")
    plain, spare = (gpu_em.solve(gpu_em.read(links, fade_margin_db=db)).total for db in (None, 10))
    assert spare == pytest.approx(10 * plain)
    assert "no fade margin" in cli("solve", links, "--radio", "cc2538").out
    assert (
        "no fade margin" not in cli("solve", links, "--radio", "cc2538", "--fade-margin-db", 6).out
    )


def test_radios(cli):
    listed = [line.split(":")[0] for line in cli("radios").out.splitlines() if line[0] != " "]
    assert listed == ["at86rf231", "at86rf233", "cc2420", "cc2538", "esp32", "nrf52840", "sx1262"]
    levels = [Level(dbm=dbm, current_ma=draw) for dbm, draw in ((-8, 3.3), (-4, 3.1), (0, 4.8))]
    pair = [[0, 0], [0, 0]]
    result = gpu_em.solve(Network.from_positions(pair, radio=Radio(levels=levels, voltage=1)))
    assert [node["dbm"] for node in result.to_dict()["nodes"]] == [-4, -4]
    assert gpu_em.solve(Network.from_positions(pair, radio=Radio(min_power_dbm=10))).total == 20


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
