"""Error, mass and time of flattening beside qpimage: python benchmarks/background.py

The optics, speckle and cells are modelled on measured holograms. qpimage unwraps and then fits
degree 2. It gets the better of two settings, judged by the truth: the border, or a threshold.
"""

import time

import numpy as np
import qpimage
from scenes import RADIANS, wrap
from scipy import ndimage
from skimage.filters import threshold_li

import napari_cyclic_inpaint as nci

SIDE = 256
SEEDS = range(3)

SCENES = {
    # Cells, their radius in pixels, the speckle's sigma and the higher aberrations' size in rad.
    "One cell": (1, 30, 0.1, 0.1),
    "One cell over 40% of the field": (1, 90, 0.09, 0),
    "Bacteria, spherical aberration": (20, 4, 0.04, 1),
    "Heavy speckle, astigmatism and coma": (1, 25, 0.35, 1),
    "A culture": (25, 20, 0.14, 0.2),
    "A dense culture": (50, 20, 0.06, 0.2),
    "A closed layer": (400, 20, 0.06, 0.2),
}


def smooth_noise(random, side, blur):
    noise = ndimage.gaussian_filter(random.normal(size=(side, side)), blur)
    return noise / noise.std()


def scene(count, radius, speckle, aberration, seed, side=SIDE):
    """Return the raw phase, the cells alone, and the cells with the speckle that no fit removes."""
    random, (y, x) = np.random.default_rng(seed), np.indices((side, side))
    v, u = 2 * y / side - 1, 2 * x / side - 1
    optics = np.tensordot(random.normal(0, 12, 5), [u, v, u * u, u * v, v * v], 1)
    squared = u * u + v * v
    optics += aberration * (squared**2 + np.tensordot(random.normal(size=2), [u, v], 1) * squared)
    margin, cells = radius if count == 1 else 0, np.zeros((side, side))
    for row, column in random.uniform(margin, side - margin, (count, 2)):
        distances = ((y - row) ** 2 + (x - column) ** 2) / (radius * random.uniform(0.8, 1.1)) ** 2
        height = min(radius / 8, 5) * random.uniform(0.7, 1.2)
        cells = np.maximum(cells, height * np.sqrt(np.clip(1 - distances, 0, 1)))
    cells = ndimage.gaussian_filter(cells * (1 + 0.05 * smooth_noise(random, side, 3)), 1.5)
    truth = cells + speckle * smooth_noise(random, side, 1)
    return wrap(optics + truth), cells, truth


def ours(phase):
    return nci.flatten(phase, value_range=RADIANS)


def by_qpimage(phase, by_threshold=False):
    image = qpimage.QPImage(data=phase, which_data="phase")
    fit = {"which_data": "phase", "fit_offset": "fit", "fit_profile": "poly2o"}
    image.compute_bg(**fit, border_px=10)
    if by_threshold:
        image.compute_bg(**fit, from_mask=abs(image.pha) < threshold_li(abs(image.pha)))
    return image.pha


def scores(flat, cells, truth):
    """Return the median distance from the cells alone, and the share of their mass that is off."""
    mass = abs(wrap(flat - truth)[cells > 0.1].sum()) / cells[cells > 0.1].sum()
    return np.median(abs(wrap(flat - cells))), mass


def accuracy():
    print("| Scene | Error, mrad | qpimage's | Mass off | qpimage's | Refused |")
    print("| --- " * 6 + "|")
    for name, parameters in SCENES.items():
        found, peers = [], []
        for seed in SEEDS:
            phase, *truths = scene(*parameters, seed)
            peers.append(min(scores(by_qpimage(phase, again), *truths) for again in (False, True)))
            try:
                found.append(scores(ours(phase), *truths))
            except ValueError as error:
                if "specimen" not in str(error):
                    raise
        error, mass = np.mean(found, axis=0) if found else (np.nan, np.nan)
        peer_error, peer_mass = np.mean(peers, axis=0)
        print(
            f"| {name} | {1000 * error:.0f} | {1000 * peer_error:.0f} | {mass:.1%} "
            f"| {peer_mass:.1%} | {len(SEEDS) - len(found)} of {len(SEEDS)} |"
        )


def speed():
    phase, times = scene(60, 30, 0.1, 0.2, 0, side=1024)[0], np.zeros((3, 2))
    for each in times:
        for k, call in enumerate((ours, by_qpimage)):
            begin = time.perf_counter()
            call(phase)
            each[k] = time.perf_counter() - begin
    own, peer = times.min(axis=0)
    print(f"A megapixel: flatten {own:.2f} s, qpimage {peer:.2f} s: {peer / own:.1f}x as fast")


if __name__ == "__main__":
    accuracy()
    speed()
