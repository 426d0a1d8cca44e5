"""A result finds its survey, its list of nodes and its terrain after its folder has moved."""

import json
import shutil
from pathlib import Path

import pytest

import gpu_em
from tests.support import ROOT

READING = "--radio sx1262 --survey site/data/links.csv --nodes site/roles.csv --terrain site/dem"


@pytest.fixture
def solved(cli, write):
    for folder in ("data", "dem", "plans"):
        Path("site", folder).mkdir(parents=True)
    write("id,lon,lat\na,20.05,45.9\nb,20.06,45.9\nc,20.07,45.9\n", "site/masts.csv")
    write("source,target,rssi\na,b,-120\nb,c,-122\n", "site/data/links.csv")
    write("id,role\na,gateway\n", "site/roles.csv")
    shutil.copy(ROOT / "configs" / "networks" / "hills.tif", "site/dem")
    flags = f"site/masts.csv {READING} --method mst --output site/plans/a.json"
    assert cli("solve", *flags.split()).code == 0
    return json.loads(Path("site/plans/a.json").read_text())


def test_a_folder_can_be_moved_and_names_no_home(cli, solved, tmp_path):
    paths = [solved["settings"][name] for name in ("survey", "nodes", "terrain")]
    assert paths == ["../data/links.csv", "../roles.csv", ["../dem"]]
    assert tmp_path.name not in json.dumps(solved)
    Path("site").rename("sent")
    Path("latest.json").symlink_to("sent/plans/a.json")
    for result in ("sent/plans/a.json", "latest.json"):
        ran = cli("verify", "sent/masts.csv", result)
        assert ran.code == 0 and "in its place" not in ran.err


@pytest.mark.parametrize("home", ["/nowhere/ann/site/", "C:\\Users\\ann\\site\\"])
def test_an_older_result_finds_its_files_beside_it(cli, solved, write, home):
    solved["settings"] |= {
        "survey": f"{home}data{home[-1]}links.csv",
        "nodes": f"{home}roles.csv",
        "terrain": [f"{home}dem"],
    }
    write(json.dumps(solved), "site/old.json")
    Path("site/masts.csv").rename("masts.csv")
    ran = cli("verify", "masts.csv", "site/old.json")
    assert ran.code == 0 and "site/data/links.csv is read in its place" in ran.err
    Path("site/roles.csv").rename("lost.csv")
    ran = cli("verify", "masts.csv", "site/old.json")
    assert ran.code == 2 and "Say where it is now with --nodes" in ran.err
    assert cli("verify", "masts.csv", "site/old.json", "--nodes", "lost.csv").code == 0


def test_a_result_saved_through_a_linked_folder_still_leads_to_its_survey(solved):
    Path("shortcut").symlink_to("site/plans")
    network = gpu_em.read("site/masts.csv", survey="site/data/links.csv")
    result = gpu_em.solve(network, method="mst")
    result.save("shortcut/b.json")
    saved = json.loads(Path("site/plans/b.json").read_text())
    assert saved["settings"]["survey"] == "../data/links.csv"
    assert result.to_dict()["settings"]["survey"] == "site/data/links.csv"
