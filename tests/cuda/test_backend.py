"""The real backend code, on the stand-in for CuPy and the emulated kernels."""

import contextlib
import json
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import gpu_em
from gpu_em.benchmarks.device import budget
from gpu_em.cli.commands import bench
from gpu_em.cuda import backend as cuda
from gpu_em.cuda import probe
from gpu_em.cuda.em_stream import EmStream
from gpu_em.em.protocols import Shape
from gpu_em.network.public import model_of
from gpu_em.runtime.solve_options import Options
from gpu_em.solving import backend_choice
from tests.cuda.stand_in import CUDARuntimeError
from tests.em.contract import check_step, random_patches
from tests.support import EXAMPLE, connected, costs_of, random_network, solve_tuned

NETWORK = random_network(9, 1)
PAPER = {"method": "paper", "population": 5, "restarts": 6, "iterations": 4, "seed": 1}
REACH = {"reach": 0.9, "shadowing_db": 4, "population": 2, "restarts": 1, "iterations": 1}
SHAPE = Shape(5, 72)


def totals(**more):
    result = gpu_em.solve(NETWORK, **{**PAPER, "backend": "cuda", **more})
    assert result.backend == "cuda" and not result.warnings
    return [restart.total for restart in result.restarts]


@pytest.mark.parametrize(("method", "nodes"), [("paper", 8), ("em", 60)])
def test_a_whole_solve(cupy, method, nodes):
    network = random_network(nodes, 2)
    options = {"restarts": 2, "population": 4, "iterations": 3, "backend": "cuda"}
    result = gpu_em.solve(network, method=method, seed=1, **options)
    assert result.backend == "cuda" and connected(costs_of(network), result.powers)
    assert cupy.state.used == [0, 0]


def test_the_result_does_not_depend_on_devices_groups_or_waves(unchecked, monkeypatch):
    expected = totals()
    assert len(set(expected)) > 1 and unchecked.state.launches[1] == 0
    assert totals(devices=[0, 1]) == expected and unchecked.state.launches[1] > 0
    assert totals(restarts=3) == expected[:3]
    monkeypatch.setattr(cuda, "STREAMS", 1)
    assert totals() == expected
    unchecked.state.memory, unchecked.state.events[:] = int(2.5 * cuda.device_bytes(SHAPE)), []
    assert totals() == expected
    assert [name for name, _ in unchecked.state.events].count("initialise") == 3


def test_out_of_memory_means_a_smaller_wave(unchecked):
    expected = totals()
    unchecked.state.memory, unchecked.state.reported_memory = cuda.device_bytes(SHAPE), 1 << 30
    assert totals() == expected


def test_the_cpu_takes_over_when_one_restart_does_not_fit(unchecked):
    unchecked.state.memory = cuda.device_bytes(SHAPE) - 1
    result = gpu_em.solve(NETWORK, backend="cuda", **PAPER)
    assert result.backend == "cpu" and "does not fit" in result.warnings[0]


def test_a_failure_in_mid_run_loses_no_best_solution(unchecked):
    before = totals(iterations=3)
    unchecked.state.launches[0], unchecked.state.fail_after = 0, 2 + 6 * 5 + 3
    result = gpu_em.solve(NETWORK, backend="cuda", **PAPER)
    assert result.backend == "cpu" and "cudaErrorLaunchFailure" in result.warnings[0]
    assert [restart.iterations for restart in result.restarts] == [4] * 6
    assert all(each.total <= total for each, total in zip(result.restarts, before, strict=True))


def test_one_group_moves_while_the_other_is_searched(unchecked):
    totals()
    events = [event for event in unchecked.state.events if event[0] in ("move", "wait")]
    after_a_move = [(events[at], events[at + 1]) for at, e in enumerate(events) if e[0] == "move"]
    assert len(after_a_move) == 6
    assert all(move[1] != wait[1] for move, wait in after_a_move)


@pytest.mark.parametrize(
    "shape",
    [Shape(70, 90), Shape(2, 2450), Shape(8, 200, 16, 2), Shape(2, 99, 16, 1)],
    ids=str,
)
def test_an_iteration_moves_a_tenth_of_the_bytes_at_most_and_allocates_nothing(cupy, shape):
    keys, rng = np.ones(1, dtype=np.uint64), np.random.default_rng(1)
    patches = random_patches(shape, rng)[None] if shape.patches > 1 else None
    objectives = rng.random((1, shape.patches, shape.points))
    with contextlib.closing(cuda.CudaBackend(cupy, (0,)).allocate(shape, keys)) as population:
        choices = population.collect(0)
        cupy.state.bytes_copied = cupy.state.allocations = 0
        population.step(0, np.arange(1), keys, choices, objectives, patches)
        population.collect(0)
        assert 0 < cupy.state.bytes_copied <= 4 * shape.points * shape.coordinates / 10
        assert population.bytes_moved == cupy.state.bytes_copied
        assert cupy.state.allocations == 0
        assert cupy.state.used[0] == cuda.device_bytes(shape)


def test_a_missing_wait_is_noticed(cupy, monkeypatch):
    monkeypatch.setattr(EmStream, "wait", lambda self: None)
    with pytest.raises(AssertionError):
        check_step(cuda.CudaBackend(cupy, (0,)), SHAPE)


def no_driver():
    raise CUDARuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")


def no_nvrtc():
    raise RuntimeError('Failure finding "libnvrtc.so"')


def break_cuda(fault, cupy, monkeypatch):
    launch = cupy.state.launch
    if fault == "CuPy":
        monkeypatch.setitem(sys.modules, "cupy", None)
    elif fault == "driver":
        cupy.cuda.runtime.getDeviceCount = no_driver
    elif fault == "NVRTC":
        cupy.cuda.nvrtc.getVersion = no_nvrtc
    else:
        cupy.state.launch = lambda name, *rest: name == "charges" or launch(name, *rest)


@pytest.mark.parametrize(
    ("fault", "advice"),
    [("CuPy", "cuda13"), ("driver", "nvidia-smi"), ("NVRTC", "cuda13"), ("self-check", "cpu")],
)
def test_an_unusable_gpu(cupy, monkeypatch, cli, fault, advice):
    break_cuda(fault, cupy, monkeypatch)
    result = solve_tuned(NETWORK, {"em_worth_a_gpu": 0}, **PAPER)
    assert result.backend == "cpu" and fault in result.backend_reason
    forced = cli("solve", EXAMPLE, "--backend", "cuda")
    assert forced.code == 2 and fault in forced.err and advice in forced.err
    doctor = cli("doctor")
    assert (
        doctor.code == 0 and "FAILED" in doctor.out and "cuda backend  is not usable" in doctor.out
    )


@pytest.mark.parametrize("job", [PAPER, REACH], ids=["paper", "reach"])
def test_auto_times_a_large_batch_on_both_and_takes_the_quicker(
    unchecked, few_scenarios, timings, job
):
    assert "too small" in gpu_em.solve(NETWORK, **job).backend_reason
    assert not unchecked.state.events
    for on_gpu, chosen in (0.001, "cuda"), (0.009, "cpu"):
        timings[:] = on_gpu, 0.002
        result = solve_tuned(NETWORK, {"em_worth_a_gpu": 0, "fading_worth_a_gpu": 0}, **job)
        assert result.backend == chosen and "2 on the CPU" in result.backend_reason


def test_a_device_that_is_not_there(unchecked):
    with pytest.raises(gpu_em.BackendError, match=r"GPU 5.*GPUs 0 to 1"):
        totals(devices=[5])


def test_doctor_and_bench_use_a_working_gpu(cupy, cli):
    assert "cuda backend  works" in cli("doctor").out
    rows = cli("bench", "--quick").out.splitlines()
    assert sum(row.startswith("| cuda") for row in rows) == 2


def test_only_the_named_device_is_opened_and_pinned_memory_is_given_back(unchecked):
    totals(devices=[1])
    assert unchecked.state.contexts == {1} and unchecked.state.pinned == 0


@pytest.mark.parametrize("launches", [0, 3, 20])
def test_a_failed_device_is_never_asked_again(unchecked, launches):
    unchecked.state.fail_after = launches
    result = gpu_em.solve(NETWORK, backend="cuda", **PAPER)
    assert result.backend == "cpu" and unchecked.state.refused == 1


def test_starting_cuda_happens_once_and_off_the_clock(unchecked, monkeypatch):
    checks = []
    monkeypatch.setattr(probe, "_self_check", lambda device: checks.append(time.sleep(1)) or "")
    seen = []
    result = gpu_em.solve(NETWORK, backend="cuda", progress=seen.append, **PAPER)
    assert len(checks) == 1 and result.compile_seconds >= 1
    assert "starting CUDA" in {now.stage for now in seen}


def test_doctor_gives_the_cause_of_a_failed_import_and_cupys_warning(cli, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    text = "=====\\nFailed to import CuPy.\\nOriginal error:\\n  no libcuda\\n====="
    (tmp_path / "cupy.py").write_text(f"raise ImportError('{text}')")
    assert "FAILED: no libcuda" in cli("doctor").out
    assert "left out. CUDA is not usable" in cli("bench", "--case", "stages", "--quick").err
    (tmp_path / "cupy.py").write_text(
        "import warnings\nwarnings.warn('two packages')\n__version__ = '1'"
    )
    assert "it warns: two packages" in cli("doctor").out
    del sys.modules["cupy"]


def test_one_restart_of_long_points_has_work_for_many_blocks(cupy):
    blocks, launch = {}, cupy.state.launch
    cupy.state.launch = lambda name, count, *more: launch(
        name, blocks.setdefault(name, count), *more
    )
    check_step(cuda.CudaBackend(cupy, (0,)), Shape(3, 20_000))
    assert min(blocks[name] for name in ("scale", "distances", "forces", "move")) >= 10


def test_jobs_that_stay_on_the_cpu_are_not_seated_by_gpu():
    small, large = (model_of(random_network(nodes, 1)) for nodes in (50, 20_000))
    assert not backend_choice.may_take_gpu(Options(), small)
    assert not backend_choice.may_take_gpu(Options(method="em"), large)
    assert backend_choice.may_take_gpu(Options(), large)
    assert backend_choice.may_take_gpu(Options(backend="cuda"), small)


def test_one_command_saves_a_report_of_the_gpu(unchecked, few_scenarios, cli):
    assert cli("bench", "--case", "gpu", "--quick", "--output", "report.json").code == 0
    report = json.loads(Path("report.json").read_text())
    assert "GPU 0" in report["cuda"] and {row["verdict"] for row in report["rows"]} == {"agrees"}
    assert {row["kernel"] for row in report["kernels"] if row["GB/s"] > 0} >= {"forces", "move"}
    assert not [row for row in report["jobs"] if "note" in row]
    kinds = {row["job"].split(",")[0] for row in report["jobs"] if "GPU" in row}
    assert kinds == {"reach", "simulate", "terrain", "paper", "default method"}


def test_the_report_keeps_its_rows_and_its_time_when_jobs_fail_or_overrun(
    unchecked, cli, monkeypatch
):
    def failing():
        yield {"figure": "first"}
        assert "first" in Path("report.json").read_text()
        raise gpu_em.BackendError("the device fell over")

    jobs = [budget.Job("failing", 1, failing), budget.Job("long", 1e4, failing)]
    monkeypatch.setattr(bench, "GPU_TABLES", ("jobs",))
    monkeypatch.setattr("gpu_em.benchmarks.device.jobs.jobs", lambda quick: jobs)
    said = cli("bench", "--case", "gpu", "--output", "report.json").out
    assert "failed: the device fell over" in said and "left out for want of time" in said
