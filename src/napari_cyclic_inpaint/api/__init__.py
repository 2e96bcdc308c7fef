"""The public functions."""

from .angles import denoise, inpaint, unwrap
from .assessment import Tuning, energy, error_map, guess_range, tune
from .background import flatten
from .colour import denoise_rgb, inpaint_rgb
from .convergence import convergence
from .hsv import denoise_hsv, inpaint_hsv

__all__ = [
    "Tuning",
    "convergence",
    "denoise",
    "denoise_hsv",
    "denoise_rgb",
    "energy",
    "error_map",
    "flatten",
    "guess_range",
    "inpaint",
    "inpaint_hsv",
    "inpaint_rgb",
    "tune",
    "unwrap",
]
