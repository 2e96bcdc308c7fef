"""Arrays of H, S and V, transparent pixels, and the centre of a colour wheel."""

import numpy as np
import pytest
from scenes import apart
from skimage import color

from napari_cyclic_inpaint import denoise_hsv, error_map, inpaint, inpaint_hsv, inpaint_rgb, samples

Y, X = np.indices((80, 80))
HOLE = np.hypot(Y - 40, X - 40) < 9
HSV = np.dstack(
    [((Y - 40) / 200 + 0.04 * np.sin(X / 7)) % 1, 0.8 + 0 * X, 0.6 + 0.2 * np.sin(Y / 15)]
)
RGB = (255 * color.hsv2rgb(HSV)).round().astype(np.uint8)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    ("scales", "dtype"),
    [((1, 1, 1), "f4"), ((180, 255, 255), "u1"), ((256, 255, 255), "u1"), ((360, 100, 100), "i2")],
)
def test_hsv_is_filled_in_its_own_scales(scales, dtype, given):
    truth = (HSV * scales).astype(dtype)
    result = inpaint_hsv(
        truth * ~HOLE[..., None], HOLE, value_range=(0, scales[0]) if given else None
    )
    assert result.dtype == truth.dtype
    assert np.array_equal(result[~HOLE], truth[~HOLE])
    assert apart(result[..., 0], truth[..., 0], scales[0]).max() < 0.02 * scales[0]
    assert (abs(result[..., 1:] - truth[..., 1:].astype(float)) < 0.03 * scales[1]).all()


def test_denoising_the_hue_keeps_the_rest_and_the_hue_of_greys():
    noisy, grey = HSV.copy(), X % 9 == 0
    noisy[..., 0] = (noisy[..., 0] + np.random.default_rng(0).normal(0, 0.02, X.shape)) % 1
    noisy[grey, :2] = 0.5, 0
    result = denoise_hsv(noisy, channels="hue", value_range=(0, 1))
    assert np.array_equal(result[..., 1:], noisy[..., 1:])
    assert np.array_equal(result[grey], noisy[grey])
    assert apart(result[..., 0], HSV[..., 0], 1)[~grey].mean() < 0.005


def test_a_first_channel_that_wraps_alone_is_asked_about_unless_rgb_is_said():
    with pytest.raises(ValueError, match="wraps, as a hue does"):
        error_map(HSV, HOLE)
    inpaint_rgb(HSV, HOLE)
    for picture in RGB, samples.stained_tissue().truth[:80, :80], np.dstack([X > 40, Y, Y]) * 1.0:
        assert error_map(picture, HOLE).any()


def test_the_hue_of_a_textured_picture_is_asked_about_too():
    textured = HSV + np.random.default_rng(0).uniform(-0.15, 0.15, HSV.shape) * (0, 1, 1)
    with pytest.raises(ValueError, match="wraps, as a hue does"):
        error_map(textured, HOLE)


@pytest.mark.parametrize("grey", [False, True])
def test_transparent_pixels_are_no_data_and_show_once_filled(grey):
    truth = np.dstack([np.dstack([100 + X] * 3) if grey else RGB, 255 + 0 * X]).astype(np.uint8)
    repair = (lambda *a: inpaint(*a, value_range="linear")) if grey else inpaint_rgb
    image, outside = truth.copy(), X < 36
    image[outside | HOLE] = 0
    result = repair(image, HOLE & ~outside)
    assert abs(result - truth.astype(int))[~outside].max() <= 12
    assert not result[outside].any()
    assert abs(repair(truth * ~HOLE[..., None]) - truth.astype(int)).max() <= 12


@pytest.mark.parametrize(("saturated", "least", "most"), [(False, 0, 0.03), (True, 0.97, 1)])
def test_the_centre_of_a_wheel_is_white_only_if_the_wheel_fades(saturated, least, most):
    flow = (X - 39.2 + 1j * (Y - 41.1)) / 40
    hsv = np.dstack(
        [np.angle(flow) / 2 / np.pi % 1, np.maximum(abs(flow), saturated).clip(0, 1), 1 + 0 * X]
    )
    result = inpaint_rgb(color.hsv2rgb(hsv) * ~HOLE[..., None], HOLE)
    assert least <= color.rgb2hsv(result)[41, 39, 1] <= most


def test_a_frame_that_is_brighter_than_the_sample_is_not_clipped():
    movie = np.random.default_rng(0).normal((50, 200, 60), 1, (9, 24, 24, 3))
    movie[0, ..., 2] += 180
    assert denoise_hsv(movie, value_range=(0, 360))[0, ..., 2].mean() == pytest.approx(240, abs=1)
