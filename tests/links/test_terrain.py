"""Diffraction against its formulas, rasters in many forms, and plans against the full matrix."""

import gzip
import json
import math

import numpy as np
import pytest
import rasterio
from rasterio.warp import transform

import gpu_em
from cpu_fallback.diffraction import EARTH_KM, Ground, Paths
from gpu_em.benchmarks.support.hills import NORTH, WEST, fractal_heights, write_masts, write_tile
from gpu_em.cuda.agreement import diffraction_error
from gpu_em.network import known
from gpu_em.results.links import traced

CELL = 1 / 1200
RADIO = gpu_em.Radio(sensitivity_dbm=-120, path_loss_1m_db=31.2, frequency_mhz=868)


def loss_over(backend, heights, km, mast, gigahertz=0.868):
    steps = len(heights) - 1
    ground = Ground(
        np.tile(np.append(heights, 0), (3, 1)).astype("f4"), km / steps * 1.000001, gigahertz
    )
    return backend.diffraction(
        ground, Paths(np.array([[0, 1, mast, steps, 1, mast]], float), np.array([km]))
    )[0]


@pytest.mark.parametrize("above", [-5, 0, 20, 80])
def test_a_knife_edge_loses_what_its_formula_says(backend, above):
    km, mast, heights = 4.0, 100.0, np.zeros(201)
    heights[100] = mast + above - 500 * 2 * 2 / EARTH_KM
    v = above * math.sqrt(2 / (0.2998 / 0.868) * (1 / 2000 + 1 / 2000))
    edge = 6.9 + 20 * math.log10(math.hypot(v - 0.1, 1) + v - 0.1)
    bullington = edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * km)
    assert loss_over(backend, heights, km, mast) == pytest.approx(bullington, abs=0.02)


@pytest.mark.parametrize("km", [40.0, 70.0])
def test_a_smooth_earth_loses_the_first_term_of_its_series(backend, km):
    x = 2.188 * 868 ** (1 / 3) * EARTH_KM ** (-2 / 3) * km
    y = 9.575e-3 * 868 ** (2 / 3) * EARTH_KM ** (-1 / 3) * 10
    expected = -(11 + 10 * math.log10(x) - 17.6 * x) - 40 * math.log10(y + 0.1 * y**3)
    assert loss_over(backend, np.zeros(801), km, 10.0) == pytest.approx(expected, abs=0.1)
    assert loss_over(backend, np.zeros(51), 1.0, 60.0) == 0


def test_a_device_agrees_with_the_cpu_over_rough_ground(cuda_backend):
    assert diffraction_error(cuda_backend, 2_000) < 1e-6


@pytest.fixture
def hills(tmp_path):
    write_tile(tmp_path / "hills.tif", fractal_heights(120, 300, 1), CELL)
    write_masts(tmp_path / "masts.csv", 16, 0.1, 1)
    return tmp_path


def needs_over(folder, terrain, **options):
    network = gpu_em.read(folder / "masts.csv", radio=RADIO, terrain=terrain, **options)
    tails, heads = np.triu_indices(len(network), 1)
    return 10 * np.log10(network.need(tails, heads)), network


def test_tiles_join_at_their_seam_in_a_folder_and_in_a_vrt(hills):
    heights, sources = fractal_heights(120, 300, 1), ""
    (hills / "tiles").mkdir()
    for left in (0, 60):
        write_tile(
            hills / f"tiles/{left}.tif", heights[:, left : left + 60], CELL, WEST + left * CELL
        )
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">tiles/{left}.tif</SourceFilename>'
            '<SrcRect xOff="0" yOff="0" xSize="60" ySize="120"/>'
            f'<DstRect xOff="{left}" yOff="0" xSize="60" ySize="120"/></SimpleSource>'
        )
    (hills / "all.vrt").write_text(
        '<VRTDataset rasterXSize="120" rasterYSize="120"><SRS>EPSG:4326</SRS>'
        f"<GeoTransform>{WEST},{CELL},0,{NORTH},0,{-CELL}</GeoTransform>"
        f'<VRTRasterBand dataType="Int16" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    whole = needs_over(hills, hills / "hills.tif")[0]
    assert np.ptp(whole - needs_over(hills, None)[0]) > 20
    for joined in ("tiles", "all.vrt"):
        assert needs_over(hills, hills / joined)[0] == pytest.approx(whole, abs=0.01)


def ridge(east, north):
    return 200 + 150 * np.exp(-(((east - WEST - 0.05) / 0.01) ** 2)) + 0 * north


def test_a_projected_raster_and_a_gzipped_hgt_give_the_same_losses(hills):
    (left,), (top,) = transform("EPSG:4326", "EPSG:32634", [WEST - 0.02], [NORTH + 0.02])
    x, y = np.meshgrid(left + 90 * np.arange(0.5, 180), top - 90 * np.arange(0.5, 180))
    places = np.reshape(transform("EPSG:32634", "EPSG:4326", x.ravel(), y.ravel()), (2, 180, 180))
    grid = {"crs": "EPSG:32634", "transform": rasterio.Affine(90, 0, left, 0, -90, top)}
    with rasterio.open(
        hills / "utm.tif", "w", "GTiff", 180, 180, 1, dtype="float32", **grid
    ) as file:
        file.write(ridge(*places), 1)
    heights = ridge(*np.meshgrid(WEST + CELL * np.arange(1201), np.zeros(1201))).round()
    heights[40:42, 20:23] = -32768
    (hills / "N45E020.hgt.gz").write_bytes(gzip.compress(heights.astype(">i2").tobytes(), 1))
    before = set(hills.iterdir())
    needs, network = needs_over(hills, hills / "N45E020.hgt.gz")
    assert np.median(abs(needs - needs_over(hills, hills / "utm.tif")[0])) < 0.2
    assert any("6 of the terrain's" in each for each in network.warnings)
    assert set(hills.iterdir()) == before


def test_bad_rasters_are_refused(hills):
    (hills / "cut.tif").write_bytes((hills / "hills.tif").read_bytes()[:600])
    (hills / "text.tif").write_text("no raster")
    write_tile(hills / "far.tif", np.ones((5, 5)), CELL, WEST + 3)
    fine = {"crs": "EPSG:4326", "transform": rasterio.Affine(1e-6, 0, WEST, 0, -1e-6, NORTH)}
    sparse = {
        "dtype": "int16",
        "sparse_ok": True,
        "tiled": True,
        "blockxsize": 4096,
        "blockysize": 4096,
    }
    rasterio.open(hills / "huge.tif", "w", "GTiff", 10**5, 10**5, 1, **fine, **sparse).close()
    causes = {"cut": "can't be read", "text": "can't be read", "far": "N45E020", "huge": "memory"}
    for name, cause in causes.items():
        with pytest.raises(gpu_em.InputError, match=cause):
            needs_over(hills, hills / f"{name}.tif")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"links": "two-way"},
        {"survive": True},
        {"max_hops": 3, "place_gateways": 2},
        {"max_hops": 4, "place_gateways": 1, "survive": True},
    ],
)
def test_tracing_on_demand_gives_the_optimum_of_the_full_matrix(hills, monkeypatch, seed, flags):
    monkeypatch.setattr(known, "ALL_NODES", 0)
    monkeypatch.setattr(known, "FIRST_LINKS", 2)
    monkeypatch.setattr(known, "AFFORDABLE", 0)
    monkeypatch.setattr(traced, "AT_ONCE", 100 * seed)
    write_masts(hills / "masts.csv", count := 9 if "max_hops" in flags else 24, 0.1, seed)
    network, nodes = needs_over(hills, hills / "hills.tif")[1], np.arange(count)
    matrix = gpu_em.Network.from_costs(network.need(nodes[:, None], nodes), ids=network.ids)
    full, lazy = (gpu_em.solve(each, method="exact", seed=1, **flags) for each in (matrix, network))
    assert lazy.status == full.status == "optimal"
    assert lazy.total == pytest.approx(full.total, rel=1e-9)
    lazy.save_certificate(hills / "bound.json")
    checked = gpu_em.verify(network, lazy, certificate=hills / "bound.json")
    assert 0 < checked.certified_bound <= full.total * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_routes_under_a_capacity_take_only_links_that_were_traced(hills, monkeypatch, seed):
    monkeypatch.setattr(known, "ALL_NODES", 0)
    monkeypatch.setattr(known, "FIRST_LINKS", 3)
    monkeypatch.setattr(known, "AFFORDABLE", 0)
    write_masts(hills / "masts.csv", 40, 0.1, seed)
    network = needs_over(hills, hills / "hills.tif")[1]
    result = gpu_em.solve(
        network, method="mst", seed=1, max_hops=3, place_gateways=4, gateway_capacity=9
    )
    for node, record in enumerate(result.to_dict()["nodes"]):
        if record["next_hop"]:
            ends = np.array([node, network.ids.index(record["next_hop"])])
            assert np.all(network.need(ends, ends[::-1]) <= result.powers[ends] * (1 + 1e-9))
    assert gpu_em.verify(network, result).total == result.total


def test_a_run_with_no_time_still_holds_over_the_terrain(hills, monkeypatch):
    monkeypatch.setattr(known, "ALL_NODES", 0)
    monkeypatch.setattr(known, "FIRST_LINKS", 6)
    network, nodes = needs_over(hills, hills / "hills.tif")[1], np.arange(16)
    result = gpu_em.solve(network, links="two-way", time_limit=1e-6)
    matrix = gpu_em.Network.from_costs(network.need(nodes[:, None], nodes))
    assert gpu_em.verify(matrix, result.powers, links="two-way").total == result.total
    assert (result.lower_bound or 0) <= gpu_em.solve(matrix, links="two-way").total * (1 + 1e-9)


def test_a_plan_for_clear_paths_fails_among_hills_and_one_for_a_reach_holds(hills):
    network = needs_over(hills, hills / "hills.tif")[1]
    clear = gpu_em.solve(needs_over(hills, None)[1], links="two-way")
    with pytest.raises(gpu_em.VerificationError):
        gpu_em.verify(network, clear.powers, links="two-way")
    result = gpu_em.solve(network, reach=0.9, shadowing_db=4, iterations=2, seed=1)
    assert gpu_em.verify(network, result).reach >= 0.9
    assert gpu_em.simulate(network, result, seed=2).reach == pytest.approx(result.reach, abs=0.02)
    assert gpu_em.simulate(network, clear, shadowing_db=4).reach < 0.6


def test_a_result_names_its_terrain_by_content(cli, hills):
    reading = ["masts.csv", "--radio", "sx1262", "--terrain", "hills.tif"]
    assert "not calibrated" in cli("solve", *reading, "--output", "a.json", "--plot", "a.svg").err
    assert [each["name"] for each in json.loads((hills / "a.json").read_text())["terrain"]] == [
        "hills.tif"
    ]
    (hills / "moved.tif").write_bytes((hills / "hills.tif").read_bytes())
    write_tile(hills / "hills.tif", np.zeros((120, 120)), CELL)
    assert cli("verify", "masts.csv", "a.json", "--terrain", "moved.tif").code == 0
    assert cli("verify", "masts.csv", "a.json").code == 1
    ran = cli("link", *reading, "m1", "m2", "--plot", "link.png")
    need = gpu_em.read("masts.csv", radio="sx1262", terrain="hills.tif").need(1, 2)
    assert f"needs {10 * np.log10(need):.1f} dBm" in ran.out
    assert (hills / "link.png").exists()
    assert cli("link", *reading, "m1", "nobody").code == 2
