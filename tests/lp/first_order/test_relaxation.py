"""The first-order method as `auto` runs it, here on networks small enough to check."""

import json

import numpy as np
import pytest
from hypothesis import given

import gpu_em
from gpu_em.cuda import probe
from gpu_em.runtime.tuning import Tuning
from tests.networks import KINDS, awkward, least_prices
from tests.support import (
    AS_IF_LARGE,
    TIES_AND_GAPS,
    brute_force,
    connected,
    costs_of,
    matrices,
    random_network,
    solve_tuned,
)

QUICK = {"seed": 1, "iterations": 1, "population": 2, "restarts": 1}


def solve(network, tuning=(), **options):
    return solve_tuned(network, AS_IF_LARGE | dict(tuning), **options)


def certificate(result, folder):
    result.save_certificate(folder / "bound.json")
    return json.loads((folder / "bound.json").read_text())


def dense_bound(network, saved):
    order, duals, counts = saved["order"], np.array(saved["duals"]), np.array(saved["cut_counts"])
    inside, runs = np.zeros((len(network), counts.sum()), dtype=bool), iter(saved["runs"])
    for cut, count in enumerate(saved["run_counts"]):
        for _ in range(count):
            inside[order[next(runs) : next(runs)], cut] = True
    inside ^= np.array(saved["entering"], dtype=bool)
    return (
        duals @ np.ceil(counts / 2) + least_prices(costs_of(network), inside, duals, counts).sum()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_is_near_the_simplex_lp_and_never_above_a_total(kind, tmp_path):
    network = awkward(kind, 130, 3)
    exact = gpu_em.solve(network, method="exact", seed=1, time_limit=4)
    simplex = certificate(exact, tmp_path)["bound"]
    result = solve(network, **QUICK)
    assert connected(costs_of(network), result.powers) and result.total <= 1.03 * exact.total
    assert 0.99 * simplex <= result.lower_bound <= exact.total * (1 + 1e-9)
    saved = certificate(result, tmp_path)
    if saved["basis"] != "spanning_tree":
        shown = gpu_em.verify(network, result, certificate=tmp_path / "bound.json").certified_bound
        assert shown == pytest.approx(dense_bound(network, saved), rel=1e-8)


def test_zero_half_cuts_close_most_of_the_gap_that_the_simplex_lp_leaves(tmp_path):
    network = random_network(400, 8)
    exact, result = gpu_em.solve(network, method="exact", seed=1), solve(network, **QUICK)
    left = exact.total - certificate(exact, tmp_path)["bound"]
    saved = certificate(result, tmp_path)
    assert exact.status == "optimal" and left > 2e-4 * exact.total and max(saved["cut_counts"]) > 1
    assert -1e-9 * exact.total <= exact.total - result.lower_bound < left / 2
    assert dense_bound(network, saved) == pytest.approx(result.lower_bound, rel=1e-8)


@pytest.mark.parametrize("rounds", [1, 2, 4])
@pytest.mark.parametrize("kind", ["outlier", "towns", "3d", "coincident", "matrix"])
def test_a_run_stopped_early_has_a_true_bound(kind, rounds):
    network = awkward(kind, 90, 4)
    best = gpu_em.solve(network, method="exact", seed=1).total
    result = solve(network, {"most_rounds": rounds, "repeatable_rounds": rounds}, **QUICK)
    assert result.lower_bound <= best * (1 + 1e-9) <= result.total * (1 + 2e-9)


@given(matrices(TIES_AND_GAPS, least=2))
def test_no_bound_passes_brute_force(costs):
    if (best := brute_force(costs)) is not None:
        result = solve(gpu_em.Network.from_costs(costs), **QUICK)
        assert result.lower_bound <= best + 1e-9 and connected(costs, result.powers)


def test_a_broadcast_that_no_candidate_offers_is_priced_in():
    """In three dimensions one node that everyone hears pays, and nothing near is as good."""
    network = gpu_em.Network.from_positions(np.random.default_rng(1).random((1200, 3)), alpha=1.5)
    result = solve(network, **QUICK)
    assert (costs_of(network) <= result.powers[:, None]).sum(axis=1).max() > 300
    assert result.gap < 0.02


def test_a_seed_repeats_on_any_number_of_threads():
    network = random_network(2500, 5, clustered=True)
    first, second = (solve(network, threads=count, **QUICK) for count in (1, 3))
    assert np.array_equal(first.powers, second.powers) and first.lower_bound == second.lower_bound
    assert first.gap < 0.005


def test_the_prover_goes_on_from_the_dives():
    network = random_network(120, 2, asymmetric=True)
    result = solve(network, {"provable_gap": 100.0}, seed=1)
    assert result.status == "optimal"
    assert result.total == pytest.approx(gpu_em.solve(network, method="exact").total)


def test_a_warm_start_is_never_lost():
    network = random_network(150, 2)
    best = gpu_em.solve(network, method="exact")
    assert solve(network, initial=best, **QUICK).total <= best.total


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("bound", lambda bound: bound * 1.001, "claims"),
        ("duals", lambda duals: [3 * dual for dual in duals], "claims"),
        ("duals", lambda duals: [1e305] * len(duals), "claims"),
        ("duals", lambda duals: [-1.0, *duals[1:]], r"duals\[0\]"),
        ("duals", lambda duals: duals[1:], "match in length"),
        ("order", lambda order: [order[1], *order[1:]], "each of the network's nodes once"),
        ("runs", lambda runs: [runs[1], runs[0], *runs[2:]], "cut 0 needs"),
        ("runs", lambda runs: [0, 60, *runs[2:]], "cut 0 needs"),
        ("runs", lambda runs: [0.5, *runs[1:]], r"runs\[0\]"),
        ("cut_counts", lambda counts: [counts[0] + 1, counts[1] - 1, *counts[2:]], "must be odd"),
        ("cut_counts", lambda counts: [counts[0] + 2, *counts[1:]], "match in length"),
        ("entering", lambda flags: [True, *flags[1:]], r"entering\[0\]"),
    ],
)
def test_a_changed_certificate_is_refused(tmp_path, name, change, message):
    network = random_network(60, 1)
    saved = certificate(result := solve(network, **QUICK), tmp_path)
    (tmp_path / "bound.json").write_text(json.dumps(saved | {name: change(saved[name])}))
    with pytest.raises(gpu_em.GpuEmError, match=message):
        gpu_em.verify(network, result, certificate=tmp_path / "bound.json")


@pytest.fixture
def short_on_gpu(cupy, monkeypatch):
    """Emulated launches are slow, so there are few."""
    monkeypatch.setattr(probe, "SELF_CHECK_SHAPES", ())
    short = {"most_rounds": 6, "dive_steps": 3, "repeatable_rounds": 6}
    short["one_way_pace"] = Tuning.one_way_pace._replace(steps=15)
    return lambda tuning=(), **more: solve(
        random_network(60, 1), short | dict(tuning), **QUICK | more
    )


def test_devices_share_the_lanes_and_change_nothing(short_on_gpu, cupy):
    one = short_on_gpu(backend="cuda")
    assert one.backend == "cuda" and one.gap < 0.08 and cupy.state.launches[1] == 0
    two = short_on_gpu(devices=[0, 1])
    assert np.array_equal(one.powers, two.powers) and one.lower_bound == two.lower_bound
    assert cupy.state.launches[1] > 50 and cupy.state.used == [0, 0]


def test_dives_that_do_not_fit_run_in_waves(short_on_gpu, cupy, monkeypatch):
    lanes, iterate = [], probe.CudaBackend.iterate

    def counting(self, program, primal, duals):
        lanes.append(len(primal))
        cupy.state.reported_memory = 1 + 2 * sum(part.nbytes for part in program) + 30_000
        return iterate(self, program, primal, duals)

    monkeypatch.setattr(probe.CudaBackend, "iterate", counting)
    result = short_on_gpu(backend="cuda")
    assert max(lanes[2:]) < 8 and sum(lanes[2:]) == 8 and not result.warnings


def test_running_out_of_memory_in_a_dive_halves_the_wave(short_on_gpu, cupy, monkeypatch):
    lanes, iterate = [], probe.CudaBackend.iterate

    def with_room_for_two(self, program, primal, duals):
        lanes.append(len(primal))
        cupy.state.reported_memory = 1 << 30
        diving = len(lanes) > 2  # after the self-check and the LP
        cupy.state.memory = program.lane_bytes() if diving and len(primal) > 2 else 1 << 30
        return iterate(self, program, primal, duals)

    monkeypatch.setattr(probe.CudaBackend, "iterate", with_room_for_two)
    result = short_on_gpu(backend="cuda")
    assert lanes[2:] == [8, 4, 2, 2, 2, 2] and result.backend == "cuda" and not result.warnings


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8, 0.95])
def test_the_cpu_takes_over_after_a_fault(short_on_gpu, cupy, share):
    short_on_gpu(backend="cuda")
    cupy.state.fail_after, cupy.state.launches[0] = int(share * cupy.state.launches[0]), 0
    result = short_on_gpu(backend="cuda")
    assert result.backend == "cpu" and result.gap < 0.1
    assert len(result.warnings) == 1 and "the CPU took over" in result.warnings[0]


def test_auto_takes_a_gpu_for_a_large_batch(short_on_gpu, timings):
    timings += 0.001, 0.002
    assert "too small" in short_on_gpu().backend_reason
    assert short_on_gpu({"dives_worth_a_gpu": 100}).backend == "cuda"
