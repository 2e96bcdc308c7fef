"""Noise that enters before the angle is computed, and detail that must not pass for it."""

import dask.array as da
import numpy as np
import pytest
from noises import (
    blurred,
    denoised,
    error,
    hologram,
    jpeg,
    options,
    polarimeter,
    resampled,
    structure_tensor,
    tuned,
    white,
    with_outliers,
)
from scenes import apart
from scipy.ndimage import gaussian_filter
from skimage import data

from napari_cyclic_inpaint import denoise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHAPE = (120, 128)
Y, X = np.indices(SHAPE)
TRUTH = 3.0 * X + 90 * np.sin(Y / 17) * np.cos(X / 23)


@pytest.mark.parametrize(
    ("instrument", "left"),
    [(hologram, 0.45), (polarimeter, 0.1), (structure_tensor, 0.45), (resampled, 0.5), (jpeg, 0.8)],
)
def test_it_is_removed_with_an_honest_error_and_more_by_more_strength(instrument, left):
    image, weights = instrument(TRUTH)
    found = tuned(image, weights=weights)
    results = [
        denoised(image, weights=weights, settings=found.settings, strength=each)
        for each in (1, 3, 20)
    ]
    ours = error(results[0], TRUTH)
    assert ours < left * error(image, TRUTH)
    assert 0.4 < found.expected_error / ours < 2.5
    assert error(results[0], image) < error(results[1], image) < error(results[2], image)
    assert found.settings.noise_model.blocks == (instrument is jpeg)


def test_a_complex_image_measures_its_noise_by_its_own_amplitude():
    angles, amplitude = structure_tensor(TRUTH)
    result = np.angle(denoise(amplitude * np.exp(1j * np.radians(angles))), deg=True)
    assert error(result, TRUTH) < 0.6 * error(angles, TRUTH)


@pytest.mark.parametrize("slope", [0, 50], ids=["smooth", "dense fringes"])
def test_true_weights_help(slope):
    truth = TRUTH + slope * Y
    image, weights = polarimeter(truth)
    assert error(denoised(image, weights=weights), truth) < error(denoised(image), truth)


def test_a_smooth_texture_under_white_noise_is_no_noise():
    truth = TRUTH + 20 * blurred(SHAPE, 2, 3)
    image = truth + 6 * white(SHAPE)
    assert error(denoised(image), truth) < 0.5 * error(image, truth)


def test_a_smooth_texture_under_finely_filtered_noise_is_no_noise():
    truth = TRUTH + 9 * blurred(SHAPE, 2.5, 3)
    image = truth + 1.5 * blurred(SHAPE)
    assert error(denoised(image), truth) < error(image, truth)


def test_strong_noise_beside_a_fine_texture_is_removed_and_the_texture_stays():
    truth = TRUTH + data.gravel()[: SHAPE[0], : SHAPE[1]] / 2 * (X < 96)
    image = truth + np.where(X < 96, 1, 30) * white(SHAPE)
    result = denoised(image)
    assert error(result, truth, X < 84) < 1.5 * error(image, truth, X < 84)
    assert error(result, truth, X > 102) < 0.4 * error(image, truth, X > 102)


@pytest.mark.parametrize("outliers", [0, 0.01])
def test_resolved_peaks_keep_their_height(outliers):
    peaks = (Y % 30 == 14) & (X % 32 == 15)
    particles = gaussian_filter(1.0 * peaks, 1)
    truth = TRUTH + 80 * particles / particles.max()
    result = denoised(truth + with_outliers(1.5 * white(SHAPE), outliers))
    assert np.median(apart(result, truth)[peaks]) < 0.15 * 80
    assert np.mean(apart(result, truth) > 20) < 0.001


@pytest.mark.parametrize("across", [Y, X, X + Y], ids=["rows", "columns", "diagonals"])
def test_smooth_layers_stay(across):
    truth = 8.0 * X + 18 * blurred(250, 1, 4)[across]
    image = truth + 2 * white(SHAPE)
    assert error(denoised(image), truth) < error(image, truth)


@pytest.mark.parametrize("instrument", [structure_tensor, polarimeter])
def test_tiles_agree_with_the_whole(cut, instrument):
    y, x = np.indices((240, 330))
    image, weights = instrument(3.0 * x + 90 * np.sin(y / 17) * np.cos(x / 23))
    found = tuned(image, weights=weights).settings
    whole = denoised(image, weights=weights, settings=found)
    cut()
    tiled = denoise(da.from_array(image % 360), weights=weights, settings=found, **options(image))
    assert tiled.npartitions > 1
    assert np.radians(apart(tiled, whole).max()) < 0.01
