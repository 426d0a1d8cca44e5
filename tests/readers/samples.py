"""One small network in every format."""

import io
import json

import networkx as nx
import numpy as np
import openpyxl

from tests.support import cost_matrix

IDS = ("007", "0E0", "NA", "né")
POINTS = [(1.5, 2), (4, 6.25), (-3, 7), (10, 1)]
COSTS = cost_matrix(POINTS)
ROWS = [[name, *map(str, point)] for name, point in zip(IDS, POINTS, strict=True)]
PAIRS = [(tail, head) for tail in range(4) for head in range(4) if tail != head]


def table(separator=",", header=("id", "x", "y"), rows=ROWS, end="\n"):
    return "".join(separator.join(row) + end for row in [*([header] if header else []), *rows])


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def geojson(points, properties=None, **more):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": about,
        }
        for point, about in zip(points, properties or [{}] * len(points), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def explicit(layout, entries, size=4):
    keys = f"DIMENSION: {size}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"NAME: m\n{keys}EDGE_WEIGHT_SECTION\n{' '.join(map(str, entries))}\nEOF\n"


def coordinates(kind, rows):
    keys = f"NAME : c\nTYPE : TSP (note)\nDIMENSION : {len(rows)}\nEDGE_WEIGHT_TYPE : {kind}\n"
    return f"{keys}NODE_COORD_SECTION\n" + table(" ", None, rows)


def _graphml():
    graph = nx.DiGraph([(IDS[a], IDS[b], {"weight": float(COSTS[a, b])}) for a, b in PAIRS])
    return "\n".join(nx.generate_graphml(graph))


_RECORDS = [dict(zip(("id", "x", "y"), row, strict=True)) for row in ROWS]
_MOTES = "".join(
    f"<mote><interface_config>P<x>{x}</x><y>{y}</y><z>0</z></interface_config>"
    f"<interface_config>I<id>{name}</id></interface_config></mote>"
    for name, x, y in ROWS
)
_GAINS = [[IDS[a], IDS[b], str(-95 - 10 * np.log10(COSTS[a, b]))] for a, b in PAIRS]
_MATRIX = [list(map(str, row)) for row in COSTS]

NAMED = {
    "table.csv": table(),
    "table.tsv": table("\t"),
    "table.txt": table("  "),
    "table.xlsx": workbook(
        [["A site"], [], ["ID", "X", "Y"], *([n, *p] for n, p in zip(IDS, POINTS, strict=True))]
    ),
    "records.json": json.dumps(_RECORDS, indent=1),
    "wrapped.json": json.dumps({"site": "a", "nodes": _RECORDS}),
    "keyed.json": json.dumps(dict(zip(IDS, POINTS, strict=True))),
    "records.jsonl": "\n".join(map(json.dumps, _RECORDS)),
    "cooja.csc": f"<simconf><simulation>{_MOTES}</simulation>"
    "<plugin><mote>1</mote></plugin></simconf>",
    "points.tsp": coordinates("EUC_2D", ROWS),
    "labelled.csv": table(
        ",", ["", *IDS], [[name, *row] for name, row in zip(IDS, _MATRIX, strict=True)]
    ),
    "links.csv": table(
        ",", ["source", "target", "cost"], [[IDS[a], IDS[b], _MATRIX[a][b]] for a, b in PAIRS]
    ),
    "gains.csv": table(",", ["from", "to", "Gain (dB)"], _GAINS),
    "tossim.txt": table(
        "\t", None, [*(["gain", *row] for row in _GAINS), ["noise", "007", "-105", "4"]]
    ),
    "trace.k7": '{"node_count": 4}\n' + table(",", ["src", "dst", "mean_rssi"], _GAINS),
    "graph.graphml": _graphml(),
}
NUMBERED = {
    "bare.csv": table(",", None, [row[1:] for row in ROWS]),
    "matrix.csv": table(",", None, _MATRIX),
    "matrix.npy": npy(COSTS),
    "matrix.atsp": explicit("FULL_MATRIX", (COSTS + 9999 * np.eye(4)).ravel()),
}
GEOGRAPHIC = {
    "points.geojson": geojson([[8.5, 47.4], [8.6, 47.3]], [{"name": "a"}, {"name": "b"}]),
    "places.csv": "name\tlongitude\tlatitude\na\t8.5\t47.4\nb\t8.6\t47.3\n",
}
