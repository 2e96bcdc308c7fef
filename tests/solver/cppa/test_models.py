"""The paper's claims, with the paper's start and weights."""

from dataclasses import replace

import numpy as np
import pytest

from napari_cyclic_inpaint import Settings, inpaint, samples
from napari_cyclic_inpaint.settings import PRESETS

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
