"""With no range given: what wraps is never torn, and what does not keeps its numbers."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import apart, ball, same

from napari_cyclic_inpaint import denoise, guess_range, inpaint
from napari_cyclic_inpaint.errors import RangeError
from napari_cyclic_inpaint.job import prepare
from napari_cyclic_inpaint.options import Options

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
Y, X = np.indices((60, 70))
HOLES = ball(Y.shape, (30, 30), 6)
HILL = 19 + 14 * np.exp(-((Y - 25) ** 2 + (X - 40) ** 2) / 900)
TURNS = (0.031 * X + 0.0173 * Y) % 1
NOISE = np.random.default_rng(0).normal(size=Y.shape)


def found(image, mask=HOLES, **more):
    return prepare(image, mask, options=Options(method="fast"), **more).options.value_range


def linear():
    return pytest.warns(UserWarning, match="never wrap, and are repaired as linear")


@pytest.mark.parametrize(
    "truth",
    [HILL, HILL / 40, -HILL * 1e-9, (HILL * 60).astype("u2"), (HILL * 17 - 320).astype("u1")],
    ids=["radians", "below 1", "metres", "uint16", "uint8"],
)
def test_values_that_never_wrap_keep_their_numbers(truth):
    with linear() as caught:
        result = inpaint(np.where(HOLES, 0, truth).astype(truth.dtype), HOLES)
    assert len(caught) == 1
    assert np.abs(result - truth.astype(float)).max() < 0.01 * np.ptp(truth)


def test_noise_on_unwrapped_phase_is_no_wrap():
    with linear():
        assert np.abs(denoise(HILL + 0.3 * NOISE) - HILL).mean() < 0.08


def test_a_slope_explains_the_rise_across_a_wide_hole():
    with linear():
        assert found(0.014 * X, (X > 3) & (X < 67)) == "linear"


@pytest.mark.parametrize("axis", [0, 1])
def test_a_wrap_inside_a_hole_is_seen(axis):
    image = np.moveaxis(np.tile([4.0] * 7 + [np.nan] * 9 + [356.0] * 6, (16, 1)), 1, axis)
    assert apart(inpaint(image), 0).max() <= 4.01


def test_a_wrap_between_far_samples_is_seen():
    image = np.full((40, 40), np.nan)
    image[5, 7], image[30, 22] = 4, 356
    assert guess_range(image) == (0, 360)


@pytest.mark.parametrize("deviation", [0.5, 5, 40])
def test_noise_around_a_wrap_is_a_wrap(deviation):
    assert guess_range((358.5 + deviation * NOISE) % 360) == (0, 360)


def test_fringes_too_steep_to_jump_far_still_wrap():
    assert guess_range((127 * X + 115 * Y) % 360.0) == (0, 360)


@given(st.floats(1e-3, 1e5), st.floats(-3, 3), st.floats(0.01, 0.45), st.floats(0, 0.05))
def test_nothing_that_wraps_is_called_linear(period, offset, slope, noise):
    turns = (slope * X + 0.7 * slope * Y + noise * NOISE) % 1
    try:
        answer = found((turns + offset) * period)
    except RangeError as question:
        answer = question.is_linear and "linear"
    assert answer != "linear"


def test_wrapped_values_that_stray_beyond_their_period_are_asked_about():
    with pytest.raises(RangeError, match="may be a wrap"):
        found(360 * TURNS + 2 * Y)


@pytest.mark.parametrize(
    ("low", "high", "dtype"),
    [
        (-90, 270, "f4"),
        (-45, 315, "f8"),
        (-130, 230, "f4"),
        (-np.pi / 2, 1.5 * np.pi, "f4"),
        (0, 18000, "u2"),
        (-9000, 9000, "i2"),
        (0, 36000, "u2"),
        (-18000, 18000, "i2"),
        (0, 3600, "u2"),
    ],
)
def test_familiar_periods_at_other_offsets_and_scales(low, high, dtype):
    assert guess_range((low + TURNS * (high - low)).astype(dtype)) == pytest.approx((low, high))


@pytest.mark.parametrize("period", [1000, 1300, 17000, 30000])
def test_an_unfamiliar_period_is_asked_for(period):
    with pytest.raises(RangeError, match="value_range"):
        inpaint((TURNS * period).astype("u2"), HOLES)


def test_coherence_is_not_taken_for_turns():
    noise = np.random.default_rng(0).normal(size=(2, 100, 100))
    low = np.hypot(*noise) * 0.03
    with pytest.raises(RangeError):
        guess_range(np.where(np.arange(100) < 50, low, 1 - low))


def test_a_stated_unit_settles_what_the_values_leave_open():
    domains = np.where(X < 35, 20.0, 250.0) + NOISE
    with pytest.raises(RangeError):
        found(domains)
    assert found(domains, unit="deg") == (0, 360)
    assert found(TURNS) == (0, 1)
    with linear():
        assert found(TURNS, unit="RADIANS") == "linear"
    with pytest.raises(RangeError):
        found(360 * TURNS, unit="nm")


@pytest.mark.parametrize("mask", [HOLES, None])
def test_an_unmarked_nodata_value_in_linear_data_is_asked_about(mask):
    with pytest.raises(RangeError, match="give nodata=-9999"):
        inpaint(np.where(X < 5, -9999, HILL), mask)


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_an_empty_mask_needs_no_range(wrap):
    image = (TURNS * 1300).astype(int)
    assert same(np.asarray(inpaint(wrap(image), wrap(X < 0))), image)
    assert same(inpaint(HILL), HILL)


def one_plane_wraps():
    stack = np.stack([0.02 * (X + Y)] * 100)
    stack[71] = (stack[71] + 2 + np.pi) % (2 * np.pi) - np.pi
    return stack


def test_a_wrap_outside_the_sample_is_found_where_every_plane_is_at_hand():
    assert found(one_plane_wraps()) == (-np.pi, np.pi)
    assert found(da.from_array(one_plane_wraps()), thorough=True) == (-np.pi, np.pi)


def test_a_lazy_plane_that_wraps_is_refused_by_its_number():
    stack = one_plane_wraps()
    with linear():
        result = inpaint(da.from_array(stack, (1, 60, 70)), HOLES)
    assert np.abs(result[70].compute() - stack[70]).max() < 0.01
    with pytest.raises(RangeError, match=r"Plane 71 .* value_range=\(-3.14"):
        result[71].compute()


def test_a_hill_beyond_its_range_is_filled_as_a_hill():
    result = inpaint(HILL, HOLES, value_range=(-np.pi, np.pi))
    assert abs(result - HILL).max() < 0.5
