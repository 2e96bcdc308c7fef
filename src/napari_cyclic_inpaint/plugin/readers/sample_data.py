"""The samples as napari layers: the damaged image, and its mask."""

from typing import Any

import numpy as np

from ... import samples
from ...layers.appearance import angle_look, mask_look

LayerData = list[tuple[np.ndarray, dict[str, Any], str]]


def _layers(name: str, sample: samples.Sample, **both: Any) -> LayerData:
    look = angle_look(sample.value_range) if sample.value_range else {"rgb": True}
    return [
        (sample.damaged, {"name": name, **look, **both}, "image"),
        (sample.mask.astype(np.uint8), {"name": f"{name} mask", **mask_look(), **both}, "labels"),
    ]


def cell_phase() -> LayerData:
    return _layers("cell", samples.cell_phase())


def cell_movie() -> LayerData:
    return _layers("cell movie", samples.cell_movie(), axis_labels=("t", "y", "x"))


def stained_tissue() -> LayerData:
    return _layers("tissue", samples.stained_tissue())


def nematic() -> LayerData:
    retardance = samples.nematic_retardance()
    look = {"name": "retardance", "contrast_limits": (0, float(retardance.max())), "visible": False}
    return [(retardance, look, "image"), *_layers("orientation", samples.nematic())]


def blocks() -> LayerData:
    return _layers("blocks", samples.blocks())


def vortex() -> LayerData:
    return _layers("vortex", samples.vortex())
