"""Along a periodic axis, the ends are like any other place."""

import dask.array as da
import numpy as np
import pytest
from scenes import DEGREES, GIVEN, apart, ball, same, with_noise

from napari_cyclic_inpaint import denoise, error_map, inpaint, inpaint_rgb
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def torus(*shape):
    turns = [2 * np.pi * g / n for g, n in zip(np.indices(shape), shape, strict=True)]
    return (sum(70 * np.sin(2 * each + 0.4) for each in turns) + np.degrees(turns[-1])) % 360


def across(shape, radius, axes):
    """A ball that lies across the ends of some axes."""
    middle = [side // 2 for side in shape]
    return np.roll(ball(shape, middle, radius), [middle[axis] for axis in axes], axes)


SHAPE = 60, 121
TRUTH, GAP = torus(*SHAPE), across(SHAPE, 9, (1,))


@pytest.mark.parametrize("method", ["auto", "fast", "paper"])
def test_a_gap_across_the_ends_is_filled_as_well_as_in_the_middle(method):
    keywords = {"value_range": DEGREES, "method": method}
    result = inpaint(TRUTH * ~GAP, GAP, periodic=1, **keywords)
    middle = np.roll(inpaint(*(np.roll(a, 60, 1) for a in (TRUTH, GAP)), **keywords), -60, 1)
    assert same(result[~GAP], TRUTH[~GAP])
    assert apart(result, TRUTH)[GAP].mean() < 1.5 * apart(middle, TRUTH)[GAP].mean() + 0.1


@pytest.mark.parametrize("shape", [(200,), (60, 70), (24, 26, 28)])
def test_a_gap_over_every_corner(shape):
    truth, axes = torus(*shape), tuple(range(len(shape)))
    gap = across(shape, 4, axes)
    joined, cut = (
        apart(inpaint(truth * ~gap, gap, axes=axes, periodic=periodic, **GIVEN), truth)[gap].mean()
        for periodic in (axes, None)
    )
    assert joined < 0.7 * cut


def test_a_band_all_round_has_no_step_anywhere():
    band = np.indices(SHAPE)[0] < 14
    result = inpaint(TRUTH, band, periodic=-1, **GIVEN)
    assert (
        apart(result, np.roll(result, 1, 1)).max() < 1.5 * apart(TRUTH, np.roll(TRUTH, 1, 1)).max()
    )


@pytest.mark.parametrize("method", ["auto", "fast", "paper"])
def test_denoising_leaves_no_seam(method):
    result = denoise(with_noise(TRUTH, 20), periodic=1, value_range=DEGREES, method=method)
    error = (result - TRUTH + 180) % 360 - 180
    assert np.abs(error[:, 0] - error[:, -1]).mean() < 1.7 * np.abs(np.diff(error)).mean()


def test_lazily_in_tiles_and_in_a_preview_as_at_once(cut):
    shape = 100, 420
    truth, gap = np.stack([torus(*shape)] * 2), across(shape, 12, (1,)) | ball(shape, (30, 105), 6)
    whole = inpaint(truth, gap, periodic=2, **GIVEN)
    lazy = inpaint(da.from_array(truth, 70), da.from_array(gap, 50), periodic=2, **GIVEN)
    assert same(lazy, whole)
    job = prepare(truth, gap, options=Options(periodic=(2,), **GIVEN))
    for index in np.s_[:1, 30:70, :20], np.s_[1:, :, 400:]:
        assert apart(job.preview(index), whole[index]).max() < 0.5
    cut()
    assert apart(inpaint(truth, gap, periodic=2, **GIVEN), whole).max() < 0.5


def test_masked_arrays_integers_and_colour_keep_their_known_pixels():
    band = GAP | (np.indices(SHAPE)[0] < 5)
    codes = np.ma.array(TRUTH.astype(np.uint16), mask=band)
    result = inpaint(codes, periodic=1, **GIVEN)
    assert same(result[~band], codes.data[~band])
    assert apart(result, TRUTH)[GAP].mean() < 8
    rgb = (128 + 100 * np.cos(np.radians(TRUTH)[..., None] + [0, 2, 4])).astype(np.uint8)
    result = inpaint_rgb(rgb, band, periodic=1, method="fast")
    assert same(result[~band], rgb[~band])
    middle = inpaint_rgb(np.roll(rgb, 60, 1), np.roll(band, 60, 1), method="fast")
    assert np.abs(result - np.roll(middle, -60, 1).astype(float))[GAP].mean() < 1


def test_a_movie_borrows_across_the_ends():
    scene = with_noise(TRUTH, 15)
    truth = np.stack([np.roll(scene, 3 * t, 1) for t in range(3)])
    mask = np.stack([GAP & (t == 1) for t in range(3)])
    assert apart(inpaint(truth, mask, time_axis=0, periodic=2, **GIVEN), truth)[mask].mean() < 1


def test_the_error_map_sees_the_rim_beyond_the_end():
    image, hole = with_noise(TRUTH, 2), np.indices(SHAPE)[1] < 12
    joined, cut = (error_map(image, hole, periodic=each, **GIVEN) for each in (1, None))
    assert not joined[~hole].any()
    assert joined[:, 0].mean() < 0.4 * cut[:, 0].mean()


@pytest.mark.parametrize("length", [1, 2, 3, 5])
def test_a_very_short_axis(length):
    image = np.full((20, length), 10.0)
    image[8:11, 0] = np.nan
    assert apart(inpaint(image, periodic=1, **GIVEN), 10).max() < 0.01


@pytest.mark.parametrize("shift", [0, 64])
def test_no_data_that_stays_is_never_blended_with_a_fill(shift):
    y, x = np.indices((80, 128))
    truth, land = 100 + 0.2 * y, ((y < 50) & (x > 100)) | ((abs(y - 40) < 10) & (x < 50))
    given = np.roll(np.where(land, -9999, truth), shift, 1)
    result = inpaint(given, value_range="linear", nodata=-9999, periodic=1, method="fast")
    assert abs(result - truth)[result != -9999].max() < 1


def test_the_two_solutions_fade_into_each_other():
    y, x = np.indices((48, 96))
    band = y < 40  # So far from the data, what a fill invents depends on where its borders are.
    image = 100 + 40 * np.sin(x * np.pi / 48 + 0.7) + 3 * np.cos(x * np.pi / 24)
    result = inpaint(image, band, periodic=1, value_range=DEGREES, method="fast")
    bends = np.abs(np.diff(result[0], 2))
    assert bends.max() < 2 * np.abs(np.diff(image[0], 2)).max()
