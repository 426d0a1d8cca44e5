"""A saved plan is simulated within the limits that its nodes have now."""

import json

import pytest

LINE = "id,x,y,role\na,0,0,gateway\nb,60,0,\nc,120,0,\n"


def simulated(cli, result, *flags):
    fading = "--shadowing-db 6 --scenarios 1024 --seed 1 --json"
    return json.loads(cli("simulate", "network.csv", result, *fading.split(), *flags).out)


def with_all_at(cli, write, radio, milliwatts, name):
    write(f"id,fixed_power\na,{milliwatts}\nb,{milliwatts}\nc,{milliwatts}\n", f"{name}.csv")
    flags = f"network.csv --radio {radio} --alpha 2.5 --links two-way --method mst"
    assert (
        cli("solve", *flags.split(), "--nodes", f"{name}.csv", "--output", f"{name}.json").code == 0
    )


@pytest.mark.parametrize(("radio", "cap"), [("cc2420", 0.15), ("plain.yaml", 0.1)])
def test_caps_turn_it_down_and_floors_turn_it_up(cli, write, radio, cap):
    write(LINE)
    write("name: No levels\n", "plain.yaml")
    write("id,role\na,gateway\n", "free.csv")
    with_all_at(cli, write, radio, 1, "loud")
    with_all_at(cli, write, radio, 0.1, "quiet")
    loud, quiet = simulated(cli, "loud.json"), simulated(cli, "quiet.json")
    assert quiet["reach"] < loud["reach"] - 0.2 and not loud["warnings"] + quiet["warnings"]
    capped = simulated(cli, "loud.json", "--nodes", "free.csv", "--max-power", cap)
    assert capped["reach"] == quiet["reach"] and "down to their caps" in capped["warnings"][0]
    raised = simulated(cli, "quiet.json", "--nodes", "loud.csv")
    assert raised["reach"] == loud["reach"] and "up to their floors" in raised["warnings"][0]
