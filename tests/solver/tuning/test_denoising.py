"""Images on which a plain filter, or doing nothing, would beat a tuning that misread them."""

from dataclasses import replace

import numpy as np
import pytest
from noises import blurred, denoised, error, tuned, white
from scenes import same, scattered, waves
from skimage import data

from napari_cyclic_inpaint.solver.tuning import denoising

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHAPE = (96, 108)
Y, X = np.indices(SHAPE)
CHANCE = np.random.default_rng(4).random(SHAPE)
GRAINS = 97.0 * ((X + Y // 3) // 27) + 61 * ((Y + X // 4) // 25) ** 2
SMOOTH = 100 + 2.0 * X + 30 * np.sin(Y / 20)


@pytest.mark.parametrize(("width", "sigma"), [(7, 5), (7, 22), (2.5, 8)])
def test_walls_of_half_a_turn_are_neither_speckle_nor_correlated_noise(width, sigma):
    truth = 180.0 * (blurred(SHAPE, width, 1) > 0)
    image = truth + sigma * white(SHAPE)
    found = tuned(image).settings
    assert not found.speckle
    assert not found.noise_model.spectrum
    assert error(denoised(image, settings=found), truth) < 0.15 * error(image, truth)


def test_fringes_in_heavy_tailed_noise_are_not_averaged_away():
    first, second = (blurred(SHAPE, 0.5, k) + 1j * blurred(SHAPE, 0.5, k + 1) for k in (1, 3))
    speckle = np.angle(first * np.conj(0.7 * first + 0.7 * second), deg=True)
    assert not tuned(0.004 * (X**2 + Y**2) ** 1.2 + speckle).settings.averaging


def test_dense_true_vortices_are_no_speckle():
    truth = np.angle(blurred(SHAPE, 1.5, 1) + 1j * blurred(SHAPE, 1.5, 2), deg=True)
    assert not tuned(truth + 8 * white(SHAPE)).settings.speckle


def test_walls_do_not_swell_correlated_noise():
    image = 180.0 * (blurred(SHAPE, 7, 1) > 0) + 14 * blurred(SHAPE)
    assert np.degrees(tuned(image).settings.noise) == pytest.approx(14, rel=0.2)


@pytest.mark.parametrize(
    ("truth", "wrong", "share"),
    [
        (GRAINS, GRAINS + np.where(CHANCE < 0.125, 60, -60), 0.25),
        (GRAINS, 1000 * white(SHAPE, 2), 0.35),
        (SMOOTH, SMOOTH + 180, 0.2),
        (SMOOTH, 0, 0.15),
    ],
    ids=["twins", "random", "flips", "zeros"],
)
def test_outliers_so_dense_that_they_cluster_are_removed(truth, wrong, share):
    image = np.where(share > CHANCE, wrong, truth + 1.5 * white(SHAPE))
    tuning = tuned(image)
    found = tuning.settings
    assert found.noise_model.outliers == pytest.approx(share, rel=0.2)
    ours, without = (
        error(denoised(image, settings=each), truth)
        for each in (found, replace(found, median_passes=0))
    )
    assert ours < min(0.4 * without, 2)
    assert 0.4 < tuning.expected_error / ours < 4


@pytest.mark.parametrize("shape", [(3000,), (8, 40, 44)])
def test_dense_outliers_in_signals_and_volumes(shape):
    truth = waves(*shape)
    image = truth + 1.5 * white(shape) + 120 * scattered(shape, 0.2)
    found = tuned(image).settings
    ours, without = (
        error(denoised(image, settings=each), truth)
        for each in (found, replace(found, median_passes=0))
    )
    assert ours < 0.6 * without


def test_thin_lines_among_a_few_outliers_get_no_median():
    truth = SMOOTH + 50 * ((X % 16 == 0) | (Y % 21 == 0))
    image = np.where(CHANCE < 0.03, 1000 * white(SHAPE, 2), truth + 2 * white(SHAPE))
    found = tuned(image).settings
    assert found.noise_model.outliers
    assert not found.median_passes


def test_without_outliers_in_the_model_no_median_runs():
    image = GRAINS + 1.5 * white(SHAPE) + 60 * (CHANCE < 0.2)
    found = tuned(image).settings
    assert found.median_passes
    off = replace(found, noise_model=replace(found.noise_model, outliers=0))
    assert same(*(denoised(image, settings=replace(off, median_passes=n)) for n in (0, 2)))


def test_a_candidate_that_is_worse_than_nothing_is_weakened(monkeypatch):
    harsh = dict.fromkeys(denoising.CANDIDATES, denoising.Candidate(2, 0, 1, 0))
    monkeypatch.setattr(denoising, "CANDIDATES", harsh)
    truth = SMOOTH + 40 * np.sin(X / 3) * np.sin(Y / 4)
    image = truth + 5 * white(SHAPE)
    found = tuned(image).settings
    unchecked = replace(found, alpha=2 * np.radians(5), noise=np.radians(5), noise_model={})
    ours, other = (error(denoised(image, settings=each), truth) for each in (found, unchecked))
    assert ours < error(image, truth) < other


@pytest.mark.parametrize("sigma", [0.3, 15])
@pytest.mark.parametrize(
    "holes",
    [scattered(SHAPE, 0.05), np.hypot(Y % 48 - 20, X % 36 - 14) < 6],
    ids=["dead pixels", "discs"],
)
def test_known_and_filled_pixels_have_their_own_expected_errors(holes, sigma):
    truth = SMOOTH + 20 * blurred(SHAPE, 3, 1)
    image = truth + sigma * white(SHAPE)
    found = tuned(image, holes)
    result = denoised(image, holes, settings=found.settings)
    assert 0.5 < found.expected_error / error(result, truth, ~holes) < 2
    assert 0.5 < found.expected_fill_error / error(result, truth, holes) < 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("picture", [data.gravel, data.grass])
def test_texture_as_fine_as_the_noise_stays_and_strength_still_smooths_it(picture):
    texture = SMOOTH + picture()[: SHAPE[0], : SHAPE[1]] / 2
    image = texture + white(SHAPE)
    found = tuned(image).settings
    plain, strong = (denoised(image, settings=found, strength=each) for each in (1, 10))
    assert error(plain, texture) < 1.3 * error(image, texture)
    assert error(strong, image) > 2 * error(image, texture)
    noisy = texture + 25 * white(SHAPE)
    assert error(denoised(noisy), texture) < 0.6 * error(noisy, texture)


def test_the_expected_error_says_which_pixels_it_leaves_out():
    """Magnitudes span orders of magnitude, and the faintest pixels hold only noise."""
    amplitude = np.exp(2.5 * blurred(SHAPE, 5, 1).clip(-3, 1))
    field = amplitude * np.exp(1j * np.radians(SMOOTH)) + 0.05 * (
        white(SHAPE) + 1j * white(SHAPE, 2)
    )
    image, weights = np.angle(field, deg=True), np.abs(field)
    with pytest.warns(UserWarning, match=r"about [2-6]\d% of the pixels hold little but noise"):
        found = tuned(image, weights=weights)
    result = denoised(image, settings=found.settings, weights=weights)
    assert found.expected_error > 0.7 * error(result, SMOOTH, amplitude > 0.5)


def test_no_holes_have_no_expected_error():
    assert np.isnan(tuned(SMOOTH + white(SHAPE)).expected_fill_error)
