import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_cyclic_inpaint.solver.primitives.residues import charges
from napari_cyclic_inpaint.solver.runtime import Runtime
from napari_cyclic_inpaint.solver.unwrap import integration, lemon, network_flow, parts, window
from napari_cyclic_inpaint.solver.unwrap.likely_steps import LikelySteps
from napari_cyclic_inpaint.solver.unwrap.merging import Links, merge
from napari_cyclic_inpaint.solver.unwrap.parts import medians, tally


def costs(rows, columns, make):
    return [make((rows, columns + 1)).astype("f4"), make((rows + 1, columns)).astype("f4")]


@pytest.mark.parametrize("most_work", [10**8, 0])
@given(st.integers(1, 150), st.integers(1, 150), st.sampled_from([0.0005, 0.02]), st.integers(0, 9))
def test_the_flow_leaves_no_residue(most_work, rows, columns, share, seed):
    rng = np.random.default_rng(seed)
    charge = rng.choice([-1, 0, 1], (rows, columns), p=[share, 1 - 2 * share, share]).astype("i1")
    adding, taking = (costs(rows, columns, rng.random) for _ in range(2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network_flow, "MOST_WORK", most_work)
        patch.setattr(sys, "executable", "")  # A process for each example would take long.
        added = network_flow.corrections(charge, adding, taking, Runtime())
    assert not (charge + charges(added)).any()


def vortices(count, side=400):
    """All of one sign, so that each needs a cut to the border."""
    charge = np.zeros((side, side), "i1")
    charge[tuple(np.random.default_rng(0).integers(0, side, (2, count)))] = 1
    return charge, *[costs(side, side, np.ones)] * 2


def test_no_long_call_holds_the_gil_and_the_cuts_are_still_short(monkeypatch):
    charge, *prices = vortices(1200)
    solve, work = lemon.solve, []

    def counted(supply, *arcs):
        work.append(len(supply) * np.count_nonzero(supply))
        return solve(supply, *arcs)

    monkeypatch.setattr(lemon, "solve", counted)
    added = network_flow.corrections(charge, *prices, Runtime())
    assert max(work) < 1.1 * network_flow.MOST_WORK
    assert not (charge + charges(added)).any()
    places = np.argwhere(charge)
    least = np.minimum(places + 1, len(charge) - places).min(1).sum()
    assert sum(np.abs(each).sum() for each in added) < 1.05 * least


def test_cancelling_ends_the_solvers_process(monkeypatch):
    children, start = [], subprocess.Popen

    def started(*arguments, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    def cancel(_done):
        raise KeyError

    monkeypatch.setattr(subprocess, "Popen", started)
    monkeypatch.setattr(lemon, "_PROGRAM", "import time; time.sleep(600)")
    with pytest.raises(KeyError):
        network_flow.corrections(*vortices(1200), Runtime(progress=cancel))
    assert [child.returncode not in (None, 0) for child in children] == [True]


def test_a_process_that_fails_changes_no_result(monkeypatch):
    network = [np.array(each, "i4") for each in ([2, -2], [0], [1], [9], [1])]
    monkeypatch.setattr(lemon, "_PROGRAM", "raise SystemExit(1)")
    assert lemon.solve_in_subprocess(*network, runtime=Runtime()).tolist() == [2]


def test_a_cut_takes_a_long_way_round_where_that_is_cheaper():
    charge, prices = np.zeros((200, 200), "i1"), costs(200, 200, np.ones)
    charge[120, 80], charge[120, 120] = 1, -1
    straight = network_flow.corrections(charge, prices, prices, Runtime())
    assert sum(np.abs(each).sum() for each in straight) == 40
    prices[1][41:121, [80, 120]] = prices[0][40, 81:121] = 0.01
    around = network_flow.corrections(charge, prices, prices, Runtime())
    assert all(
        np.array_equal(cut != 0, price < 1) for cut, price in zip(around, prices, strict=True)
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("reach", [3, 40], ids=["fine flow", "coarse flow"])
def test_a_turn_goes_to_the_steps_that_it_brings_nearer_to_the_expected(sign, reach):
    """A vortex in the middle can be cut to the left or to the right at the same length."""
    side = 2 * reach + 2
    jumps = [np.zeros((side - 1, side), "i1"), np.zeros((side, side - 1), "i1")]
    jumps[0][reach, : reach + 1] = 1
    excess = [np.zeros(each.shape, "f4") for each in jumps]
    excess[0][reach] = 0.4 * sign
    likely = [LikelySteps(*pair, np.ones_like(pair[1])) for pair in zip(jumps, excess, strict=True)]
    steps = np.diff(window._by_flow(likely, Runtime()), axis=0)
    assert (steps[reach] == (0 if sign > 0 else 1)).all()
    assert not np.delete(steps, reach, 0).any()


@given(st.lists(st.integers(1, 9), min_size=1, max_size=3), st.integers(0, 9))
def test_both_ways_of_summing_undo_differences(shape, seed):
    rng = np.random.default_rng(seed)
    turns = rng.integers(-3, 4, shape)
    jumps = [np.diff(turns, axis=axis) for axis in range(turns.ndim)]
    votes, is_sure = [rng.random(each.shape) for each in jumps], rng.random(jumps[-1].shape) < 0.6
    assert np.ptp(integration.running_sums(jumps) - turns) == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(integration, "BLOCK_PX", 4)
        assert np.ptp(integration.by_votes(jumps, votes, is_sure, Runtime()) - turns) == 0


def test_many_weak_votes_beat_one_strong_and_strangers_stay_apart():
    links = Links(*map(np.array, ([0, 1, 0, 0], [1, 0, 1, 1], [2, -2, 2, 7], [1, 1, 1, 2.5])))
    groups, offsets = merge(3, links)
    assert (groups[0] == groups[1] != groups[2], offsets[1] - offsets[0]) == (True, 2)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-(2**50), 2**50) | st.integers(0, 2))))
def test_medians_are_numpys(pairs):
    numbers, turns = np.array(pairs, np.int64).reshape(-1, 2).T
    own = (turns[numbers == part] for part in range(4))
    expected = [np.quantile(each, 0.5, method="lower") if len(each) else 0 for each in own]
    assert medians(tally(numbers, turns), 4).tolist() == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "BATCH_PIXELS", 3)
        assert medians(tally(numbers, turns), 4).tolist() == expected
