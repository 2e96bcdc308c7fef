"""Checks of single values. Each takes the option's name, and returns the value in plain form."""

from numbers import Real
from typing import Any

import numpy as np

from .errors import OptionError

LARGEST = 1e30
"""No product of such numbers overflows in the solver."""


def as_number(value: Any) -> float | None:
    """Return a real number as a float, and None for anything else."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return None
    try:
        return float(value)
    except OverflowError:
        return None


def checked_number(
    name: str, value: Any, *, positive: bool = False, most: float = LARGEST
) -> float:
    """Return `value` as a finite float that is not negative, or say what is wrong with it."""
    number = as_number(value)
    if number is not None and 0 <= number <= most and (number > 0 or not positive):
        return number
    wanted = "above 0" if positive else "of 0 or more"
    raise OptionError(name, f"a number {wanted} and at most {most:g}", value)


def checked_count(name: str, value: Any, *, most: int) -> int:
    number = as_number(value)
    if number is not None and number.is_integer() and 0 <= number <= most:
        return int(number)
    raise OptionError(name, f"a whole number from 0 to {most:,}", value)


def respelled(text: str) -> str:
    """Return a choice as the code spells it, from a file or a flag that has it in another case."""
    return text.strip().lower()


def checked_choice(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if not isinstance(value, str | int | np.bool_ | None) or value not in choices:
        raise OptionError(name, f"one of {', '.join(map(repr, choices))}", value)
    return choices[choices.index(value)]
