"""Filling and then unwrapping."""

import warnings

import dask.array as da
import numpy as np
import pytest
from scenes import GIVEN, apart, ball, same

from napari_cyclic_inpaint import unwrap

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
Y, X = np.indices((50, 60))
TURNS = 5 * np.exp(-((Y - 22) ** 2 + (X - 35) ** 2) / 700) + 0.03 * X
HOLES = ball(Y.shape, (20, 20), 5)
JUNK = np.random.default_rng(0).random(Y.shape)


def off(result, truth):
    """The largest error, but for one constant."""
    return np.ptp(np.asarray(result) - truth)


@pytest.mark.parametrize(
    ("low", "high", "dtype", "result_type"),
    [
        (-np.pi, np.pi, "f8", "f8"),
        (0, 360, ">f4", "f4"),
        (0, 256, "u1", "f4"),
        (0, 4096, "i4", "f8"),
    ],
)
def test_known_pixels_change_by_whole_periods_only(low, high, dtype, result_type):
    period = high - low
    image = (low + np.where(HOLES, JUNK, TURNS % 1) * period).astype(dtype)
    result = unwrap(image, HOLES)
    assert result.dtype == result_type
    assert off(result, TURNS * period) < 0.05 * period
    assert apart(result, image, period)[~HOLES].max() < 1e-6 * period
    assert abs(np.median(result - image)) < 1e-6 * period


@pytest.mark.parametrize("axes", [None, (0, 1, 2), (2,)])
def test_signals_planes_and_volumes_lazily_as_at_once(axes):
    truth = 360 * np.stack([TURNS, TURNS + 0.2, TURNS + 0.4])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* look alike, but lie whole periods apart")
        result = unwrap(truth % 360, HOLES & False, axes=axes, **GIVEN)
        lazy = unwrap(da.from_array(truth % 360, 20), HOLES & False, axes=axes, **GIVEN)
        assert isinstance(lazy, da.Array)
        assert same(lazy, result)
    assert np.ptp(result - truth, axis=axes or (1, 2)).max() < 1e-9


def test_complex_values_give_radians_and_three_equal_channels_one():
    result = unwrap(np.exp(2j * np.pi * TURNS).astype("c8"), HOLES)
    assert (result.dtype, off(result, 2 * np.pi * TURNS) < 0.2) == ("f4", True)
    codes = (TURNS % 1 * 256).astype("u1")
    assert same(unwrap(np.dstack([codes] * 3), HOLES), unwrap(codes, HOLES))


@pytest.mark.parametrize("nodata", [np.nan, -9999])
def test_no_data_outside_the_mask_stays_and_misleads_nothing(nodata):
    absent = (X > 25) & (X < 30) & (Y > 8)
    result = unwrap(np.where(absent, nodata, TURNS % 1 * 360), HOLES & (X < 24), nodata=nodata)
    assert np.array_equal(result[absent], np.full(absent.sum(), nodata), equal_nan=True)
    assert off(result[~absent], 360 * TURNS[~absent]) < 15


def test_no_new_value_equals_nodata():
    result = unwrap(np.arange(-200.0, 400, 40) % 360 + 1, nodata=361, value_range=(0, 360))
    assert 361 not in result
    assert np.allclose(np.diff(result), 40)


def test_values_that_are_unwrapped_already_are_only_filled():
    with pytest.warns(UserWarning, match="linear"):
        result = unwrap(np.where(HOLES, np.nan, 40 * TURNS))
    assert same(result[~HOLES], 40 * TURNS[~HOLES])


@pytest.mark.parametrize(("shape", "axes"), [((60000, 60000), None), ((900, 900, 900), (0, 1, 2))])
def test_no_size_is_refused(shape, axes):
    assert unwrap(da.zeros(shape, chunks=300 if axes else 3000), axes=axes, **GIVEN).shape == shape


def test_without_holes_the_range_is_still_needed():
    with pytest.raises(ValueError, match="value_range"):
        unwrap(TURNS % 1 * 1300)
    stack = np.stack([0.02 * (X + Y)] * 100)
    stack[71] = TURNS % 1 * 2 * np.pi
    with pytest.warns(UserWarning, match="linear"):
        result = unwrap(da.from_array(stack, (1, 50, 60)))
    with pytest.raises(ValueError, match="Plane 71"):
        result[71].compute()
