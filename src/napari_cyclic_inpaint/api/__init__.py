"""The public functions."""

from .angles import denoise, inpaint, unwrap
from .assessment import Tuning, energy, error_map, guess_range, tune
from .background import flatten
from .colour import denoise_rgb, inpaint_rgb

__all__ = [
    "Tuning",
    "denoise",
    "denoise_rgb",
    "energy",
    "error_map",
    "flatten",
    "guess_range",
    "inpaint",
    "inpaint_rgb",
    "tune",
    "unwrap",
]
