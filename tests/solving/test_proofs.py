"""A claim of optimality is true, and a bound that can't be is withdrawn."""

import json

import pytest

MASTS = {  # x, y and the roles of the nodes there, in the order of the file
    "two masts": "40,310,gateway 330,260,gateway 40,310,gateway 40,310,relay 330,260,gateway",
    "two-way": "260,250,gateway 0,390,gateway 0,390,gateway 260,250,gateway 260,250,gateway "
    "260,250,relay",
    "three relays": "80,160,gateway 300,300,gateway 80,160,gateway 300,300,gateway "
    "80,160,relay 80,160,relay 80,160,relay",
}


@pytest.mark.parametrize(
    ("site", "flags", "total"),
    [
        ("two masts", "--radio cc2420", 51),
        ("two-way", "--radio cc2420 --links two-way --method exact", 51),
        ("three relays", "--radio nrf52840", 0.0004),
    ],
)
def test_gateways_that_share_a_mast_use_their_wire(cli, write, site, flags, total):
    table = write("\n".join(["x,y,role", *MASTS[site].split()]))
    result = json.loads(cli("solve", table, "--json", *flags.split()).out)
    assert (result["total"], result["status"]) == (pytest.approx(total), "optimal")
