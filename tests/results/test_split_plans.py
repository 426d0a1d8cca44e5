"""A plan for a reach that counts on luck for some of its nodes says so first."""

import json
from pathlib import Path

import networkx as nx
import pytest

CLUSTER = "".join(f"n{at},{10 * (at % 3)},{10 * (at // 3)}\n" for at in range(9))
FLAGS = "--radio cc2420 --alpha 2.5 --shadowing-db 6 --method mst --time-limit 1 --reach 0.85"
FLAGS += " --seed 1"


@pytest.mark.parametrize("gateway", ["", "--gateway n0"])
def test_the_nodes_that_are_cut_off_with_no_fading_are_named(cli, write, gateway):
    write(f"id,x,y\n{CLUSTER}far,200,0\n")
    flags = f"network.csv {FLAGS} {gateway} --least-reach 0 --output a.json --output a.graphml"
    ran = cli("solve", *flags.split())
    parts = nx.connected_components(nx.read_graphml("a.graphml").to_undirected(reciprocal=True))
    assert min(parts, key=len) == {"far"}
    first = ran.out.splitlines()[0]
    assert "in 2 parts" in first and first.endswith("than predicted: 'far'")
    assert "between two nodes" not in ran.out
    assert any("in 2 parts" in each for each in json.loads(Path("a.json").read_text())["warnings"])


def test_a_plan_in_one_part_has_no_such_line(cli, write):
    write(f"id,x,y\n{CLUSTER}")
    ran = cli("solve", "network.csv", *FLAGS.split())
    assert ran.out.startswith("plan") and "between two nodes" in ran.out
