"""Mean errors of filling beside scikit-image, OpenCV and the paper's settings, as Markdown tables.

Usage: python accuracy.py [FIGURE.png]
"""

import sys

import numpy as np
import scenes
from matplotlib import colormaps
from matplotlib.figure import Figure
from peers import INPAINTERS, on_circle
from scenes import RADIANS, error
from scipy import ndimage

from napari_cyclic_inpaint import Settings, inpaint, inpaint_rgb, samples, tune

SIDE = 256
CELL = samples.cell_phase().truth[250:506, 290:546].astype(float)
TISSUE = samples.stained_tissue().truth[128:384, 128:384]
MASKS = {
    "discs": scenes.discs(SIDE, 12, 10),
    "scratches": scenes.scratches(SIDE),
    "half lost": scenes.half_lost(SIDE),
}
CLEAN = {
    "Cell (real)": CELL,
    "Dense fringes": scenes.dense_fringes(SIDE),
    "Terrain": scenes.terrain(SIDE),
    "Grains": scenes.grains(SIDE),
}


def row(*cells):
    print(
        "|", " | ".join(f"{c:.3g}" if isinstance(c, float) else c for c in cells), "|", flush=True
    )


def table(title, columns, cases):
    """Print cases of (name, our error, our estimate, the paper's error, the peers' errors)."""
    print(f"\n{title}\n")
    row("Case", "Ours", "Expected", "Paper", *columns, "Ours / best peer")
    row(*["---"] * (len(columns) + 5))
    ratios = []
    for name, ours, expected, paper, peers in cases:
        ratios.append(ours / min(peers))
        row(name, ours, expected, paper, *peers, f"{ratios[-1]:.2f}")
    print(f"\nGeometric mean {np.exp(np.log(ratios).mean()):.2f}, worst {max(ratios):.2f}")


def fills(damaged, mask):
    return {
        "Ours": inpaint(damaged, mask, value_range=RADIANS),
        "Paper": inpaint(damaged, mask, value_range=RADIANS, settings=Settings()),
    } | {name: on_circle(peer, damaged, mask) for name, peer in INPAINTERS.items()}


def inpainting():
    images = {
        "Cell (real)": CELL,
        "Hologram": scenes.hologram(SIDE),
        "Noisy terrain": scenes.with_noise(CLEAN["Terrain"], 0.5),
        "Grains": scenes.with_noise(CLEAN["Grains"], 0.01),
    }
    for name, truth in images.items():
        for kind, mask in MASKS.items():
            damaged = np.where(mask, 0, truth)
            ours, paper, *peers = (error(x, truth, mask) for x in fills(damaged, mask).values())
            expected = tune(damaged, mask, value_range=RADIANS).expected_error
            yield f"{name}, {kind}", ours, expected, paper, peers


def wide_holes():
    print("\nOne wide hole in 768 x 768 pixels: error, and the expected error over it\n")
    for name, truth in ("Smooth", scenes.smooth_fringes(768)), ("Hologram", scenes.hologram(768)):
        for radius in 50, 100, 200:
            mask = scenes.discs(768, 1, radius)
            tuning = tune(truth, mask, value_range=RADIANS)
            result = inpaint(truth, mask, value_range=RADIANS, settings=tuning.settings)
            found = error(result, truth, mask)
            row(f"{name}, {2 * radius} pixels", found, tuning.expected_error / found)


def grain_boundaries():
    truth = CLEAN["Grains"]
    mask = ndimage.maximum_filter(truth, 5) != ndimage.minimum_filter(truth, 5)
    angles = np.unique(truth)[:, None, None]
    near = ndimage.maximum_filter(truth == angles, (1, 13, 13))
    print("\nGrain boundaries lost: the share of filled pixels 0.1 rad from every grain nearby\n")
    for name, result in fills(np.where(mask, 0, scenes.with_noise(truth, 0.01)), mask).items():
        invented = ~(near & (abs(scenes.wrap(result - angles)) < 0.1)).any(axis=0)
        row(name, f"{invented[mask].mean():.1%}")


def colour_inpainting():
    for kind, mask in MASKS.items():
        damaged = TISSUE * ~mask[..., None]
        results = [inpaint_rgb(damaged, mask, settings=each) for each in (None, Settings())]
        results += [255 * peer(damaged / 255, mask) for peer in INPAINTERS.values()]
        ours, paper, *peers = (np.abs(x - TISSUE.astype(float))[mask].mean() for x in results)
        yield (
            f"Tissue (real), {kind}",
            ours,
            tune(damaged, mask, space="hsv").expected_error,
            paper,
            peers,
        )


def draw(path):
    truth = CLEAN["Dense fringes"][60:188, 60:188]
    mask = np.hypot(*(np.indices(truth.shape) - 64)) < 24
    images = {"Truth": truth, "Damaged": np.where(mask, np.nan, truth)}
    images |= fills(np.where(mask, 0, truth), mask)
    figure = Figure(figsize=(9, 5), layout="constrained")
    colours = colormaps["twilight"].with_extremes(bad="limegreen")
    for index, (axes, (name, image)) in enumerate(
        zip(figure.subplots(2, 4).flat, images.items(), strict=True)
    ):
        axes.imshow(image, colours, vmin=-np.pi, vmax=np.pi, interpolation="nearest")
        axes.set_title(
            f"{name}: {error(image, truth, mask):.2f} rad" if index > 1 else name, size=10
        )
        axes.set_axis_off()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    table("Inpainting, radians", INPAINTERS, inpainting())
    table("Inpainting, levels of 255", INPAINTERS, colour_inpainting())
    grain_boundaries()
    wide_holes()
    if sys.argv[1:]:
        draw(sys.argv[1])
