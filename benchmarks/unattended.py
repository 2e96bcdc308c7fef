"""How well damage is found and errors are predicted: python benchmarks/unattended.py"""

import time
from functools import partial

import numpy as np
import scenes
from peers import biharmonic, on_circle
from scenes import RADIANS, error, wrap

import napari_cyclic_inpaint as nci
from napari_cyclic_inpaint import masks, samples

inpaint, error_map, find_damage = (
    partial(f, value_range=RADIANS) for f in (nci.inpaint, nci.error_map, masks.find_damage)
)
SIDE = 256
IMAGES = {
    "Cell (measured)": samples.cell_phase().truth[250:506, 290:546].astype(float),
    "Terrain": scenes.terrain(SIDE),
    "Terrain, noise 0.3 rad": scenes.with_noise(scenes.terrain(SIDE), 0.3),
    "Dense fringes, noise 0.1 rad": scenes.with_noise(scenes.dense_fringes(SIDE), 0.1),
    "Grains, noise 0.02 rad": scenes.with_noise(scenes.grains(SIDE), 0.02),
}
SPECKS = scenes.discs(SIDE, 14, 9)
HOLES = SPECKS | scenes.scratches(SIDE)


def damages(truth):
    rng = np.random.default_rng(0)
    junk, rows = rng.uniform(*RADIANS, truth.shape), np.zeros(truth.shape, bool)
    rows[rng.choice(SIDE, 6, replace=False)] = True
    yield HOLES, junk
    yield SPECKS, np.full(truth.shape, 1.0)
    yield rng.random(truth.shape) < 0.01, junk
    yield rows, wrap(truth + rng.uniform(0.5, 2 * np.pi - 0.5, (SIDE, 1)))


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def finding():
    row("Image", "No signal", "Stuck", "Hot", "Lines", "Marked if undamaged")
    for name, truth in IMAGES.items():
        left = []
        for mask, values in damages(truth):
            image = np.where(mask, values, truth)
            results = image, inpaint(image, mask), inpaint(image, find_damage(image))
            nothing, best, found = (error(result, truth) for result in results)
            left.append(f"{max(0, (found - best) / (nothing - best)):.2f}")
        row(name, *left, f"{find_damage(truth).mean():.2%}")


def predicting():
    row("Image", "Holes", "Said over real", "Trusted half", "Within 3x")
    wide = scenes.discs(SIDE, 1, 65)
    for name, truth in IMAGES.items():
        for kind, mask in {"Specks and scratches": HOLES, "130 pixels wide": wide}.items():
            real = np.abs(wrap(inpaint(truth * ~mask, mask) - truth))[mask]
            said = error_map(truth * ~mask, mask)[mask]
            half = real[np.argsort(said)[: len(said) // 2]].mean() / real.mean()
            within = np.mean(real <= 3 * said)
            row(name, kind, f"{said.mean() / real.mean():.1f}", f"{half:.2f}", f"{within:.0%}")


def speed():
    truth, mask = scenes.with_noise(scenes.terrain(1024), 0.1), scenes.discs(1024, 60, 12)
    image = np.where(mask, np.random.default_rng(0).uniform(*RADIANS, mask.shape), truth)
    times = np.zeros((5, 2))
    for each in times:
        for k, call in enumerate((find_damage, lambda x: on_circle(biharmonic, x, mask))):
            begin = time.perf_counter()
            call(image)
            each[k] = time.perf_counter() - begin
    ours, theirs = times.min(axis=0)
    print(f"find_damage {ours:.2f} s, scikit-image's fill {theirs:.2f} s: {ours / theirs:.1f}x")


if __name__ == "__main__":
    finding()
    predicting()
    speed()
