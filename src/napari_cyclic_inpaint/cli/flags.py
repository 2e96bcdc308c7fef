"""The flags that derive from the declared options: their help, and reading their text."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from ..batch.command_line import FILES_AS_FRAMES, flag_for
from ..files.settings_file import Provenance
from ..options import AXIS_OPTIONS, DECLARATIONS, NO_AXIS, Options, initial
from ..validation import checked_choice, respelled
from . import parsing

FILES, IMAGE, REPAIR = "Files", "The image", "The repair"
"""The panels of `--help`."""

FLAGGED = {name: each for name, each in DECLARATIONS.items() if each.flag}


def flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _parameter(name: str) -> inspect.Parameter:
    declaration, default = FLAGGED[name], initial(name)
    panel = IMAGE if declaration.describes_image else REPAIR
    annotation: Any
    if not (declaration.metavar or declaration.choices):
        names = declaration.flag + f"/{flag_for(name, False)}" * (default is None)
        annotation = Annotated[bool | None, flag(panel, None, declaration.help, names)]
    else:
        metavar = declaration.metavar or "|".join(declaration.choices)
        text = declaration.help + (
            "" if default is None or name == "stored" else f" Default: {default}."
        )
        text += f" With {FILES_AS_FRAMES}, each file is a frame." * (name == "time_axis")
        annotation = Annotated[str | None, flag(panel, metavar, text, declaration.flag)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_option_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option. It takes them in its `**` parameter."""
    *own, _ = inspect.signature(command).parameters.values()
    first = next(k for k, each in enumerate(own) if each.kind is each.KEYWORD_ONLY)
    parameters = [*own[:first], *map(_parameter, FLAGGED), *own[first:]]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _value(name: str, text: str) -> Any:
    declaration = DECLARATIONS[name]
    if name == "blank":  # A file is no option, but takes the place of the frames.
        return respelled(text) if respelled(text) in declaration.choices else None
    if declaration.choices:
        return checked_choice(name, respelled(text), tuple(declaration.choices))
    if name == "value_range":
        return parsing.value_range(text)
    if name in AXIS_OPTIONS:
        if respelled(text) == NO_AXIS:
            return NO_AXIS
        axes = parsing.axes(text)
        return axes[0] if name == "time_axis" and len(axes) == 1 else axes
    if name == "spacing":
        return parsing.numbers("--spacing", text, "2 0.5 0.5")
    example = "-9999 or nan" if name == "nodata" else "2"
    value, *others = parsing.numbers(declaration.flag, text, example)
    if others:
        raise ValueError(
            f"{declaration.flag} takes one number, such as {example}; got {text!r:.60}."
        )
    return value


def overridden(provenance: Provenance, own: dict[str, Any], flags: dict[str, Any]) -> Provenance:
    """Lay the flags that were given over the settings. The command's `own` are not options."""
    changes = {
        name: _value(name, given) if isinstance(given, str) else given
        for name, given in flags.items()
        if given is not None
    }
    if "nodata" in changes:
        provenance = replace(provenance, ignore_nodata_tag=not math.isfinite(changes["nodata"]))
    if "time_axis" in changes:
        is_files = respelled(flags["time_axis"]) == FILES_AS_FRAMES
        provenance = replace(provenance, files_are_frames=is_files)
        changes |= {"time_axis": None} if is_files else {}
    if assignments := changes.pop("assignments", None):
        stored = provenance.options.to_dict()["settings"] or {}
        settings = parsing.with_assignments(stored, assignments)
        changes["settings"] = Options.from_dict({"settings": settings}).settings
    own = {name: given for name, given in own.items() if given is not None}
    own |= {k: int(own[k]) for k in ("channel", "weights_channel") if own.get(k, "").isdecimal()}
    return replace(provenance, **own, options=replace(provenance.options, **changes))
