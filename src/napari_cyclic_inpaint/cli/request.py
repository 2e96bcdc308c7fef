"""What the user asked for: the settings, with any flags laid over them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..files.formats import open_image, split_name
from ..files.settings_file import Record, read_record
from . import parsing


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options that hold for every file of a run.

    Attributes
    ----------
    axes
        The text of `--axes`. Numbers are in the recipe too; letters depend on the file.
    """

    record: Record
    axes: str | None
    backend: str
    overwrite: bool
    quick_look: bool


def stored_settings(result: Path) -> str:
    """Return the JSON that a result carries."""
    try:
        text = open_image(result).record
    except ValueError as error:
        raise ValueError(f"{result}: {error}") from error
    if not text:
        raise ValueError(f"{result} carries no settings. Name a result or a settings file.")
    return text


def load_settings(source: str | None, *, noisy: bool) -> Record:
    """Read `--settings`: JSON text, a settings file or an earlier result."""
    if source is None or source.lstrip().startswith("{"):
        record = Record.from_json(source or "{}", noisy=noisy)
    elif split_name(Path(source))[1]:
        record = Record.from_json(stored_settings(Path(source)), noisy=noisy)
    else:
        record = read_record(source, noisy=noisy)
    if record.recipe.noisy != noisy:
        meant = "denoise" if record.recipe.noisy else "fill"
        raise ValueError(f"These settings were made for {meant}. Run cyclic-inpaint {meant}.")
    return replace(record, fingerprint=None)


def with_flags(
    record: Record,
    *,
    value_range: str | None,
    nodata: str | None,
    axes: str | None,
    spacing: str | None,
    channel: str | None,
    **plain: Any,
) -> Record:
    """Lay the flags that were given over the settings. `plain` are fields of the recipe."""
    changes = {name: value for name, value in plain.items() if value is not None}
    if value_range is not None:
        changes["value_range"] = parsing.value_range(value_range)
    if axes is not None:
        changes["axes"] = None  # Letters mean something only once a file is open.
        if any(map(str.isdigit, axes)):
            changes["axes"] = parsing.numbers("--axes", axes, "0 1 2, or letters such as zyx")
    if spacing is not None:
        changes["spacing"] = parsing.numbers("--spacing", spacing, "2 0.5 0.5")
    if nodata is not None:
        value, *others = parsing.numbers("--nodata", nodata, "-9999 or nan")
        if others:
            raise ValueError(f"--nodata takes one number, such as -9999; got {nodata!r:.60}.")
        changes["nodata"] = value
        record = replace(record, ignore_nodata_tag=not math.isfinite(value))
    if channel is not None:
        record = replace(record, channel=int(channel) if channel.isdecimal() else channel)
    return replace(record, recipe=replace(record.recipe, **changes))
