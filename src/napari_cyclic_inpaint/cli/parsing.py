"""Numbers and lists as people type them on a command line."""

import math
import os
import re
from collections.abc import Sequence
from typing import Any

from ..batch.command_line import LIST_SEPARATOR
from ..options import ValueRange
from ..validation import respelled

_LISTS = {"--range": 2, "--axes": 3, "--periodic": 3, "--spacing": 3}
"""The options that take several values, and how many at most."""
_AXIS_LISTS = ("--axes", "--periodic")
_MULTIPLE_OF_PI = re.compile(r"([+-]?)([\d.]*)\*?(?:pi|π)(?:/([\d.]+))?")


def number(text: str) -> float:
    """Read a number, which may be a multiple of pi such as `-pi`, `2pi` or `pi/2`."""
    text = text.strip().lower().replace("\N{MINUS SIGN}", "-")
    if multiple := _MULTIPLE_OF_PI.fullmatch(text):
        sign, factor, divisor = multiple.groups()
        return float(sign + (factor or "1")) * math.pi / (float(divisor or 1) or math.nan)
    return int(text) if re.fullmatch(r"[+-]?\d{1,20}", text) else float(text)


def items(text: str, separators: str = ",") -> tuple[Any, ...]:
    """Read numbers and names, which spaces or these characters separate."""
    words = re.findall(rf"[^\s{separators}]+", text)
    return tuple(number(word) if _is_number(word) else word for word in words)


def numbers(option: str, text: str, example: str) -> tuple[float, ...]:
    """Read an option's numbers."""
    if not (found := items(text)) or any(isinstance(each, str) for each in found):
        raise ValueError(f"{option} takes numbers, such as {example}; got {text!r:.60}.")
    return found


def value_range(text: str) -> ValueRange:
    """Read `--range`."""
    if respelled(text) == "linear":
        return "linear"
    ends = numbers("--range", text, "-pi pi or 0 360")
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < math.inf:
        raise ValueError(
            "--range takes one period as LOW HIGH with LOW below HIGH, such as -pi pi or 0 360, "
            f"or the word linear; got {text!r:.60}."
        )
    return ends[0], ends[1]


def with_assignments(settings: dict[str, Any], assignments: Sequence[str]) -> dict[str, Any]:
    """Lay each `--set KEY=VALUE` over the solver's settings, which are plain values."""
    settings = dict(settings)
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        if not (values := items(respelled(text), "," + LIST_SEPARATOR)):
            raise ValueError(f"--set takes KEY=VALUE, such as cycles=200; got {assignment!r:.60}.")
        value = values if values[1:] else {"true": True, "false": False}.get(values[0], values[0])
        outer, _, inner = key.strip().partition(".")
        if inner:
            known = settings.get(outer)
            settings[outer] = (known if isinstance(known, dict) else {}) | {inner: value}
        else:
            settings[outer] = value
    return settings


def joined(arguments: list[str], options: Sequence[Any]) -> list[str]:
    """Make one argument of an option's several values, as Typer needs a fixed count.

    Refuse what Typer would misread in silence: an option that is given twice, of which it keeps
    the last, and a further value, which it takes for an image.
    """
    by_flag = {flag: each for each in options for flag in (*each.opts, *each.secondary_opts)}
    rest, done, given = list(arguments), list[str](), dict[Any, tuple[str, Any]]()
    has_images, open_flag = False, None
    while rest and rest[0] != "--":
        word = rest.pop(0)
        flag, *values = word.split("=", 1) if word.startswith("--") else _short(word)
        if not flag.startswith("-") or (option := by_flag.get(flag)) is None:
            if has_images and open_flag and not word.startswith("-"):
                raise ValueError(
                    f"{open_flag} has its value already, and {word!r:.60} is one too many. If that "
                    "is an image, name it beside the others."
                )
            done.append(word)
            has_images, open_flag = True, None
            continue
        if not (option.is_flag or values) and rest:
            values = [rest.pop(0)]
        while rest and len(values) < _LISTS.get(flag, 0) and _continues(flag, rest[0]):
            values.append(rest.pop(0))
        key = (option.name, "".join(values).partition("=")[0] if option.multiple else "")
        typed, meaning = " ".join([flag, *values]), (flag in option.secondary_opts, values)
        if (first := given.setdefault(key, (typed, meaning)))[1] != meaning:
            cure = f"Give it once{', with all its values' * (flag in _AXIS_LISTS)}."
            cure += " --other-channels fill repairs the others too." * (flag == "--channel")
            raise ValueError(f"{first[0]} and {typed} set the same option. {cure}")
        done += [word] if option.is_flag or not values else [flag, " ".join(values)]
        open_flag = None if option.is_flag else flag
    return done + rest


def _short(word: str) -> list[str]:
    """Split a word such as `-oout` into its flag and its value."""
    return [word[:2], word[2:]] if word.startswith("-") and word[2:] else [word]


def _continues(flag: str, word: str) -> bool:
    """Tell whether a word is a further value of this flag: a number, or the name of an axis."""
    is_name = flag in _AXIS_LISTS and word.isidentifier() and not os.path.lexists(word)
    return is_name or _is_number(word)


def _is_number(text: str) -> bool:
    try:
        number(text)
    except ValueError:
        return False
    return True
