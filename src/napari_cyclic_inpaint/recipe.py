"""Everything but the arrays that decides a result: what a settings file holds."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .settings import Settings, as_number, checked_choice, checked_number

ValueRange = tuple[float, float] | Literal["linear"]

COLOUR_SPACES = ("hsv", "lch")
CHANNELS = ("all", "hue")
GREY = "grey"
"""The `space` of an angle image that was saved as three equal channels."""


def _items(value: Any) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(value) if isinstance(value, list | tuple | range) else (value,)


def _checked_range(value: Any) -> ValueRange | None:
    if value is None:
        return None
    if isinstance(value, str) and value == "linear":
        return "linear"
    ends = _items(value)
    if len(ends) == 2:
        low, high = map(as_number, ends)
        if low is not None and high is not None and 1e-290 < high - low < math.inf:
            return low, high
    raise ValueError(
        "value_range must be one period as (low, high) with low < high, such as (0, 360), "
        f"or 'linear'; got {value!r:.60}."
    )


def _checked_nodata(value: Any) -> float | None:
    if value is None:
        return None
    number = as_number(value)
    if number is None:
        raise ValueError(f"nodata must be a number; got {value!r:.60}.")
    if not math.isfinite(number):
        return None  # NaN and inf always mean no data.
    return int(value) if isinstance(value, Integral) and abs(number) <= 2**64 else number


def _checked_axes(value: Any) -> tuple[int, ...] | None:
    if value is None:
        return None
    axes = _items(value)
    whole = all(isinstance(a, Integral) and as_number(a) is not None for a in axes)
    if not 1 <= len(axes) <= 3 or not whole:
        raise ValueError(f"axes must be one, two or three axis numbers; got {value!r:.60}.")
    return tuple(map(int, axes))


def _checked_spacing(value: Any) -> tuple[float, ...] | None:
    if value is None:
        return None
    return tuple(checked_number("spacing", each, positive=True) for each in _items(value))


def _known_keys(kind: type, mapping: Any) -> dict[str, Any]:
    if not isinstance(mapping, Mapping):
        raise ValueError(f"Expected names with values; got {mapping!r:.60}.")
    names = [field.name for field in fields(kind)]
    for key in mapping:
        if key not in names:
            raise ValueError(f"Unknown key {key!r:.60}; the known keys are {', '.join(names)}.")
    return dict(mapping)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The options of one repair, with their defaults. `None` leaves a choice to the data.

    `noisy` selects model 2. A `space` says that the last axis holds colour; `axes` then
    counts the other axes only.
    """

    noisy: bool = False
    value_range: ValueRange | None = None
    nodata: float | None = None
    axes: tuple[int, ...] | None = None
    spacing: tuple[float, ...] | None = None
    space: str | None = None
    channels: str = CHANNELS[0]
    strength: float = 1
    settings: Settings | None = None

    def __post_init__(self) -> None:
        checked_choice("noisy", self.noisy, (False, True))
        checked_choice("space", self.space, (*COLOUR_SPACES, GREY, None))
        checked_choice("channels", self.channels, CHANNELS)
        if not isinstance(self.settings, Settings | None):
            raise ValueError(f"settings must be a Settings or None; got {self.settings!r:.60}.")
        checked = {
            "noisy": bool(self.noisy),
            "value_range": _checked_range(self.value_range),
            "nodata": _checked_nodata(self.nodata),
            "axes": _checked_axes(self.axes),
            "spacing": _checked_spacing(self.spacing),
            "strength": checked_number("strength", self.strength, most=1e6),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that JSON can hold."""
        return asdict(self)

    @classmethod
    def from_dict(cls, mapping: Any) -> "Recipe":
        """Rebuild a recipe from `to_dict`'s values, naming any unknown key or bad value."""
        options = _known_keys(cls, mapping)
        if options.get("settings") is not None:
            options["settings"] = Settings(**_known_keys(Settings, options["settings"]))
        return cls(**options)
