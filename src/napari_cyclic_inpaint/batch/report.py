"""What became of a batch, read from the records that its results carry.

No file lists the results, so jobs may run side by side into one folder, and results may be moved.
"""

import csv
import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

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
class Row:
    """One image of a result. What its record does not say is `None`.

    Attributes
    ----------
    result, image
        The file's name below the folder that was searched, and the image's name within the file.
    expected_error
        In `unit`: of the filled pixels, or after denoising of the known ones.
    """

    path: Path
    result: str
    image: str = ""
    input: str | None = None
    mask: str | None = None
    pixels_filled: int | None = None
    share_filled: float | None = None
    expected_error: float | None = None
    unit: str | None = None
    defects_before: int | None = None
    defects_after: int | None = None
    notes: tuple[str, ...] = ()


_COLUMNS = [each.name for each in fields(Row)[1:]]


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


def keep_late_outcomes(result: Path, fingerprint: str, outcomes: dict[str, Outcome]) -> None:
    """Save, in a hidden file, the images' outcomes that grew once their records were written."""
    if outcomes:
        with atomically(_late_file(result), overwrite=True, inputs=[result]) as draft:
            plain = {image: asdict(outcome) for image, outcome in outcomes.items()}
            draft.write_text(json.dumps({fingerprint: plain}), encoding="ascii")


def _outcome(result: Path, image: str, record: Provenance) -> Outcome | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return Outcome(**json.loads(_late_file(result).read_bytes())[record.fingerprint][image])
    return record.outcome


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
        outcome, options = _outcome(path, image, record), record.options
        row = Row(path=path, result=name, image=image)
        row = _with_outcome(row, outcome) if outcome else row
        notes = list(row.notes)
        is_changed = row.pixels_filled or options.noisy or options.unwrap or options.flatten
        level = _NOTED if notes and is_changed else _PLAIN
        if version := untrusted_version(texts[image]):
            level = _UNTRUSTED
            notes.insert(0, f"It was made by version {version}, whose results may be wrong.")
        yield (level, _mean_error(outcome or Outcome())), replace(row, notes=tuple(notes))


def _mean_error(outcome: Outcome) -> float:
    if outcome.relative_error is not None:
        return outcome.relative_error
    return _GUESS_ERROR * outcome.pixels_filled / max(outcome.pixels, 1)


def _with_outcome(row: Row, outcome: Outcome) -> Row:
    before, after = outcome.defects or (None, None)
    return replace(
        row,
        input=outcome.input,
        mask=outcome.mask,
        pixels_filled=outcome.pixels_filled,
        share_filled=float(f"{outcome.pixels_filled / max(outcome.pixels, 1):.4g}"),
        expected_error=outcome.expected_error,
        unit=outcome.unit,
        defects_before=before,
        defects_after=after,
        notes=outcome.notes,
    )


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
        filled = "" if row.pixels_filled is None else f"{row.pixels_filled:,}"
        filled += f" ({percent(row.share_filled)})" if row.share_filled else ""
        error = "" if row.expected_error is None else with_unit(row.expected_error, row.unit)
        defects = f"{row.defects_before:,} to {row.defects_after:,}" if row.defects_before else ""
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
    return json.dumps([{name: getattr(row, name) for name in _COLUMNS} for row in rows], indent=2)


def as_csv(rows: Sequence[Row]) -> str:
    """Return CSV in which a spreadsheet takes no name or note for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_COLUMNS)
    writer.writerows([_as_cell(getattr(row, name)) for name in _COLUMNS] for row in rows)
    return text.getvalue()


def _as_cell(value: object) -> object:
    if not isinstance(value, str | tuple):
        return value
    text = printable(value if isinstance(value, str) else " ".join(value))
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + text


def printable(text: str) -> str:
    """Spell out line breaks and control codes, which a file's name may hold."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
