import gzip
import itertools
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_em
from gpu_em.runtime import files
from tests.readers.samples import (
    COSTS,
    GEOGRAPHIC,
    IDS,
    NAMED,
    NUMBERED,
    ROWS,
    coordinates,
    explicit,
    geojson,
    npy,
    table,
    workbook,
)
from tests.support import cost_matrix, costs_of

EVERY = NAMED | NUMBERED | GEOGRAPHIC


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def assert_costs(network, expected=COSTS):
    expected = np.where(np.eye(len(expected)), np.inf, expected)
    np.testing.assert_allclose(costs_of(network), expected, rtol=1e-9)


@pytest.mark.parametrize("name", NAMED | NUMBERED)
def test_each_format_by_content_and_gzipped(write, name):
    content = as_bytes(EVERY[name])
    for path in (
        write(content, name),
        write(content, "data"),
        write(gzip.compress(content), "d.gz"),
    ):
        network = gpu_em.read(path)
        assert network.ids == (IDS if name in NAMED else ("1", "2", "3", "4"))
        assert_costs(network)


COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]
AS_SAVED = {
    **{
        name: table().encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "decimal commas": table(";", rows=COMMAS),
    "decimal commas and spaces": table(" ", rows=COMMAS),
    "quoted decimal commas": table(rows=[[f'"{cell}"' for cell in row] for row in COMMAS]),
    "sep line": "sep=;\n" + table(";"),
    "case and spacing": table(" , ", ("Node ID", " X ", "y")),
    "column order": table(",", ("y", "x", "id"), [row[::-1] for row in ROWS]),
    "units": table(" ", ("id", "x (m)", "Y_pos [m]")),
    "title": "Site 4, survey of 2024\n,,\n" + table(),
    "title and no header": "Site four\n" + table(header=None),
    "comments": "# made by hand\n" + table().replace("NA,", "# the roof\nNA,"),
    "header as a comment": "# " + table(" "),
    "empty rows": table(end="\n,,\n\n"),
    "extra columns": table(",", ("id", "x", "y", "note", ""), [[*r, '"a,\nb"', ""] for r in ROWS]),
    "a row of units": table(rows=[["-", "[m]", "m"], *ROWS]),
    "CR": table(end="\r"),
    "CRLF": table(end="\r\n"),
    "minus sign": table().replace("-", "\u2212"),
}


@pytest.mark.parametrize("way", AS_SAVED)
def test_files_as_people_save_them(write, way):
    network = gpu_em.read(write(AS_SAVED[way]))
    assert network.ids == IDS
    assert_costs(network)


BAD = [
    ("id,x,y\na,1,2\nb,,3\n", "line 3: x is missing"),
    ("id,x,y\na,1,2\nb,4\n", "line 3: y is missing"),
    ("id,x,y\na,1,2\n\nb,inf,3\n", "line 4: x is missing or not finite"),
    ("id,x,y\na,1,2\nb,1_0,3\n", "line 3: x: '1_0' is not a number"),
    ("id,x,y\na,1,2\nb,1,5,3\n", "line 3: found 4 cells"),
    ("id,x,y,z\na,1,2,3\nb,1,5,\n", "line 3: z is missing"),
    ("id,x,y\na,1,2\na,3,4\n", "line 3: the id 'a' is repeated from line 2"),
    ('x,y,id\n1,2,"a\n3,4,b\n', "line 2: a quote is not closed"),
    ('id,x,y\na,"1,234",2\nb,3,4\n', "line 2: .*thousands separator"),
    ("id,lat,lon\na,1,2\nb,91,3\n", "line 3: the latitude is past 90"),
    ("x,y,lat,lon\n1,2,3,4\n", "line 1: there are both"),
    ("x,y,X\n1,2,3\n", "line 1: both 'x' and 'X'"),
    ("a,b,c\n1,2,3\n4,5,6\n", "line 1: found no x and y.*--columns"),
    ("5,1,2\n3,4,5\n9,8,7\n2,2,2\n", "line 1: the first column could be"),
    ("x,y,threshold\n1,2,0\n", "line 2: the threshold"),
    ("source,target,cost\na,b,1\nb,a,-1\n", "line 3: the cost is missing, negative"),
    ("source,target,cost\na,b,1\na,b,2\n", "line 3: this link is listed earlier"),
    ("0,1,2,3,4\n1,0,2,3,4\n1,2,0,3,4\n", "line 1: a matrix must be square"),
    ("0,1,2\n1,0,-2\n1,2,0\n", "line 2: a cost is negative"),
    (explicit("UPPER_ROW", [1, 2, 3]), "line 6: .* 6 entries, not 3"),
    (explicit("FULL_MATRIX", [1], 10**8), "not 1"),
    (coordinates("EUC_2D", ROWS).replace(": 4", ": 5"), "DIMENSION is 5, but 4"),
    (coordinates("MAN_2D", ROWS), "MAN_2D"),
    ("gain 1 2 -70\ngain 2 1\n", "line 2: expected"),
    ('[{"x": 1, "y": 2},\n{"x": 1 "y": 2}]', "line 2: not valid JSON"),
    ('[{"x": 1, "y": 2}, {"x": NaN, "y": 2}]', "record 2: x is missing"),
    ('[{"x": 1, "x": 2}]', "'x' is repeated"),
    (geojson([[1, 2]], crs={"properties": {"href": "local.prj"}}), "not WGS84"),
    (
        '{"type": "FeatureCollection", "features": [{"geometry": null}]}',
        "point 1: longitude is missing",
    ),
    (NAMED["graph.graphml"].replace('node id="NA"', 'node id="007"'), "'007' is repeated"),
    ('<!DOCTYPE a [<!ENTITY b "c">]><simconf>&b;</simconf>', "entities"),
    ("<simconf>" + "<a>" * 200, "nested over 100"),
    ("[" * 100_000, "nested over 100"),
    (npy(np.array([{}, {}])), "not real numbers"),
    (npy(COSTS)[:-8], "size does not match"),
    (workbook([["x", "y"], [1, 2], [3, "=A2"]]), "row 3: the formula in B3"),
    (workbook([["x", "y"], [1, 2]], [["x", "y"], [3, 4]]), "--sheet"),
    (gzip.compress(table().encode())[:-9], "gzip data is damaged"),
    ("id,x,y\n", "no rows"),
    ("id,x,y\na,1,2\nTotal,1,2\n", "line 3: 'Total' looks like a summary"),
    ("id,x,y\nÄäÖö,1,2\n".encode() + b"\xe9,3,4\n", "line 3: a byte is not UTF-8"),
    (" \n", "empty"),
    (b"\x89PNG\r\n\x1a\n\x00\x00", "binary"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_files_name_the_file_the_place_and_the_cause(write, content, message):
    with pytest.raises(gpu_em.InputError, match=rf"network\.csv.*{message}"):
        gpu_em.read(write(content))


def test_sizes_past_the_limit_are_refused_packed_or_not(write, monkeypatch, tmp_path):
    monkeypatch.setattr(files, "MOST_BYTES", 1 << 20)
    large = b"x,y\n" + b"1,2\n" * 300_000
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet.xml", large)
    for path in (write(large), write(gzip.compress(large), "a.gz"), tmp_path / "a.xlsx"):
        with pytest.raises(gpu_em.InputError, match="limit of 1 MB"):
            gpu_em.read(path)


@pytest.mark.parametrize(
    "layout",
    list(
        map(
            "_".join,
            itertools.product(["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"], ["ROW", "COL"]),
        )
    ),
)
def test_triangles_wrapped_at_any_width_with_keys_after_the_data(write, layout):
    cells = [(a, b) if "ROW" in layout else (b, a) for a in range(4) for b in range(4)]
    kept = [
        (a, b) for a, b in cells if ("DIAG" in layout if a == b else (a < b) == ("UPPER" in layout))
    ]
    entries = [str(COSTS[cell]) + "\n" * (at % 5 == 1) for at, cell in enumerate(kept)]
    text = explicit(layout, entries).replace("DIMENSION: 4\n", "").replace("EOF", "DIMENSION: 4")
    assert_costs(gpu_em.read(write(text, "a.tsp")))


@pytest.mark.parametrize("first", [0, 1])
def test_nodes_numbered_from_0_or_from_1(write, first):
    rows = [[str(first + at), *row[1:]] for at, row in enumerate(ROWS)]
    for text in (coordinates("CEIL_2D", rows), table(" ", None, rows)):
        network = gpu_em.read(write(text))
        assert network.ids == tuple(row[0] for row in rows)
        assert_costs(network)


def test_att_and_geo_with_minutes_past_60(write):
    assert_costs(gpu_em.read(write(coordinates("ATT", ROWS))), COSTS / 10)
    network = gpu_em.read(write(coordinates("GEO", [["1", "-10.30", "20.75"], ["2", "1", "2"]])))
    np.testing.assert_allclose(network.positions[0], [21.25, -10.5])


@pytest.mark.parametrize("name", GEOGRAPHIC)
def test_latitude_and_longitude(write, name):
    network = gpu_em.read(write(GEOGRAPHIC[name], name), alpha=1)
    assert network.ids == ("a", "b") and network.geographic
    by_sphere = 111_250 * np.hypot(0.1, 0.1 * np.cos(np.radians(47.35)))
    assert costs_of(network)[0, 1] == pytest.approx(by_sphere, rel=2e-3)


def test_geojson_written_latitude_first(write):
    with pytest.raises(gpu_em.InputError, match="swapped"):
        gpu_em.read(write(geojson([[37.8, -122.4]])))
    with pytest.raises(gpu_em.InputError, match="latitude comes first"):
        gpu_em.read(write(geojson([[43.5, -80.5]], [{"lat": 43.5, "lng": -80.5}])))


def test_altitude_counts_only_if_every_node_has_one(write):
    text = "lat,lon,elevation(ft)\n1,2,0\n1,2,1000\n"
    assert_costs(gpu_em.read(write(text)), np.full((2, 2), 304.8**2))
    network = gpu_em.read(write(text + "1,2,NA\n"))
    assert_costs(network, np.zeros((3, 3)))
    assert "line 4" in network.warnings[0]


def test_a_node_with_no_fix_is_warned_of(write):
    text = "id,lat,lon\na,47.1,8.5\nb,47.2,8.4\nc,47.3,8.6\n"
    assert not gpu_em.read(write(text)).warnings
    assert "'lost' lies near (0, 0)" in gpu_em.read(write(text + "lost,0.001,0\n")).warnings[0]


def test_a_row_that_begins_with_a_hash_is_never_dropped_in_silence(write):
    network = gpu_em.read(write("id,x,y\n#1,1,2\n# 2,3,4\n3,5,6\n"))
    assert network.ids == ("#1", "3") and len(network.warnings) == 2


def test_thresholds_heights_caps_and_mixed_units(write):
    text = "x (km),y (km),z (m),threshold,max power\n0,0,0,1,\n0.003,0,4,2,30\n0,0.009,0,1,300\n"
    expected = cost_matrix([[0, 0, 0], [3, 0, 4], [0, 9, 0]], 2, np.array([1, 2, 1]))
    expected[1, 2] = np.inf
    assert_costs(gpu_em.read(write(text)), expected)


def test_readings_are_averaged_in_db(write):
    path = write("src,dst,rssi\na,b,-70\na,b,-80\nb,a,-85\n")
    assert_costs(gpu_em.read(path), [[0, 0.01], [0.1, 0]])
    assert_costs(gpu_em.read(path, sensitivity_dbm=-85, measured_at_dbm=10), [[0, 1], [10, 0]])
    radio = write("fade_margin_db: 1e1\n", "radio.yaml")
    assert_costs(gpu_em.read(path, radio=radio), [[0, 0.1], [1, 0]])


def test_options_override_what_is_recognised(write):
    assert_costs(gpu_em.read(write(table(",", "abc")), columns="id=a,x=B,y=c"))
    assert_costs(gpu_em.read(write(table(",", None, [r[::-1] for r in ROWS])), columns="y,x,id"))
    assert len(gpu_em.read(write("0,1\n1,0\n"), format="positions").positions) == 2
    assert gpu_em.read(write("id,x,y\nЖ,1,2\n".encode("cp1251")), encoding="cp1251").ids == ("Ж",)


def test_the_bundled_radio(write):
    radio = gpu_em.read(write(table()), radio="CC2420").radio
    assert [level.dbm for level in radio.levels] == [-25, -15, -10, -7, -5, -3, -1, 0]
    assert [level.register for level in radio.levels] == list(range(3, 32, 4))
    np.testing.assert_allclose(radio.powers / 3, [8.5, 9.9, 11.2, 12.5, 13.9, 15.2, 16.5, 17.4])


SCRAPS = [b"", b",", b"\n", b'"', b"-", b"1e999", b"nan", b"{", b"]", b"<", b"\x00", b"\xff", b"#"]
SCRAPS += [b" ", b"null", b"[]", b":", b";", b"9" * 30, "²".encode(), b"\\ud800"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from(SCRAPS)), max_size=4
)


@pytest.mark.parametrize("name", EVERY)
@settings(max_examples=80)
@given(edits=EDITS, length=st.sampled_from([1, 1, 1, 0.6, 0.2]))
def test_a_mangled_file_gives_a_network_or_our_own_error(write, name, edits, length):
    content = as_bytes(EVERY[name])
    for share, removed, scrap in edits:
        at = int(share * len(content))
        content = content[:at] + scrap + content[at + removed :]
    try:
        network = gpu_em.read(write(content[: int(length * len(content))], name))
    except gpu_em.InputError as error:
        assert name in str(error)
    else:
        assert np.all(costs_of(network) >= 0)
