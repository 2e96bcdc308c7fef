"""What became of a batch, read from the records that its results carry.

No file lists the results, so jobs may run side by side into one folder, and results may be moved.
"""

import csv
import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..files.atomic import atomically
from ..files.opening import open_images
from ..files.settings_file import Outcome, Provenance
from .fingerprint import untrusted_version
from .planning import is_folder, is_image

_GUESS_ERROR = 0.25
"""The mean error of a random angle, in periods. A fill whose error is not known ranks as that."""
_PLAIN, _NOTED, _UNTRUSTED = range(3)
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True, kw_only=True)
class Row(Outcome):
    """The outcome of one image of a result. One that records none has no `pixels`.

    `result` is the file's name below the folder that was searched, and `image` the name within it.
    """

    path: Path
    result: str
    image: str = ""

    @property
    def share_filled(self) -> float:
        return self.pixels_filled / max(self.pixels, 1)

    def columns(self) -> dict[str, Any]:
        """Return the row for CSV or JSON. What its record does not say is `None`."""
        before, after = self.defects or (None, None)
        return {
            **{name: getattr(self, name) for name in ("result", "image", "input", "mask")},
            "pixels_filled": self.pixels_filled if self.pixels else None,
            "share_filled": float(f"{self.share_filled:.4g}") if self.pixels else None,
            "expected_error": self.expected_error,
            "unit": self.unit,
            "defects_before": before,
            "defects_after": after,
            "notes": self.notes,
        }


def read_report(paths: Sequence[Path]) -> list[Row]:
    """Return a row for each result among these files, and in these folders and their subfolders.

    First come those that cannot be read or trusted, then repairs with notes, then the rest.
    Within each, the order is that of the expected error averaged over all of an image's pixels.
    """
    ranked: list[tuple[tuple[int, float], Row]] = []
    for path in paths:
        if not path.exists():
            raise ValueError(f"{path} does not exist. Check the spelling and the folder.")
        for file in _images_under(path) if is_folder(path) else [path]:
            name = file.relative_to(path.parent if paths[1:] or file == path else path)
            ranked += _ranked_rows(file, name.as_posix())
    ranked.sort(key=lambda each: each[0], reverse=True)
    return list({(row.path.resolve(), row.image): row for _, row in ranked}.values())


def keep_late_outcome(result: Path, fingerprint: str, image: str, outcome: Outcome) -> None:
    """Save, in a hidden file, an image's outcome that grew once its record was written."""
    outcomes = _late_outcomes(result, fingerprint) | {image: outcome}
    with atomically(_late_file(result), overwrite=True, inputs=[result]) as draft:
        draft.write_text(json.dumps({fingerprint: outcomes}, default=asdict), encoding="ascii")


def _late_outcomes(result: Path, fingerprint: str | None) -> dict[str, Outcome]:
    with suppress(OSError, ValueError, LookupError, TypeError):
        stored = dict(json.loads(_late_file(result).read_bytes())[fingerprint])
        return {image: Outcome(**outcome) for image, outcome in stored.items()}
    return {}


def _late_file(result: Path) -> Path:
    return result.with_name(f".{result.name[-100:]}.outcome")


def _images_under(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if not is_folder(path):
            yield from filter(is_image, [path])
        elif not (path.name.startswith(".") or path.is_symlink()):
            yield from _images_under(path)


def _ranked_rows(path: Path, name: str) -> Iterator[tuple[tuple[int, float], Row]]:
    """Yield the rows of a file, each with how bad it is. Inputs and error maps have none."""
    try:
        images = open_images(path, whole_set=False)
        texts = {image.name: image.provenance for image in images if image.provenance}
        records = {image: Provenance.from_json(text) for image, text in texts.items()}
    except (OSError, ValueError) as error:
        yield (_UNTRUSTED, 0), Row(path=path, result=name, notes=(str(error),))
        return
    for image, record in records.items():
        if record.is_error_map:
            continue
        outcome = _late_outcomes(path, record.fingerprint).get(image, record.outcome)
        row = Row(path=path, result=name, image=image, **asdict(outcome or Outcome()))
        options = record.options
        is_changed = row.pixels_filled or options.noisy or options.unwrap or options.flatten
        level = _NOTED if row.notes and is_changed else _PLAIN
        if version := untrusted_version(texts[image]):
            note = f"It was made by version {version}, whose results may be wrong."
            level, row = _UNTRUSTED, replace(row, notes=(note, *row.notes))
        guess = _GUESS_ERROR * row.share_filled
        yield (level, guess if row.relative_error is None else row.relative_error), row


def find_input(row: Row, folders: Sequence[Path] = ()) -> Path | None:
    """Look for a row's input in these folders, and then around the folder of its result.

    Return `None` unless the first place that has the name has it once.
    """
    if not row.input:
        return None
    name, home = Path(row.input).name, row.path.absolute().parent
    places = [[folder / Path(row.result).with_name(name)] for folder in folders]
    places += [[folder / name] for folder in (*folders, home, home.parent)]
    with suppress(OSError):
        places.append([folder / name for folder in home.parent.iterdir()])
    for place in places:
        if found := [each for each in place if os.path.exists(each) and not _is_result(each)]:
            return None if found[1:] else found[0]
    return None


def _is_result(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return any(image.provenance for image in open_images(path, whole_set=False))
    return False


def cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return a table to look at, under a header. A column that would be empty is left out."""
    table = [["Result", "Input", "Pixels filled", "Expected error", "Defects", "Notes"]]
    for row in rows:
        filled = f"{row.pixels_filled:,}" if row.pixels else ""
        filled += f" ({percent(row.share_filled)})" if row.share_filled else ""
        error = "" if row.expected_error is None else with_unit(row.expected_error, row.unit)
        defects = "{:,} to {:,}".format(*row.defects) if row.defects and row.defects[0] else ""
        result = row.result + f": {row.image}" * bool(row.image)
        table.append([result, row.input or "", filled, error, defects, " ".join(row.notes)])
    used = [k for k, column in enumerate(zip(*table, strict=True)) if any(column[1:]) or not k]
    return [[line[k] for k in used] for line in table]


def percent(share: float) -> str:
    """Return a share in two digits, which never round it to none or to all."""
    return f"{min(float(f'{100 * share:.2g}'), 100 if share == 1 else 99):g}%"


def with_unit(error: float, unit: str | None) -> str:
    """Return an error in two digits."""
    rounded = float(f"{error:.2g}")  # Or 120 would read 1.2e+02.
    return f"{rounded:g}" + f" {unit}" * bool(unit)


def as_json(rows: Sequence[Row]) -> str:
    return json.dumps([row.columns() for row in rows], indent=2)


def as_csv(rows: Sequence[Row]) -> str:
    """Return CSV in which a spreadsheet takes no name or note for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(Row(path=Path(), result="").columns())
    writer.writerows(map(_as_cell, row.columns().values()) for row in rows)
    return text.getvalue()


def _as_cell(value: object) -> object:
    if not isinstance(value, str | tuple):
        return value
    text = printable(value if isinstance(value, str) else " ".join(value))
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + text


def printable(text: str) -> str:
    """Spell out line breaks and control codes, which a file's name may hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
