"""Files as GIS programs, GPS units, simulators and mesh networks write them."""

import io
import json
import struct
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_em
from gpu_em import Network
from tests.readers.samples import npy, workbook
from tests.support import costs_of

SITE = [("ash", -3.215, 55.9425), ("box", -3.2075, 55.945), ("yew", -3.22, 55.9475)]
IDS, PLACES = tuple(row[0] for row in SITE), np.array([row[1:] for row in SITE])
GLOBE = Network.from_positions(PLACES, ids=IDS, geographic=True)
GRID = np.column_stack(
    pyproj.Transformer.from_crs(4326, 32630, always_xy=True).transform(*PLACES.T)
)
FLAT = np.array([[0, 0], [30, 40], [35, 90], [80, 10]], dtype=float)
LOSS = np.array([[0, 60, 75], [62, 0, 50], [70, 55, 0]])


def each(template, places=PLACES):
    return "".join(
        template.format(id=name, x=x, y=y)
        for name, (x, y) in zip(IDS, places.tolist(), strict=True)
    )


def sexagesimal(template):
    def parts(angle):
        minutes, seconds = divmod(round(abs(angle) * 3600), 60)
        return *divmod(minutes, 60), seconds

    rows = (
        f"{name}\t{template.format(*parts(y), 'N')}\t{template.format(*parts(x), 'W')}\n"
        for name, x, y in SITE
    )
    return "name\tlat\tlon\n" + "".join(rows)


def zipped(**parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def mat(**arrays):
    scipy.io.savemat(file := io.BytesIO(), arrays, do_compression=True)
    return file.getvalue()


def features(places=PLACES, **more):
    points = [
        {
            "type": "Feature",
            "properties": {"code": "pole", "name": name},
            "geometry": {"type": "Point", "coordinates": place},
        }
        for name, place in zip(IDS, places.tolist(), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": points, **more})


KML = '<kml xmlns="http://earth.google.com/kml/2.1"><Folder><Folder>{}</Folder></Folder></kml>'.format(
    each(
        "<Placemark><name>{id}</name><MultiGeometry>"
        "<Point><coordinates>\n {x}, {y},0 </coordinates></Point></MultiGeometry></Placemark>"
    )
)
ON_THE_GLOBE = {
    "kml": KML,
    "kmz": zipped(**{"files/Site.KML": KML, "icon.png": "x"}),
    "gpx": '<gpx xmlns="http://www.topografix.com/GPX/1/0">{}</gpx>'.format(
        each('<wpt lon="{x}" lat="{y}"><name>{id}</name></wpt>')
    ),
    "wkt": "name;shape\n" + each("{id};Point({x} {y})\n"),
    "ewkt": "id,geom\n" + each("{id},SRID=32630;POINT ({x} {y})\n", GRID),
    "marks": sexagesimal("{}°{}′{}″{}"),
    "letters": sexagesimal("{3} {0}d {1}m {2}"),
    "colons": sexagesimal("{}:{}:{} {}"),
    "geojson": features(),
    "projected": features(GRID, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32630"}}),
    "nested": json.dumps(
        {
            "links": [],
            "data": {
                "nodes": [
                    {"nodeinfo": {"node_id": name, "location": {"latitude": y, "longitude": x}}}
                    for name, x, y in SITE
                ]
            },
        }
    ),
    "meshtastic": json.dumps(
        {
            name: {"position": {"latitudeI": round(y * 1e7), "longitudeI": round(x * 1e7)}}
            for name, x, y in SITE
        }
    ),
}
NS2 = "".join(f"$n({at}) set X_ {x}; $n({at}) set Y_ {y}\n" for at, (x, y) in enumerate(FLAT))
ON_A_PLANE = {
    "npy": npy(FLAT),
    "mat": mat(nodes=FLAT, count=4),
    "vectors": mat(X=FLAT[:, 0], Y=FLAT[:, 1]),
    "ns2": NS2,
    "comment": "# x (m), y (m)\n" + "".join(f"{x} {y}\n" for x, y in FLAT),
    "foreign key": "x,y,OBJECTID,feeder_id\n"
    + "".join(f"{x},{y},{at},7\n" for at, (x, y) in enumerate(FLAT)),
    "empty id": "id,x,y\n" + "".join(f",{x},{y}\n" for x, y in FLAT),
}


def loss_table(corner, sign):
    rows = [
        [corner, *"abc"],
        *([name, *map(str, sign * row)] for name, row in zip("abc", LOSS, strict=True)),
    ]
    return "\n".join(map(",".join, rows))


def cooja_edge(tail, head):
    return f"<edge><source>{tail}</source><dest>" + (
        f"<radio>{head}</radio><signal>-{LOSS[tail, head]}</signal></dest></edge>"
    )


PAIRS = np.argwhere(LOSS).tolist()
COOJA = "<simconf><simulation><radiomedium>{}</radiomedium>{}</simulation></simconf>".format(
    "".join(cooja_edge(*pair) for pair in PAIRS),
    "".join(
        f"<mote><interface_config><id>{at}</id><x>{at}</x><y>0</y></interface_config></mote>"
        for at in range(3)
    ),
)
IN_DECIBELS = {
    "corner": loss_table("Path loss [dB]", 1),
    "title": "attenuation in dB\n" + loss_table("", 1),
    "negative": loss_table("", -1),
    "negative npy": npy(-LOSS),
    "cooja": COOJA,
    "json": json.dumps(
        {"a": {"links": [{"from": i, "to": j, "rssi": -int(LOSS[i, j])} for i, j in PAIRS]}}
    ),
}
EVERY = ON_THE_GLOBE | ON_A_PLANE | IN_DECIBELS


@pytest.mark.parametrize("name", ON_THE_GLOBE)
def test_one_site_in_every_geographic_format(write, name):
    network = gpu_em.read(write(ON_THE_GLOBE[name], "site"))
    assert network.ids == IDS and not network.warnings
    np.testing.assert_allclose(costs_of(network), costs_of(GLOBE), rtol=1e-6)


@pytest.mark.parametrize("system", [4326, 32630])
@pytest.mark.parametrize("name", ["site.gpkg", "site.shp", "site.zip", "site.kml", "site.geojson"])
def test_files_that_gdal_writes(tmp_path, name, system):
    shapes = np.array(
        [struct.pack("<BIdd", 1, 1, *place) for place in (PLACES if system == 4326 else GRID)],
        dtype=object,
    )
    path = tmp_path / name.replace("zip", "shp")
    driver = {"driver": "KML"} if "kml" in name else {}
    pyogrio.raw.write(
        path,
        shapes,
        [np.array(IDS, dtype=object)],
        ["name"],
        crs=f"EPSG:{system}",
        geometry_type="Point",
        **driver,
    )
    if "zip" in name:
        (tmp_path / name).write_bytes(
            zipped(**{part.name: part.read_bytes() for part in tmp_path.iterdir()})
        )
    network = gpu_em.read(tmp_path / name)
    assert network.ids == IDS
    np.testing.assert_allclose(costs_of(network), costs_of(GLOBE), rtol=1e-5)


@pytest.mark.parametrize("name", ON_A_PLANE)
def test_plain_positions(write, name):
    assert np.array_equal(
        costs_of(gpu_em.read(write(ON_A_PLANE[name], "site"))),
        costs_of(Network.from_positions(FLAT)),
    )


@pytest.mark.parametrize("name", IN_DECIBELS)
def test_decibels_are_never_taken_for_costs(write, name):
    network = gpu_em.read(write(IN_DECIBELS[name], "site"))
    assert network.unit == "mW"
    np.testing.assert_allclose(costs_of(network)[LOSS > 0], 10 ** ((LOSS[LOSS > 0] - 95) / 10))


@pytest.mark.parametrize("header", ["id,X,Y\n", ""])
def test_degrees_under_x_and_y(write, header, monkeypatch):
    path = write(header + each("{id},{x},{y}\n"))
    assert "--crs EPSG:4326" in gpu_em.read(path).warnings[0]
    with pytest.raises(gpu_em.InputError, match="--crs plane"):
        gpu_em.read(path, radio="cc2420")
    assert not gpu_em.read(path, crs="plane", radio="cc2420").warnings
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert gpu_em.read(path, crs="epsg:4326").hash == GLOBE.hash
    with pytest.raises(gpu_em.InputError, match="gis extra"):
        gpu_em.read(path, crs="EPSG:32630")


def test_nodes_with_no_position(write):
    for content in (
        "id,lat,lon\n" + each("{id},{y},{x}\n") + "elm,,\n",
        KML.replace("<Folder>", "<Folder><Placemark><name>elm</name></Placemark>", 1),
    ):
        with pytest.raises(gpu_em.InputError, match="1 node has no position; --skip-incomplete"):
            gpu_em.read(write(content))
        network = gpu_em.read(write(content), skip_incomplete=True)
        assert network.hash == GLOBE.hash and "'elm'" in network.warnings[0]


def test_links_beside_positions_and_links_listed_once(write):
    links = [
        {"source": "ash", "target": "box", "cost": 2},
        {"source": "box", "target": "yew", "cost": 3},
    ]
    nodes = [{"id": name, "lon": x, "lat": y} for name, x, y in SITE]
    path = write(json.dumps({"nodes": nodes, "topology": {"links": links}}))
    assert (
        gpu_em.read(path).hash == GLOBE.hash and "--format links" in gpu_em.read(path).warnings[0]
    )
    assert "no link is listed both ways" in gpu_em.read(path, format="links").warnings[0]
    netjson = {
        "type": "NetworkGraph",
        "metric": "etx",
        "nodes": [{"id": name} for name in IDS],
        "links": links,
    }
    for content in (json.dumps(netjson), "from,to,cost,bidir\nash,box,2,yes\nbox,yew,3,TRUE\n"):
        assert gpu_em.solve(gpu_em.read(write(content))).total == 8


def test_a_link_to_a_node_that_is_not_listed_gets_a_warning(write):
    def warnings(source):
        links = [{"source": source, "target": "box", "cost": 1, "bidir": True}]
        content = json.dumps({"nodes": [{"id": "ash"}, {"id": "box"}], "links": links})
        return " ".join(gpu_em.read(write(content)).warnings)

    assert "'ASH'" in warnings("ASH") and not warnings("ash")


def test_graphml_follows_its_specification(write):
    graph = """<graphml><key id="w" attr.name="cost" attr.type="double"><default>5</default></key>
        <graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>
        <edge source="a" target="b"/>
        <edge source="b" target="c" directed="1"><data key="w">1</data></edge>
        <edge source="c" target="a" directed="true"/></graph></graphml>"""
    assert costs_of(gpu_em.read(write(graph))).tolist() == [
        [np.inf, 5, np.inf],
        [5, np.inf, 1],
        [5, np.inf, np.inf],
    ]


def test_a_number_cell_is_never_ambiguous(write):
    rows = [["id", "x", "y", "note", "sum"], ["a", 1.234, 0, "1,5", "=B2+C2"], ["b", 3, 4]]
    assert gpu_em.read(write(workbook(rows))).positions[0, 0] == 1.234


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            workbook([[None, "a", "b"], ["a", 0, 1], ["b", "=C2", 0]]),
            "formula in B3 has no stored value",
        ),
        ("name,St_X,St_Y\n" + each("{id},{x},{y}\n"), "longitude=NAME,latitude=NAME"),
        (each("{id},by the road,00ab,{x},{y}\n"), "there is no header"),
        ("when,mac,rssi,srcmac\n1,a,-60,b\n", "source=NAME,target=NAME"),
        ('{"links": [{"source": "a", "target": "b", "lqi": 90}]}', "LQI and ETX are not dB"),
        (
            json.dumps([{"site": name, "nodes": [{"x": 0, "y": 0}]} for name in "ab"]),
            "site by site",
        ),
        ("nodes:\n  - id: 1\n    size: [0, 0]\n", "format is not known.*geojson"),
        ("0>1:56,2:41\n1>0:57,2:52\n", "format is not known"),
        ("<?xml version='1.0'?><svg/>", "format is not known"),
        (zipped(**{"notes.txt": "x"}), "format is not known"),
        ("id,lat,lon\na,3°W,55°N\n", "swapped"),
        ("id,lat,lon\na,55°70'N,3°W\n", "not in degrees, minutes and seconds"),
        ("<gpx><trk><trkseg><trkpt lat='1' lon='2'/></trkseg></trk></gpx>", "no waypoints"),
    ],
    ids=range(13),
)
def test_a_refusal_names_the_true_cause(write, content, cause):
    with pytest.raises(gpu_em.InputError, match=cause):
        gpu_em.read(write(content))


def test_a_link_is_cut_at_the_antimeridian(tmp_path):
    gpu_em.solve(Network.from_positions([[179, 10], [-177, 14]], geographic=True)).save(
        path := tmp_path / "a.geojson"
    )
    line = json.loads(path.read_text())["features"][-1]["geometry"]["coordinates"]
    assert line == [[[179, 10], [180, 11]], [[-180, 11], [-177, 14]]]


@settings(max_examples=600)
@given(
    name=st.sampled_from(sorted(EVERY.keys() - {"mat", "vectors"})),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 9),
            st.sampled_from([*'{}[]",<>/()0-9e \n°', "", "null", "[]", "{}", "1e999"]),
        ),
        max_size=3,
    ),
)
def test_a_mangled_file_gives_a_network_or_our_own_error(write, name, edits):
    content = EVERY[name].encode() if isinstance(EVERY[name], str) else EVERY[name]
    for share, length, text in edits:
        at = int(share * len(content))
        content = content[:at] + text.encode() + content[at + length :]
    try:
        assert len(gpu_em.read(write(content))) > 0
    except gpu_em.InputError as error:
        assert "network.csv" in str(error)


@pytest.mark.parametrize("saved_as", ["cp1251", "utf-8"])
def test_xml_is_read_in_the_code_page_that_it_declares_unless_it_is_utf8(write, saved_as):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + KML.replace("ash", "ясень")
    path = write(text.encode(saved_as), "site.kml")
    network = gpu_em.read(path)
    assert (network.ids[0], network.warnings) == ("ясень", ())


@pytest.mark.parametrize("start", ["// the site\n", "/* the site */", "```json\n"])
def test_json_behind_a_comment_is_refused_as_json(write, start):
    path = write(start + features(), "site.json")
    with pytest.raises(gpu_em.InputError, match=r"line 1.*not valid JSON"):
        gpu_em.read(path)


def test_graphml_values_may_have_spaces_round_them(write):
    graph = """<graphml><key id="w" for="edge" attr.name="cost" attr.type="double"/>
        <key id="b" for="node" attr.name="mains" attr.type="boolean"><default> 0 </default></key>
        <graph edgedefault="undirected"><node id="a"><data key="b">
          true
        </data></node><node id="b"/><edge source="a" target="b"><data key="w"> 2 </data></edge>
        </graph></graphml>"""
    assert gpu_em.solve(gpu_em.read(write(graph, "a.graphml"))).total == 4
    with pytest.raises(gpu_em.InputError, match="node 'a': 'mains' must be of type boolean"):
        gpu_em.read(write(graph.replace("true", "yes"), "a.graphml"))
