"""What tuning finds in each kind of noise, and what it must not find."""

import re

import numpy as np
import pytest
from noises import KINDS, band_limited, blurred, denoised, error, tuned, white
from scenes import scattered, waves

from napari_cyclic_inpaint import denoise, samples

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SHAPE = (120, 144)
TRUTH = waves(*SHAPE)
Y, X = np.indices(SHAPE)


@pytest.mark.parametrize(
    ("kind", "words", "left"),
    [
        ("white", "white noise", 0.16),
        ("blurred", "correlated noise", 0.36),
        ("band-limited", "correlated noise", 0.3),
        ("uneven", "white, uneven noise", 0.17),
        ("outliers", "white noise with 2.[3-9]% outliers", 0.12),
        ("rows", "white noise with row offsets of 0.[23].?", 0.2),
        ("columns", "white noise with column offsets of 0.[23].?", 0.2),
        ("mixed", "correlated, uneven noise with 1.[3-9]% outliers", 0.3),
    ],
)
def test_each_kind_is_named_removed_and_its_error_predicted(kind, words, left):
    image = TRUTH + KINDS[kind](SHAPE)
    found = tuned(image)
    said = found.settings.noise_model.describe()
    assert re.fullmatch(words, said)
    ours = error(denoised(image, settings=found.settings), TRUTH)
    assert ours < left * error(image, TRUTH)
    # What is left of the offsets is a handful of random numbers, and so varies more.
    assert 0.5 < found.expected_error / ours < (3.5 if "offsets" in words else 2)


@pytest.mark.parametrize("shape", [(3000,), (26, 36, 40)])
@pytest.mark.parametrize(("kind", "left"), [("blurred", 0.55), ("uneven", 0.3), ("outliers", 0.25)])
def test_signals_and_volumes(shape, kind, left):
    truth = waves(*shape)
    image = truth + KINDS[kind](shape)
    assert error(denoised(image), truth) < left * error(image, truth)


@pytest.mark.parametrize("sigma", [0.01, 0.3])
@pytest.mark.parametrize("noise", [blurred, band_limited])
def test_correlated_noise_has_its_whole_deviation(noise, sigma):
    image = 90 + X + np.degrees(sigma) * noise(SHAPE)
    assert tuned(image).settings.noise == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_correlated_noise_is_found_where_its_level_varies_in_patches(seed):
    level = np.exp(0.8 * blurred(SHAPE, 16, seed)).clip(0.25, 4)
    image = TRUTH + 8 * level * blurred(SHAPE, 0.75)
    assert error(denoised(image), TRUTH) < 0.4 * error(image, TRUTH)


def test_noise_that_is_correlated_along_one_axis():
    spectrum = tuned(TRUTH + 12 * blurred(SHAPE, (0, 1.2))).settings.noise_model.spectrum
    table = np.reshape(spectrum, (9, 9))
    assert table[6, 0] > 0.5 * table[0, 0] > 20 * table[0, 6]


def test_slices_that_share_their_noise():
    shape = (24, 30, 30)
    models = [
        tuned(waves(*shape) + 12 * blurred(shape, (width, 0, 0))).settings.noise_model
        for width in (0, 0.8)
    ]
    assert not models[0].depth_spectrum
    assert models[1].depth_spectrum[0] > 10 * models[1].depth_spectrum[-1]


def test_filled_holes_do_not_pass_for_correlated_noise():
    found = tuned(TRUTH + 12 * white(SHAPE), scattered(SHAPE, 0.25))
    assert found.settings.noise_model.describe() == "white noise"


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_faint_noise_on_a_steep_linear_surface(scale):
    truth = 3000 * np.sin(Y / 50) * np.cos(X / 60)
    for kind, left in ("white", 0.3), ("blurred", 0.5), ("rows", 0.5):
        noise = KINDS[kind](SHAPE) / 60
        result = denoise((truth + noise) * scale, value_range="linear") / scale
        assert np.abs(result - truth).mean() < left * np.abs(noise).mean()


@pytest.mark.parametrize(
    "clean",
    [
        TRUTH + 30 * band_limited(SHAPE, 0.08),
        TRUTH + 20 * np.sin(2 * Y),
        TRUTH + 20 * np.sin(1.7 * (X + Y)),
        TRUTH + 100 * (Y // 30 % 2),
        np.degrees(samples.vortex().truth),
    ],
    ids=["hologram", "fine rows", "fine diagonals", "level edges", "vortex"],
)
def test_clean_detail_is_no_noise(clean):
    assert error(denoised(clean), clean) < 0.6


@pytest.mark.parametrize("fringes", [np.sin(2 * Y), np.sin(1.7 * (X + Y))])
def test_fine_fringes_under_noise_are_no_part_of_it(fringes):
    found = tuned(TRUTH + 20 * fringes + 4 * white(SHAPE)).settings
    assert found.noise_model.describe() == "white noise"
    assert np.degrees(found.noise) == pytest.approx(4, rel=0.25)


def test_the_fast_method_measures_the_noise_too():
    image = TRUTH + KINDS["mixed"](SHAPE)
    fast, auto = (error(denoised(image, method=each), TRUTH) for each in ("fast", "auto"))
    assert fast < 1.15 * auto
