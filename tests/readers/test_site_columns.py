"""Roles, floors and antennas, from every kind of input."""

import json

import networkx as nx
import pytest

import gpu_em
from gpu_em import Network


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
