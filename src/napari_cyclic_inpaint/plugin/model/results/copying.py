"""Text that makes a result again: Python for napari's console, or the batch command."""

import os
import re
import shlex
from dataclasses import fields, replace
from pathlib import Path

from ....batch import command_line
from ....files.formats.table import JPEG, PNG, split_name
from ....layers.layer_metadata import FILE_KEY
from ..runs.completed_run import CompletedRun
from .on_disk import InFile, Unsaved, companions, file_stem, in_file


def python_text(run: CompletedRun) -> str:
    """Return code that adds the same layer to the open viewer."""
    repair, options = run.repair, run.options
    function = "denoise_layer" if options.noisy else "inpaint_layer"
    inputs = {"": repair.image, "labels=": run.mask}
    inputs |= {f"{role}=": x for role, x in run.inputs.items() if role not in ("image", "mask")}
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


def commands(run: CompletedRun, folder: Path) -> tuple[list[list[str]], list[Unsaved]]:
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


def _suits_frames(run: CompletedRun) -> bool:
    """Whether a stack's repair can be asked of its files, each of which is a plane."""
    others = [run.repair.weights, run.repair.blank, run.repair.specimen]
    others += [] if run.mask_was_found else [run.repair.mask]
    return all(x is None or x.ndim == 2 for x in others) and run.result.job.source.axes == (1, 2)


def _suffix(source: InFile, run: CompletedRun) -> str:
    """Keep the input's format, unless it would not hold the result as it is."""
    if source.is_frames:
        return ""
    stem, kind = split_name(source.path)
    is_picture = kind == JPEG or (kind == PNG and run.layer.dtype != run.repair.image.dtype)
    return ".tif" if kind is None or is_picture else source.path.name.removeprefix(stem)


def command_text(lines: list[list[str]], windows: bool = os.name == "nt") -> str:
    return "\n".join(" ".join(map(_for_windows if windows else shlex.quote, x)) for x in lines)


def _for_windows(word: str) -> str:
    """Quote a word for both PowerShell and cmd, or for PowerShell where no quotes suit both."""
    if re.fullmatch(r"[\w./\\:=+-]+", word, re.ASCII):
        return word
    if re.search(r'\$[^\\]|[`"]', word):
        return "'" + word.replace("'", "''") + "'"
    return f'"{word}"'
