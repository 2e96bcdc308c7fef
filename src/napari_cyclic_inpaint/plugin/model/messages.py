"""Notes for the user, and errors in the words of the widget's own controls."""

import logging
from typing import NamedTuple

from napari.layers import Layer

from ...errors import Advice, InputError, OptionName, spelled
from ...options import DECLARATIONS, NO_AXIS
from ...values.ranges import describe
from .form import MENUS
from .stack_axes import Stack

NO_IMAGE = "Open an image, or try File > Open Sample > Cyclic Inpaint."
NEXT_STEP = "Paint over the damage, then press Run."
NAME_LETTERS = 24
"""Most letters of a layer's or file's name in a sentence. A longer word would not fit the dock."""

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


def as_control(
    part: OptionName | Advice, axes: tuple[int, ...] = (), is_movie: bool = False
) -> str:
    """Name an option as the widget does. The solver's parameters go by their own names.

    `axes` and `is_movie` tell what a stack was taken for, which advice on it adds to.
    """
    name = part.name
    label = DECLARATIONS[name].label if name in DECLARATIONS else name
    label = {"specimen": "Specimen", "axes": "the volume"}.get(name, label)
    label, entries = MENUS.get(name, (label, {}))
    if isinstance(part, OptionName):
        return label
    if part.value is not None and part.value in entries:
        return f"set '{label}' to '{entries[part.value]}'"
    if name == "channel":
        return "split the channels into layers, and choose the angle's as the Image"
    if name == "time_axis" and part.value == NO_AXIS:
        return f"choose '{Stack.PLANES.value}'"
    if name in ("axes", "time_axis"):
        is_volume = name == "axes" or (len(axes) == 3 and part.value not in axes)
        stack = Stack.having(time=is_movie or name == "time_axis", depth=is_volume)
        return f"choose '{stack.value}'"
    if part.value is None:
        return f"choose the {label}"
    if name == "value_range":
        return f"choose '{describe(part.value)}' as the {label}"
    return f"set {label} to {' '.join(spelled(part.value))}"


def error_note(error: Exception) -> Note:
    """Return what the user is told of an error."""
    if isinstance(error, InputError):
        asked = tuple(part.name for part in error.message.parts if isinstance(part, Advice))
        return Note(error.message.worded(as_control), True, asked)
    if isinstance(error, MemoryError):
        text = "There is not enough memory for this. Open the image lazily, or repair one plane."
    elif isinstance(error, ValueError | OSError):
        text = str(error)
    else:
        logger.error("Cyclic inpainting failed", exc_info=error)
        text = f"That failed ({type(error).__name__}: {error}). napari's log has the details."
    return Note(text, urgent=True)
