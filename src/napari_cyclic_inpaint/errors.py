"""Errors and notices that carry their facts, so that each front end can use its own terms.

An option is `value_range` in Python, `--range` on the command line and Range in the widget.
So a message holds options as parts of their own, and nobody has to search its text.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class OptionName:
    """An option, named in a sentence."""

    name: str


@dataclass(frozen=True)
class Advice:
    """The clause "give name=value". A `value` of None is one that only the user knows."""

    name: str
    value: Any = None


class Aside(str):
    """The text of a notice that only informs. The widget keeps it out of its warnings."""


Part = str | OptionName | Advice
Wording = Callable[[OptionName | Advice], str]


def spelled(value: Any) -> list[str]:
    """Return a value's items as one would type them, with no digit lost."""
    items = value if isinstance(value, tuple) else (value,)
    return [str(item).removesuffix(".0") for item in items]


def in_python(part: OptionName | Advice) -> str:
    if isinstance(part, OptionName):
        return part.name
    if part.name == "channel":  # The array functions have no such options.
        return "pass that channel alone"
    if part.name == "stored":
        return f"use inpaint_{part.value} or denoise_{part.value}"
    if part.name == "invert_mask":
        return "give ~mask" if part.value else "set its pixels to NaN first"
    if part.value is None:
        return f"give {part.name}={'(low, high)' if part.name == 'value_range' else '...'}"
    text = ", ".join(spelled(part.value))
    if isinstance(part.value, tuple):
        return f"give {part.name}=({text})"
    return (
        f'give {part.name}="{text}"' if isinstance(part.value, str) else f"give {part.name}={text}"
    )


@dataclass(frozen=True, init=False)
class Message:
    """Sentences in which options stand apart from the text. `str` words them for Python."""

    parts: tuple[Part, ...]

    def __init__(self, *parts: Part) -> None:
        object.__setattr__(self, "parts", parts)

    def __str__(self) -> str:
        return self.worded(in_python)

    def worded(self, wording: Wording) -> str:
        text = ""
        for part in self.parts:
            words = part if isinstance(part, str) else wording(part)
            if isinstance(part, Advice) and (not text or text.endswith(". ")):
                words = words[0].upper() + words[1:]
            text += words
        return text


def plane_name(plane: tuple[int, ...]) -> str:
    """Return a plane's index as a message gives it."""
    return str(plane[0] if len(plane) == 1 else plane)


class InputError(ValueError):
    """Input that cannot be repaired as it is. Its `message` names the cause and the cure."""

    def __init__(self, *parts: Part) -> None:
        self.message = Message(*parts)
        super().__init__(str(self.message))

    def __reduce__(self) -> tuple[Any, ...]:
        """Cross from a cluster's worker with every field, whatever a subclass's arguments."""
        return type(self).__new__, (type(self), *self.args), self.__dict__


class OptionError(InputError):
    """An option has a value that it cannot take."""

    def __init__(self, option: str, expected: str, found: Any) -> None:
        self.option, self.expected, self.found = option, expected, f"{found!r:.60}"
        super().__init__(OptionName(option), f" must be {expected}; got {self.found}.")


class ShapeError(InputError):
    """A mask or weights fit neither the image nor one of its planes."""

    def __init__(
        self, role: str, found: tuple[int, ...], image: tuple[int, ...], plane: tuple[int, ...]
    ) -> None:
        self.role, self.found, self.image, self.plane = role, found, image, plane
        either = f"{image}" if plane == image else f"{image}, or {plane} for every plane"
        super().__init__(f"The shape of the {role} is {found}, but the image needs {either}.")


class NothingKnownError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "No pixel is known, so there is nothing to fill from. Check the mask, ",
            OptionName("nodata"),
            ", and any weights or transparency.",
        )


class HoleTooLargeError(InputError):
    """The box around one hole, at `corner` of `plane`, holds more than `limit` pixels."""

    def __init__(
        self, plane: tuple[int, ...], corner: tuple[int, ...], sides: tuple[int, ...], limit: int
    ) -> None:
        self.plane, self.corner, self.sides, self.limit = plane, corner, sides, limit
        super().__init__(
            f"The hole at {corner}{f' of plane {plane}' if plane else ''} spans at least "
            f"{' x '.join(map(str, sides))} pixels, and the limit for the box around one hole is "
            f"{limit:,} ({math.isqrt(limit)} squared). Give a mask that leaves it out, so that "
            "it stays as it is, or fill a downsampled copy."
        )


class ChannelError(InputError):
    """Only some of an image's channels are angles. `channel` is the one, where that is clear."""

    def __init__(self, angles: list[str], channel: int | None) -> None:
        self.channel = channel
        super().__init__(
            f"The channels hold different quantities: {' and '.join(angles)} may be angles, and "
            "cannot be repaired together with the others. To repair one, ",
            Advice("channel"),
            ".",
        )


class RangeError(InputError):
    """The period cannot be told from the data.

    Attributes
    ----------
    candidates
        The familiar ranges that fit.
    nodata
        A value that seems to be no angle.
    is_linear
        Whether the values never wrap, and so need no range.
    plane
        The plane that wraps, where a sample of the others did not.
    """

    def __init__(
        self,
        *parts: Part,
        candidates: tuple[tuple[float, float], ...] = (),
        nodata: float | None = None,
        is_linear: bool = False,
        plane: tuple[int, ...] | None = None,
    ) -> None:
        self.candidates, self.nodata = candidates, nodata
        self.is_linear, self.plane = is_linear, plane
        super().__init__(*parts)
