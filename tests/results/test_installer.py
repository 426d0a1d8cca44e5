"""All that differs from an old plan reaches the installer, though no setting does."""

import json
from pathlib import Path

import openpyxl
import pytest

LINE = "id,x,y,can_be_gateway\na,0,0,yes\nb,40,0,\nc,80,0,\nd,120,0,yes\ne,160,0,yes\n"
FLAGS = "line.csv --radio cc2420 --alpha 2.5 --keep old.json --output new.json --output new.xlsx"
OLD = {"a": (-10, "a"), "b": (-10, "a"), "c": (-7, "d"), "d": (-7, "d"), "e": (-7, "d")}


@pytest.fixture
def replan(cli, write):
    """Keeps a plan with gateways at a and d. Returns the summary and the sheet of changes."""
    write(LINE, "line.csv")
    nodes = [
        {
            "id": name,
            "power": {-10: 33.6, -7: 37.5}[dbm],
            "dbm": dbm,
            "role": "gateway" if name == gateway else "relay",
            "gateway": gateway,
        }
        for name, (dbm, gateway) in OLD.items()
    ]
    write(json.dumps({"format_version": 1, "unit": "mW drawn", "nodes": nodes}), "old.json")

    def solve(flags):
        ran = cli("solve", *f"{FLAGS} {flags}".split())
        assert ran.code == 0 and cli("verify", "line.csv", "new.json").code == 0
        header, *rows = openpyxl.load_workbook("new.xlsx")["changes"].values
        return ran.out, {row[0]: dict(zip(header, row, strict=False)) for row in rows}

    return solve


def test_a_relay_that_must_become_a_gateway(replan):
    summary, rows = replan("--max-hops 2 --place-gateways 2 --where id!=d")
    assert "make a gateway of 'e'" in summary and "nothing: the old" not in summary
    assert {name: row["change"] for name, row in rows.items()} == {"e": "gateway", "d": "gone"}
    (change,) = json.loads(Path("new.json").read_text())["changes"]
    assert (change["old_role"], change["new_role"], change["new_dbm"]) == ("relay", "gateway", -7)


def test_under_a_capacity_a_node_is_held_to_its_new_gateway(replan):
    rows = replan("--max-hops 2 --place-gateways 2 --gateway-capacity 1 --where id!=d")[1]
    assert [rows["c"][name] for name in ("change", "old_gateway", "new_gateway")] == [
        "move",
        "d",
        "e",
    ]
    assert list(rows) == ["e", "c", "d"]


def test_gateways_that_become_relays(replan):
    summary, rows = replan("--links two-way")
    assert "2 given another role" in summary
    assert {name: row["new_role"] for name, row in rows.items()} == {"a": "relay", "d": "relay"}
