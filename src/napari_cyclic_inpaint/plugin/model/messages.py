"""The sentences that the widget says about ranges, results and errors."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from napari.layers import Image, Layer

from ...errors import Advice, InputError, OptionName, RangeError, spelled
from ...files.formats.table import split_name
from ...options import DECLARATIONS, NO_AXIS
from ...values.ranges import describe
from .choices import Inspection
from .form import AUTOMATIC, CPPA, CUSTOM, MENUS, RANGES, Form, TaskChoice
from .stack_axes import Stack

NO_IMAGE = "Open an image, or try File > Open Sample > Cyclic Inpaint."
NEXT_STEP = "Paint over the damage, then press Run."
NO_PREVIEW = "The live preview needs napari's 2-D view. Run works here too."
COMPUTING = "Computing the plane on the screen…"
SMOOTHS_NOTHING = "These settings smooth nothing. Choose the Method 'Automatic'."
NO_HOLE_SEEN = "Nothing is painted, and a sample had no NaN or no-data. There may be no holes."
NO_WRAP = "Nothing was unwrapped, since the Range is linear. If the values do wrap, choose another."
CLICK_ON_INK = "Click on the ink in the image."
MASK_IS_NEWER = "It lacks the changes to the mask since Run. Press Run, and save again."
PREVIEW_IS_NEWER = "It is the last result, not the preview. Press Run, and save again."
PAINTED_SINCE = "Press Run to get a result with these strokes."
NAME_LETTERS = 24
"""Most letters of a layer's or file's name in a sentence. A longer word would not fit the dock."""
LISTED = 3
"""Most ranges that a question lists. Small values fit ten."""

logger = logging.getLogger(__name__)


class Note(NamedTuple):
    """Plain text for the user. An urgent note needs an answer or names a fault.

    The controls of the options that it `asks_for` come into view.
    """

    text: str = ""
    urgent: bool = False
    asks_for: tuple[str, ...] = ()


def shortened(name: str, letters: int = NAME_LETTERS) -> str:
    """Return a name without its middle, if it is long. Its end tells a result from its source."""
    half = letters // 2
    return name if len(name) <= letters else f"{name[: half - 1]}…{name[-half:]}"


def quoted(layer: Layer) -> str:
    return f"'{shortened(layer.name)}'"


def as_control(part: OptionName | Advice) -> str:
    """Name an option as the widget does. The solver's parameters go by their own names."""
    label = DECLARATIONS[part.name].label if part.name in DECLARATIONS else part.name
    label, entries = MENUS.get(part.name, (label, {}))
    label = "Specimen" if part.name == "specimen" else label
    if isinstance(part, OptionName):
        return label
    if part.value is not None and part.value in entries:
        return f"set '{label}' to '{entries[part.value]}'"
    if part.name == "channel":
        return "split the channels into layers, and choose the angle's as the Image"
    if part.name == "time_axis" and part.value == NO_AXIS:
        return f"choose '{Stack.PLANES.value}'"
    if part.name in ("axes", "time_axis"):
        return f"choose '{(Stack.VOLUME if part.name == 'axes' else Stack.MOVIE).value}'"
    if part.value is None:
        return f"choose the {label}"
    if part.name == "value_range":
        return f"choose '{describe(part.value)}' as the {label}"
    return f"set {label} to {' '.join(spelled(part.value))}"


def _asks_for_range(error: RangeError) -> bool:
    """Whether nothing tells the range. An error that knows a likely one is worded as it is."""
    return error.plane is None and Advice("value_range") in error.message.parts


def _question(refusal: RangeError) -> str:
    lines = [
        "These values jump, at a wrap or at an edge. Choose their Range, or "
        f"'{describe('linear')}' if they never wrap."
    ]
    narrowest = sorted(refusal.candidates, key=lambda ends: (ends[1] - ends[0], -ends[0]))
    if narrowest:
        more = len(narrowest) - LISTED
        lines[0] += f" They fit these{f' and {more} wider' if more > 0 else ''}:"
    lines += [f"• {describe(each)}" for each in narrowest[:LISTED]]
    if refusal.nodata is not None:  # Then it is the likeliest cause, so it comes first.
        lines.insert(0, _nodata_hint(refusal.nodata))
    return "\n".join(lines)


def _nodata_hint(value: float) -> str:
    return f"If {value:g} means no data, enter it as the No-data."


def next_step(form: Form, task: TaskChoice) -> Note:
    if form.image is None:
        return Note(NO_IMAGE)
    if isinstance(form.mask, Image):
        return Note(f"{quoted(form.mask)} marks the holes. Press Run.")
    if task.noisy and form.parameters.method != CPPA:
        return Note("Try a Strength, then press Run.")
    if any(task):
        return Note("Press Run. Any holes are filled first.")
    return Note(NEXT_STEP)


def automatic_range(inspection: Inspection | None) -> str:
    """Return the Range's first entry, which tells what was found."""
    found = inspection and inspection.value_range
    return f"Found: {describe(found)}" if found else AUTOMATIC


def range_note(period: str, inspection: Inspection | None) -> Note:
    """Return the question or the warning about the range and no-data, if there is one."""
    if inspection is None:
        return Note()
    refusal, found = inspection.refusal, inspection.value_range
    if period == AUTOMATIC:
        return Note() if refusal is None else error_note(refusal)
    if isinstance(refusal, RangeError) and refusal.nodata is not None:
        return Note(_nodata_hint(refusal.nodata), urgent=True)
    if isinstance(found, tuple) and period != CUSTOM and RANGES[period] not in (found, "linear"):
        return Note(f"This image looks like {describe(found)}.", urgent=True)
    return Note()


def error_note(error: Exception) -> Note:
    """Return what the user is told of an error."""
    if isinstance(error, RangeError) and _asks_for_range(error):
        text = _question(error)
    elif isinstance(error, MemoryError):
        text = "There is not enough memory for this. Open the image lazily, or repair one plane."
    elif isinstance(error, InputError):
        asked = tuple(part.name for part in error.message.parts if isinstance(part, Advice))
        return Note(error.message.worded(as_control), True, asked)
    elif isinstance(error, ValueError | OSError):
        text = str(error)
    else:
        logger.error("Cyclic inpainting failed", exc_info=error)
        text = f"That failed ({type(error).__name__}: {error}). napari's log has the details."
    return Note(text, urgent=True)


def painting_note(image: Image, mask: Layer, old: Layer | None) -> Note:
    """Say where the strokes go. `old` is the layer that was the mask until now."""
    if old is not None and old is not mask:
        return Note(f"The mask is now a copy of {quoted(old)}, which stays as it was.")
    if mask.ndim < image.ndim:
        return Note("Paint, then Run. A stroke counts in every plane.")
    if image.ndim > 2:
        return Note("Paint, then Run. A stroke counts in its own plane.")
    return Note(NEXT_STEP)


def segmentation_note(layer: Layer) -> Note:
    text = f"{quoted(layer)} has several labels now, like a segmentation, so it is not the mask."
    return Note(f"{text} If it does mark damage, choose it as the Mask.", urgent=True)


def starts_again(image: Image, result: Image) -> str:
    return f"Run starts from {quoted(image)}. To go on from {quoted(result)}, press Continue."


def marks_note(count: int | None) -> Note:
    if count is None:
        return Note("Holes are marked in each plane as it is viewed or repaired.")
    return Note(f"Marked {count:,} more pixels." if count else "That marks no further pixels.")


def command_note(saved: list[Path], one_plane: bool) -> Note:
    text = "Copied. The command repairs every plane." if one_plane else "Copied."
    if saved:
        text += f" Saved {' and '.join(shortened(path.name) for path in saved)} for it."
    return Note(text)


def saved_note(path: Path, lost: list[str], others: Sequence[Layer] = ()) -> Note:
    """`others` are the results of further channels, which the file holds too."""
    if lost:
        return Note(" ".join([saved_note(path, [], others).text, *lost]), urgent=True)
    name, kind = shortened(path.name), split_name(path)[1]
    name += f", with {' and '.join(map(quoted, others))}" * bool(others)
    if kind and kind.is_lossy:
        return Note(f"Saved {name}. {kind.name} changes known pixels too.", urgent=True)
    if kind and not kind.keeps_calibration:
        return Note(f"Saved {name}. {kind.name} has no place for the pixel size.")
    return Note(f"Saved {name}.")
