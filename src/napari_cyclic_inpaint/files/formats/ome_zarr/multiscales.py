"""The attributes that describe an OME-Zarr image: its axes, its levels and where they lie."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ....axis_roles import UNNAMED, Axis, letter_for
from ...limits import BadFileError
from ...units import unit_name
from ..pyramid import Level

_VERSIONS = re.compile(r"0\.4|0\.5|0\.6(\D.*)?")
_STEPS = "coordinateTransformations"


def ome_in(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return OME's attributes, which have a key of their own from 0.5 on."""
    return dict.get(attributes, "ome", attributes)


def axes_of(ome: dict[str, Any], ndim: int) -> tuple[Axis, ...]:
    """Return the finest level's axes, with their size and place."""
    multiscale = ome["multiscales"][0]
    if not _VERSIONS.fullmatch(version := str(ome.get("version", multiscale.get("version", 0.4)))):
        raise BadFileError(
            f"It is OME-Zarr {version:.20}; the versions that can be read are 0.4, 0.5 and 0.6. "
            "Convert it to one of them."
        )
    steps = multiscale["datasets"][0].get(_STEPS, [])
    if systems := multiscale.get("coordinateSystems"):
        # Further transformations lead to other systems, and leave this one as it is.
        output = steps[0].get("output") if steps else None
        name = output.get("name") if isinstance(output, dict) else output
        axes = next((each for each in systems if each["name"] == name), systems[0])["axes"]
    else:
        axes, steps = multiscale["axes"], steps + multiscale.get(_STEPS, [])
    if len(axes) != ndim:
        raise BadFileError(f"It names {len(axes)} axes for an array of {ndim}.")
    scale, offset = _placed(steps, ndim)
    return tuple(
        Axis(letter, axis["name"], float(size), float(start), unit_name(axis.get("unit")))
        for letter, axis, size, start in zip(_letters(axes), axes, scale, offset, strict=True)
    )


def is_coarser(
    datasets: list[Any], number: int, shape: Any, finest: Any, axes: tuple[Axis, ...]
) -> bool:
    """Tell whether one of the listed arrays is a level of the first. iohub lists any images.

    A level is smaller in space alone, and either says that its pixels are larger or, as from a
    careless writer, has the shape that a whole factor gives.
    """
    if len(shape) != len(finest) or any(np.greater(shape, finest)):
        return False
    shrunk = [k for k, side in enumerate(shape) if side < finest[k]]
    if not shrunk or any(axes[k].letter in "TC" for k in shrunk):
        return False
    first, own = (_placed(datasets[k].get(_STEPS, []), len(shape))[0] for k in (0, number))
    factor = round(finest[-1] / max(shape[-1], 1))
    is_divided = all(abs(finest[k] / factor - shape[k]) < 1 for k in (-2, -1))
    return (is_divided and factor > 1) or all(abs(own[k]) > abs(first[k]) for k in shrunk)


def describe_levels(
    multiscale: dict[str, Any], levels: list[Level], others: tuple[str, ...] = ()
) -> None:
    """Make the metadata say where every n-th pixel lies. The `others` are no levels."""
    finest = multiscale["datasets"][0].get(_STEPS, [])
    coarser = [each for each in multiscale["datasets"][1:] if each["path"] not in others]
    for dataset, level in zip(coarser, levels[1:], strict=True):
        own = (dataset.get(_STEPS) or [{}])[0]
        ends = {key: own[key] for key in ("input", "output", "name") if key in own}
        dataset[_STEPS] = [_coarser(step, level) | ends for step in finest]
    multiscale["type"] = "nearest"
    multiscale["metadata"] = {"description": "Coarser levels hold every n-th pixel."}


def set_windows(ome: dict[str, Any], ends_of: Callable[[int], tuple[float, float]]) -> None:
    """Give each channel the window in which it is shown."""
    for k, channel in enumerate(ome.get("omero", {}).get("channels", [])):
        low, high = ends_of(k)
        high = high if high > low else low + 1
        channel["window"] = {"min": low, "max": high, "start": low, "end": high}


def _placed(steps: list[dict[str, Any]], ndim: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixel size and the offset that a list of transformations comes to."""
    scale, offset = np.ones(ndim), np.zeros(ndim)
    for step in (each for outer in steps for each in outer.get("transformations", [outer])):
        factor = step.get("scale", 1)
        scale, offset = scale * factor, offset * factor + step.get("translation", 0)
    return scale, offset


def _coarser(step: dict[str, Any], level: Level) -> dict[str, Any]:
    if "transformations" in step:
        return step | {"transformations": [_coarser(s, level) for s in step["transformations"]]}
    if "scale" in step or step.get("type") == "identity":
        scale = np.multiply(step.get("scale", 1.0), level.steps).tolist()
        return step | {"type": "scale", "scale": scale}
    return step


def _letters(axes: list[dict[str, Any]]) -> list[str]:
    """Go by each axis's type, and by its name or else its place among those of space."""
    letters = [letter_for(axis.get("type") or axis["name"]) for axis in axes]
    space = [k for k, axis in enumerate(axes) if axis.get("type") == "space"]
    named = [letter_for(axes[k]["name"]) for k in space]
    if not set(named) <= set("ZYX"):
        named = list((UNNAMED * len(space) + "ZYX")[-len(space) :])
    for k, letter in zip(space, named, strict=True):
        letters[k] = letter
    return letters
