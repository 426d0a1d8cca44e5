"""Files saved by released versions must open in every later one. Never edit a sample: add one."""

import shutil
from pathlib import Path

import pytest

import gpu_em

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(params=sorted(SAMPLES.glob("v?")), ids=lambda path: path.name)
def saved(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "saved")


def test_results_and_certificates(cli, saved):
    network, result = saved / "network.csv", saved / "result.json"
    assert "certified" in cli("verify", network, result, "--certificate", saved / "cuts.json").out
    assert cli("solve", network, "--config", saved / "solve.yaml", "--initial", result).code == 0


def test_an_experiment_folder_reports_and_counts_as_done(cli, saved):
    folder = saved / "experiment"
    expected = (folder / "results.csv").read_text()
    (folder / "results.csv").unlink()
    assert cli("report", folder).code == 0
    lines = zip(
        (folder / "results.csv").read_text().splitlines(), expected.splitlines(), strict=True
    )
    assert all(f"{new},".startswith(f"{old},") for new, old in lines)  # new columns come last
    listed = cli("run", saved / "experiment.yaml", "--out", folder, "--dry-run").out.splitlines()
    assert len(listed) > 1 and all(line.endswith("(done)") for line in listed[:-1])


@pytest.mark.parametrize(
    ("network", "name"),
    [
        ("globe", "globe"),
        ("plain", "one-way"),
        ("farm", "two-way"),
        ("plain", "survive"),
        ("clusters", "two-way-ends"),
        ("clusters", "survive-ends"),
    ],
)
def test_each_requirement_and_basis_and_the_flat_hash_of_a_globe(cli, network, name):
    files = (SAMPLES / "v1-more" / each for each in (f"{network}.csv", f"{name}.json"))
    assert (
        "certified"
        in cli("verify", *files, "--certificate", SAMPLES / "v1-more" / f"{name}-bound.json").out
    )


def test_jobs_on_a_globe_that_were_saved_under_its_flat_hash_are_not_run_again(cli):
    shutil.copytree(SAMPLES / "v1-more", "saved")
    before = sorted(Path("saved/experiment/jobs").iterdir())
    assert cli("run", "saved/experiment.yaml", "--out", "saved/experiment").code == 0
    assert sorted(Path("saved/experiment/jobs").iterdir()) == before
    assert Path("saved/experiment/results.csv").read_text().count("feasible") == 2
    Path("saved/globe.csv").write_text(
        Path("saved/globe.csv").read_text().replace("lon,lat", "x,y")
    )
    Path("saved/flat.yaml").write_text("{instances: [globe.csv], solvers: {tree: {method: mst}}}")
    assert (
        "(done)" not in cli("run", "saved/flat.yaml", "--out", "saved/experiment", "--dry-run").out
    )


def test_the_public_names_all_resolve():
    assert all(getattr(gpu_em, name) for name in gpu_em.__all__)
