"""A run as Python or as a command, and the files that the command or a batch needs for it."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from dask.base import tokenize
from napari.layers import Image, Layer

from ...batch import command_line
from ...batch.planning import is_folder
from ...files.formats.table import JPEG, NIFTI, PNG, split_name
from ...files.opening import open_images
from ...files.paths import absolute
from ...files.settings_file import Provenance
from ...layers.geometry import counts_by_index
from ...layers.layer_data import grid, levels, on_grid
from ...layers.layer_metadata import FILE_KEY, recorded
from ...layers.saving import save_like
from ...options import NO_AXIS, Options
from ...solver.runtime import Progress, Runtime
from .masking import as_holes
from .runs import Run


@dataclass(frozen=True)
class InFile:
    """Where a layer's pixels lie. If it `is_frames`, the path is a pattern of one file a plane.

    `axes` gives the file's axis for each of the layer's, where those differ.
    """

    path: Path
    dataset: str | None = None
    channel: int | None = None
    axes: tuple[int, ...] | None = None
    is_frames: bool = False

    def asking(self, options: Options) -> Provenance:
        """Return what asks the command for these options, whose axes are the layer's."""
        time: Any = options.time_axis
        is_movie = self.is_frames and options.along_time
        if self.is_frames:
            options = replace(options, time_axis=None)
        elif (order := self.axes) is not None:
            options = replace(
                options,
                axes=options.axes and tuple(order[k] for k in options.axes),
                periodic=options.periodic and tuple(order[k] for k in options.periodic),
                time_axis=time if time in (None, NO_AXIS) else order[time],
            )
        where: dict[str, Any] = {"dataset": self.dataset, "channel": self.channel}
        return Provenance(options, files_are_frames=is_movie, **where)


def in_file(layer: Layer) -> InFile | None:
    """Return where a layer was read from, unless it is no longer what the command reads there."""
    if not isinstance(layer, Image) or not layer.source.path:
        return None  # Labels may have been painted on.
    path, shape = absolute(Path(layer.source.path)), tuple(layer.data.shape)
    part = layer.metadata.get(FILE_KEY, {}).get("part")
    with suppress(ValueError, OSError, StopIteration):
        first = min(filter(_is_listed, path.iterdir())) if is_folder(path) else path
        images = open_images(first)
        image = next(each for each in images if not part or each.name == part["image"])
        if not part:  # napari's own reader shows the stored numbers, and may stack files.
            if images[1:] or image.needs_conversion:
                return None
            return InFile(path) if image.shape == shape else _frames(first, image.shape, shape)
        axes, at = tuple(part["axes"]), dict(part["at"])
        channel = at.pop(image.channel_axis, None)
        is_magnitude = image.data.dtype.kind == "c" and not part.get("is_phase")
        is_cut = any(image.shape[axis] > 1 for axis in at)
        if not (is_magnitude or is_cut) and shape == tuple(image.shape[k] for k in axes):
            order = None if axes == tuple(range(len(image.shape))) else axes[: layer.ndim]
            return InFile(path, image.name if images[1:] else None, channel, order)
    return None


def _is_listed(path: Path) -> bool:
    return not path.name.startswith(".")


def _frames(first: Path, plane: tuple[int, ...], shape: tuple[int, ...]) -> InFile | None:
    """napari keeps only the first name of a stack of files. It may be all of their kind."""
    pattern = first.with_name(f"*{first.suffix}")
    count = sum(map(_is_listed, first.parent.glob(pattern.name)))
    return InFile(pattern, is_frames=True) if shape == (count, *plane) else None


def file_stem(layer: Layer) -> str:
    """Return the layer's name, made into a file's that is no path, wildcard or flag."""
    return re.sub(r"[^\w .,()+-]|^[-. ]", "_", layer.name)


def origins(layers: Sequence[Any]) -> list[Path]:
    """Return the files that layers came from. What is made of them is as private as they are."""
    found = (x.source.path or recorded(x, "origin") for x in layers if isinstance(x, Layer))
    return [Path(path) for path in found if path]


@dataclass(frozen=True)
class Unsaved:
    """Pixels that no file holds. They are named for their content, so they replace nothing."""

    path: Path
    data: Any
    like: Image
    facts: dict[str, Any]

    @classmethod
    def of_layer(cls, layer: Image, folder: Path) -> "Unsaved":
        data = levels(layer)[0]
        facts = {"origin": None, "part": None, "rgb": layer.rgb, "inputs": origins([layer])}
        return cls(folder / f"{file_stem(layer)} {tokenize(data)[:6]}.ome.tif", data, layer, facts)

    @classmethod
    def of_marks(cls, holes: Any, layer: Layer, image: Image, folder: Path) -> "Unsaved":
        """The marks lie as the image's file does."""
        is_nifti = any(split_name(path)[1] == NIFTI for path in origins([image]))
        if is_nifti:  # There, one plane would be a volume of one slice.
            holes = np.broadcast_to(holes, grid(image))
        name = f"{file_stem(layer)} {tokenize(holes)[:6]}{'.nii' if is_nifti else '.tif'}"
        facts: dict[str, Any] = {"kind": "mask", "inputs": origins([layer, image])}
        facts |= {} if in_file(image) else {"origin": None, "part": None}
        return cls(folder / name, holes.astype(np.uint8), image, facts)


def save_all(files: Sequence[InFile | Unsaved], progress: Progress) -> None:
    unsaved = [each for each in files if isinstance(each, Unsaved)]
    for done, each in enumerate(unsaved):
        if not os.path.exists(each.path):
            each.path.parent.mkdir(parents=True, exist_ok=True)
            report = Runtime(progress=progress).part(done, len(unsaved)).report
            save_like(each.path, each.data, each.like, options=None, progress=report, **each.facts)


def companions(
    run: Run, options: Options, source: InFile, folder: Path
) -> tuple[Provenance, dict[str, InFile | Unsaved]]:
    """Return what to ask of a batch, and a file for each layer that serves beside the image."""
    repair, image = run.repair, run.repair.image
    layers = {role: x for role, x in run.inputs.items() if role != "image"}
    if run.mask_was_found:
        options = replace(options, find_damage=True)
        del layers["mask"]
    record = replace(source.asking(options), ignore_nodata_tag=options.nodata is None)
    files: dict[str, InFile | Unsaved] = {}
    for role, layer in layers.items():
        own = in_file(layer)
        is_marks = role in ("mask", "specimen")
        if own and is_marks and not counts_by_index(layer, image):
            own = None
        if own and own.channel is not None and role == "weights" and own.path == source.path:
            record = replace(record, weights_channel=own.channel)
        elif own and own == InFile(own.path, axes=own.axes) and own.path != source.path:
            files[role] = own
        elif is_marks:
            marks = (role == "mask" and repair.marks) or on_grid(role, layer, image, repair.axes)
            files[role] = Unsaved.of_marks(as_holes(*marks), layer, image, folder)
        else:
            files[role] = Unsaved.of_layer(layer, folder)
    return record, files


def python_text(run: Run) -> str:
    """Return code that adds the same layer to the open viewer."""
    repair, options = run.repair, run.options
    inputs = {"": repair.image, "labels=": run.mask}
    inputs |= {f"{role}=": x for role, x in run.inputs.items() if role not in ("image", "mask")}
    arguments = [f"{key}viewer.layers[{x.name!r}]" for key, x in inputs.items() if x is not None]
    if repair.plane is not None:
        arguments.append(f"plane={tuple(repair.plane)!r}")
    for option in fields(options):
        value = getattr(options, option.name)
        if value != option.default:
            arguments.append(f"{option.name}={value!r}")
    if options.nodata is None and repair.image.metadata.get(FILE_KEY, {}).get("nodata") is not None:
        arguments.append("nodata=None")
    return (
        "import napari\n"
        "from napari_cyclic_inpaint import Settings\n"
        "from napari_cyclic_inpaint.layers import inpaint_layer\n\n"
        "viewer = napari.current_viewer()\n"
        "result = inpaint_layer(\n"
        + "".join(f"    {argument},\n" for argument in arguments)
        + ")\nviewer.add_layer(result)\n"
    )


def commands(run: Run, folder: Path) -> tuple[list[list[str]], list[Unsaved]]:
    """Return the words of a command for each step, and what must be saved in `folder` for them."""
    steps = run.steps
    cuts = [k + 1 for k, step in enumerate(steps[:-1]) if step.repair.plane is not None]
    steps = steps[max(cuts, default=0) :]  # The command cannot cut a plane out.
    lines, unsaved, image = [], [], steps[0].repair.image
    source = in_file(image)
    if source is None or (source.is_frames and not all(map(_suits_frames, steps))):
        unsaved.append(Unsaved.of_layer(image, folder))
        source = InFile(unsaved[0].path)
    for step in steps:
        record, files = companions(step, step.options, source, folder)
        verb, *flags = command_line.arguments(record)
        output = Path(file_stem(step.layer) + _suffix(source, step))
        lines.append(["cyclic-inpaint", verb, str(source.path), "--output", str(output)])
        for role, file in files.items():
            unsaved += [file] if isinstance(file, Unsaved) else []
            lines[-1] += [f"--{role}", str(file.path)]
        lines[-1] += flags
        source = replace(source, path=output)
    return lines, unsaved


def _suits_frames(run: Run) -> bool:
    """Whether a stack's repair can be asked of its files, each of which is a plane."""
    others = [run.repair.weights, run.repair.blank, run.repair.specimen]
    others += [] if run.mask_was_found else [run.repair.mask]
    return all(x is None or x.ndim == 2 for x in others) and run.result.job.source.axes == (1, 2)


def _suffix(source: InFile, run: Run) -> str:
    """Keep the input's format, unless it would not hold the result as it is."""
    if source.is_frames:
        return ""
    stem, kind = split_name(source.path)
    is_picture = kind == JPEG or (kind == PNG and run.layer.dtype != run.repair.image.dtype)
    return ".tif" if kind is None or is_picture else source.path.name.removeprefix(stem)
