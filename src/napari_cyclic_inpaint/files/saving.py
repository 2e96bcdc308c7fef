"""Saving an array that came from no file, such as a layer's."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..options import Options
from .image import TIME_UNITS, UNNAMED, Axis, Image, letter_for, unit_name
from .settings_file import options_to_json
from .streaming import Progress, Stream
from .writing import write_image


def save_array(
    path: str | os.PathLike[str],
    array: Any,
    *,
    options: Options,
    axis_names: Sequence[str] | None = None,
    scale: Sequence[float] | None = None,
    translate: Sequence[float] | None = None,
    units: Sequence[Any] | None = None,
    rgb: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Stream a NumPy or dask array to the format that the suffix names, with its options.

    The sequences have an entry for each axis but colour, as a napari layer's do. The file
    appears only when whole: an exception in `progress` cancels the work and leaves nothing.
    """
    count = len(array.shape) - rgb
    columns = [[None] * count if c is None else c for c in (axis_names, scale, translate, units)]
    axes = [_axis(*row) for row in zip(*columns, strict=True)]
    image = Image(
        data=array,
        axes=(*axes, Axis("S")) if rgb else tuple(axes),
        rgb=rgb,
        alpha=rgb and array.shape[-1] == 4,
        provenance=options_to_json(options),
    )
    write_image(Path(path), image, Stream(progress), overwrite=overwrite)


def _axis(name: Any, scale: Any, offset: Any, unit: Any) -> Axis:
    letter, unit = letter_for(name), unit_name(unit)
    is_named = name and not str(name).removeprefix("axis ").lstrip("-").isdigit()  # napari's own.
    return Axis(
        "T" if letter == UNNAMED and unit in TIME_UNITS else letter,
        str(name) if is_named else None,
        None if scale is None else float(scale),
        None if offset is None else float(offset),
        unit,
    )
