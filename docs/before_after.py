"""Draws the README's picture: python docs/before_after.py"""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from napari_cyclic_inpaint import inpaint, masks, samples, unwrap

damaged = samples.cell_phase().damaged
found, view = masks.find_damage(damaged), np.s_[290:460, 345:515]
cyclic = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}
panels = {
    "Dust and scratches, no mask": (damaged, cyclic),
    "Found": (damaged, cyclic),
    "Filled": (inpaint(damaged, found), cyclic),
    "Unwrapped": (unwrap(damaged, found), {"cmap": "viridis"}),
}
figure = Figure(figsize=(10, 2.85), layout="constrained")
for axes, (title, (image, look)) in zip(figure.subplots(1, 4), panels.items(), strict=True):
    axes.imshow(image[view], interpolation="none", **look)
    axes.set_title(title)
    axes.set_axis_off()
marks = np.ma.masked_equal(found[view], 0)
figure.axes[1].imshow(marks, ListedColormap(["#00ff60"]), interpolation="none")
figure.savefig(Path(__file__).with_name("images") / "before-after.png", dpi=120)
