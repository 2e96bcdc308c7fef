"""No-data around a specimen stays, and the gaps in it are filled."""

import dask.array as da
import numpy as np
import pytest

from napari_cyclic_inpaint import denoise, inpaint, masks, unwrap
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

DEGREES = {"value_range": (0, 360), "method": "fast"}


def aperture(side=96):
    y, x = np.indices((side, side))
    radius = np.hypot(y - side / 2, x - side / 2) / side
    gaps = (radius < 0.03) | (abs(y - side // 3) < 3)
    return (17.0 * x + 5 * y) % 360, radius > 0.375, gaps & (radius < 0.33)


def holed(truth, outside, gaps):
    dead_rows = abs(np.arange(len(truth))[:, None] - len(truth) // 3) < 3
    return np.where(outside | gaps | dead_rows, np.nan, truth)


def gap(first, second):
    return abs((first - second + 180) % 360 - 180)


@pytest.mark.parametrize("repair", [inpaint, denoise, unwrap])
def test_the_outside_stays_and_a_gap_across_the_specimen_is_filled(repair):
    truth, outside, gaps = aperture()
    result = repair(holed(truth, outside, gaps), **DEGREES)
    assert np.isnan(result[outside]).all()
    assert gap(result, truth)[gaps].max() < 1


def test_a_notch_in_the_outline_stays():
    truth, outside, _ = aperture(160)
    outside[74:86, 126:] = True
    assert np.isnan(inpaint(np.where(outside, np.nan, truth), **DEGREES)[outside]).all()


def test_it_is_filled_on_request():
    image = holed(*aperture())
    assert np.isfinite(inpaint(image, np.isnan(image), **DEGREES)).all()
    assert np.isfinite(prepare(image, options=Options(keep_outside=False, **DEGREES)).run()).all()


def test_a_nodata_value_and_a_masked_array_are_outside_too():
    truth, outside, gaps = aperture()
    image = holed(truth, outside, gaps)
    assert (inpaint(np.nan_to_num(image, nan=-1), nodata=-1, **DEGREES)[outside] == -1).all()
    assert np.isnan(inpaint(np.ma.masked_invalid(image), **DEGREES)[outside]).all()
    assert not masks.find_damage(image)[outside].any()


def test_shallow_gaps_at_the_border_and_wide_ones_inside_are_holes():
    truth, (y, x) = aperture()[0], np.indices((96, 96))
    for gaps in np.hypot(y, x - 40) < 10, x < 9, np.hypot(y - 48, x - 48) < 30:
        assert np.isfinite(inpaint(np.where(gaps, np.nan, truth), **DEGREES)).all()


def test_the_ends_of_a_periodic_axis_are_no_border():
    y, x = np.indices((96, 120))
    image = np.where((abs(y - 48) < 20) & (x < 30), np.nan, 3.0 * x)
    assert np.isnan(inpaint(image, **DEGREES)).any()
    assert np.isfinite(inpaint(image, periodic=1, **DEGREES)).all()


def test_tiles_find_the_outside_of_the_whole_plane(cut):
    truth, outside, gaps = aperture(600)
    y, x = np.indices(truth.shape)
    lake = np.hypot(y - 384, x - 300) < 22  # Deep, and cut by tiles, but it reaches no border.
    image = np.where(lake, np.nan, holed(truth, outside, gaps))
    whole = inpaint(image, **DEGREES)
    cut()
    tiled = inpaint(da.from_array(image, 100), **DEGREES).compute()
    assert np.array_equal(np.isnan(tiled), np.isnan(whole))
    assert np.isfinite(tiled[lake]).all()
    assert np.isnan(tiled[outside]).mean() > 0.999


@pytest.mark.parametrize("lost", [np.s_[2], np.s_[2, :50], np.s_[0, :50]])
def test_a_movie_fills_what_a_frame_lost_of_the_specimen(lost):
    truth, outside, _ = aperture()
    movie = np.stack([np.where(outside, np.nan, truth)] * 5)
    movie[lost] = np.nan
    result = inpaint(movie, time_axis=0, **DEGREES)
    assert np.isnan(result[:, outside]).all()
    assert gap(result, truth)[:, ~outside].max() < 1
