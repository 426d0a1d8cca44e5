"""What a plan says of a site, and what `verify` holds it to."""

import csv
import json
from pathlib import Path

import pytest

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
