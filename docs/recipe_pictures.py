"""Runs the recipes as they are printed, and draws their pictures: python docs/recipe_pictures.py"""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from napari_cyclic_inpaint.cli.app import app

DOCS = Path(__file__).resolve().parent
RADIANS = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}
HALF_TURN = {"cmap": "hsv", "vmin": 0, "vmax": 180}
DEGREES = {"cmap": "twilight", "vmin": 0, "vmax": 360}
HEIGHT = {"cmap": "viridis"}
ERROR = {"cmap": "RdBu", "vmin": -1, "vmax": 1}
FRAME = "[10, 55:165, 65:175]"
CELL = "[290:460, 345:515]"
IN_HEAD = "np.where(magnitude > 0.5, {}, np.nan)"
PICTURES = {
    "dust": [
        ("Raw", f"phase{CELL}", RADIANS),
        ("Filled", f"inpaint(phase, dust){CELL}", RADIANS),
        ("Expected error", f"errors{CELL}", {"cmap": "inferno"}),
        ("Flattened, unwrapped", f"height{CELL}", HEIGHT),
    ],
    "movie": [
        ("Debris and dust", f"movie{FRAME}", RADIANS),
        ("Filled along time", f"together{FRAME}", RADIANS),
        ("Error along time", f"np.angle(np.exp(1j * (together - sample.truth))){FRAME}", ERROR),
        (
            "Error of the frame alone",
            f"np.angle(np.exp(1j * (alone - sample.truth))){FRAME}",
            ERROR,
        ),
    ],
    "orientation": [("Measured", "crystal.damaged", HALF_TURN), ("Denoised", "hue.data", {})],
    "grains": [("Measured", "grains", HALF_TURN), ("Denoised", "cleaned", HALF_TURN)],
    "domains": [("Measured", "domains", DEGREES), ("Denoised", "smooth", DEGREES)],
    "mri": [
        ("First echo", "echoes[0]", {"cmap": "twilight"}),
        ("Last echo", "echoes[-1]", {"cmap": "twilight"}),
        ("Last echo, unwrapped", IN_HEAD.format("codes[-1]"), HEIGHT),
    ],
    "insar": [
        ("Interferogram", "ifg", RADIANS),
        ("Coherence", "coherence", {"cmap": "gray"}),
        ("Denoised", "filtered", RADIANS),
        ("Unwrapped", "motion", HEIGHT),
    ],
    "pen": [("Marked", "slide", {}), ("Filled", "unmarked", {})],
}


def blocks(language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (DOCS / "recipes.md").read_text("utf-8"), re.S | re.M
    )


names = {}
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    exec("".join(blocks("python")), names)
    app(shlex.split(blocks("sh")[-1].splitlines()[0])[1:], standalone_mode=False)
    shutil.copy("repaired/1.tif.quick-look.png", DOCS / "images" / "recipe-folder.png")
for name, panels in PICTURES.items():
    figure = Figure(figsize=(2 * len(panels), 2.25), layout="constrained")
    for axes, (title, code, look) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        axes.imshow(eval(code, names), interpolation="none", **look)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    if name == "orientation":
        starts, steps = np.moveaxis(names["lines"].data, 1, 0)
        ends = np.stack([starts, starts + steps * names["lines"].length])
        axes.plot(ends[..., 1], ends[..., 0], "w", linewidth=0.4, scalex=False, scaley=False)
        defects = names["defects"]
        axes.scatter(defects["axis-1"], defects["axis-0"], 20, defects["charge"], cmap="bwr")
    figure.savefig(DOCS / "images" / f"recipe-{name}.png", dpi=90)
