"""Wrong turns and time, beside scikit-image and SNAPHU.

Usage: python benchmarks/unwrapping.py [accuracy|speed]

SNAPHU's licence bars commercial use, so only this benchmark installs it.
"""

import os
import re
import sys
import time
import warnings
from contextlib import contextmanager

import numpy as np
import scenes
import snaphu
from scenes import RADIANS, wrap
from scipy import ndimage, special
from skimage.restoration import unwrap_phase

import napari_cyclic_inpaint as nci
from napari_cyclic_inpaint import samples

SIDE = 256
SCORED_NOISE_RAD = 2
"""A pixel whose own noise is larger lies about as near to the next turn, and is not scored."""


def ours(phase, mask=None):
    return nci.unwrap(phase, mask, value_range=RADIANS)


def by_scikit_image(phase, mask=None):
    return np.ma.getdata(unwrap_phase(np.ma.array(phase, mask=False if mask is None else mask)))


@contextmanager
def silence():
    """SNAPHU is a program of its own, and prints a log."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def by_snaphu(phase, mask=None):
    """It needs a coherence, and gets how well the steps between neighbours agree."""
    valid = np.ones(phase.shape, bool) if mask is None else ~mask
    steps = (np.diff(phase, axis=axis, append=phase.take([-1], axis)) for axis in (0, 1))
    agreement = np.mean([abs(ndimage.uniform_filter(np.exp(1j * s), 7)) for s in steps], axis=0)
    phasors, coherence = np.exp(1j * phase).astype("c8"), np.sqrt(agreement).clip(0.03, 0.99)
    with silence():
        return snaphu.unwrap(phasors, coherence.astype("f4"), nlooks=3, mask=valid)[0]


METHODS = {"Ours": ours, "SNAPHU": by_snaphu, "scikit-image": by_scikit_image}


def small_cells():
    """Return cells of 10 to 16 pixels and about a turn, whose rims rise by up to 2 rad a pixel."""
    rng, (y, x) = np.random.default_rng(4), np.indices((SIDE, SIDE))
    cells = rng.uniform((0, 0, 5, 5), (SIDE, SIDE, 8, 7), (60, 4))
    beyond = ((np.hypot(y - cy, x - cx) - radius, height) for cy, cx, radius, height in cells)
    return np.max([height * special.expit(-px / 0.9) for px, height in beyond], axis=0)


def surfaces():
    cell = samples.cell_phase().truth[250:506, 290:546].astype(float)
    yield "Cell (measured)", unwrap_phase(cell)
    yield "Steep terrain", 2 * unwrap_phase(scenes.terrain(SIDE))
    yield "Small cells, steep rims", small_cells()


def damages(side):
    """Yield a name, the noise, the pixels to score, and a mask."""
    rng, everywhere = np.random.default_rng(0), np.ones((side, side), bool)
    yield "White noise, 1 rad", rng.normal(0, 1, everywhere.shape), everywhere, None
    light = np.clip(1.6 + 1.1 * scenes.rough(side, 14, 20), 0, None)
    shot = rng.normal(size=light.shape) + 1j * rng.normal(size=light.shape)
    yield "Patches without signal", np.angle(light + shot), light > 1.2, None
    speckle = scenes.rough(side, 1.3, 21) + 1j * scenes.rough(side, 1.3, 22)
    yield "Speckle", np.angle(1 + 0.6 * speckle), everywhere, None
    holes = scenes.discs(side, 8, 18) | scenes.scratches(side)
    yield "Holes, noise 0.6 rad", rng.normal(0, 0.6, holes.shape), ~holes, holes


def wrong_share(result, truth, noise, scored):
    turns = np.rint((result - truth - noise) / (2 * np.pi))
    turns = turns[scored & (abs(noise) < SCORED_NOISE_RAD)]
    return np.mean(turns != np.median(turns))


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def accuracy():
    row("Surface", "Damage", *METHODS, "Said to be a guess")
    for name, truth in surfaces():
        for kind, noise, scored, mask in damages(SIDE):
            with warnings.catch_warnings(record=True, action="always") as said:
                results = [method(wrap(truth + noise), mask) for method in METHODS.values()]
            guess = re.findall(
                r"turns of at least (\S+)", " ".join(str(each.message) for each in said)
            )
            shares = (f"{wrong_share(each, truth, noise, scored):.2%}" for each in results)
            row(name, kind, *shares, *guess or ["Nothing"])


def speed():
    truth = np.pad(next(surfaces())[1], (0, 1024 - SIDE), "symmetric")
    _, heavy, *_ = next(damages(1024))
    row("A megapixel", *METHODS)
    for name, phase in {"Clean": wrap(truth), "White noise, 1 rad": wrap(truth + heavy)}.items():
        times = []
        for method in METHODS.values():
            runs = []
            for _ in range(1 if method is by_snaphu else 3):
                begin = time.perf_counter()
                with warnings.catch_warnings(action="ignore"):
                    method(phase)
                runs.append(time.perf_counter() - begin)
            times.append(min(runs))
        row(name, f"{times[0]:.2f} s", *(f"{each / times[0]:.1f}x as long" for each in times[1:]))


if __name__ == "__main__":
    if sys.argv[1:] != ["speed"]:
        accuracy()
    if sys.argv[1:] != ["accuracy"]:
        speed()
