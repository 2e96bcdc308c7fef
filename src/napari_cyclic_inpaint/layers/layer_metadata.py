"""What layers carry in `metadata`: how a result was made, and what a file says of its values."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari.layers import Layer

from ..files.formats.table import split_name
from ..files.opening import open_images
from ..options import Options
from ..values.ranges import period_of

METADATA_KEY = "cyclic_inpaint"
FILE_KEY = "cyclic_inpaint_file"
MASK_KEY = "cyclic_inpaint_mask"
VIEW_KEY = "cyclic_inpaint_view"


def is_result(layer: Layer | None) -> bool:
    """Whether a run made the layer. One that was read from a result's file is an image again."""
    made = None if layer is None else layer.metadata.get(METADATA_KEY)
    return made is not None and not made.get("reopened")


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

    The range is that of the layer's own values.
    """
    facts = layer.metadata.get(FILE_KEY, {})
    if is_result(layer):
        facts = facts | layer.metadata[METADATA_KEY].get("recipe", {})
    return result_range(facts) if name == "value_range" else facts.get(name)


def result_range(recipe: Mapping[str, Any]) -> Any:
    """Return the range of a result's values: flattening centres it, and unwrapping ends it."""
    ends = "linear" if recipe.get("unwrap") else recipe.get("value_range")
    if recipe.get("flatten") and isinstance(ends, tuple):
        return -period_of(ends) / 2, period_of(ends) / 2
    return ends


def stated(layer: Layer) -> tuple[float | None, str | None]:
    """Return the no-data value and the unit of a layer's values, which napari's reader drops."""
    if is_result(layer) or FILE_KEY in layer.metadata:
        return recorded(layer, "nodata"), recorded(layer, "unit")
    path = Path(layer.source.path or "")
    kind = split_name(path)[1]
    if kind and kind.keeps_calibration:  # The others state neither, and may be slow to open.
        with suppress(ValueError, OSError):
            facts = {(image.nodata, image.unit) for image in open_images(path)}
            if len(facts) == 1:
                return facts.pop()
    return None, None
