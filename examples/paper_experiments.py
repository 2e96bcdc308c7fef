"""Bergmann and Weinmann's four experiments, with their start and their weights.

Usage: python paper_experiments.py [FIGURE.png]

Their terraces and their interferogram of Vesuvius cannot be shipped, so both are stand-ins.
"""

import sys
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from napari_cyclic_inpaint import Settings, denoise, inpaint, samples

RADIANS = (-np.pi, np.pi)


def wrap(x):
    return np.angle(np.exp(1j * x))


def blocks():
    truth, _, mask, _ = samples.blocks()
    truth = wrap(truth - 2.5)  # Puts a wrap of the ramp into the lost strip.
    both = Settings(alpha=2, beta=1, gamma=1, cycles=2000)
    runs = {
        "linear": ("linear", both),
        "first order": (RADIANS, replace(both, beta=0, gamma=0)),
        "second order": (RADIANS, replace(both, alpha=0)),
        "both": (RADIANS, both),
    }
    lost = np.where(mask, np.nan, truth)
    return truth, {"blocks": lost} | {
        name: inpaint(lost, value_range=value_range, settings=settings)
        for name, (value_range, settings) in runs.items()
    }


def vortex():
    truth, _, mask, _ = samples.vortex()
    lost, both = np.where(mask, np.nan, truth), Settings(alpha=0.5, beta=0.25, cycles=2000)
    middle = np.s_[32:96, 32:96]
    return truth[middle], {
        "vortex, centre": lost[middle],
        "first order": inpaint(lost, settings=replace(both, beta=0, gamma=0))[middle],
        "both": inpaint(lost, settings=both)[middle],
    }


def one_in_nine():
    y, x = np.indices((130, 130)) - 65
    truth = wrap(0.2 * y + 1.8 * (np.hypot(y, x) // 22 % 2))
    lost = np.full(truth.shape, np.nan)
    lost[::3, ::3] = truth[::3, ::3]
    settings = Settings(alpha=(1, 1, 0, 0), beta=1, gamma=1, cycles=700)
    return truth, {
        "one pixel in nine": lost,
        "both": inpaint(lost, value_range=RADIANS, settings=settings),
    }


def volcano():
    rng, (y, x) = np.random.default_rng(0), np.indices((200, 200)) - 100
    truth = wrap(30 * np.exp(-np.hypot(y, 0.8 * x) / 90))
    noisy = wrap(truth + rng.normal(0, 0.6, truth.shape))
    lost = np.where(rng.random(truth.shape) < 0.2, np.nan, noisy)
    whole = Settings(alpha=0.25, beta=0.75, gamma=0.75, cycles=700)
    doubled = replace(whole, alpha=0.5, beta=1.5, gamma=1.5)
    return truth, {
        "noisy": noisy,
        "denoised": denoise(noisy, settings=whole),
        "20% lost": lost,
        "filled and denoised": denoise(lost, settings=doubled),
    }


figure = Figure(figsize=(10, 9), layout="constrained")
colours = colormaps["twilight"].with_extremes(bad="limegreen")
for row, experiment in zip(
    figure.subplots(4, 5), (blocks, vortex, one_in_nine, volcano), strict=True
):
    truth, images = experiment()
    for axes in row:
        axes.set_axis_off()
    for axes, (name, image) in zip(row, images.items(), strict=False):
        if np.isfinite(image).all():
            name = f"{name}: {np.abs(wrap(image - truth)).mean():.3f} rad"
            print(f"{experiment.__name__}, {name}")
        axes.imshow(image, colours, vmin=-np.pi, vmax=np.pi, interpolation="nearest")
        axes.set_title(name, fontsize=9)
figure.savefig(sys.argv[1] if sys.argv[1:] else "paper-experiments.png", dpi=100)
