"""The settings file: options as JSON. Every result carries a copy."""

import json
import os
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import InstanceOf

from ..errors import InputError
from ..options import DECLARATIONS, NO_AXIS, Options
from ..validation import Whole, check_fields, checked, expected, respelled
from ..version import VERSION
from .atomic import atomically
from .limits import MAX_SETTINGS_BYTES

FORMAT = 4
"""The format that is written, with every key. `_migrated` brings older ones up to it."""

ERROR_MAP = "-errors"
"""What ends the fingerprint of an error map."""

_MOST_WRITTEN_BYTES = MAX_SETTINGS_BYTES // 2
"""This leaves room for the indentation of a settings file."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a repair did, for a report.

    Attributes
    ----------
    input, mask
        The files' names, never their paths.
    pixels
        How many the image has.
    expected_error
        In `unit`.
    relative_error
        That averaged over all pixels, in periods if the values have one. Reports sort by it.
    defects
        Their number before the repair, and after it.
    """

    input: str | None = None
    mask: str | None = None
    pixels: Whole = 0
    pixels_filled: Whole = 0
    expected_error: float | None = None
    unit: str | None = None
    relative_error: float | None = None
    defects: tuple[Whole, Whole] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)


@dataclass(frozen=True)
class Provenance:
    """Options, and what the command adds to it.

    Attributes
    ----------
    channel
        The name or number of the one channel that holds the angle.
    ignore_nodata_tag
        Whether a file's own no-data tag was switched off.
    dataset
        The name of the one image that was picked from a file of several.
    fingerprint
        Digests of the files and options that a result was made from.
    stages
        The names of the stages that made a result.
    other_channels
        Whether the channels beside `channel` are kept, or have their holes filled.
    weights_channel
        The name or number of the image's own channel that holds the weights.
    files_are_frames
        Whether the files of a folder are one movie.
    earlier
        The repairs that a result had before this one, oldest first, each without its own list.
    """

    options: InstanceOf[Options]
    channel: Annotated[Whole | str | None, expected("a name or a number")] = None
    ignore_nodata_tag: bool = False
    fingerprint: str | None = None
    dataset: Annotated[str | None, expected("a name")] = None
    stages: Annotated[tuple[str, ...] | None, expected("a list of names")] = None
    other_channels: Annotated[Literal["keep", "fill"], expected("'keep' or 'fill'")] = "keep"
    weights_channel: Annotated[Whole | str | None, expected("a name or a number")] = None
    files_are_frames: bool = False
    outcome: InstanceOf[Outcome] | None = None
    earlier: tuple[InstanceOf["Provenance"], ...] = ()

    def __post_init__(self) -> None:
        check_fields(self)

    @property
    def is_error_map(self) -> bool:
        return (self.fingerprint or "").endswith(ERROR_MAP)

    def as_asked(self) -> "Provenance":
        """Return a result's record without what only tells how that result came about."""
        return replace(self, fingerprint=None, stages=None, outcome=None, earlier=())

    def history(self) -> tuple["Provenance", ...]:
        """Return the `earlier` repairs of a result that is made from this one."""
        return (*self.earlier, replace(self, earlier=()))

    def to_json(self) -> str:
        """Return one line of ASCII JSON, without the oldest repairs if they would not fit."""
        earlier = [each._to_dict() for each in self.earlier]
        content = {"format": FORMAT, "version": VERSION, **self._to_dict(), "earlier": earlier}
        while len(text := json.dumps(content)) > _MOST_WRITTEN_BYTES and earlier:
            del earlier[0]
        return text

    def _to_dict(self) -> dict[str, Any]:
        added = asdict(replace(self, earlier=()))
        return added.pop("options") | added

    @classmethod
    def from_json(cls, text: str | bytes, **defaults: Any) -> "Provenance":
        """Read JSON in UTF-8, -16 or -32. `defaults` stand in for the options' missing keys."""
        content = _parse(text)
        number = content.pop("format", FORMAT)
        if type(number) not in (int, float):
            raise ValueError(f"format must be a number, such as {FORMAT}; got {number!r:.60}.")
        if number not in range(1, FORMAT + 1):
            raise ValueError(
                f"The settings have format {number!r:.20}, and version {VERSION} reads formats "
                f"up to {FORMAT}. Update napari-cyclic-inpaint."
            )
        content.pop("version", None)
        try:
            return cls._from_dict(content, number, defaults)
        except InputError as error:  # Here an option goes by its key, whatever the front end.
            raise ValueError(str(error)) from error

    @classmethod
    def _from_dict(
        cls, content: dict[str, Any], number: int, defaults: dict[str, Any]
    ) -> "Provenance":
        _tidy(content)
        content = _migrated(content, number)
        added = {f.name: content.pop(f.name) for f in fields(cls)[1:] if f.name in content}
        if outcome := checked("outcome", added.get("outcome"), dict[str, Any] | None):
            if unknown := outcome.keys() - {field.name for field in fields(Outcome)}:
                raise ValueError(f"Unknown key {min(unknown)!r:.60} in outcome.")
            added["outcome"] = Outcome(**outcome)
        earlier = checked("earlier", added.get("earlier", ()), tuple[dict[str, Any], ...])
        added["earlier"] = tuple(cls._from_dict(each, number, {}) for each in earlier)
        return cls(Options.from_dict(defaults | content), **added)


def _migrated(content: dict[str, Any], number: int) -> dict[str, Any]:
    """Return a record of any format in the newest, with the meaning that it had.

    Formats 1 to 3 left out most keys that had their default, and some defaults have changed.
    """
    if number < 4:
        content = {"keep_outside": False} | content
        # Only unwrapping took a file's T axis unasked, and nothing took its longitude.
        took_time = content.get("unwrap") and not content.get("ignore_time_axis")
        if content.get("time_axis") is None and not took_time:
            content["time_axis"] = NO_AXIS
        content.pop("ignore_time_axis", None)
        if content.get("periodic") is None:
            content["periodic"] = NO_AXIS
        if isinstance(content.get("settings"), dict):
            content["settings"] = {"overlap": 24} | content["settings"]
    return content


def indented(text: str) -> str:
    """Lay JSON out for reading and editing."""
    return json.dumps(json.loads(text), indent=2)


def write_options(path: str | os.PathLike[str], options: Options) -> None:
    """Save a settings file, replacing any file of that name."""
    with atomically(Path(path), overwrite=True) as draft:
        draft.write_text(indented(Provenance(options).to_json()) + "\n", encoding="ascii")


def read_provenance(path: str | os.PathLike[str], **defaults: Any) -> Provenance:
    """Read all of a settings file, or raise a `ValueError` that names it and its fault."""
    try:
        with open(path, "rb") as file:
            return Provenance.from_json(file.read(MAX_SETTINGS_BYTES + 1), **defaults)
    except OSError as error:
        raise ValueError(f"Cannot read the settings file {path}: {error.strerror}.") from error
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from error


def read_options(path: str | os.PathLike[str]) -> Options:
    """Read the options in a settings file, or raise a `ValueError` that names its fault."""
    return read_provenance(path).options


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
    if content is None or not _is_shallow(content, 5):
        raise ValueError("The settings are nested more deeply than any valid ones.")
    return content


def _tidy(content: dict[str, Any]) -> None:
    """Respell the choices that people type, such as " Linear" for "linear"."""
    worded = [key for key, each in DECLARATIONS.items() if each.choices or key == "value_range"]
    settings: Any = content.get("settings")
    for owner, keys in ((content, worded), (settings, settings)):
        if isinstance(owner, dict):
            owner |= {key: respelled(owner[key]) for key in keys if type(owner.get(key)) is str}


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
