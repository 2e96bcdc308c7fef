"""What layers carry in `metadata`: how a result was made, and what a file says of its values."""

from typing import Any

from napari.layers import Layer

from ..options import Options

METADATA_KEY = "cyclic_inpaint"
FILE_KEY = "cyclic_inpaint_file"
MASK_KEY = "cyclic_inpaint_mask"
VIEW_KEY = "cyclic_inpaint_view"


def is_result(layer: Layer | None) -> bool:
    return layer is not None and METADATA_KEY in layer.metadata


def is_error_map(layer: Layer) -> bool:
    return bool(recorded(layer, "is_error_map"))


def is_own_mask(layer: Layer) -> bool:
    """Whether this plugin made the layer as a mask."""
    return MASK_KEY in layer.metadata


def is_view(layer: Layer) -> bool:
    """Whether the layer only pictures another's angles: as hue, as lines, or as a colour wheel."""
    return VIEW_KEY in layer.metadata


def recipe(result: Layer) -> Options:
    return Options.from_dict(result.metadata[METADATA_KEY]["recipe"])


def recorded(layer: Layer, name: str) -> Any:
    """Return an option with which a result was made, or else what the layer's file states.

    The range is that of the layer's own values, so an unwrapped result is linear.
    """
    metadata = getattr(layer, "metadata", {})
    facts = metadata.get(FILE_KEY, {}) | metadata.get(METADATA_KEY, {}).get("recipe", {})
    return "linear" if name == "value_range" and facts.get("unwrap") else facts.get(name)
