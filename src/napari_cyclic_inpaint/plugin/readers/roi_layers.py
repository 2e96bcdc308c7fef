"""The reader of ImageJ ROIs, which become a mask on the image that is on top."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
import numpy as np
from napari.layers import Image

from ...axis_roles import letter_for
from ...files import image as file_image
from ...files.opening import open_mask
from ...files.streaming import as_dask
from ...layers.appearance import mask_look, placement
from ...layers.layer_data import LARGE_STACK, grid
from ...layers.layer_metadata import is_view
from .file_layers import LayerData


def get_roi_reader(path: Any) -> Callable[[Any], list[LayerData]] | None:
    return read_rois if isinstance(path, str | os.PathLike) and Path(path).is_file() else None


def read_rois(path: Any) -> list[LayerData]:
    """Return a labels layer with the area of every ROI, on its own slices."""
    viewer = napari.current_viewer()
    shown = [x for x in (viewer.layers if viewer else []) if isinstance(x, Image) and x.visible]
    if not (images := [layer for layer in shown if not is_view(layer)]):
        raise ValueError("ImageJ ROIs do not say how large their image is. Open the image first.")
    image = images[-1]
    letters = [*map(letter_for, image.axis_labels[:-2]), "Y", "X"]
    canvas = np.broadcast_to(False, grid(image))
    like = file_image.Image(data=canvas, axes=tuple(map(file_image.Axis, letters)))
    marks = open_mask(Path(path), like).data
    marks = np.asarray(marks) if canvas.size <= LARGE_STACK else as_dask(marks)
    options = {"name": Path(path).stem, **placement(image), **mask_look()}
    return [(marks.view(np.uint8), options, "labels")]
