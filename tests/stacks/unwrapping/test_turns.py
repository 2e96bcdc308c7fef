"""Every measured pixel lands on its true turn, or a warning says that it may not."""

import pickle
import re
import warnings

import dask.array as da
import numpy as np
import pytest
from scenes import Counted
from scipy import ndimage

from napari_cyclic_inpaint import samples, unwrap
from napari_cyclic_inpaint.stacks.unwrapping import spill

GUESS = "The turns of"
TAU = 2 * np.pi
Y, X = np.indices((120, 140))
HILL = 25 * np.exp(-((Y - 50) ** 2 + (X - 80) ** 2) / 1500) + 0.2 * X


def noise(shape, sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, shape)


def unwrapped(phase, *mask, may_say="$", **options):
    """Any other warning is an error."""
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", may_say)
        return unwrap(phase % TAU, *mask, value_range=(0, TAU), **options)


def wrong(result, truth, scored=True):
    """The share of pixels off the commonest turn."""
    turns = np.rint((np.asarray(result) - truth) / TAU)[np.broadcast_to(scored, truth.shape)]
    return 1 - np.unique(turns, return_counts=True)[1].max() / turns.size


def guessed_share(phase, *mask, **options):
    with pytest.warns(UserWarning, match="are a guess") as said:
        unwrap(phase % TAU, *mask, value_range=(0, TAU), **options)
    return float(re.search(r"([\d.]+)% of the image are", str(said[-1].message))[1]) / 100


@pytest.mark.parametrize("sigma", [0.5, 0.8, 1.1])
def test_the_real_cell_in_heavy_noise(sigma):
    truth = unwrapped(samples.cell_phase().truth[270:490, 310:530].astype(float))
    added = noise(truth.shape, sigma)
    result = unwrapped(truth + added, may_say=GUESS if sigma > 1 else "$")
    assert wrong(result, truth + added, abs(added) < 2) < 0.0005
    assert np.abs(np.angle(np.exp(1j * (result - truth - added)))).max() < 1e-9


@pytest.mark.parametrize("speckle_px", [0, 1.2])
def test_small_cells_with_steep_rims_keep_their_turn_in_noise(speckle_px):
    truth = 0.2 * X + 6.5 / (1 + np.exp((np.hypot(Y % 30 - 14, X % 35 - 17) - 7) / 0.9))
    field = ndimage.gaussian_filter(noise((*X.shape, 2), 1) @ (1, 1j), speckle_px)
    added = np.angle(1 + 0.9 * field / field.std())
    assert wrong(unwrapped(truth + added, may_say=GUESS), truth + added, abs(added) < 2) < 0.001


def test_a_noisy_signal_is_right_or_says_so():
    truth = 40 * np.sin(np.arange(4000) / 90)
    added = noise(truth.shape, 0.7)
    assert wrong(np.unwrap((truth + added) % TAU), truth + added) > 0.1
    assert wrong(unwrapped(truth + added), truth + added, abs(added) < 2) == 0
    assert guessed_share(truth + noise(truth.shape, 2)) > 0.5


def test_a_noisy_volume():
    truth = HILL[::2, ::2] / 2 + 0.5 * np.arange(20)[:, None, None]
    added = noise(truth.shape, 1.1)
    assert wrong(unwrapped(truth + added, axes=(0, 1, 2)), truth + added, abs(added) < 2) < 0.001


def test_a_volume_tears_at_its_cliff_and_not_beside_it():
    y, x = Y[:60, :60] - 29.5, X[:60, :60] - 29.5
    truth = np.stack([np.sign(y) * 2.6 * np.exp(-(x**2) / 150 - abs(y) / 20)] * 12)
    assert wrong(unwrapped(truth, axes=(0, 1, 2), may_say=GUESS), truth) < 0.002


def test_a_filled_lake_decides_no_turn_on_its_shores():
    truth = 0.1 * X + 5 * np.sign(Y - 59.5) * np.clip(1 - ((X - 70) / 45) ** 2, 0, 1) * 0.98 ** abs(
        Y - 60
    )
    lake = (abs(Y - 59.5) < 9) & (abs(X - 70) < 45)
    assert wrong(unwrapped(truth, lake), truth, ~lake) == 0


def test_a_fill_joins_what_a_scratch_cuts_apart():
    truth = 1.1 * X + noise(X.shape, 0.05)
    assert wrong(unwrapped(truth, abs(X - 70) < 6), truth) == 0


@pytest.mark.parametrize("poor", [0.02, 0])
def test_weights_say_where_to_tear_and_change_no_value(poor):
    truth = np.angle(-((X - 50.5) + 1j * (Y - 70.5)) * 1j)  # It tears upwards from the vortex.
    for turned in truth, truth[::-1]:
        tear = (abs(X - 50.5) < 2) & ((Y < 73) if turned is truth else (Y > 46))
        truth_there = turned if abs(np.diff(turned)[tear[:, 1:]]).max() > 5 else -turned
        result = unwrapped(truth_there, weights=np.where(tear, poor, 1))
        assert wrong(result, truth_there, ~tear) == 0
        assert np.abs(np.sin((result - truth_there) / 2)).max() < 1e-9


def test_half_a_turn_between_domains_makes_no_staircase():
    domains = ((X // 10 + Y // 10) % 2 * 128).astype("u1")
    assert np.array_equal(unwrap(domains, value_range=(0, 256)), domains)


def test_an_absurd_value_costs_no_memory_and_moves_no_other_pixel():
    phase = HILL % TAU
    phase[3, 3:5] += np.array([1e15, 0.9e15]) * TAU
    assert wrong(unwrap(phase, value_range=(0, TAU)), HILL) < 0.001


# What is announced


def test_a_river_of_noise_makes_one_bank_a_guess():
    river = abs(X - 100) < 12
    assert 0.36 < guessed_share(np.where(river, noise(X.shape, 9), HILL)) < 0.5


@pytest.mark.parametrize("mask", [(), (X < 0,)], ids=["filled", "absent"])
def test_so_does_a_wide_gap(mask):
    share = guessed_share(np.where(abs(X - 100) < 15, np.nan, HILL), *mask)
    assert share == pytest.approx(25 / 111, abs=0.01)


def test_domains_half_a_turn_apart_are_a_guess():
    assert guessed_share(np.pi * (X // 35 % 2) + noise(X.shape, 0.1)) > 0.7


def test_a_vortex_has_no_single_answer():
    assert 0.02 < guessed_share(np.angle(X - 70.5 + 1j * (Y - 60.5))) < 0.2


def test_noise_that_the_weights_own_up_to_is_no_news():
    specimen = np.hypot(Y - 60, X - 70) < 50
    phase = np.where(specimen, HILL, noise(X.shape, 9))
    assert wrong(unwrapped(phase, weights=specimen + 0.02), HILL, specimen) == 0


def test_planes_a_period_apart_are_announced_with_the_cure():
    drifting = HILL + 0.7 * np.arange(12)[:, None, None]
    with pytest.raises(UserWarning, match=r"look alike.* give time_axis=0"):
        unwrapped(drifting)
    with pytest.raises(UserWarning, match=r"look alike.* give axes=\(1, 2, 3\)"):
        unwrapped(np.stack([drifting] * 2), time_axis=0)
    unwrapped(np.stack([HILL, -HILL[::-1], 0.9 * Y]))


# Time


@pytest.mark.parametrize("drift", [0.4, -2.8])
def test_a_movie_stays_on_one_turn_in_any_order(drift, monkeypatch):
    monkeypatch.setattr(spill, "IN_MEMORY_BYTES", 100)
    truth = HILL[:60, :60, None] + drift * np.arange(25) + noise((60, 60, 25), 0.2)
    options = {"axes": (0, 1), "time_axis": -1}
    result, lazy = unwrapped(truth, **options), unwrapped(da.from_array(truth, 20), **options)
    assert wrong(result, truth) == 0
    assert np.array_equal(result[..., 0], unwrapped(truth[..., 0]))
    for time in 20, 2, 24:
        assert np.array_equal(np.asarray(lazy[..., time]), result[..., time])
    assert np.array_equal(np.asarray(pickle.loads(pickle.dumps(lazy))[..., 9]), result[..., 9])


def test_the_next_frame_does_not_read_the_movie_again():
    counted = Counted((HILL[:30, :30] + np.arange(60)[:, None, None]) % TAU)
    lazy = unwrap(counted, value_range=(0, TAU), time_axis=0, method="fast")
    lazy[50].compute()
    before = len(counted.reads)
    lazy[51].compute()
    assert len(counted.reads) - before < 20 < before


@pytest.mark.parametrize("has_mask", [False, True])
def test_a_lost_frame_breaks_no_chain(has_mask):
    truth = HILL[:40, :40] + 1.2 * np.arange(9)[:, None, None]
    kept = (np.arange(9) != 4)[:, None, None]
    mask = np.zeros((40, 40), bool) if has_mask else None
    result = unwrapped(np.where(kept, truth, np.nan), mask, time_axis=0, may_say="Plane 4 has no")
    assert wrong(result, truth, kept) == 0


LOSSES = {
    "filled": lambda frame: np.nan,
    "noise": lambda frame: noise(frame.shape, 9, seed=int(frame[0, 0])),
    "blank": lambda frame: 0,
    "half noise": lambda frame: np.where(X[:48, :64] < 40, noise(frame.shape, 9), frame),
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("drift", [0, 2.2])
def test_spoilt_frames_move_no_other(loss, drift):
    truth = 0.3 * X[:48, :64] + 2.9 + drift * np.arange(9)[:, None, None]
    movie, kept = truth.copy(), ~np.isin(np.arange(9), [2, 5, 6])
    movie[~kept] = [np.full(frame.shape, LOSSES[loss](frame)) for frame in truth[~kept]]
    result = unwrapped(movie, time_axis=0, method="fast", may_say=f"{GUESS}|Plane")
    assert wrong(result, truth, kept[:, None, None]) == 0


def test_a_frame_of_weight_0_moves_no_other():
    truth = 2.2 + 0.5 * np.arange(5)[:, None, None] + 0.001 * X[:30, :30]
    kept = np.broadcast_to((np.arange(5) != 2)[:, None, None], truth.shape)
    result = unwrapped(truth * kept, weights=kept, time_axis=0, may_say="Plane")
    assert wrong(result, truth, kept) == 0


@pytest.mark.parametrize("tiled", [False, True])
@pytest.mark.parametrize("overlap", [1, 0, -2])
def test_frames_that_share_few_pixels_or_none_stay_on_one_turn(cut, tiled, overlap):
    if tiled:
        cut()
    x, time = np.indices((200, 420) if tiled else (20, 420))[1], np.arange(7)[:, None, None]
    truth = 0.1 * x + 0.9 * time
    seen = np.where(time % 2, x >= 210 - overlap, x < 210)
    result = unwrapped(np.where(seen, truth, np.nan), x < 0, time_axis=0)
    assert wrong(result, truth, seen) == 0


def test_islands_keep_their_own_turns_through_time():
    truth = 0.05 * X[:40] + np.where(X[:40] < 70, 0.3, 0.9) * np.arange(14)[:, None, None]
    land = abs(X[:40] - 70) > 8
    result = unwrapped(np.where(land, truth, np.nan), land & False, time_axis=0, may_say=GUESS)
    assert wrong(result, truth, land) == 0


def test_a_late_echo_follows_the_early_ones_and_the_air_does_not_wander():
    rate = 0.01 * X + np.exp(-((X - 50) ** 2 + (Y - 60) ** 2) / 50)
    head = np.hypot(Y - 60, X - 60) < 45
    truth = np.arange(4, 45, 4)[:, None, None] * rate * 0.8
    phase = np.where(head, truth + noise(truth.shape, 0.05), noise(truth.shape, 9))
    inner = np.hypot(Y - 60, X - 60) < 40
    assert wrong(unwrapped(phase[-1], may_say=GUESS), truth[-1], inner) > 0.01
    result = unwrapped(phase, time_axis=0, may_say=GUESS)
    assert wrong(result, truth, inner) == 0
    assert np.abs(np.diff(result[-1])[:, 120:]).mean() < 3


def test_a_series_of_volumes():
    truth = HILL[:24, :24] + np.add.outer(np.arange(6) * 1.5, np.arange(5) * 0.8)[..., None, None]
    assert wrong(unwrapped(truth, axes=(1, 2, 3), time_axis=0), truth) == 0


# Ends that meet, and tiles


def test_a_sweep_is_joined_through_north():
    truth = (4 + 0.06 * X) * np.cos(Y * TAU / 120 + 1)
    echo = (Y < 25) | (Y > 70)
    assert (
        wrong(unwrapped(np.where(echo, truth, np.nan), echo & False, periodic=0), truth, echo) == 0
    )


@pytest.mark.parametrize(("slant", "tiled"), [(0, False), (0.7, False), (0.7, True)])
def test_a_measured_way_round_beats_a_fill_wherever_the_axis_begins(cut, slant, tiled):
    if tiled:
        cut()
    y, x = np.indices((200 if tiled else 40, 420))
    along = (x - slant * y) % 420
    truth, land = 2 * TAU * along / 420, along > 9
    for shift in 0, 200:
        phase = np.roll(np.where(land, truth, np.nan), shift, 1)
        result = unwrapped(phase, periodic=1, method="fast")
        assert wrong(np.roll(result, -shift, 1), truth, land) == 0


@pytest.mark.parametrize("periodic", [(2,), (1, 2)])
def test_rolling_changes_no_turn_in_noise_and_a_tear_stays_put_in_time(periodic):
    y, x = Y[:50, :70], X[:50, :70]
    truth = TAU * x / 70 + 3 * np.sin(TAU * y / 50) + np.arange(3)[:, None, None]
    added = noise(truth.shape, 1)
    options = {"periodic": periodic, "time_axis": 0, "may_say": GUESS}
    result = unwrapped(truth + added, **options)
    rolled = unwrapped(np.roll(truth + added, 23, periodic), **options)
    assert np.array_equal(np.roll(rolled, -23, periodic), result)
    assert (
        wrong(np.diff(result - added, axis=0), np.ones((2, 50, 70)), (abs(added) < 2).all(0))
        < 0.002
    )


def test_a_phase_that_winds_round_a_periodic_axis_is_announced():
    assert guessed_share(Y * TAU / 120, periodic=0) > 0.02


@pytest.mark.parametrize("shape", [(5000,), (420, 400), (30, 110, 50)])
def test_tiles_are_reconciled(cut, shape):
    truth = sum(0.5 * k + 9 * np.sin(k / 25) for k in np.indices(shape, sparse=True))
    added = noise(shape, 0.9 if len(shape) > 1 else 0.2)
    options = {"axes": tuple(range(len(shape))), "method": "fast"}
    whole = unwrapped(truth + added, **options)
    cut()
    tiled = unwrapped(truth + added, **options)
    assert wrong(tiled, truth + added, abs(added) < 2) < 1e-4
    assert np.mean(tiled != whole) < 0.001
    assert np.array_equal(np.asarray(unwrapped(da.from_array(truth + added, 70), **options)), tiled)


def test_arms_that_meet_in_another_tile_are_one(cut):
    cut()
    y, x = np.indices((560, 190))
    truth = 0.1 * y + 0.05 * np.sign(x - 95) * np.clip(480 - y, 0, None)
    gap = (abs(x - 95) < 30) & (y < 500)
    movie = truth + np.arange(3)[:, None, None] * 2.5
    result = unwrapped(np.where(gap, np.nan, movie), gap & False, time_axis=0)
    assert wrong(result, movie, ~gap) == 0


def test_the_work_can_be_cancelled_between_tiles(cut):
    cut()

    def cancel(done):
        if done > 0.31:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        unwrapped(0.3 * np.indices((400, 400))[0], progress=cancel)


@pytest.mark.parametrize("shape", [(1,), (2, 2), (1, 9), (9, 1), (2, 1, 7), (2, 2, 2), (3, 40)])
def test_tiny_images_of_noise_change_by_whole_turns(shape):
    phase = noise(shape, 9) % TAU
    result = unwrapped(phase, axes=tuple(range(len(shape))), may_say=GUESS)
    assert np.abs(np.sin((result - phase) / 2)).max() < 1e-9
