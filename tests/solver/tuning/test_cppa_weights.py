"""`method="cppa"` is the paper's algorithm alone, with better weights than the fixed ones."""

from dataclasses import replace

import numpy as np
import pytest

from napari_cyclic_inpaint import Settings, denoise, denoise_rgb, inpaint, samples, tune
from napari_cyclic_inpaint.solver.cppa.reference import wrap

RADIANS = {"value_range": samples.RADIANS}
Y, X = np.indices((64, 64))
SMOOTH = wrap(0.3 * X + 3 * np.sin(Y / 9) * np.cos(X / 11))
GRAINS = np.random.default_rng(0).uniform(-3, 3, (4, 4))[(Y + X // 5) // 20, X // 16]
SCATTERED = np.random.default_rng(1).random(X.shape) < 0.3
SPECKS = np.hypot(Y % 21 - 10, X % 21 - 10) < 3.5


def with_noise(truth, sigma):
    return wrap(np.random.default_rng(2).normal(truth, sigma))


def error(result, truth, where=True):
    return np.abs(wrap(result - truth)).mean(where=where)


@pytest.mark.parametrize("sigma", [0.03, 0.3])
@pytest.mark.parametrize("truth", [SMOOTH, GRAINS], ids=["smooth", "grains"])
def test_denoising_beats_the_fixed_weights_and_knows_its_error(truth, sigma):
    noisy = with_noise(truth, sigma)
    found = tune(noisy, noisy=True, method="cppa", **RADIANS)
    tuned = error(denoise(noisy, method="cppa", **RADIANS), truth)
    assert tuned < 0.7 * min(error(denoise(noisy, method="paper", **RADIANS), truth), 0.8 * sigma)
    assert 0.5 < found.expected_error / tuned < 2
    assert (found.settings.alpha > found.settings.beta) == (truth is GRAINS)


@pytest.mark.parametrize("mask", [SCATTERED, SPECKS], ids=["scattered", "specks"])
def test_filling_beats_the_fixed_weights(mask):
    tuned, fixed = (
        error(inpaint(SMOOTH, mask, method=method, **RADIANS), SMOOTH, mask)
        for method in ("cppa", "paper")
    )
    assert tuned < 0.85 * fixed


@pytest.mark.parametrize("mask", [SCATTERED, SPECKS], ids=["scattered", "specks"])
def test_filling_knows_its_error_in_texture(mask):
    truth = with_noise(SMOOTH, 0.03)
    found = tune(truth, mask, method="cppa", **RADIANS)
    result = inpaint(truth, mask, settings=found.settings, **RADIANS)
    assert 0.5 < found.expected_error / error(result, truth, mask) < 2


@pytest.mark.parametrize("noisy", [False, True])
def test_only_the_papers_parameters_are_chosen(noisy):
    found = tune(with_noise(SMOOTH, 0.2), SPECKS, noisy=noisy, method="cppa", **RADIANS)
    papers = {name: getattr(found.settings, name) for name in ("alpha", "beta", "gamma", "step")}
    assert found.settings == Settings(**papers, cycles=found.settings.cycles)
    assert [stage.split()[0] for stage in found.stages] == ["Bergmann", "Bergmann"]


def test_denoising_takes_steps_that_settle_its_holes():
    noisy, wide = with_noise(SMOOTH, 0.2), np.hypot(Y % 32 - 16, X % 32 - 16) < 7
    settings = tune(noisy, wide, noisy=True, method="cppa", **RADIANS).settings
    tuned, hasty = (
        error(denoise(noisy, wide, settings=each, **RADIANS), SMOOTH, wide)
        for each in (settings, replace(settings, step=1, cycles=100))
    )
    assert tuned < 0.8 * hasty


def test_denoising_leaves_a_clean_image_and_still_fills_it():
    ramp = wrap(0.3 * X + 0.1 * Y)
    assert error(denoise(ramp, method="cppa", **RADIANS), ramp) < 1e-6
    assert error(denoise(ramp * ~SPECKS, SPECKS, method="cppa", **RADIANS), ramp, SPECKS) < 0.01


def test_the_core_of_a_vortex_stays_in_place():
    truth, damaged, mask, _ = samples.vortex()
    assert error(inpaint(damaged, mask, method="cppa"), truth, mask) < 0.02  # Adrift, it is 0.04.


def test_faint_images_are_filled_equally_well():
    surface = np.sin(Y / 9) * np.cos(X / 11)
    faint, fainter = (
        error(inpaint(k * surface, SPECKS, method="cppa", **RADIANS), k * surface, SPECKS) / k
        for k in (1 / 16, 1 / 4096)
    )
    assert fainter == pytest.approx(faint, rel=0.1)


@pytest.mark.parametrize("shape", [(2000,), (20, 24, 22)])
def test_signals_and_volumes_are_tuned(shape):
    truth = wrap(sum(3 * np.sin(index / 30) for index in np.indices(shape)))
    noisy, axes = with_noise(truth, 0.2), tuple(range(len(shape)))
    result = denoise(noisy, method="cppa", axes=axes, **RADIANS)
    assert error(result, truth) < 0.35 * error(noisy, truth)


def test_colour_is_tuned():
    truth = 0.5 + 0.3 * np.cos(SMOOTH[..., None] + [0, 2.1, 4.2])
    noisy = np.random.default_rng(0).normal(truth, 0.04).clip(0, 1)
    assert error(denoise_rgb(noisy, method="cppa"), truth) < 0.5 * error(noisy, truth)
