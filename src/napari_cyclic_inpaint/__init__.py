"""Inpainting and denoising of phase, orientation and hue images."""

from .api import (
    Tuning,
    convergence,
    denoise,
    denoise_hsv,
    denoise_rgb,
    energy,
    error_map,
    flatten,
    guess_range,
    inpaint,
    inpaint_hsv,
    inpaint_rgb,
    tune,
    unwrap,
)
from .settings import PRESETS, Settings
from .version import VERSION

__version__ = VERSION

__all__ = [
    "PRESETS",
    "Settings",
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
