"""Files saved by released versions must open in every later one. Never edit a sample: add one."""

import shutil
from pathlib import Path

import pytest

import gpu_em

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(params=sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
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
    assert (folder / "results.csv").read_text() == expected
    listed = cli("run", saved / "experiment.yaml", "--out", folder, "--dry-run").out.splitlines()
    assert len(listed) > 1 and all(line.endswith("(done)") for line in listed[:-1])


def test_the_public_names_all_resolve():
    assert all(getattr(gpu_em, name) for name in gpu_em.__all__)
