"""Model 2 as the paper's formulas read, in float64 NumPy: the baseline for one cycle."""

import numpy as np

from napari_cyclic_inpaint.solver.cppa.stencils import terms


def wrap(x):
    return (x + np.pi) % (2 * np.pi) - np.pi


def denoise(f, settings):
    x = f.copy()
    for step in settings.step / np.arange(1, settings.cycles + 1):
        x = wrap(x + step / (1 + step) * wrap(f - x))
        for stencil, weight in terms(settings, (1, 1)).items():
            w = np.array(stencil.taps)
            for phase in np.ndindex(stencil.strides):
                sweep = tuple(
                    slice(p, None, s) for p, s in zip(phase, stencil.strides, strict=True)
                )
                pixels = [x[box][sweep] for box in stencil.boxes(x.shape)]
                difference = wrap(sum(tap * each for tap, each in zip(w, pixels, strict=True)))
                move = np.sign(difference) * np.minimum(step * weight, abs(difference) / (w @ w))
                for tap, each in zip(w, pixels, strict=True):
                    each[...] = wrap(each - tap * move)
    return x
