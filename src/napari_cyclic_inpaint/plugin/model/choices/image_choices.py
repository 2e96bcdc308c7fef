"""The choices that each image has for itself: where they start, and keeping them with the layer."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ....errors import spelled
from ....layers.layer_metadata import is_result, recipe, stated
from ....options import COLOUR_SPACES
from ..viewer import ownership
from ..viewer.ownership import memory_of
from . import stack_axes
from .form import Form

FIELDS = (
    *("period", "low", "high", "nodata", "unit", "space", "channels", "stack", "edges"),
    *("weights", "rule", "gauge", "chosen_mask", "mask", "invert_mask", "specimen"),
    *("find_damage", "keep_outside", "grow", "stays_put", "stored", "doubled", "clockwise"),
)


def of_form(form: Form) -> dict[str, Any]:
    return {name: getattr(form, name) for name in FIELDS}


def left_with(image: Image | None) -> dict[str, Any]:
    """Return the choices that wait with an image while another is chosen. They may be changed."""
    return (image and memory_of(image).choices) or {}


def recalled(viewer: ViewerModel, image: Image, start: Form) -> dict[str, Any]:
    """Return the image's choices as they were left, or else `start` with what the layer tells."""
    memory = memory_of(image)
    choices, memory.choices = memory.choices or _first(viewer, image, start), None
    return {
        name: None if isinstance(value, Layer) and value not in viewer.layers else value
        for name, value in choices.items()
    }


def _first(viewer: ViewerModel, image: Image, start: Form) -> dict[str, Any]:
    choices = of_form(start)
    nodata, choices["unit"] = stated(image)
    choices["nodata"] = start.nodata or ("" if nodata is None else spelled(nodata)[0])
    choices["mask"] = start.mask or ownership.mask_for(viewer, image)
    return choices | (_inherited(image) if is_result(image) else {})


def _inherited(result: Image) -> dict[str, Any]:
    """Return what a result takes over from its run. Its range and no-data are on record too."""
    options, run = recipe(result), memory_of(result).run
    choices = {
        "keep_outside": options.keep_outside,
        "stack": stack_axes.Stack.of_options(options),
        "edges": stack_axes.edges_of(options, result.ndim),
    }
    if options.space in COLOUR_SPACES:
        choices |= {"space": options.space, "channels": options.channels, "stored": options.stored}
    if run is not None and run.repair.options.axes is None:
        choices["stack"] = stack_axes.Stack.NAMED
    if run is not None and run.repair.plane is None:
        choices["weights"] = run.repair.weights
    return choices
