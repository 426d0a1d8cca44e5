"""Nodes on one mast all hear each other, so their links are too many to list."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gpu_em
from gpu_em.results import plan
from gpu_em.results.pictures import scene

STACKS = "x,y\n" + "0,0\n" * 30 + "5,0\n" * 30


def test_past_the_limit_the_other_files_are_saved(cli, write, monkeypatch):
    monkeypatch.setattr(plan, "MOST_LINKS", 1000)
    ran = cli(
        "solve",
        write(STACKS),
        *["--output", "a.graphml", "--output", "a.csv", "--output", "a.json"],
    )
    assert ran.code == 2 and not Path("a.graphml").exists()
    assert "a.graphml is not written: over 1,000 links" in ran.err and "a.csv lists no" in ran.err
    with Path("a.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert sum(float(row["power"]) for row in rows) == 50 and "too many" in rows[-1]["heard_by"]
    assert json.loads(Path("a.json").read_text())["topology"]["max_hops"] == 2


def test_an_answer_whose_only_output_fails_is_kept(cli, write, monkeypatch):
    monkeypatch.setattr(plan, "MOST_LINKS", 1000)
    write("mine", "a.graphml.json")
    assert "saved in a.graphml.1.json" in cli("solve", write(STACKS), "--output", "a.graphml").err
    assert cli("verify", "network.csv", "a.graphml.1.json").code == 0
    assert Path("a.graphml.json").read_text() == "mine"


def test_links_are_written_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("gpu_em.checking.link_graph.CHUNK", 100)
    result = gpu_em.solve(gpu_em.Network.from_positions(np.zeros((25, 2))), links="two-way")
    for name in ("a.graphml", "a.csv"):
        result.save(tmp_path / name)
    assert nx.read_graphml(tmp_path / "a.graphml").size() == 25 * 24
    with (tmp_path / "a.csv").open() as file:
        assert [len(row["two_way_with"].split("; ")) for row in csv.DictReader(file)] == [24] * 25


def test_a_dense_plan_is_drawn_by_its_backbone(write, monkeypatch):
    monkeypatch.setattr(scene, "MOST_ARCS", 0)
    axes = gpu_em.solve(gpu_em.read(write(STACKS)), links="two-way").plot().axes[0]
    assert "too many links" in axes.get_title() and len(axes.collections[0].get_segments()) < 180
    assert len(axes.collections[-2].get_offsets()) == 2  # the long link's ends are critical


@pytest.mark.parametrize("flags", [{}, {"links": "two-way"}, {"survive": True}], ids=str)
def test_the_common_setting_of_a_large_network_is_that_of_its_matrix(flags):
    rng = np.random.default_rng(1)
    points, thresholds = rng.random((400, 2)), rng.lognormal(0, 1, 400)
    networks = (
        gpu_em.Network.from_positions(points, thresholds=thresholds),
        gpu_em.Network.from_costs(thresholds * ((points[:, None] - points) ** 2).sum(axis=2)),
    )
    large, listed = (gpu_em.solve(each, method="mst", **flags).uniform_total for each in networks)
    assert large == pytest.approx(listed, rel=3e-9)
