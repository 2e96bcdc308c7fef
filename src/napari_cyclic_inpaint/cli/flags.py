"""The flags that derive from the declared options: their help, and reading their text."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from ..batch.command_line import FILES_AS_FRAMES, FLAGGED, flag_for
from ..files.settings_file import Provenance
from ..options import AXIS_OPTIONS, DECLARATIONS, NO_AXIS, Options, initial
from ..validation import checked_choice, respelled
from . import parsing

FILES, IMAGE, REPAIR = "Files", "The image", "The repair"
"""The panels of `--help`."""

_HELP_ENDINGS = {"time_axis": f" With {FILES_AS_FRAMES}, each file is a frame.", "stored": ""}


def flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _parameter(name: str) -> inspect.Parameter:
    declaration, default = DECLARATIONS[name], initial(name)
    panel = IMAGE if declaration.describes_image else REPAIR
    metavar, text, names = (
        declaration.metavar or "|".join(declaration.choices),
        declaration.help,
        flag_for(name),
    )
    if metavar:
        text += _HELP_ENDINGS.get(name, "" if default is None else f" Default: {default}.")
    elif default is None:
        names += f"/{flag_for(name, False)}"
    kind: Any = str | None if metavar else bool | None
    annotation: Any = Annotated[kind, flag(panel, metavar or None, text, names)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_option_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option that it lacks. It takes them in its `**` parameter."""
    *own, _ = inspect.signature(command).parameters.values()
    first = next(k for k, each in enumerate(own) if each.kind is each.KEYWORD_ONLY)
    derived = [_parameter(name) for name in FLAGGED if name not in [each.name for each in own]]
    parameters = [*own[:first], *derived, *own[first:]]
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
    value, *others = parsing.numbers(flag_for(name), text, example)
    if others:
        raise ValueError(f"{flag_for(name)} takes one number, such as {example}; got {text!r:.60}.")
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
