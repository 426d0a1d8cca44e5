import _thread
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_em
from gpu_em import Network
from gpu_em.runtime.clock import Clock
from gpu_em.solving.methods import METHODS
from tests import support
from tests.support import (
    REFERENCE,
    brute_force,
    connected,
    cost_matrix,
    magnitudes,
    matrices,
    random_network,
)


def check_every_method(network, costs):
    best = brute_force(costs)
    for method in ("mst", "em", "paper", "exact", "auto"):
        limits = {"stall": 4} if method in ("em", "paper") else {}
        if best is None:
            with pytest.raises(gpu_em.InfeasibleError):
                gpu_em.solve(network, method=method, **limits)
            continue
        result = gpu_em.solve(network, method=method, seed=1, backend="cpu", **limits)
        assert connected(costs, result.powers)
        assert result.total == pytest.approx(result.powers.sum(), rel=1e-12, abs=0)
        assert result.total >= best * (1 - 1e-12)
        if method in ("em", "exact", "auto"):
            assert result.total <= min(best * (1 + 1e-9), result.mst_total)
        assert result.status == (
            "optimal" if (not limits and method != "mst") or len(costs) == 1 else "feasible"
        )
        assert (result.lower_bound or 0) <= best * (1 + 1e-9)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 2)), min_size=1, max_size=6),
    st.sampled_from([(1, 1), (1, 0), (1e-7, 1e-7), (1e9, 1e9)]),
    st.sampled_from([1, 2, 4]),
)
def test_repeated_collinear_and_grid_points(points, stretch, alpha):
    points = np.array(points) * stretch
    check_every_method(Network.from_positions(points, alpha=alpha), cost_matrix(points, alpha))


@pytest.mark.parametrize(
    "entries",
    [
        support.TIES_AND_GAPS,
        st.integers(1, 99),
        magnitudes(-6, 6) | st.sampled_from([0, np.inf]),
        magnitudes(-15, 19),
        magnitudes(-15, -15),
        magnitudes(19, 19),
    ],
    ids=["ties, zeros and gaps", "asymmetric", "12 orders", "1e-15 to 1e20", "tiny", "huge"],
)
@settings(max_examples=30)
@given(data=st.data())
def test_cost_matrices(entries, data):
    costs = data.draw(matrices(entries))
    check_every_method(Network.from_costs(costs), costs)


@pytest.mark.parametrize("nodes", [1, 2, 3])
def test_the_smallest_networks(nodes):
    points = np.array([[0, 0], [3, 4], [3, 6]])[:nodes]
    check_every_method(Network.from_positions(points), cost_matrix(points))


@pytest.mark.parametrize("forces", ["regional", "global", "off"])
@pytest.mark.parametrize("name", ["sym13-1", "asym30-1", "asym50-1"])
def test_em_reaches_proven_optima(name, forces):
    network, best = gpu_em.read(REFERENCE / f"{name}.csv"), support.optimum(name)
    result = gpu_em.solve(network, method="em", forces=forces, iterations=99, target=best, seed=1)
    assert result.total == pytest.approx(best, rel=1e-9)
    assert (result.stopped_by, result.status, result.gap) == ("target", "feasible", None)


def test_paper_comes_close_on_a_network_of_its_own_size():
    network = gpu_em.read(REFERENCE / "sym10-2.csv")
    result = gpu_em.solve(network, method="paper", restarts=4, iterations=300, seed=1)
    assert result.total < 1.05 * support.optimum("sym10-2")


@pytest.mark.parametrize("method", ["auto", "em", "paper", "exact", "mst"])
def test_a_warm_start_is_never_made_worse(method):
    network = random_network(70, 4)
    best = gpu_em.solve(network)
    result = gpu_em.solve(network, method=method, iterations=1, population=2, initial=best)
    assert result.total <= best.total < result.mst_total


@pytest.mark.parametrize(
    ("method", "nodes"),
    [("auto", 1500), ("exact", 1500), ("em", 1500), ("paper", 80), ("auto", 9000)],
)
def test_the_time_limit_ends_a_run_with_an_answer(method, nodes):
    network = random_network(nodes, 1, clustered=True)
    result = gpu_em.solve(network, method=method, time_limit=0.7)
    assert result.stopped_by == "time_limit"
    assert gpu_em.verify(network, result).total == result.total


@pytest.mark.parametrize(
    ("method", "stage"), [("em", "searching"), ("exact", "bounding"), ("exact", "branching")]
)
def test_ctrl_c_returns_the_best_so_far(method, stage):
    def interrupt(now):
        if now.stage == stage:
            _thread.interrupt_main()

    network = random_network(1500, 2, clustered=True)  # its proof is far off
    result = gpu_em.solve(network, method=method, iterations=10**6, seed=1, progress=interrupt)
    assert result.stopped_by == "interrupt" and result.total <= result.mst_total


def test_a_gap_stops_the_run():
    result = gpu_em.solve(random_network(900, 1), gap=0.05, seed=1)
    assert result.stopped_by == "gap" and 0 < result.gap <= 0.05 and result.status == "feasible"


def test_a_run_that_ended_before_its_first_bound_says_so(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "auto", lambda task: task.run.offer(task.start))
    result = gpu_em.solve(support.random_network(20, 1), time_limit=5)
    with pytest.raises(gpu_em.InputError, match="stopped before it had one"):
        result.save_certificate(tmp_path / "bound.json")


def test_the_clock_leaves_out_compilation(monkeypatch):
    ticks = iter([10.0, 11.0, 31.0, 33.0])
    monkeypatch.setattr(
        "gpu_em.runtime.clock.time", type("Time", (), {"perf_counter": lambda: next(ticks)})
    )
    clock = Clock()
    for action in (clock.pause, clock.pause, clock.resume, clock.resume):
        action()
    assert (clock.seconds(), clock.compile_seconds) == (3, 20)


def test_an_answer_that_is_not_connected_is_never_returned(monkeypatch):
    monkeypatch.setitem(METHODS, "em", lambda task: task.run.offer(task.start / 2))
    with pytest.raises(gpu_em.VerificationError):
        gpu_em.solve(random_network(20, 1), method="em")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"population": 1},
        {"restarts": 2.5},
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"seed": -1},
        {"threads": True},
        {"gap": 5},
        {"gap": 0.1, "method": "em"},
        {"devices": [0, 0]},
        {"devices": [0], "backend": "cpu"},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(gpu_em.InputError, match=next(iter(options))):
        gpu_em.solve(random_network(3, 1), **options)


def test_em_and_paper_are_silent_and_need_neither_cupy_nor_an_lp_solver():
    program = """
import sys
sys.modules.update(cupy=None, highspy=None, pyscipopt=None)
import gpu_em
network = gpu_em.Network.from_positions([[0, 0], [1, 0], [3, 0]])
assert all(gpu_em.solve(network, method=m, iterations=3).total == 9 for m in ("em", "paper"))
"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")


@pytest.mark.parametrize("flags", [{}, {"links": "two-way"}, {"survive": True}], ids=str)
@pytest.mark.parametrize("scale", [1e-30, 1e9, 1e44])
def test_the_unit_of_length_changes_nothing(flags, scale):
    points = np.random.default_rng(1).random((14, 2))
    plain, scaled = (
        gpu_em.solve(Network.from_positions(points * each, alpha=6), **flags) for each in (1, scale)
    )
    assert scaled.status == "optimal" and scaled.total == pytest.approx(
        plain.total * scale**6, rel=1e-9, abs=0
    )
