"""The sentences that the widget says about ranges, results and errors."""

import logging
import math
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Layer

from ..errors import Advice, InputError, OptionName, RangeError, spelled
from ..layers.layer_repair import LayerRepair
from ..options import COLOUR_SPACES, DECLARATIONS
from ..settings import PRESETS, Settings
from ..values.ranges import describe
from .form import AUTOMATIC, CUSTOM, RANGES, Form, Scope
from .inspection import Inspection
from .running import Finished

NO_IMAGE = "Open an image, or try File > Open Sample > Cyclic Inpaint."
NEXT_STEP = "Paint over the damage, then press Run."
LISTED = 3
"""Most ranges that a question lists. Small values fit ten."""

logger = logging.getLogger(__name__)


class Note(NamedTuple):
    """Plain text for the user. An urgent note needs an answer or names a fault."""

    text: str = ""
    urgent: bool = False


def _as_control(part: OptionName | Advice) -> str:
    """Name an option as the widget does. The solver's parameters go by their own names."""
    label = DECLARATIONS[part.name].label if part.name in DECLARATIONS else part.name
    if isinstance(part, OptionName):
        return label
    if part.name == "axes":
        return f"choose '{Scope.VOLUME.value}'"
    if part.value is None:
        return f"choose the {label}"
    if part.name == "value_range":
        return f"choose '{describe(part.value)}' as the {label}"
    if isinstance(part.value, bool):
        return f"tick '{label}'"
    return f"set {label} to {' '.join(spelled(part.value))}"


def _question(doubt: RangeError) -> str:
    lines = ["Where does this image wrap? Choose its Range, or Custom to type it."]
    narrowest = sorted(doubt.candidates, key=lambda ends: (ends[1] - ends[0], -ends[0]))
    if narrowest:
        more = len(narrowest) - LISTED
        lines[0] += f" Its values fit these{f' and {more} wider' if more > 0 else ''}:"
    lines += [f"• {describe(each)}" for each in narrowest[:LISTED]]
    if doubt.nodata is not None:
        lines.append(f"If {doubt.nodata:g} means no data, enter it in 'Masks without painting'.")
    return "\n".join(lines)


def status_note(status: Note, range_note: Note, form: Form) -> Note:
    """Return the status, or else the next step. A question is not asked twice."""
    if status.urgent and status == range_note:
        return Note("Choose the Range first.", urgent=True)
    if status.text:
        return status
    if form.image is None:
        return Note(NO_IMAGE)
    if form.noisy:
        return Note("Move the slider to try a strength, then press Run.")
    return Note(NEXT_STEP)


def range_note(period: str, inspection: Inspection | None) -> Note:
    """Return what stands under the choice of range."""
    if period == AUTOMATIC:
        if inspection is None:
            return Note("Looking at the values…")
        if inspection.doubt is not None:
            return error_note(inspection.doubt)
        return Note(f"Found: {describe(inspection.value_range)}")
    found = inspection and inspection.value_range
    if found and period != CUSTOM and RANGES[period] not in (found, "linear"):
        return Note(f"This image looks like {describe(found)}.", urgent=True)
    return Note()


def error_note(error: Exception) -> Note:
    """Return what the user is told of an error."""
    if isinstance(error, RangeError):
        text = _question(error)
    elif isinstance(error, MemoryError):
        text = "There is not enough memory for this. Open the image lazily, or repair one plane."
    elif isinstance(error, InputError):
        text = error.message.worded(_as_control)
    elif isinstance(error, ValueError | OSError):
        text = str(error)
    else:
        logger.error("Cyclic inpainting failed", exc_info=error)
        text = f"That failed ({type(error).__name__}: {error}). napari's log has the details."
    return Note(text, urgent=True)


def _error_words(error: float, value_range: Any) -> str:
    period = value_range[1] - value_range[0] if isinstance(value_range, tuple) else 0
    figure = f"{error:.0f}" if error >= 10 else f"{error:.2g}"
    if math.isclose(period, math.tau) or math.isclose(period, math.pi):
        return f"{figure} rad"
    return f"{figure}°" if period in (180, 360) else f"{figure} in the image's unit"


def _method_words(settings: Settings | None) -> str:
    assert settings is not None  # A job's options are resolved.
    preset = next((name for name, each in PRESETS.items() if each == settings), None)
    rounds = f", {settings.spectral} spectral rounds" if settings.spectral else ""
    return preset or f"start '{settings.start}'{rounds}, {settings.cycles} cycles"


def painting_note(image: Image, mask: Layer) -> Note:
    if mask.ndim < image.ndim:
        return Note(f"{NEXT_STEP} This mask applies to every plane.")
    return Note(f"{NEXT_STEP} Each plane has its own mask." if image.ndim > 2 else NEXT_STEP)


def marks_note(count: int | None) -> Note:
    if count is None:
        return Note("Holes are marked in each plane as it is viewed or repaired.")
    return Note(f"Marked {count:,} more pixels." if count else "That marks no further pixels.")


def command_note(unsaved: list[str], one_plane: bool) -> Note:
    text = "Copied. The command repairs every plane." if one_plane else "Copied."
    if unsaved:
        text += f" Use File > Save Selected Layers to make {' and '.join(unsaved)} for it."
    return Note(text)


def _lies_on(mask: Layer, image: Image) -> bool:
    """Whether the mask is drawn where its pixels count."""
    n = mask.ndim
    points = np.vstack([np.zeros(image.ndim), 1000 * np.eye(image.ndim)[-n:]])
    found = [mask.world_to_data(image.data_to_world(point)) for point in points]
    return np.allclose(np.array(found)[:, -2:], points[:, -2:], atol=0.5)


def report(repair: LayerRepair, finished: Finished) -> Note:
    """Return what was done, what was chosen, and how far to trust it."""
    job, filled = finished.result.job, finished.filled
    options, notices = job.options, [each.worded(_as_control) for each in job.notices]
    verb = "denoised" if options.noisy else "filled"
    if finished.result.lazy:
        lines = [f"Each part is {verb} as you view or save it."]
    else:
        lines = [f"{verb.capitalize()}." if filled is None else f"Filled {filled:,} pixels."]
    if job.expected_error is not None:
        lines[0] += f" Expected error: {_error_words(job.expected_error, options.value_range)}."
    if options.space in COLOUR_SPACES:
        channels = "the hue alone" if options.channels == "hue" else "all channels"
        read_as = f"{DECLARATIONS['space'].choices[options.space]}, {channels}"
    else:
        read_as = describe(options.value_range or "linear")
    if options.nodata is not None:
        read_as += f"; no-data {options.nodata:g}"
    lines.append(f"Used {read_as}; {_method_words(options.settings)}.")
    if repair.mask is not None and not _lies_on(repair.mask, repair.image):
        notices.append("The mask is not drawn on the image. It was applied pixel for pixel.")
    return Note("\n".join([*lines, *notices]), urgent=bool(notices))
