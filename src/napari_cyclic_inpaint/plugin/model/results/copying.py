"""Text that makes a result again: Python for napari's console, or the batch command."""

import os
import re
import shlex
import subprocess
from dataclasses import fields
from pathlib import Path

from napari.components import ViewerModel
from napari.layers import Image, Layer

from ....files.paths import absolute
from ....files.settings_file import Provenance
from ....layers.layer_metadata import FILE_KEY
from ..runs.completed_run import CompletedRun


def python_text(run: CompletedRun) -> str:
    """Return code that adds the same layer to the open viewer."""
    repair, options = run.repair, run.options
    function = "denoise_layer" if options.noisy else "inpaint_layer"
    inputs = {"": repair.image, "labels=": run.mask, "weights=": repair.weights}
    arguments = [f"{key}viewer.layers[{x.name!r}]" for key, x in inputs.items() if x is not None]
    if repair.plane is not None:
        arguments.append(f"plane={tuple(repair.plane)!r}")
    for option in fields(options):
        value = getattr(options, option.name)
        if option.name != "noisy" and value != option.default:
            arguments.append(f"{option.name}={value!r}")
    if options.nodata is None and repair.image.metadata.get(FILE_KEY, {}).get("nodata") is not None:
        arguments.append("nodata=None")
    return (
        "import napari\n"
        "from napari_cyclic_inpaint import Settings\n"
        f"from napari_cyclic_inpaint.layers import {function}\n\n"
        "viewer = napari.current_viewer()\n"
        f"result = {function}(\n"
        + "".join(f"    {argument},\n" for argument in arguments)
        + ")\nviewer.add_layer(result)\n"
    )


def file_stem(layer: Layer) -> str:
    """Return the layer's name, made into a file's that is no path, wildcard or flag."""
    return re.sub(r"[^\w .,()+-]|^[-. ]", "_", layer.name)


def command_text(viewer: ViewerModel, run: CompletedRun) -> tuple[str, list[str]]:
    """Return the batch command for the same repair, and the files that must be saved for it."""
    repair, options = run.repair, run.options
    command = "unwrap" if options.unwrap else "denoise" if options.noisy else "fill"
    words, unsaved = ["cyclic-inpaint", command], []
    words += ["--denoise"] * (options.unwrap and options.noisy)
    inputs = {"": repair.image, "--mask": run.mask, "--weights": repair.weights}
    for flag, layer in inputs.items():
        if layer is None:
            continue
        if _is_its_file(viewer, layer):
            path = str(absolute(Path(layer.source.path)))
        else:
            unsaved.append(path := f"{file_stem(layer)}.tif")
        words += [flag, path] if flag else [path]
    settings = Provenance(
        options,
        ignore_nodata_tag=options.nodata is None,
    )
    words += [
        "--output",
        f"{file_stem(run.layer)}.tif",
        "--settings",
        settings.to_json(),
    ]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words), unsaved


def _is_its_file(viewer: ViewerModel, layer: Layer) -> bool:
    """Whether the layer is what a file holds: not painted on, a copy, or one of its channels."""
    path = layer.source.path
    alone = all(other is layer or other.source.path != path for other in viewer.layers)
    alone &= not layer.metadata.get(FILE_KEY, {}).get("is_part")
    return isinstance(layer, Image) and bool(path) and os.path.exists(path) and alone
