"""A movie's holes are filled from its other frames, and never worse than from their own."""

import dask.array as da
import numpy as np
import pytest
from scenes import DEGREES, Counted, apart, ball, same
from scipy import ndimage

from napari_cyclic_inpaint import denoise, error_map, inpaint, inpaint_rgb, samples, tune
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.solver.movie import borrowing, integration, sites
from napari_cyclic_inpaint.solver.movie.tracking import REACH_FRAMES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SHAPE, FRAMES = (72, 80), 7
FAST = {"value_range": DEGREES, "method": "fast"}
DUST = ball(SHAPE, (36, 40), 7)


def texture(shape, seed=0):
    """Unwrapped degrees with detail that no fill of one frame can guess."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2)
    return 50 * field / field.std()


def movie(speed=(0, 0), shape=SHAPE, frames=FRAMES, offset=360, noise=1):
    """A texture that drifts, with noise and a phase offset in each frame."""
    scene = texture([side + int(abs(v) * frames) + 2 for side, v in zip(shape, speed, strict=True)])
    rng, part = np.random.default_rng(1), tuple(map(slice, shape))
    moved = [
        ndimage.shift(scene, -t * np.array(speed), mode="nearest")[part] for t in range(frames)
    ]
    offsets = rng.uniform(0, offset, (frames, *[1] * len(shape)))
    return moved + offsets + rng.normal(0, noise, (frames, *shape))


def debris(shape=SHAPE, frames=FRAMES, radius=7):
    places = np.random.default_rng(2).uniform(0.2, 0.8, (frames, len(shape))) * shape
    return np.stack([ball(shape, place, radius) for place in places])


def only_in(frame, holes, frames=FRAMES):
    return np.stack([holes & (t == frame) for t in range(frames)])


def gain(truth, mask, repair=inpaint, **keywords):
    """The error along time over that of each frame alone."""
    mask, keywords = np.broadcast_to(mask, truth.shape), FAST | keywords
    damaged = np.where(mask, 0, truth % 360)
    along, alone = (repair(damaged, mask, time_axis=axis, **keywords) for axis in (0, None))
    assert same(along[~mask], alone[~mask])
    return apart(along, truth)[mask].mean() / apart(alone, truth)[mask].mean()


@pytest.mark.parametrize("speed", [(0, 0), (2, 3), (1.4, 2.7), (0, 22)])
def test_debris_is_seen_past_whatever_the_drift_and_offsets(speed):
    assert gain(movie(speed), only_in(3, DUST)) < 0.15


@pytest.mark.parametrize("method", ["auto", "fast", "paper"])
def test_dust_over_a_drifting_stage_is_seen_past_with_every_method(method):
    assert gain(movie((2.5, 3.2)), DUST, method=method) < 0.25


def test_debris_that_lingers_on_a_still_specimen_is_seen_past():
    assert gain(movie(), np.stack([DUST & (0 < t < 6) for t in range(FRAMES)])) < 0.15


def test_dust_that_never_moves_is_filled_as_in_one_frame():
    assert gain(movie(), DUST) == pytest.approx(1, abs=0.01)


def test_unrelated_frames_lend_next_to_nothing():
    assert gain(np.stack([texture(SHAPE, seed) for seed in range(FRAMES)]), debris()) < 1.03


@pytest.mark.parametrize("steadiness", [0, 1])
def test_smooth_frames_that_fill_well_alone_are_not_spoilt_by_their_changing_neighbours(steadiness):
    noise = np.random.default_rng(0).normal(size=(FRAMES, *SHAPE))
    field = ndimage.gaussian_filter(noise, (steadiness, 6, 6))
    assert gain(100 * field / field.std(), debris(), method="auto") < 1.03


def test_a_site_that_no_frame_saw_lends_no_trust_to_the_site_beside_it():
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(3, *SHAPE)), (0, 6, 6))
    y, x = np.indices(SHAPE)
    bar = (abs(y - 36) < 7) & (abs(x - 40) < 22)
    mask = np.stack([(x > 30) & (abs(y - 36) < 20), bar, (x > 30) & (abs(y - 36) < 20)])
    truth = 100 * field / field.std() % 360
    along, alone = (inpaint(truth, mask, time_axis=axis, **FAST)[1] for axis in (0, None))
    assert apart(along, alone).max() < 0.5


def test_after_a_cut_only_the_own_scene_lends():
    truth = movie()
    truth[:3] = texture(SHAPE, 5)
    assert gain(truth, only_in(3, DUST)) < 0.15


def test_a_thing_that_lay_wholly_under_debris_comes_back():
    truth = np.random.default_rng(0).normal(0, 1, (FRAMES, *SHAPE)) + 90 * ball(SHAPE, (36, 40), 3)
    assert gain(truth, only_in(3, DUST)) < 0.15


def test_a_vortex_under_debris_keeps_its_place():
    y, x = np.indices(SHAPE)
    assert gain(movie() + np.degrees(np.arctan2(y - 33.5, x - 42.5)), only_in(3, DUST)) < 0.15


def test_scratches_wide_holes_and_corners(monkeypatch):
    y, x = np.indices(SHAPE)
    scratch, corner = abs(y - 0.7 * x - 5) < 4, np.hypot(y, x) < 15
    for holes in scratch, corner, ball(SHAPE, (36, 40), 28):
        assert gain(movie(), only_in(3, holes)) < 0.15
    monkeypatch.setattr(sites, "BATCH_PX", 1)
    monkeypatch.setitem(borrowing.MAX_UNKNOWNS, 2, 300)
    assert gain(movie(), only_in(3, scratch)) < 0.5


def test_sites_that_meet_are_integrated_alike_by_every_solver(monkeypatch):
    y, x = np.indices(SHAPE)
    truth, mask = movie(frames=3) % 360, only_in(1, abs(y - 0.7 * x - 5) < 3, 3)
    numpy, numba = (
        inpaint(truth, mask, time_axis=0, backend=b, **FAST) for b in ("numpy", "numba")
    )
    assert same(numpy, numba)
    monkeypatch.setattr(integration, "MAX_BAND_WIDTH", 0)
    assert apart(inpaint(truth, mask, time_axis=0, **FAST), numba).max() < 1e-4


@pytest.mark.parametrize(("shape", "radius"), [((400,), 12), ((24, 28, 28), 4)])
def test_movies_of_signals_and_of_volumes(shape, radius):
    truth, axes = movie((1,) * len(shape), shape, 4), tuple(range(1, len(shape) + 1))
    assert gain(truth, debris(shape, 4, radius), axes=axes) < 0.4


@pytest.mark.parametrize("shape", [(1, 30, 30), (2, 1, 40), (3, 4, 4), (3, 40, 2)])
def test_tiny_movies_are_filled(shape):
    image = np.full(shape, 10.0)
    image[0, :3, :3] = np.nan
    assert apart(inpaint(image, time_axis=0, **FAST), 10).max() < 0.01


def test_time_may_be_any_batch_axis_and_the_others_stay_apart():
    truth, mask = movie() % 360, debris()
    expected = inpaint(truth, mask, time_axis=0, **FAST)
    stack, masks = (np.moveaxis([a, a[::-1]], 1, -1) for a in (truth, mask))
    result = inpaint(stack, masks, axes=(1, 2), time_axis=-1, **FAST)
    assert same(np.moveaxis(result[0], -1, 0), expected)


def test_linear_and_complex_values_and_colour():
    truth, mask = movie((2, 3), offset=0), only_in(3, DUST)
    colours = np.stack([np.roll(truth, k, -1) for k in (0, 9, 18)], -1).clip(-127, 127) + 128
    cases = [
        (inpaint, 1e-9 * truth, {"value_range": "linear"}),
        (inpaint, (400 + truth) * np.exp(1j * np.radians(truth)), {}),
        (inpaint_rgb, colours.astype(np.uint8), {}),
    ]
    for repair, image, keywords in cases:
        along, alone = (
            np.abs(
                repair(image, mask, time_axis=axis, method="fast", **keywords) - 1.0 * image
            ).sum()
            for axis in (0, None)
        )
        assert along < 0.3 * alone


def test_denoising_changes_only_the_holes_and_denoises_what_they_borrow():
    truth, mask = movie((2, 3), frames=3, noise=0), only_in(1, DUST, 3)
    noisy = (truth + np.random.default_rng(3).normal(0, 12, truth.shape)) % 360
    along, alone = (denoise(noisy, mask, time_axis=axis, **FAST) for axis in (0, None))
    assert same(along[~mask], alone[~mask])
    error = apart(along, truth)[mask].mean()
    assert error < 0.3 * apart(alone, truth)[mask].mean()
    assert error < 0.85 * apart(inpaint(noisy, mask, time_axis=0, **FAST), truth)[mask].mean()


@pytest.mark.parametrize("speed", [(0, 0), (2, 3), (0, 10)])
def test_a_lost_frame_comes_back_where_things_then_were(speed):
    truth = movie(speed, offset=0) + 40 * np.arange(FRAMES)[:, None, None]
    damaged = np.where(only_in(3, np.ones(SHAPE, bool)), np.nan, truth % 360)
    damaged[2, DUST] = np.nan
    errors = apart(inpaint(damaged, time_axis=0, **FAST), truth)[3]
    assert np.median(errors) < 2
    assert np.isfinite(errors).all()


def test_a_lost_frame_has_no_half_turns_where_its_neighbours_difference_wraps():
    truth = movie(offset=0) + np.arange(FRAMES)[:, None, None] * np.linspace(-250, 250, SHAPE[1])
    damaged = np.where(only_in(3, np.ones(SHAPE, bool)), np.nan, truth % 360)
    assert apart(inpaint(damaged, time_axis=0, **FAST), truth)[3].mean() < 4


def test_lost_frames_at_the_ends_and_in_a_row_of_linear_values():
    truth = movie(offset=0) + 1000
    damaged = truth.copy()
    damaged[[0, 3, 4, 6]] = np.nan
    result = inpaint(damaged, time_axis=0, value_range="linear", method="fast")
    assert np.abs(result - truth).mean(axis=(1, 2)).max() < 2


def test_a_lost_frame_of_a_small_specimen_in_no_data_comes_back():
    truth, specimen = movie(offset=0, frames=3), ball(SHAPE, (36, 40), 20)
    damaged = np.where(specimen & ~only_in(1, specimen, 3), truth % 360, np.nan)
    assert apart(inpaint(damaged, time_axis=0, **FAST), truth)[1, specimen].mean() < 2


def test_a_lost_frame_in_colour_and_in_denoising():
    truth, lost = movie(offset=0, frames=3), only_in(1, DUST | True, 3)
    rgb = (np.stack([truth, truth[:, ::-1], -truth], -1).clip(-127, 127) + 128).astype(np.uint8)
    result = inpaint_rgb(rgb * ~lost[..., None], lost, time_axis=0, method="fast")
    assert np.abs(result - rgb.astype(float))[1].mean() < 3
    weights = np.where(lost, 0, 5)
    assert apart(denoise(truth % 360, weights=weights, time_axis=0, **FAST), truth)[1].mean() < 2


def test_a_frame_with_nothing_in_reach_stays_and_says_so():
    damaged = np.full((REACH_FRAMES + 2, 8, 8), np.nan)
    damaged[0] = 10
    with pytest.warns(UserWarning, match=f"Plane {REACH_FRAMES + 1} has no known pixel"):
        result = inpaint(damaged, time_axis=0, **FAST)
    assert np.isnan(result[-1]).all()
    assert apart(result[:-1], 10).max() < 0.01


def test_most_of_a_frame_comes_back_with_the_offset_of_the_rest(monkeypatch):
    monkeypatch.setitem(sites.MAX_SITE_SIDE_PX, 2, 48)
    assert gain(movie((1, 1)), only_in(3, np.indices(SHAPE)[0] > 20)) < 0.15


def test_lazy_chunks_tiles_and_previews_give_the_whole_result(cut):
    shape = 210, 230
    truth, mask = movie((2, 3), shape, 4) % 360, debris(shape, 4)
    mask[1] |= ball(shape, (190, 190), 9)
    mask[2] = True
    whole = inpaint(truth, mask, time_axis=0, **FAST)
    lazy = inpaint(da.from_array(truth, (3, 64, 64)), da.from_array(mask, 50), time_axis=0, **FAST)
    assert same(lazy, whole)
    job = prepare(truth, mask, options=Options(time_axis=0, **FAST))
    for frame in 1, 2:
        index = np.s_[frame : frame + 1, 170:210, 170:210]
        assert apart(job.preview(index), whole[index]).max() < 0.5
    cut()
    assert apart(inpaint(truth, mask, time_axis=0, **FAST), whole).max() < 0.5


def test_one_frame_of_a_store_reads_only_the_frames_that_it_needs():
    store = Counted(movie(frames=30) % 360)
    result = inpaint(store, only_in(15, DUST, 30), time_axis=0, **FAST)
    store.reads.clear()
    result[15].compute()
    assert len(store.reads) <= 4


def test_a_dask_movie_computes_each_frame_once_and_only_those_in_reach():
    truth, made = movie(frames=20) % 360, []

    def frame(block, block_id=None):
        made.append(block_id[0])
        return block

    lazy = da.from_array(truth, (1, -1, -1)).map_blocks(frame, meta=truth[:0])
    result = inpaint(lazy, DUST, time_axis=0, **FAST)
    made.clear()  # Those of the sample.
    result[9:11].compute()
    assert sorted(made) == list(range(9 - REACH_FRAMES, 11 + REACH_FRAMES))


@pytest.mark.parametrize("value_range", [DEGREES, "linear"])
@pytest.mark.parametrize("mask", [debris(), np.stack([DUST] * FRAMES), only_in(3, DUST | True)])
def test_the_error_map_knows_what_was_gained(mask, value_range):
    truth = movie(offset=0, noise=2) + 180
    keywords = {"value_range": value_range, "method": "fast", "time_axis": 0}
    truth = truth % 360 if value_range == DEGREES else truth
    real = apart(inpaint(truth, mask, **keywords), truth)[mask].mean()
    assert 0.5 < error_map(truth, mask, **keywords)[mask].mean() / real < 2


def test_tuning_expects_the_gain_too():
    truth, mask = movie(noise=2) % 360, debris()
    tuning = tune(truth, mask, value_range=DEGREES, time_axis=0)
    result = inpaint(truth, mask, value_range=DEGREES, time_axis=0, settings=tuning.settings)
    assert 0.5 < tuning.expected_error / apart(result, truth)[mask].mean() < 2


def test_the_sample_movie_gains_much():
    truth, _, mask, _ = samples.cell_movie()
    assert gain(np.degrees(truth[:8, 64:, 64:]), mask[:8, 64:, 64:]) < 0.5


def test_a_lost_frame_of_a_repeating_pattern_is_not_taken_from_half_a_period_away():
    t, y, x = np.indices((12, 80, 80))
    truth = np.degrees(0.5 * x + 3 * np.sin(y / 7 + t / 9) * np.cos(x / 9)) % 360
    assert apart(inpaint(truth, t == 5, time_axis=0), truth)[5].mean() < 5
