"""The settings file: a recipe as JSON. Every result carries a copy."""

import json
import os
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..recipe import Recipe
from .atomic import atomically
from .limits import MAX_SETTINGS_BYTES

FORMAT = 1
VERSION = version("napari-cyclic-inpaint")


@dataclass(frozen=True)
class Record:
    """A recipe, and what the command adds to it.

    Attributes
    ----------
    channel
        The name or number of the one channel that holds the angle.
    ignore_nodata_tag
        Whether a file's own no-data tag was switched off.
    fingerprint
        Digests of the files and options that a result was made from.
    """

    recipe: Recipe
    channel: int | str | None = None
    ignore_nodata_tag: bool = False
    fingerprint: str | None = None

    def __post_init__(self) -> None:
        for name, kinds, wanted in (
            ("channel", (int, str, type(None)), "a name or a number"),
            ("ignore_nodata_tag", (bool,), "true or false"),
            ("fingerprint", (str, type(None)), "text"),
        ):
            if type(value := getattr(self, name)) not in kinds:
                raise ValueError(f"{name} must be {wanted}; got {value!r:.60}.")

    def to_json(self) -> str:
        """Return one line of ASCII JSON."""
        added = {
            field.name: value
            for field in fields(self)[1:]
            if (value := getattr(self, field.name)) is not field.default
        }
        return json.dumps({"format": FORMAT, "version": VERSION, **self.recipe.to_dict(), **added})

    @classmethod
    def from_json(cls, text: str | bytes, **defaults: Any) -> "Record":
        """Read JSON in UTF-8, -16 or -32. `defaults` stand in for a recipe's missing keys."""
        content = _parse(text)
        number = content.pop("format", FORMAT)
        if type(number) not in (int, float):
            raise ValueError(f"format must be the number {FORMAT}; got {number!r:.60}.")
        if number != FORMAT:
            raise ValueError(
                f"The settings have format {number!r:.20}, and version {VERSION} reads format "
                f"{FORMAT}. Update napari-cyclic-inpaint."
            )
        content.pop("version", None)
        added = {f.name: content.pop(f.name) for f in fields(cls)[1:] if f.name in content}
        return cls(Recipe.from_dict(defaults | content), **added)


def recipe_to_json(recipe: Recipe) -> str:
    """Return the text of a settings file, on one line."""
    return Record(recipe).to_json()


def indented(text: str) -> str:
    """Lay JSON out for reading and editing."""
    return json.dumps(json.loads(text), indent=2)


def write_recipe(path: str | os.PathLike[str], recipe: Recipe) -> None:
    """Save a settings file, replacing any file of that name."""
    with atomically(Path(path), overwrite=True) as draft:
        draft.write_text(indented(recipe_to_json(recipe)) + "\n", encoding="ascii")


def read_record(path: str | os.PathLike[str], **defaults: Any) -> Record:
    """Read all of a settings file, or raise a `ValueError` that names it and its fault."""
    try:
        with open(path, "rb") as file:
            return Record.from_json(file.read(MAX_SETTINGS_BYTES + 1), **defaults)
    except OSError as error:
        raise ValueError(f"Cannot read the settings file {path}: {error.strerror}.") from error
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from error


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """Read the recipe in a settings file, or raise a `ValueError` that names its fault."""
    return read_record(path).recipe


def _parse(text: str | bytes) -> dict[str, Any]:
    if len(text) > MAX_SETTINGS_BYTES:
        raise ValueError(
            f"Settings may take {MAX_SETTINGS_BYTES // 1024} KiB at most, and these take more. "
            "Is this the right file?"
        )
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_integer)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"The settings are not valid JSON at {place}: {error.msg}.") from error
    except UnicodeDecodeError as error:
        raise ValueError("The settings are not Unicode text. Save them as UTF-8.") from error
    except RecursionError:
        content = None
    else:
        if not isinstance(content, dict):
            raise ValueError("The settings must be JSON names with values, in braces.")
    if content is None or not _is_shallow(content, 3):
        raise ValueError("The settings are nested more deeply than any valid ones.")
    return content


def _integer(digits: str) -> int | float:
    """Leave absurdly long numbers to the checks of their fields, which can name them."""
    return int(digits) if len(digits) < 30 else float(digits)


def _is_shallow(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    items = value.values() if isinstance(value, dict) else value
    return levels >= 0 and all(_is_shallow(item, levels - 1) for item in items)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"The key {key!r:.60} appears twice; keep one.")
        content[key] = value
    return content
