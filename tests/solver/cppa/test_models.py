"""The paper's claims, with the paper's start and weights."""

from dataclasses import replace

import numpy as np
import pytest

from napari_cyclic_inpaint import Settings, denoise, energy, inpaint, samples
from napari_cyclic_inpaint.settings import PRESETS
from napari_cyclic_inpaint.solver.cppa import reference

RADIANS = samples.RADIANS


def distance(a, b):
    return np.abs(np.angle(np.exp(1j * (a - b))))


def test_the_twice_wrapped_ramp_crosses_a_strip_where_linear_inpainting_fails():
    truth, damaged, mask, _ = samples.blocks()
    settings, strip = PRESETS["Paper: blocks and edges"], np.s_[78:106, 60:68]
    cyclic = inpaint(damaged, mask, value_range=RADIANS, settings=settings)
    assert distance(cyclic, truth)[strip].mean() < 0.05
    # Turned so that the wrap runs down the strip.
    turned = np.angle(np.exp(1j * (truth + np.pi)))
    for value_range, holds in (RADIANS, lambda e: e < 0.05), ("linear", lambda e: e > 0.5):
        result = inpaint(
            np.where(mask, 0, turned), mask, value_range=value_range, settings=settings
        )
        assert holds(distance(result, turned)[strip].mean())


def test_second_order_removes_the_staircase_of_the_vortex():
    truth, damaged, mask, _ = samples.vortex()
    both = PRESETS["Paper: smooth regions"]
    ring = np.rint(63.5 + 12 * np.exp(2j * np.pi * np.arange(48) / 48) + 63.5j)
    errors, steps = [], []
    for settings in replace(both, beta=0, gamma=0), both:
        result = inpaint(damaged, mask, value_range=RADIANS, settings=settings)
        around = (result - truth)[ring.real.astype(int), ring.imag.astype(int)]
        errors.append(distance(result, truth)[mask].mean())
        steps.append(distance(around, np.roll(around, 1)).mean())
    assert errors[1] < 0.6 * errors[0]
    assert steps[1] < 0.6 * steps[0]


@pytest.mark.parametrize("shape", [(60,), (40, 50), (16, 18, 20)])
def test_the_papers_start_continues_a_ramp_exactly(shape):
    grid = np.indices(shape)
    truth = np.tensordot((0.9, -0.4, 0.2)[: len(shape)], grid, 1) % (2 * np.pi)
    mask = sum((index - side / 2) ** 2 for index, side in zip(grid, shape, strict=True)) < 30
    options = {"axes": tuple(range(len(shape))), "settings": Settings(cycles=0)}
    result = inpaint(np.where(mask, 0, truth), mask, value_range=(0, 2 * np.pi), **options)
    assert distance(result, truth).max() < 1e-4


def noisy_ramp_with_holes():
    rng = np.random.default_rng(0)
    ramp = np.add.outer(0.3 * np.arange(23), 0.2 * np.arange(17))
    return reference.wrap(rng.normal(ramp, 0.2)), rng.random(ramp.shape) < 0.2


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize(("repair", "noisy"), [(inpaint, False), (denoise, True)])
def test_both_models_and_their_energies_follow_the_reference(repair, noisy, backend):
    image, mask = noisy_ramp_with_holes()
    settings = Settings(alpha=(0.5, 0.4, 0.3, 0.2), beta=(0.25, 0.35), gamma=0.15, cycles=30)
    start = inpaint(image, mask, value_range=RADIANS, settings=replace(settings, cycles=0))
    result = repair(image, mask, value_range=RADIANS, settings=settings, backend=backend)
    assert distance(result, reference.cppa(start, mask, settings, noisy)).max() < 1e-5
    found = energy(result, image, mask, settings=settings, noisy=noisy, value_range=RADIANS)
    assert found == pytest.approx(reference.energy(result, image, mask, settings, noisy))


def test_the_papers_denoising_has_the_weights_of_its_interferogram():
    image, mask = noisy_ramp_with_holes()
    printed = Settings(alpha=1 / 4, beta=3 / 4, gamma=3 / 4, step=np.pi / 2, cycles=700)
    expected = reference.cppa(image, np.zeros_like(mask), printed, True)
    assert distance(denoise(image, value_range=RADIANS, method="paper"), expected).max() < 1e-5
