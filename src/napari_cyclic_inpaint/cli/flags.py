"""The flags of the commands that repair: their help, and what their texts ask for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..batch.command_line import FILES_AS_FRAMES, FLAGGED, flag_for
from ..files.formats.table import split_name
from ..files.opening import choose_images, open_images
from ..files.settings_file import Provenance, read_provenance
from ..job import BACKENDS
from ..options import AXIS_OPTIONS, DECLARATIONS, NO_AXIS, Options, initial
from ..validation import checked_choice, respelled
from . import parsing

DATASET_HELP = "The one image to take from a file of several, such as a dataset in HDF5."
_FILES, _IMAGE, _HOLES, _REPAIR = "Files", "The image", "The holes", "The repair"
_OWN_FLAGS = {
    _FILES: {
        "mask": (
            "PATH",
            "Nonzero marks a hole, as do ImageJ ROIs. One file for all, or a folder of masks named "
            "like the images. Without it, NaN and no-data are the holes.",
        ),
        "weights": ("PATH", "Trust in each pixel, such as coherence. A file or a folder."),
        "blank": ("PATH|frames", "An empty field to subtract, or the movie's own frames."),
        "specimen": ("PATH", "Marks what is not background. A file or a folder."),
        "error_map": ("PATH", "Write each filled pixel's expected error here: a file or a folder."),
        "overwrite": ("", "Replace what is in the way, but never an input."),
        "quick_look": ("", "Draw before and after beside each result."),
    },
    _IMAGE: {
        "dataset": ("NAME", DATASET_HELP),
        "channel": ("NAME", "The channel with the angle, by name or number from 0."),
        "weights_channel": ("NAME", "Another channel of the file, which holds the weights."),
    },
    _HOLES: {},
    _REPAIR: {
        "other_channels": ("keep|fill", "Also fill the channels beside the angle. Default: keep."),
        "denoise": ("", "Denoise first, which changes every pixel."),
        "settings": ("FILE", "A settings file, a result, or JSON text. Other options override it."),
        "set": ("KEY=VALUE", "One of the solver's settings, such as alpha=1:1:0:0."),
        "backend": ("|".join(BACKENDS), "All give the same pixels."),
        "scheduler": ("ADDRESS", "Run on a dask cluster that sees the same files."),
    },
}
"""By the panels of `--help`: each flag's kind of value, which a switch lacks, and its help."""

_PANELS = dict.fromkeys(("invert_mask", "find_damage", "keep_outside", "grow"), _HOLES)
_HELP_ENDINGS = {"time_axis": f" With {FILES_AS_FRAMES}, each file is a frame.", "stored": ""}
_DENOISING, _COLOUR = (
    {name for name, each in DECLARATIONS.items() if each.only_for == work}
    for work in ("denoising", "colour")
)
_BACKGROUND = {"blank", "specimen", "degree"}
_OTHER_TASKS = {"weights", "weights_channel", "denoise", "flatten", *_DENOISING}
UNUSED = {
    "fill": _OTHER_TASKS | _BACKGROUND,
    "denoise": {"error_map", "denoise"},
    "flatten": _OTHER_TASKS | _COLOUR,
    "unwrap": _COLOUR,
}
"""The flags that each command goes without."""


def _flags() -> Iterator[tuple[str, str, str, str]]:
    """Yield each flag's panel, name, kind of value and help. Most derive from the options."""
    for panel, own in _OWN_FLAGS.items():
        for name in FLAGGED:
            each, default = DECLARATIONS[name], initial(name)
            usual = _IMAGE if each.describes_image or name in _COLOUR else _REPAIR
            if name != "blank" and panel == _PANELS.get(name, usual):
                metavar = each.metavar or "|".join(each.choices)
                ending = f" Default: {default}." if metavar and default is not None else ""
                yield panel, name, metavar, each.help + _HELP_ENDINGS.get(name, ending)
        yield from ((panel, name, *described) for name, described in own.items())


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the flags. It takes them in its `**` parameter, `None` unless typed."""
    *parameters, _ = signature(command).parameters.values()
    for panel, name, metavar, text in _flags():
        flag = flag_for(name)
        if not metavar and getattr(Options, name, False) is None:
            flag += f"/{flag_for(name, False)}"
        kind: Any = list[str] if name == "set" else str if metavar else bool
        option = Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)
        hint: Any = Annotated[kind | None, option]
        parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=hint))
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def stored_settings(result: Path, dataset: str | None = None) -> dict[str, str]:
    """Return the JSON that each of a result's images carries, by their names."""
    try:
        images = choose_images(result, dataset) if dataset else open_images(result)
    except ValueError as error:
        raise ValueError(f"{result}: {error}") from error
    if not (found := {image.name: image.provenance for image in images if image.provenance}):
        raise ValueError(f"{result} carries no settings. Name a result or a settings file.")
    return found


def asked_for(command: str, typed: dict[str, Any]) -> dict[str, Provenance]:
    """Lay the flags over `--settings`: JSON text, a file, or a result with some for each image."""
    source, noisy = typed.get("settings", "{}"), command == "denoise" or "denoise" in typed
    if source.lstrip().startswith("{"):
        found = {"": Provenance.from_json(source, noisy=noisy)}
    elif split_name(Path(source))[1] or Path(source).is_dir():
        stored = stored_settings(Path(source)).items()
        found = {name: Provenance.from_json(text, noisy=noisy) for name, text in stored}
    else:
        found = {"": read_provenance(source, noisy=noisy)}
    if not (fitting := {name: each for name, each in found.items() if each.options.noisy == noisy}):
        meant = "fill" if noisy else "denoise"
        cure = "unwrap" + " --denoise" * (not noisy) if command == "unwrap" else meant
        raise ValueError(f"These settings were made for {meant}. Run cyclic-inpaint {cure}.")
    if command == "fill" and any(each.options.flatten for each in fitting.values()):
        raise ValueError("These settings were made for flatten. Run cyclic-inpaint flatten.")
    return {name: _overridden(each.as_asked(), command, typed) for name, each in fitting.items()}


def _overridden(stored: Provenance, command: str, typed: dict[str, Any]) -> Provenance:
    changes = {name: _value(name, typed[name]) for name in FLAGGED if name in typed}
    own = {f.name: _value(f.name, typed[f.name]) for f in fields(Provenance) if f.name in typed}
    if command == "flatten":
        changes["flatten"] = True
    if "nodata" in typed:
        own["ignore_nodata_tag"] = not math.isfinite(changes["nodata"])
    if "time_axis" in typed:
        own["files_are_frames"] = respelled(typed["time_axis"]) == FILES_AS_FRAMES
        changes |= {"time_axis": None} if own["files_are_frames"] else {}
    if "set" in typed:
        plain = parsing.with_assignments(stored.options.to_dict()["settings"] or {}, typed["set"])
        changes["settings"] = Options.from_dict({"settings": plain}).settings
    options = replace(stored.options, unwrap=command == "unwrap", **changes)
    _refuse_unused(typed, asked := replace(stored, options=options, **own))
    return asked


def _value(name: str, text: Any) -> Any:
    if isinstance(text, bool) or name == "dataset":
        return text
    if name in ("channel", "weights_channel"):
        return int(text) if text.isdecimal() else text
    if name == "other_channels":
        return respelled(text)
    choices = tuple(DECLARATIONS[name].choices)
    if name == "blank" and respelled(text) not in choices:
        return None  # A file is no option, but takes the place of the frames.
    if choices:
        return checked_choice(name, respelled(text), choices)
    if name == "value_range":
        return parsing.value_range(text)
    if name in AXIS_OPTIONS:
        axes = parsing.items(text)
        is_one = name == "time_axis" and len(axes) == 1
        return NO_AXIS if respelled(text) == NO_AXIS else axes[0] if is_one else axes
    example = {"spacing": "2 0.5 0.5", "nodata": "-9999 or nan"}.get(name, "2")
    numbers = parsing.numbers(flag_for(name), text, example)
    if name != "spacing" and numbers[1:]:
        raise ValueError(f"{flag_for(name)} takes one number, such as {example}; got {text!r:.60}.")
    return numbers if name == "spacing" else numbers[0]


def _refuse_unused(typed: dict[str, Any], asked: Provenance) -> None:
    """Refuse an option that the others would leave without effect."""
    options, settings = asked.options, asked.options.settings
    if options.noisy and "error_map" in typed:
        raise ValueError("--error-map is for filled holes, and --denoise changes every pixel.")
    if not options.noisy and "strength" in typed:
        raise ValueError("--strength is that of denoising. Add --denoise, or leave it out.")
    if typed.get("invert_mask") and "mask" not in typed:
        raise ValueError("--invert-mask needs a mask. Give one with --mask.")
    if "weights" in typed and asked.weights_channel is not None:
        raise ValueError("--weights and --weights-channel both give the weights. Keep one.")
    if not options.flatten and (unused := _BACKGROUND.intersection(typed)):
        raise ValueError(f"--{min(unused)} is for flattening. Add --flatten, or leave it out.")
    has_stages = settings and (settings.start != "paper" or settings.noise or settings.noise_model)
    if has_stages and options.method in ("cppa", "paper"):
        raise ValueError(f"--method {options.method} lacks stages that the settings run. Keep one.")
