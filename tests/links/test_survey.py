"""Surveys drawn from a known model, which the fit must find again."""

import json
import shutil

import numpy as np
import pytest

import gpu_em
from tests.support import ROOT


def drawn(write, nodes=60, weakest=-np.inf, surveyed=None):
    """Losses of 40 + 35 · log₁₀(metres), which stray by 5 dB."""
    rng = np.random.default_rng(1)
    places = rng.random((nodes, 2)) * 100
    tails, heads = np.nonzero(~np.eye(surveyed or nodes, dtype=bool))
    metres = np.linalg.norm(places[tails] - places[heads], axis=1)
    rssi = (rng.normal(-40, 5, len(tails)) - 35 * np.log10(metres)).round(1)
    links = "".join(
        f"n{a},n{b},{v}\n" for a, b, v in zip(tails, heads, rssi, strict=True) if v > weakest
    )
    rows = "".join(f"n{node},{x},{y}\n" for node, (x, y) in enumerate(places))
    return write(f"id,x,y\n{rows}", "nodes.csv"), write(f"from,to,rssi\n{links}", "links.csv"), rssi


def fit_of(network):
    return gpu_em.solve(network, method="mst").to_dict()["fit"]


def test_silent_pairs_are_data_only_if_all_were_tried(write):
    nodes, links, _ = drawn(write, weakest=-92)
    tried = fit_of(gpu_em.read(nodes, survey=links, unheard="blocked"))
    found = [tried[name] for name in ("alpha", "path_loss_1m_db", "shadowing_db")]
    assert found == pytest.approx([3.5, 40, 5], rel=0.05)
    assert fit_of(gpu_em.read(nodes, survey=links))["alpha"] < 3
    assert fit_of(gpu_em.read(nodes, survey=links, alpha=2))["alpha"] == 2


def test_readings_override_the_model_whichever_file_comes_first(write):
    nodes, links, rssi = drawn(write, surveyed=20)
    for network in (gpu_em.read(nodes, survey=links), gpu_em.read(links, nodes=nodes)):
        fit, places = fit_of(network), network.positions
        assert network.need(0, 1) == pytest.approx(10 ** ((-95 - rssi[0]) / 10))
        loss = fit["path_loss_1m_db"] + 10 * fit["alpha"] * np.log10(
            np.hypot(*places[30] - places[40])
        )
        assert network.need(30, 40) == pytest.approx(10 ** ((loss - 95) / 10), rel=1e-3)


def test_few_readings_fit_less_and_say_so(write):
    nodes, links, _ = drawn(write, surveyed=2)
    network = gpu_em.read(nodes, survey=links)
    assert (fit_of(network)["alpha"], fit_of(network)["shadowing_db"]) == (2, None)
    assert any("too few to fit alpha" in each for each in network.warnings)


def test_a_plan_says_which_links_were_measured_and_fades_by_the_fit(cli, write, tmp_path):
    drawn(write, nodes=30, surveyed=15)
    flags = "--gateway n0 --reach 0.9 --iterations 2 --output a.json --plot-fit fit.svg"
    ran = cli("solve", "nodes.csv", "--survey", "links.csv", *flags.split())
    assert ran.code == 0 and "Measure first" in ran.out and (tmp_path / "fit.svg").exists()
    for node in json.loads((tmp_path / "a.json").read_text())["nodes"]:
        if node["next_hop"]:
            both = max(int(node[end][1:]) for end in ("id", "next_hop")) < 15
            assert node["link"] == ("measured" if both else "modelled")
    assert (
        cli("verify", "nodes.csv", "a.json").code
        == cli("simulate", "nodes.csv", "a.json").code
        == 0
    )


def test_a_range_test_of_snr_serves_for_the_fit(write):
    metres, noise = np.geomspace(500, 9_000, 30), -174 + 10 * np.log10(250e3) + 6
    snr = 20 - 50 - 30 * np.log10(metres) - noise
    rows = "".join(f"0.0,30,{each / 110_574},30,{v}\n" for each, v in zip(metres, snr, strict=True))
    test = write(f"sender lat,sender long,rx lat,rx long,rx snr\n{rows}", "drive.csv")
    nodes = write("id,lat,lon\na,0.01,30\nb,0.02,30.01\n")
    fit = fit_of(gpu_em.read(nodes, survey=test, radio="sx1262", measured_at_dbm=20))
    assert (fit["alpha"], fit["path_loss_1m_db"]) == pytest.approx((3, 50), abs=0.02)
    with pytest.raises(gpu_em.InputError, match="bandwidth"):
        gpu_em.read(nodes, survey=test)


THREE = "id,x,y\na,0,0\nb,30,0\nc,60,0\n"
ONCE = "source,target,rssi\na,b,-70\nb,c,-72\n"


def heard_in(network):
    nodes = np.arange(len(network))
    arcs = np.argwhere(np.isfinite(network.need(nodes[:, None], nodes)))
    return {network.ids[tail] + network.ids[head] for tail, head in arcs}


@pytest.mark.parametrize(
    ("survey", "heard"),
    [
        (ONCE, "ab ba bc cb"),
        (",a,b,c\na,,-70,\nb,,,-72\nc,,,\n", "ab ba bc cb"),  # half of a matrix
        (ONCE + "b,a,-71\n", "ab ba bc"),  # it has directions, so c was not heard by b
        (ONCE + "c,b,\n", "ab ba bc"),  # a row with no reading was not heard
        ('{"node_count": 3}\nsrc,dst,mean_rssi\na,b,-70\nb,c,-72\n', "ab bc"),  # a k7 trace
    ],
)
def test_a_list_of_pairs_is_told_from_a_list_of_directions(write, survey, heard):
    nodes, links = write(THREE), write(survey, "survey.k7" if "{" in survey else "survey.csv")
    assert heard_in(gpu_em.read(nodes, survey=links, unheard="blocked")) == set(heard.split())
    assert heard_in(gpu_em.read(links, nodes=nodes, unheard="blocked")) == set(heard.split())


def test_a_survey_that_lists_each_pair_once_has_two_way_links(cli, write):
    write(THREE, "three.csv")
    write(ONCE, "once.csv")
    flags = "three.csv --survey once.csv --unheard blocked --links two-way --method mst --json"
    ran = cli("solve", *flags.split())
    assert ran.code == 0 and "lists each pair once" in ran.err
    assert json.loads(ran.out)["total"] == pytest.approx(10**-2.5 + 2 * 10**-2.3)


def test_a_list_of_pairs_gives_the_fit_of_its_model(write):
    nodes, links, _ = drawn(write, weakest=-92)
    header, *rows = links.read_text().splitlines()
    once = [row for row in rows if row.split(",")[0] < row.split(",")[1]]
    survey = write("\n".join([header, *once]), "once.csv")
    fit = fit_of(gpu_em.read(nodes, survey=survey, unheard="blocked"))
    found = [fit[name] for name in ("alpha", "path_loss_1m_db", "shadowing_db")]
    assert found == pytest.approx([3.5, 40, 5], rel=0.08)


@pytest.mark.parametrize("network", ["three.csv", "ring.csv"])
def test_a_result_that_had_the_reverses_blocked_still_verifies(cli, network):
    shutil.copytree(ROOT / "tests" / "samples" / "v1-ring", ".", dirs_exist_ok=True)
    ran = cli("verify", network, network.replace(".csv", ".json"))
    assert ran.code == 0 and "Today it reads otherwise" in ran.out
