"""Colour images, and angles saved as three equal channels."""

import dask.array as da
import numpy as np
import pytest
from scenes import GIVEN, QUICK, apart, ball, same, waves
from scipy.ndimage import gaussian_filter
from skimage import color

from napari_cyclic_inpaint import denoise, denoise_rgb, inpaint, inpaint_rgb, samples, tune
from napari_cyclic_inpaint.solver.fill import start

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
spaces = pytest.mark.parametrize("space", ["hsv", "lch"])
both = pytest.mark.parametrize("repair", [inpaint_rgb, denoise_rgb])
depths = pytest.mark.parametrize(
    ("dtype", "white"),
    [("u1", 255), (">u2", 65535), ("u2", 300), ("f4", 1), ("f8", 255), ("f4", 4)],
)

Y, X = np.mgrid[:40, :48]
TRUTH = color.hsv2rgb(np.dstack([(X - 24) / 200 % 1, 0.4 + Y / 200, 0.8 - X / 300]))
NOISY = (TRUTH + np.random.default_rng(0).normal(0, 0.04, TRUTH.shape)).clip(0, 1)
HOLES = ball(X.shape, (20, 24), 6)


def stored(rgb, dtype, white):
    return (rgb * white + 0.5 * (np.dtype(dtype).kind == "u")).astype(dtype)


def channels_of(rgb, space):
    """Hue in turns, and the other two, by scikit-image."""
    if space == "hsv":
        hsv = color.rgb2hsv(rgb)
        return hsv[..., 0], hsv[..., 1:]
    lch = color.lab2lch(color.rgb2lab(rgb))
    return lch[..., 2] / (2 * np.pi), lch[..., :2] / 100


@spaces
@depths
def test_a_hole_across_red_is_filled_and_the_rest_stays(space, dtype, white):
    image = stored(np.dstack([np.where(HOLES[..., None], 0.1, TRUTH), Y / 40]), dtype, white)
    result = inpaint_rgb(image, HOLES, space=space)
    assert result.dtype == image.dtype
    assert same(result[~HOLES], image[~HOLES])
    assert same(result[..., 3], image[..., 3])
    # In an image that is nearly black, tuning finds the gain of a better fill negligible.
    assert np.abs(result[..., :3] / white - TRUTH).max() < (0.05 if white == 300 else 0.03)


@spaces
@depths
def test_denoising_lowers_the_error(space, dtype, white):
    result = denoise_rgb(stored(NOISY, dtype, white), space=space) / white
    assert np.abs(result - TRUTH).mean() < 0.4 * np.abs(NOISY - TRUTH).mean()


@spaces
@both
def test_the_hue_alone(repair, space):
    result = repair(NOISY, HOLES, space=space, channels="hue")
    (truth, _), (before, kept), (after, rest) = (
        channels_of(rgb, space) for rgb in (TRUTH, NOISY, result)
    )
    assert np.abs(rest - kept).max() < 1e-3
    changed = HOLES | (repair is denoise_rgb)
    assert apart(after, truth, 1)[changed].mean() < 0.7 * apart(before, truth, 1)[changed].mean()


@spaces
def test_the_hue_alone_fills_every_channel_where_there_is_none_to_keep(space):
    result = inpaint_rgb(np.where(HOLES[..., None], np.nan, TRUTH), space=space, channels="hue")
    assert np.abs(result - TRUTH).max() < 0.03


@spaces
@both
@pytest.mark.parametrize("grey", [0, 128, 255])
def test_grey_has_no_hue(repair, space, grey):
    image = np.full((*X.shape, 3), grey, np.uint8)
    assert np.abs(repair(image, HOLES, space=space).astype(int) - grey).max() <= 1
    image[:, 24:] = 40, 90, 200
    result = repair(image, HOLES, space=space)
    vivid = np.ptp(result, axis=-1) > 30
    hues = channels_of(result / 255, space)[0]
    assert vivid[HOLES].any()
    assert apart(hues[vivid], hues[0, -1], 1).max() < 0.03


@spaces
@both
def test_junk_under_the_mask_and_chunks_change_nothing(repair, space):
    stack = np.stack([NOISY, TRUTH])
    found = tune(stack, HOLES, noisy=repair is denoise_rgb, space=space).settings
    junk = da.from_array(np.where(HOLES[..., None], [np.nan, np.inf, 1e30], stack), (1, 9, 17, 2))
    result = repair(junk, HOLES, space=space, settings=found)
    assert same(result, repair(stack, HOLES, space=space))


def test_a_pixel_is_nodata_if_all_its_channels_are():
    image = np.array([[(9, 0, 0), (0, 0, 0), (9, 0, 0)]], np.uint8)
    assert (inpaint_rgb(image, nodata=0) == (9, 0, 0)).all()
    ramp = np.array([[(8,) * 3, (9,) * 3, (10,) * 3]], np.uint8)
    assert abs(int(inpaint_rgb(ramp, nodata=9)[0, 1, 0]) - 9) == 1


@pytest.mark.parametrize("repair", [inpaint, denoise])
@pytest.mark.parametrize("alpha", [[], [np.full(X.shape, 0.5)]])
def test_three_equal_channels_are_one(repair, alpha):
    angles = waves(*X.shape)
    result = repair(np.dstack([angles] * 3 + alpha), HOLES)
    assert same(result, np.dstack([repair(angles, HOLES)] * 3 + alpha))


@pytest.mark.parametrize("rows", [1, 40])
def test_colour_is_never_taken_for_a_spatial_axis(rows):
    with pytest.raises(ValueError, match="inpaint_rgb"):
        inpaint(TRUTH[:rows], **GIVEN)
    assert inpaint(TRUTH[:rows], axes=(0, 1), **GIVEN).shape == (rows, 48, 3)


def test_refusals():
    with pytest.raises(ValueError, match="3 or 4 channels"):
        inpaint_rgb(TRUTH[..., 0], HOLES)
    for name in "space", "channels":
        with pytest.raises(ValueError, match=name):
            inpaint_rgb(TRUTH, HOLES, settings=QUICK, **{name: "grey"})


def test_denoising_a_pale_stain_beats_the_best_gaussian_and_removes_false_colour():
    truth = samples.stained_tissue().truth[200:360, 150:310] / 255
    noisy = (truth + np.random.default_rng(0).normal(0, 0.05, truth.shape)).clip(0, 1)
    result = denoise_rgb(noisy)
    peer = min(np.abs(gaussian_filter(noisy, (s, s, 0)) - truth).mean() for s in (0.6, 0.8, 1.1))
    assert np.abs(result - truth).mean() < 0.9 * peer
    left, added = (
        np.ptp(x, axis=-1).mean() - np.ptp(truth, axis=-1).mean() for x in (result, noisy)
    )
    assert left < added / 3


def test_a_clean_photographs_texture_is_no_noise():
    tissue = samples.stained_tissue().truth[128:288, 128:288]
    assert np.abs(denoise_rgb(tissue) - tissue.astype(float)).mean() < 1.5


@pytest.mark.parametrize("kind", ["blurred", "uneven", "outliers"])
def test_colour_noise_that_is_not_white_and_even(kind):
    y, x = np.mgrid[:96, :110]
    truth = color.hsv2rgb(np.dstack([(x - 50) / 300 % 1, 0.4 + y / 500, 0.75 - x / 600]))
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 0.04, truth.shape)
    if kind == "blurred":
        noise = 2.8 * gaussian_filter(noise, (0.8, 0.8, 0))
    elif kind == "uneven":
        noise *= np.geomspace(0.2, 2, 110)[:, None]
    else:
        noise = np.where(
            rng.random((96, 110, 1)) < 0.03, rng.random(truth.shape) - truth, noise / 2
        )
    noisy = (truth + noise).clip(0, 1)
    found = tune(noisy, noisy=True, space="hsv")
    error = np.abs(denoise_rgb(noisy, settings=found.settings) - truth).mean()
    assert error < 0.3 * np.abs(noisy - truth).mean()
    assert 0.5 < found.expected_error / error < 2


def test_the_hue_of_pale_patches_is_not_filled_as_damage(monkeypatch):
    monkeypatch.setattr(start, "run", lambda *_: pytest.fail("a patch was filled"))
    image = NOISY.copy()
    image[10:20, 10:20] = 0.5 + (NOISY - TRUTH)[10:20, 10:20] / 20
    assert np.ptp(denoise_rgb(image)[12:18, 12:18], axis=-1).mean() < 0.1
