"""Enclosed holes, marks by colour, and the masks that a job's options derive."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scenes import GIVEN, Counted, ball, same, scattered, waves, with_noise
from scipy import ndimage

from napari_cyclic_inpaint import inpaint, masks, samples, tune
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
SHAPE = (80, 90)
TRUTH = with_noise(waves(*SHAPE), 1)
OUTSIDE, GAP = ~ball(SHAPE, (40, 45), 38), ball(SHAPE, (30, 40), 4)
APERTURE = np.where(OUTSIDE | GAP, np.nan, TRUTH)


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 99), st.sampled_from([((400, 250), 0.58), ((60, 100, 50), 0.3)]))
def test_holes_are_followed_across_tiles_to_the_border(cut, seed, case):
    cut()
    mask = scattered(*case, seed)
    expected = ndimage.binary_fill_holes(~mask) & mask
    assert same(masks.enclosed(da.from_array(mask, 70), axes=range(mask.ndim)), expected)


def test_each_plane_has_its_own_border():
    stack = np.stack([OUTSIDE | GAP, GAP, OUTSIDE]) * 7
    assert same(masks.enclosed(stack), [GAP, GAP, GAP & False])
    assert same(masks.enclosed(stack[:1], axes=(0, 1, 2)), [GAP])


@pytest.mark.parametrize("scale", [1, 1 / 255, 257])
def test_a_colour_is_marked_across_the_wrap_and_grey_is_not(scale):
    row = np.array([(200, 0, 30), (90, 15, 0), (200, 150, 150), (200, 195, 195), (200, 100, 0)])
    assert masks.from_colour(row * scale, (250, 90, 90), 15).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("colour", "tolerance", "words"),
    [
        ((9, 9, 9), 10, "grey"),
        ((1, 0), 10, "colour"),
        ("red", 10, "colour"),
        ((1, 0, 0), 200, "180"),
    ],
)
def test_a_colour_that_marks_nothing_sensible_is_refused(colour, tolerance, words):
    with pytest.raises(ValueError, match=words):
        masks.from_colour(np.zeros((5, 5, 3)), colour, tolerance)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
@pytest.mark.parametrize("thorough", [False, True])
def test_the_options_act_as_the_masks_functions_do(wrap, thorough):
    stack = np.stack([APERTURE, APERTURE[::-1]])
    stack[:, 50, 50] = (stack[:, 50, 50] + 150) % 360
    gaps = masks.enclosed(np.isnan(stack))
    mask = masks.grow(gaps | masks.find_damage(stack) & np.isfinite(stack), 2)
    options = Options(find_damage=True, keep_outside=True, grow=2, **GIVEN)
    job = prepare(wrap(stack), options=options, thorough=thorough)
    assert job.count_holes() == mask.sum() > gaps.sum()
    assert np.array_equal(np.asarray(job.run()), inpaint(stack, mask, **GIVEN), equal_nan=True)


def test_one_planes_picture_of_a_mask_is_grown_for_every_plane():
    stack, picture = np.stack([TRUTH] * 2), np.dstack([GAP] * 3)
    result = prepare(stack, picture, options=Options(grow=3, **GIVEN)).run()
    assert same(result, inpaint(stack, masks.grow(GAP, 3), **GIVEN))


def test_a_thorough_job_looks_for_damage_once():
    stack = Counted(np.stack([APERTURE] * 5))
    job = prepare(
        stack, options=Options(find_damage=True, keep_outside=True, **GIVEN), thorough=True
    )
    stack.reads.clear()
    job.count_holes()
    assert not stack.reads


def test_resolved_options_find_the_same_damage():
    image = TRUTH.copy()
    image[20, 20] = 1e6
    job = prepare(image, options=Options(find_damage=True))
    assert job.options.value_range == (0, 360)
    assert same(prepare(image, options=job.options).run(), job.run())
    assert job.run()[20, 20] < 360


@pytest.mark.parametrize("rim", ["offset", "noise"])
def test_a_mask_that_is_too_tight_is_noticed(rim):
    speck = ball(SHAPE, (40, 45), 12)
    change = 70 if rim == "offset" else np.random.default_rng(0).uniform(0, 360, SHAPE)
    image = (TRUTH + speck * change) % 360
    assert tune(image, ball(SHAPE, (40, 45), 10)).settings.rim in (2, 3)
    assert tune(image, speck).settings.rim == 0


def test_ink_beyond_its_mask_is_noticed():
    tissue, ink = samples.stained_tissue().truth[:120, :120], ball((120, 120), (60, 60), 18)
    image = np.where(ink[..., None], tissue * (0.5, 0.9, 0.6), tissue).astype(np.uint8)
    assert tune(image, ball((120, 120), (60, 60), 15), space="hsv").settings.rim >= 3
    assert tune(image, ink, space="hsv").settings.rim == 0


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 99), st.sampled_from([(40, 30), (400, 250)]), st.sampled_from([0, 1]))
def test_masks_have_no_border_where_the_ends_meet(cut, seed, shape, axis):
    cut()
    mask, side = scattered(shape, 0.4, seed), shape[axis]
    thrice, middle = np.concatenate([mask] * 3, axis), np.arange(side, 2 * side)
    inside = masks.enclosed(thrice).take(middle, axis)
    wider = masks.grow(thrice & np.roll(thrice, 1, axis), 2.5).take(middle, axis)
    for kind in (np.asarray, da.from_array):
        assert same(masks.enclosed(kind(mask), periodic=axis), inside)
        assert same(masks.grow(kind(mask & np.roll(mask, 1, axis)), 2.5, periodic=axis - 2), wider)


def test_a_job_derives_its_mask_across_the_ends_that_meet():
    gap = ball(SHAPE, (40, 0), 4)
    options = Options(**GIVEN, keep_outside=True, grow=2, periodic=(1,))
    result = prepare(np.where(gap, np.nan, TRUTH), options=options).run()
    assert not np.isnan(result).any()
    assert result[40, -2] != TRUTH[40, -2]
    assert np.array_equal(result[:, 10:-2], TRUTH[:, 10:-2])
