"""The demonstration: the real phase sample, repaired here and by ordinary inpainting."""

import math
from pathlib import Path

import numpy as np
from skimage.restoration import inpaint_biharmonic

from ..job import prepare
from ..options import Options
from ..samples import RADIANS, cell_phase
from . import drawing
from .report import say

_NAMES = ("before.png", "after.png", "error.png")
_BRIGHTEST_ERROR = 1.0


def run(folder: Path) -> None:
    """Write the three pictures, and print each method's error."""
    for path in (folder / name for name in _NAMES):
        if not drawing.is_replaceable(path):
            raise ValueError(f"{path} is in the way. Choose another --output.")
    truth, damaged, mask, value_range = cell_phase()
    say(f"Repairing {mask.sum():,} pixels of dust and scratches on a phase image of a cell.")
    job = prepare(damaged, mask, options=Options(value_range=value_range))
    ours = job.run()
    ordinary = inpaint_biharmonic(damaged, mask)
    pair = np.stack([np.cos(damaged), np.sin(damaged)], axis=-1)
    cosine, sine = np.moveaxis(inpaint_biharmonic(pair, mask, channel_axis=-1), -1, 0)

    def error(result: np.ndarray) -> np.ndarray:
        return np.abs((result - truth + math.pi) % math.tau - math.pi)

    def coloured(angles: np.ndarray) -> np.ndarray:
        return drawing.cyclic_colours((angles - RADIANS[0]) / math.tau)

    errors = {
        f"{name}: error from 0 (black) to {_BRIGHTEST_ERROR:g} rad (yellow)": drawing.heat_colours(
            error(result) / _BRIGHTEST_ERROR
        )
        for name, result in (("Cyclic inpainting", ours), ("Ordinary inpainting", ordinary))
    }
    pictures = coloured(damaged), coloured(ours), drawing.side_by_side(errors)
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
