"""Saving a layer with its calibration and its settings, for the widget and for File > Save."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari.layers import Image, Layer

from ..files.paths import lies_in
from ..files.saving import save_array
from ..files.settings_file import Provenance
from ..options import Options
from ..stacks.source.array_like import as_array, lazily
from .layer_data import levels
from .layer_metadata import FILE_KEY, METADATA_KEY, recipe, recorded

State = Mapping[str, Any]
"""All of a layer but its pixels, as napari hands it to a writer."""


def save_layer(path: Path, layer: Image, *, beside: Sequence[Image] = (), **more: Any) -> list[str]:
    """Save a layer, and say what the file lacks. `more` goes on to `save_array`.

    The results `beside` it are other channels of the same image, and go into the same file.
    """
    others = [(levels(each)[0], recorded(each, "part"), recipe(each)) for each in beside]
    return _save_whole(path, *layer.as_layer_data_tuple()[:2], beside=others, **more)


def save_like(path: Path, data: Any, like: Layer, **more: Any) -> list[str]:
    """Save an array that lies on a layer's last axes, such as its mask or its errors."""
    place = _in_file(like.metadata)
    place["origin"] = like.source.path or place["origin"]
    return _save(path, data, like.as_layer_data_tuple()[1], **place | more)


def write_image(path: str, data: Any, state: State) -> list[str]:
    """Be napari's writer. Its dialog has asked before replacing a file."""
    try:
        origin = _in_file(state["metadata"])["origin"]
        if origin and (lies_in(Path(path), Path(origin)) or lies_in(Path(origin), Path(path))):
            raise ValueError(f"The layer {state['name']!r} comes from there. Choose another name.")
        lost = _save_whole(Path(path), data, state, overwrite=True)
    except ValueError as error:  # napari would hide it, and say that there is no writer.
        raise OSError(f"Cannot save {Path(path).name}. {error}") from error
    for sentence in lost:
        warnings.warn(f"{Path(path).name}: {sentence}", stacklevel=2)
    return [path]


def _in_file(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {name: metadata.get(FILE_KEY, {}).get(name) for name in ("origin", "part")}


def _save_whole(path: Path, data: Any, state: State, **more: Any) -> list[str]:
    """Save a result as the command would, and any other layer with its own scale and names."""
    data = as_array(repr(state["name"]), data[0] if state["multiscale"] else data, "biuf")
    if data.dtype == bool:  # Few formats hold single bits.
        data = lazily(data).astype("uint8")
    place = _in_file(state["metadata"])
    if not (made := state["metadata"].get(METADATA_KEY)):
        facts: dict[str, Any] = {"options": None, "inputs": [place["origin"]]}
    else:
        channel = next((at for _, at in (place["part"] or {}).get("at", ())), None)
        earlier = [
            Provenance(Options.from_dict(step["recipe"]), channel, stages=step["stages"])
            for step in made.get("earlier", ())
        ]
        options = Options.from_dict(made["recipe"])
        facts = {"options": options, "stages": made.get("stages"), "earlier": earlier, **place}
    return _save(path, data, state, rgb=state["rgb"], **facts | more)


def _save(path: Path, data: Any, state: State, **facts: Any) -> list[str]:
    last = slice(-min(len(data.shape), len(state["scale"])), None)
    return save_array(
        path,
        data,
        axis_names=state["axis_labels"][last],
        scale=state["scale"][last],
        translate=state["translate"][last],
        units=state["units"][last],
        **facts,
    )
