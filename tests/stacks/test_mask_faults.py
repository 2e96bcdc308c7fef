"""A mask that is too tight spoils no fill, and one of the good pixels erases none."""

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

from napari_cyclic_inpaint import Settings, denoise, error_map, inpaint, tune
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options
from napari_cyclic_inpaint.stacks.tiles.tile_solver import TileSolver

DEGREES = {"value_range": (0, 360)}
Y, X = np.indices((200, 200))
TRUTH = (15 * X + 90 * np.sin(Y / 11)) % 360
SPECKS = np.hypot(Y % 64 - 30, X % 64 - 31) < 6
SPOILT = (TRUTH + 80 * ndimage.binary_dilation(SPECKS, iterations=2)) % 360


def gap(first, second):
    return abs((first - second + 180) % 360 - 180)


@pytest.mark.parametrize("method", ["auto", "fast"])
def test_a_fill_comes_from_beyond_a_spoilt_rim_which_stays(method):
    result = inpaint(SPOILT, SPECKS, method=method, **DEGREES)
    assert gap(result, TRUTH)[SPECKS].mean() < 2
    assert np.array_equal(result[~SPECKS], SPOILT[~SPECKS])


def test_denoising_does_so_too_and_treats_the_rim_as_measured():
    result = denoise(SPOILT, SPECKS, **DEGREES)
    assert gap(result, TRUTH)[SPECKS].mean() < 2
    assert np.median(gap(result, SPOILT)[gap(SPOILT, TRUTH) * ~SPECKS > 1]) < 20


def test_the_settings_hold_the_rim_and_repeat_it_in_tiles(cut):
    settings, whole = tune(SPOILT, SPECKS, **DEGREES).settings, inpaint(SPOILT, SPECKS, **DEGREES)
    assert (settings.rim, tune(TRUTH, SPECKS, **DEGREES).settings.rim) == (2, 0)
    cut()
    tiled = inpaint(da.from_array(SPOILT, 70), SPECKS, settings=settings, **DEGREES)
    assert gap(tiled.compute(), whole).max() < 0.01


@pytest.mark.parametrize("damage", [np.random.default_rng(0).uniform(0, 360, X.shape), 0])
def test_a_mask_of_the_good_pixels_is_refused_until_that_is_settled(damage):
    image = np.where(SPECKS, damage, TRUTH)
    with pytest.raises(ValueError, match=r"98% of the image.*give ~mask"):
        inpaint(image, ~SPECKS, **DEGREES)
    inverted = prepare(image, ~SPECKS, options=Options(invert_mask=True, **DEGREES))
    assert gap(inverted.run(), TRUTH).max() < 2
    meant = prepare(image, ~SPECKS, options=Options(invert_mask=False, method="fast", **DEGREES))
    assert meant.count_holes() == (~SPECKS).sum()


@pytest.mark.parametrize("under", [TRUTH, 0, np.random.default_rng(0).uniform(0, 360, X.shape)])
@pytest.mark.parametrize("kept", [SPECKS, (Y % 3 == 0) & (X % 3 == 0)], ids=["patches", "lattice"])
def test_sparse_samples_are_no_such_mask(kept, under):
    options = Options(method="fast", **DEGREES)
    assert prepare(np.where(kept, TRUTH, under), ~kept, options=options).count_holes() > 30_000


def test_the_error_map_goes_by_what_lies_beyond_a_spoilt_rim():
    wider = ndimage.binary_dilation(SPECKS, iterations=2)
    expected = error_map(SPOILT, wider, **DEGREES)[SPECKS].mean()
    assert error_map(SPOILT, SPECKS, **DEGREES)[SPECKS].mean() < 1.5 * expected


def test_a_rim_makes_no_deep_hole_of_the_whole_plane(cut, monkeypatch):
    mask, settings = np.hypot(Y - 102, X - 102) < 7, Settings(rim=4)
    whole = inpaint(TRUTH, mask, settings=settings, **DEGREES)
    cut()
    monkeypatch.setattr(TileSolver, "_solve_deep", None)
    assert gap(inpaint(TRUTH, mask, settings=settings, **DEGREES), whole).max() < 0.01


def test_the_rolled_edge_of_an_aperture_is_no_spoilt_rim():
    radius = np.hypot(Y - 100, X - 100)
    rolled = (TRUTH + 150 * np.exp((radius - 90).clip(max=0) / 3)) % 360
    assert tune(rolled, (radius > 90) | (radius < 5), method="fast", **DEGREES).settings.rim == 0
