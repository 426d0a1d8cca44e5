"""Files as real sites have them. The totals of the samples come from an independent solver."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gpu_em
from gpu_em import InputError
from gpu_em.readers.coordinates.angles import degrees
from tests.support import ROOT

DIRTY = ROOT / "tests" / "samples" / "dirty"
LORA = "--radio sx1262 --measured-at-dbm"
# The file and flags; nodes; total; and the words of each warning.
CASES = [
    ("rssi-zero.csv", 4, 0.2236449, ["2 rows with an rssi of 0 were left out"]),
    ("rssi-127.csv", 4, 0.2236449, ["2 rows with an rssi of 127 were left out"]),
    ("rssi-minus-128.csv", 4, 0.2236449, ["2 rows with an rssi of -128 were left out"]),
    (f"lora-snr.csv {LORA} 14", 4, 415.8, ["'snr' is below 0 dB on 6 links"]),
    ("pdr-zero.csv", 4, 0.05392295, ["'pdr' is 0 on 2 links"]),
    (f"hops-away.csv {LORA} 20", 4, 316.8, ["--where hops_away=0"]),
    (f"hops-away.csv {LORA} 20 --where hops_away=0", 4, 475.2, []),
    ("status-column.csv", 7, 6263828, ["'status': 'active' (4)"]),
    ("status-column.csv --where status=active", 4, 1199603, []),
    ("status-column.csv --where status!=cancelled --where status!=inactive", 5, 3281063, []),
    ("type-column.csv", 6, 62125, ["'type': 'radio' (4)"]),
    ("tabs-and-spaces.txt", 7, 101.131, []),
    ("tabs-one-gap-of-spaces.txt", 4, 6050, []),
    ("hemisphere-columns.csv", 5, 7742662, []),
    ("seconds-letter.csv", 4, 1.109147e7, []),
    ("minutes-letter.csv", 4, 1.178747e7, []),
    ("null-island-twice.csv", 7, 5.114494e13, ["'hazel', 'larch'", "horizon"]),
    ("one-row-swapped.csv", 6, 2.765665e14, ["'kiosk-3': far from the rest", "horizon"]),
    ("wild-altitude.csv", 5, 3.689349e19, ["'polder': a height", "horizon"]),
    ("beyond-horizon.csv --radio sx1262", 4, 601.26, ["275 km between 'bore' and 'outpost'"]),
    ("two-folders.kml", 7, 448724.8, ["'Sites' (4), 'Demand' (3)"]),
    ("two-folders.kml --where folder=Sites", 4, 283689.5, []),
    ("clamped-heights.kml", 4, 213232.4, []),
    ("kilometres-with-crs.csv --crs EPSG:32632", 4, 1.112885e7, []),
    ("feet-with-crs.csv --crs EPSG:32632", 4, 280238, []),
    ("wkt-degrees.csv", 4, 1.4596, ["may be degrees: say which with --crs"]),
    ("wkt-srid-zero.csv", 4, 95600, []),
    ("meshtastic-user-role.json", 5, 6817309, []),
    ("meshtastic-roles.csv", 8, 685900, []),
    ("meshcore-roles.csv", 5, 2177000, []),
    ("node-link-undirected.json", 4, 9, []),
    ("netjson-collection.json", 4, 5.25, ["etx"]),
    ("graphml-both-ways.graphml", 4, 9, []),
    ("timed-moves.tcl", 4, 78350, ["2 timed moves"]),
    ("nodeConfig.yaml", 5, 4702779, []),
    ("otns-topology.yaml", 6, 131100, []),
    ("meshtastic-info.txt", 4, 4614959, []),
    ("lat-lon-in-one-cell.csv", 4, 1168863, []),
    ("three-groups-and-a-stray.csv --radio cc2420 --largest-group", 5, 208.5, []),
]


@pytest.mark.parametrize(("given", "nodes", "total", "warnings"), CASES, ids=[c[0] for c in CASES])
def test_each_is_read_as_meant_warned_of_and_verified(cli, given, nodes, total, warnings):
    name, *flags = given.split()
    assert cli("solve", DIRTY / name, *flags, "--output", "plan.json").code == 0
    result = json.loads(Path("plan.json").read_text())
    assert (len(result["nodes"]), result["total"]) == (nodes, pytest.approx(total, rel=1e-6))
    assert len(result["warnings"]) == len(warnings), result["warnings"]
    assert all(words in said for words, said in zip(warnings, result["warnings"], strict=True))
    assert cli("verify", DIRTY / name, "plan.json").code == 0


def test_one_row_at_zero_does_not_hide_that_the_rest_are_degrees(cli):
    ran = cli("solve", DIRTY / "null-island-degrees.csv", "--radio", "sx1262")
    assert ran.code == 2 and "look like longitude" in ran.err and "--crs" in ran.err


def test_a_bad_gain_is_blamed_on_the_list_of_nodes(cli):
    listed = DIRTY / "infinite-gain-nodes.csv"
    ran = cli("solve", DIRTY / "infinite-gain-site.csv", "--radio", "cc2420", "--nodes", listed)
    assert ran.code == 2 and "nodes.csv, line 3" in ran.err and "site.csv" not in ran.err


def test_the_examples_and_references_get_no_warning():
    for path in (ROOT / "configs" / "networks").rglob("*.csv"):
        if path.name != "optima.csv":
            assert gpu_em.read(path, radio="cc2420").warnings == ()


@pytest.mark.parametrize(
    ("text", "angle"),
    [
        ("47d24m36s", 47.41),
        ("47d 24m 36s S", -47.41),
        ("47d24m36S", -47.41),
        ("47D24M36SN", 47.41),
        ("47°24'36s", -47.41),
        ("47d24.6m", 47.41),
        ("47d24.6mS", -47.41),
        ("-47d24m36s", -47.41),
        ("47.41d", 47.41),
        ("47D24M36S", None),
        ("47m", None),
    ],
)
def test_letters_in_angles(text, angle):
    if angle is None:
        with pytest.raises(ValueError, match=r"seconds or south|not a number"):
            degrees(text, "NS")
    else:
        assert degrees(text, "NS") == pytest.approx(angle)


@pytest.mark.parametrize(
    "text",
    [
        'id,location\na,"-33.81, 151.21"\nb,"-33.82, 151.22"',
        'id,lon/lat\na,"151.21,-33.81"\nb,"151.22,-33.82"',
        'id,where\na,"[151.21, -33.81]"\nb,"[151.22, -33.82]"',
        "id,gps\na,33.81°S 151.21°E\nb,33°49'12\"S 151°13'12\"E",
        '[{"id": "a", "coords": "-33.81,151.21"}, {"id": "b", "coords": "-33.82,151.22"}]',
        "id;lat;N/S;lon;E/W\na;33,81;S;151,21;E\nb;33,82;south;151,22;e",
        "id,GPSLatitudeRef,lat,GPSLongitudeRef,lon\na,S,33.81,E,151.21\nb,S,-33.82,E,151.22",
        "nodes:\n  - {id: a, lat: -33.81, lon: 151.21}\n  - {id: b, lat: -33.82, lon: 151.22}",
    ],
)
def test_one_pair_of_places_written_many_ways(write, text):
    network = gpu_em.read(write(text))
    assert network.geographic and network.ids == ("a", "b") and not network.warnings
    assert network.positions == pytest.approx(np.array([[151.21, -33.81], [151.22, -33.82]]))


def test_a_reading_among_others_like_it_is_real_and_markers_leave_a_matrix_too(write):
    lora = gpu_em.read(write("src,dst,rssi\na,b,-128\nb,a,-124\nb,c,-119\nc,b,-121"))
    assert not lora.warnings and gpu_em.solve(lora).total > 2000
    marked, empty = (f",a,b,c\na,,-70,{cell}\nb,-72,,-80\nc,{cell},-81," for cell in (127, ""))
    assert "2 entries of 127" in gpu_em.read(write(marked)).warnings[0]
    assert gpu_em.read(write(marked)).hash == gpu_em.read(write(empty)).hash


def test_a_meshcore_sensor_is_a_leaf_and_a_vague_one_gets_a_warning(write):
    table = "id,x,y,role\na,0,0,repeater\nb,1,0,sensor\nc,0,2,{}"
    assert gpu_em.read(write(table.format("companion"))).roles == ("relay", "leaf", "leaf")
    assert "write leaf" in gpu_em.read(write(table.format("gateway"))).warnings[0]


STATUSES = {"a": "Active", "b": "gone", "c": "active", "d": "spare"}
PLACES = {name: (8.5 + step / 100, 47.4) for step, name in enumerate(STATUSES)}


def site_as(kind, write):
    """The path, and any other options for reading."""
    graph = nx.complete_graph(STATUSES)
    nx.set_node_attributes(graph, STATUSES, "status")
    nx.set_edge_attributes(graph, 1.0, "cost")
    records = [
        {"id": name, "lon": x, "lat": y, "status": STATUSES[name]}
        for name, (x, y) in PLACES.items()
    ]
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "Point", "coordinates": PLACES[own["id"]]},
        }
        for own in records
    ]
    mark = "<Placemark><name>{id}</name><ExtendedData><Data name='Status'><value>{status}</value>"
    mark += (
        "</Data></ExtendedData><Point><coordinates>{lon},{lat}</coordinates></Point></Placemark>"
    )
    texts = {
        "json": json.dumps(records),
        "geojson": json.dumps(features),
        "kml": f"<kml>{''.join(mark.format(**own) for own in records)}</kml>",
        "graphml": "".join(nx.generate_graphml(graph)),
        "node-link": json.dumps(
            {
                "directed": False,
                "nodes": [{"id": name, "status": status} for name, status in STATUSES.items()],
                "edges": [
                    {"source": one, "target": other, "cost": 1} for one, other in graph.edges
                ],
            }
        ),
    }
    if kind in texts:
        return write(texts[kind]), {}
    listed = write(
        "id,role,status\n" + "\n".join(f"{k},,{v}" for k, v in STATUSES.items()), "n.csv"
    )
    return write("id,x,y\na,1,1\nb,1,0\nc,2,0\nd,3,0"), {"nodes": listed}


@pytest.mark.parametrize("kind", ["json", "geojson", "kml", "graphml", "node-link", "node list"])
def test_where_in_every_format_with_attributes(write, kind):
    path, more = site_as(kind, write)
    assert "--where status=VALUE" in " ".join(gpu_em.read(path, **more).warnings)
    kept = gpu_em.read(path, where="STATUS=active,spare", **more)
    assert kept.ids == ("a", "c", "d") and not kept.warnings
    assert gpu_em.read(path, where=["status!=gone", "status != spare"], **more).ids == ("a", "c")
    with pytest.raises(InputError, match=r"no column 'state'; the columns are .*'status'"):
        gpu_em.read(path, where="state=on", **more)
    with pytest.raises(InputError, match=r"leaves nothing.*'gone' \(1\)"):
        gpu_em.read(path, where="status=on", **more)


def test_where_keeps_row_numbers_and_refuses_what_it_cant_do(write):
    assert gpu_em.read(write("x,y,on\n0,0,1\n5,5,0\n9,1,1.0"), where="on=1").ids == ("1", "3")
    with pytest.raises(InputError, match="no attributes"):
        gpu_em.read(write(",a,b\na,0,1\nb,1,0"), where="on=1")
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        gpu_em.read(write("x,y\n0,0"), where="on")


def test_slips_of_typing_lose_no_row_and_make_no_node_silently(write):
    assert "'b' and 'B'" in gpu_em.read(write("src,dst,cost\na,b,1\nB,a,1\nb,a,1")).warnings[0]
    assert (
        len(gpu_em.read(write("x,y,status\n1,0,Ａｃｔｉｖｅ\n1,1,active."), where="status=active"))
        == 2
    )
    pairs = 'id,note,at\n#DIV/0!,,"(1, 2)"\n#7,,"(3, 1)"\nc,,"(5, 5)"'
    assert gpu_em.read(write(pairs)).ids == ("#DIV/0!", "#7", "c")
    assert "marks thousands" in gpu_em.read(write("x;y\n800;100\n1.500;200")).warnings[0]
