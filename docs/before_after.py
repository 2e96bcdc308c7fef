"""Draws the README's picture: python docs/before_after.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from skimage.restoration import inpaint_biharmonic

from napari_cyclic_inpaint import inpaint, samples

_, damaged, mask, _ = samples.cell_phase()
images = {
    "Under dust and scratches": damaged,
    "Ordinary inpainting": inpaint_biharmonic(damaged, mask),
    "napari-cyclic-inpaint": inpaint(damaged, mask),
}
figure = Figure(figsize=(9, 3.4), layout="constrained")
for axes, (title, image) in zip(figure.subplots(1, 3), images.items(), strict=True):
    axes.imshow(image[290:460, 345:515], "twilight", vmin=-np.pi, vmax=np.pi, interpolation="none")
    axes.set_title(title)
    axes.set_axis_off()
figure.savefig(Path(__file__).with_name("images") / "before-after.png", dpi=120)
