"""No output replaces an input or another output, however its path is spelled."""

import json
import shutil
from pathlib import Path

import pyogrio
import pytest

import gpu_em
from tests.support import ROOT

HILLS = ROOT / "configs" / "networks" / "hills.tif"
VRT = """<VRTDataset rasterXSize="{width}" rasterYSize="{height}"><SRS>EPSG:4326</SRS>
<GeoTransform>{transform}</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource>
<SourceFilename relativeToVRT="1">tiles/hills.tif</SourceFilename></SimpleSource></VRTRasterBand>
</VRTDataset>"""
MASTS = "id,lon,lat\na,20.05,45.9\nb,20.06,45.9\nc,20.07,45.9\n"


@pytest.fixture
def site(cli, write):
    write("id,x,y\na,0,0\nb,30,0\nc,60,0\n", "three.csv")
    write("source,target,rssi\na,b,-70\nb,c,-72\n", "once.csv")
    write("id,role\na,gateway\n", "roles.csv")
    write("sensitivity_dbm: -97\n", "radio.yaml")
    write("radio: radio.yaml\nsurvey: once.csv\n", "site.yaml")
    write(MASTS, "masts.csv")
    Path("tiles").mkdir()
    shutil.copy(HILLS, "tiles")
    gpu_em.solve(gpu_em.read("three.csv"), method="mst").save("old.json")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(cli, command, cause):
    """The command names the cause, and neither solves nor touches any file."""
    before = contents()
    ran = cli(*command.split())
    assert (ran.code, ran.out) == (2, "") and f"would overwrite {cause}" in ran.err
    assert contents() == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("three.csv --radio cc2420 --survey once.csv --output once.csv", "the survey"),
        ("three.csv --survey once.csv --trace once.csv", "the survey"),
        ("three.csv --nodes roles.csv --output roles.csv", "the list of nodes"),
        ("three.csv --output tiles/../three.csv", "the network's file"),
        ("three.csv --radio radio.yaml --certificate radio.yaml", "the radio profile"),
        ("three.csv --config site.yaml --certificate radio.yaml", "the radio profile"),
        ("three.csv --config site.yaml --output once.csv", "the survey"),
        ("three.csv --config site.yaml --trace site.yaml", "the config"),
        ("three.csv --keep old.json --certificate old.json", "the old plan"),
        ("three.csv --keep old.json --trace old.json", "the old plan"),
        ("three.csv --initial old.json --certificate old.json", "the initial result"),
        ("masts.csv --radio sx1262 --terrain tiles --trace tiles/hills.tif", "a file of the terr"),
        ("three.csv --survey once.csv --plot a.png --plot-fit a.png", "another output"),
        ("three.csv --plot a.png --plot tiles/../a.png", "another output"),
        ("three.csv --output a.json --certificate a.json", "another output"),
        ("three.csv --output a.csv --trace a.csv", "another output"),
    ],
)
def test_solve_refuses_before_it_begins(cli, site, flags, cause):
    refused(cli, f"solve {flags}", cause)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_every_command_sees_through_links(cli, site, link):
    for name in ("other.csv", "other.lp"):
        link(Path(name), "once.csv")
    link(Path("old.png"), "old.json")
    link(Path("hills.png"), "tiles/hills.tif")
    refused(cli, "solve three.csv --survey once.csv --output other.csv", "the survey")
    refused(cli, "solve three.csv --survey other.csv --output once.csv", "the survey")
    refused(cli, "solve three.csv --keep old.json --plot old.png", "the old plan")
    refused(cli, "export three.csv other.lp --survey once.csv", "the survey")
    refused(cli, "simulate three.csv old.json --shadowing-db 4 --plot old.png", "the result")
    refused(cli, "link masts.csv a b --radio sx1262 --terrain tiles --plot hills.png", "a file of")


def test_two_new_outputs_are_one_through_a_linked_folder(cli, site):
    Path("alias").symlink_to("tiles")
    refused(cli, "solve three.csv --output tiles/a.csv --output alias/a.csv", "another output")


def test_the_files_behind_a_mosaic_and_a_shapefile_are_inputs(cli, site, write):
    import rasterio

    with rasterio.open(HILLS) as tile:
        transform = ",".join(map(repr, tile.transform.to_gdal()))
        write(VRT.format(width=tile.width, height=tile.height, transform=transform), "all.vrt")
    flags = "masts.csv --radio sx1262 --terrain all.vrt --certificate tiles/hills.tif"
    refused(cli, f"solve {flags}", "a file of the terrain")
    gpu_em.solve(gpu_em.read("masts.csv"), method="mst").save("masts.kml")
    meta, _, shapes, _ = pyogrio.raw.read("masts.kml", layer="nodes", force_2d=True)
    pyogrio.raw.write("masts.shp", shapes, [], [], geometry_type="Point", crs=meta["crs"])
    refused(cli, "solve masts.shp --trace masts.prj", "a part of the Shapefile")


@pytest.mark.parametrize("flag", ["--keep", "--initial"])
def test_a_result_in_json_may_carry_on_from_its_own_file(cli, site, flag):
    flags = f"three.csv --method mst --seed 7 {flag} old.json --output old.json"
    assert cli("solve", *flags.split()).code == 0
    assert json.loads(Path("old.json").read_text())["seed"] == 7


@pytest.mark.parametrize("name", ["results.csv", "ioh/sites/three.csv"])
def test_an_experiment_does_not_report_over_its_own_networks(cli, site, write, name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy("three.csv", name)
    write(f"instances: [{name}]\nsolvers: {{tree: {{method: mst}}}}\n", "runs.yaml")
    refused(cli, "run runs.yaml --out .", "the network's file")
    assert cli("run", "runs.yaml", "--out", "elsewhere", "--dry-run").code == 0


def test_the_library_spares_the_same_files(site, monkeypatch, tmp_path):
    network = gpu_em.read("three.csv", survey="once.csv")
    gpu_em.solve(network, method="mst").save("old.json")
    result = gpu_em.solve(network, keep="old.json")
    Path("old.svg").symlink_to("old.json")
    before = contents()
    for attempt in (
        lambda: result.save("../once.csv"),
        lambda: result.save_certificate("../three.csv"),
        lambda: result.save_certificate("../old.json"),
        lambda: result.plot("../old.svg"),
        lambda: gpu_em.solve(network, trace="../once.csv"),
        lambda: gpu_em.solve(network, initial="../old.json", trace="../old.json"),
    ):
        monkeypatch.chdir(tmp_path / "tiles")
        with pytest.raises(gpu_em.InputError, match="would overwrite"):
            attempt()
    monkeypatch.chdir(tmp_path)
    assert contents() == before
    result.save("old.json")
    assert "changes" in json.loads(Path("old.json").read_text())


def test_every_plot_is_written(cli, site, write):
    tiles = "https://tiles.example/{z}/{x}/{y}.png"
    flags = f"masts.csv --method mst --plot a.html --plot b.png --tiles {tiles}"
    assert cli("solve", *flags.split()).code == 0
    assert tiles in Path("a.html").read_text("utf-8")
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    write("method: mst\nplot: [c.svg, d.svg]\n", "plots.yaml")
    assert cli("solve", "three.csv", "--config", "plots.yaml").code == 0
    flags = "three.csv old.json --shadowing-db 4 --scenarios 64 --plot e.svg --plot f.svg"
    assert cli("simulate", *flags.split()).code == 0
    assert sorted(path.stem for path in Path().glob("*.svg")) == list("cdef")
