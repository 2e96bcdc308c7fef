"""Draws the README's picture: python docs/before_after.py"""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from napari_cyclic_inpaint import flatten, masks, samples, unwrap

rows, columns = np.indices((660, 550))
optics = 0.2 * columns + 3e-4 * (rows - 200) ** 2
damaged = np.angle(np.exp(1j * (samples.cell_phase().damaged + optics)))
found, view = masks.find_damage(damaged), np.s_[250:490, 305:545]
flat = flatten(damaged, found)
cyclic = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}
panels = {
    "Raw phase": (damaged, cyclic),
    "Damage found": (damaged, cyclic),
    "Flattened and filled": (flat, cyclic),
    "Unwrapped": (unwrap(flat), {"cmap": "viridis"}),
}
figure = Figure(figsize=(10, 2.85), layout="constrained")
for axes, (title, (image, look)) in zip(figure.subplots(1, 4), panels.items(), strict=True):
    axes.imshow(image[view], interpolation="none", **look)
    axes.set_title(title)
    axes.set_axis_off()
marks = np.ma.masked_equal(found[view], 0)
figure.axes[1].imshow(marks, ListedColormap(["#00ff60"]), interpolation="none")
figure.savefig(Path(__file__).with_name("images") / "before-after.png", dpi=120)
