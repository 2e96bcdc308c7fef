"""Checks of single values by their annotations, with pydantic's findings in the user's terms."""

from functools import cache
from typing import Annotated, Any, get_type_hints

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from .errors import OptionError

LARGEST = 1e30
"""No product of such numbers overflows in the solver."""


def number(least: float = 0, most: float = LARGEST, *, positive: bool = False) -> Any:
    """Annotate a finite float, as in ``Annotated[float, number(most=1)]``."""
    wanted = "above 0" if positive else f"of {least:g} or more"
    text = f"a number {wanted} and at most {most:g}"
    return Field(ge=least, gt=0 if positive else None, le=most, description=text)


def count(least: int = 0, *, most: int) -> Any:
    """Annotate an integer."""
    return Field(ge=least, le=most, description=f"a whole number from {least} to {most:,}")


def expected(text: str) -> Any:
    """Annotate a value with the words that follow "must be" in its error."""
    return Field(description=text)


Whole = Annotated[
    int, BeforeValidator(lambda x: int(x) if isinstance(x, float) and x.is_integer() else x)
]
"""An integer, which other programs may write as 7.0."""

Number = Annotated[float, number()]
Positive = Annotated[float, number(positive=True)]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple | range) else value


@cache
def _adapter(annotation: Any) -> tuple[TypeAdapter, str | None]:
    texts = (getattr(each, "description", None) for each in getattr(annotation, "__metadata__", ()))
    return TypeAdapter(annotation), [None, *filter(None, texts)][-1]


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return a value in plain Python types, or raise an `OptionError` that says what it must be."""
    adapter, wanted = _adapter(annotation)
    try:
        return adapter.validate_python(_plain(value), strict=True)
    except ValidationError as error:
        wanted = wanted or error.errors()[0]["msg"].removeprefix("Input should be ")
        raise OptionError(name, wanted, value) from None


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def check_fields(instance: Any) -> None:
    """Check each field of a frozen dataclass by its annotation, and store it in plain form."""
    kind: type = type(instance)
    for name, annotation in _annotations(kind).items():
        if (value := getattr(instance, name)) is not getattr(kind, name, ...):
            object.__setattr__(instance, name, checked(name, value, annotation))


def checked_number(
    name: str, value: Any, *, positive: bool = False, most: float = LARGEST
) -> float:
    return checked(name, value, _bounded(positive, most))


@cache
def _bounded(positive: bool, most: float) -> Any:
    return Annotated[float, number(most=most, positive=positive)]


def respelled(text: str) -> str:
    """Return a choice as the code spells it, from a file or a flag that has it in another case."""
    return text.strip().lower()


def checked_choice(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    if not isinstance(value, str | int | np.bool_ | None) or value not in choices:
        raise OptionError(name, f"one of {', '.join(map(repr, choices))}", value)
    return choices[choices.index(value)]
