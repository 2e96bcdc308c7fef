"""The flags that derive from the declared options: their help, and reading their text."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from ..files.settings_file import Provenance
from ..options import AXIS_OPTIONS, DECLARATIONS, Options, initial
from ..validation import checked_choice, respelled
from . import parsing

FILES, IMAGE, REPAIR = "Files", "The image", "The repair"
"""The panels of `--help`."""

_NONE = "none"
"""The `--time-axis` that switches a file's own off."""

FLAGGED = {name: each for name, each in DECLARATIONS.items() if each.flag}


def flag(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _parameter(name: str) -> inspect.Parameter:
    declaration, default = FLAGGED[name], initial(name)
    panel = IMAGE if declaration.describes_image else REPAIR
    annotation: Any
    if isinstance(default, bool):
        annotation = Annotated[bool | None, flag(panel, None, declaration.help, declaration.flag)]
    else:
        metavar = declaration.metavar or "|".join(declaration.choices)
        text = declaration.help + ("" if default is None else f" Default: {default}.")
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
    declaration = FLAGGED[name]
    if declaration.choices:
        return checked_choice(name, respelled(text), tuple(declaration.choices))
    if name == "value_range":
        return parsing.value_range(text)
    if name in AXIS_OPTIONS:
        if not any(map(str.isdigit, text)):
            return None  # Letters mean something only once a file is open.
        axes = parsing.numbers(declaration.flag, text, "0 1 2, or letters such as zyx")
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


def axis_texts(flags: dict[str, Any]) -> dict[str, str]:
    """Return what was typed for each option that names axes."""
    given = {name: flags[name] for name in AXIS_OPTIONS if flags[name] is not None}
    if respelled(given.get("time_axis", "")) == _NONE:
        del given["time_axis"]
    return given


def overridden(provenance: Provenance, own: dict[str, Any], flags: dict[str, Any]) -> Provenance:
    """Lay the flags that were given over the settings. The command's `own` are not options."""
    changes = {
        name: _value(name, given) if isinstance(given, str) else given
        for name, given in flags.items()
        if given is not None
    }
    if "nodata" in changes:
        provenance = replace(provenance, ignore_nodata_tag=not math.isfinite(changes["nodata"]))
    if respelled(flags.get("time_axis") or "") == _NONE:
        changes["time_axis"] = _NONE
    if assignments := changes.pop("assignments", None):
        stored = provenance.options.to_dict()["settings"] or {}
        settings = parsing.with_assignments(stored, assignments)
        changes["settings"] = Options.from_dict({"settings": settings}).settings
    own = {name: given for name, given in own.items() if given is not None}
    if own.get("channel", "").isdecimal():
        own["channel"] = int(own["channel"])
    return replace(provenance, **own, options=replace(provenance.options, **changes))
