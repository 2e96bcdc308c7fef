"""Repair napari layers and picture their angles from a script. Nothing here needs a window."""

from .scripting import denoise_layer, inpaint_layer
from .views import hue_layer, lines_layer, wheel_layer

__all__ = ["denoise_layer", "hue_layer", "inpaint_layer", "lines_layer", "wheel_layer"]
