import csv
import json
import os
import re
import zipfile
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pytest

import gpu_em
from gpu_em import Network
from gpu_em.runtime import files
from tests.support import HOSTILE, costs_of, random_network


@pytest.fixture(scope="module")
def result():
    places = [8.5, 47.4] + 0.003 * np.random.default_rng(1).random((len(HOSTILE), 2))
    radio = gpu_em.Radio(levels=tuple(gpu_em.Level(dbm=-at, register=at) for at in range(30)))
    return gpu_em.solve(Network.from_positions(places, ids=HOSTILE, geographic=True, radio=radio))


def links(result):
    on = costs_of(result.network) <= result.powers[:, None]
    return {(HOSTILE[tail], HOSTILE[head]) for tail, head in np.argwhere(on)}


def test_the_table_has_settings_and_listeners_and_no_formulas(result, tmp_path):
    result.save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]) == "id,power,dbm,register,range,heard_by,unit,longitude,latitude"
    assert [row["id"].removeprefix("'") for row in rows] == HOSTILE
    assert not any(row[name][0] in "=+-@" for row in rows for name in ("id", "heard_by"))
    heard = [row["heard_by"].removeprefix("'").split("; ") for row in rows]
    assert {(a, b) for a, names in zip(HOSTILE, heard, strict=True) for b in names} == links(result)
    for row in rows:
        assert float(row["power"]) == pytest.approx(10 ** (float(row["dbm"]) / 10))
        assert float(row["range"]) == pytest.approx(10 ** ((float(row["dbm"]) + 55) / 20))


def test_ids_are_text_cells_in_a_workbook(result, tmp_path):
    result.save(tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in HOSTILE]


def test_graphml_opens_in_networkx(result, tmp_path):
    result.save(tmp_path / "a.graphml")
    graph = nx.read_graphml(tmp_path / "a.graphml")
    assert set(graph.edges) == links(result)
    assert [graph.nodes[name]["power"] for name in HOSTILE] == result.powers.tolist()


def test_geojson_reads_back(result, tmp_path):
    result.save(tmp_path / "a.geojson")
    again = gpu_em.read(tmp_path / "a.geojson", radio=result.network.radio)
    assert again.hash == result.network.hash
    lines = [
        each["properties"] for each in json.loads((tmp_path / "a.geojson").read_text())["features"]
    ]
    assert sum(1 + line["two_way"] for line in lines[len(HOSTILE) :]) == len(links(result))


def test_plots(result, tmp_path):
    for name, mark in {"a.png": b"\x89PNG", "a.pdf": b"%PDF", "a.svg": b"<?xml"}.items():
        figure = result.plot(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(mark)
    assert not ElementTree.parse(tmp_path / "a.svg").findall(".//{*}b")
    axes = figure.axes[0]
    assert [text.get_text() for text in axes.texts] == HOSTILE
    two_way, one_way = (len(lines.get_segments()) for lines in axes.collections[:2])
    assert 2 * two_way + one_way == len(links(result))
    assert one_way == sum((head, tail) not in links(result) for tail, head in links(result))


def test_no_mark_hides_another_and_no_name_covers_a_name():
    rng = np.random.default_rng(1)
    places = np.vstack(
        [[[0, 0], [0, 0], [0.1, 0]], rng.random((120, 2)) * 100, rng.normal(50, 0.5, (30, 2))]
    )
    network = Network.from_positions(places, roles=["gateway"] + ["relay"] * 152)
    figure = gpu_em.solve(network, method="mst").plot()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    marks = [
        (place, own.get_sizes()[0] ** 0.5 / 2)
        for own in axes.collections[-2:]
        for place in own.get_offsets()
    ]
    centres = axes.transData.transform([place for place, _ in marks]) * 72 / figure.dpi
    radii = np.array([radius for _, radius in marks])
    apart = np.linalg.norm(centres[:, None] - centres, axis=2) + 1e9 * np.eye(len(marks))
    assert len(marks) == 153 and np.all(apart >= radii[:, None] + radii)
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 110 and all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("nodes", [1, 2, 30, 300])
def test_a_network_with_no_positions_gets_a_layout(nodes, tmp_path):
    network = Network.from_costs(costs_of(random_network(nodes, 1)))
    dots = gpu_em.solve(network, method="mst").plot(tmp_path / "a.png").axes[0].collections[-1]
    assert len(np.unique(dots.get_offsets(), axis=0)) == nodes


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = write("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(gpu_em.InputError, match="No space"):
        files.write_atomically(path, "new")
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_an_id_that_looks_like_an_escape_stays_itself_in_a_workbook(tmp_path):
    """A spreadsheet program replaces each _xHHHH_ by that character, from left to right."""
    ids = ["_x0041_", "_x005F_", "a_x0041_x0042_", "_x41_"]
    network = gpu_em.Network.from_positions([[at, 0] for at in range(4)], ids=ids)
    gpu_em.solve(network, method="mst").save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        stored = "".join(book.read(name).decode() for name in book.namelist())
    shown = re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), stored)
    assert all(f">{name}<" in shown for name in ids)
    assert gpu_em.read(tmp_path / "a.xlsx").ids == tuple(ids)
