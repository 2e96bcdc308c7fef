"""The demonstration: the real phase sample found, filled and unwrapped, with no mask given."""

import math
from pathlib import Path

import numpy as np
from skimage.restoration import inpaint_biharmonic

from ..api import inpaint, unwrap
from ..batch import drawing
from ..masks import find_damage
from ..samples import RADIANS, cell_phase
from .report import say

_NAMES = ("before.png", "found.png", "after.png", "unwrapped.png", "error.png")


def run(folder: Path) -> None:
    """Write the pictures, and print each method's error."""
    for path in (folder / name for name in _NAMES):
        if not drawing.is_replaceable(path):
            raise ValueError(f"{path} is in the way. Choose another --output.")
    truth, damaged, mask, _ = cell_phase()
    found = find_damage(damaged)
    say(
        f"Found {found.sum():,} damaged pixels in a phase image of a cell, among them "
        f"{found[mask].mean():.1%} of the {mask.sum():,} under dust and scratches."
    )
    ours = np.asarray(inpaint(damaged, found))
    height = np.asarray(unwrap(ours))
    say(f"Filled them, and unwrapped the phase, which spans {np.ptp(height):.1f} rad.")
    ordinary = inpaint_biharmonic(damaged, found)
    pair = np.stack([np.cos(damaged), np.sin(damaged)], axis=-1)
    cosine, sine = np.moveaxis(inpaint_biharmonic(pair, found, channel_axis=-1), -1, 0)

    def error(result: np.ndarray) -> np.ndarray:
        return np.abs((result - truth + math.pi) % math.tau - math.pi)

    wheel, heat = drawing.Scale(*RADIANS, is_cyclic=True), drawing.Scale(0, 1, False, "rad")
    errors = {
        "Error of cyclic inpainting": heat.drawn(error(ours)),
        "Error of ordinary inpainting": heat.drawn(error(ordinary)),
    }
    pictures = (
        *map(wheel.colours, (damaged, np.where(found, np.nan, damaged), ours)),
        drawing.Scale(height.min(), height.max(), is_cyclic=False).colours(height),
        drawing.side_by_side(errors),
    )
    for name, picture in zip(_NAMES, pictures, strict=True):
        drawing.save(folder / name, picture)

    say("Mean error in the holes, in radians:")
    for name, result in (
        ("cyclic inpainting", ours),
        ("ordinary inpainting (scikit-image's biharmonic)", ordinary),
        ("ordinary inpainting of cosine and sine", np.arctan2(sine, cosine)),
    ):
        say(f"  {error(result)[mask].mean():.4f}  {name}")
    say(f"Wrote {', '.join(_NAMES)} to {folder}.")
