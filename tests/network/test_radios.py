import pytest

import gpu_em
from gpu_em import Level, Network, Radio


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
