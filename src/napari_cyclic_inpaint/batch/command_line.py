"""Options as the command spells them: in a line to copy, and in the notes that results carry."""

import math
import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from ..errors import Advice, OptionName, spelled
from ..files.settings_file import Provenance
from ..options import DECLARATIONS, GREY, NO_AXIS, Options
from ..settings import Settings

LIST_SEPARATOR = ":"
"""Between the numbers of one `--set`. PowerShell would split the argument at a comma."""

FILES_AS_FRAMES = "files"
"""The `--time-axis` that makes one movie of several files."""

FLAGGED = [name for name in DECLARATIONS if name not in ("noisy", "unwrap", "settings")]
"""The options that have a flag. The subcommand and `--set` give the others."""

_MULTIPLES_OF_PI = {str(math.pi): "pi", str(-math.pi): "-pi", str(math.tau): "2pi"}


def flag_for(name: str, value: Any = None) -> str:
    """Return the flag that sets an option, or that switches it off for the value `False`."""
    flag = (name in DECLARATIONS and DECLARATIONS[name].flag) or f"--{name.replace('_', '-')}"
    return flag.replace("--", "--no-") if value is False else flag


def as_flag(part: OptionName | Advice) -> str:
    """Word a part of a message. The solver's settings have no flags, and keep their names."""
    if isinstance(part, OptionName):
        return part.name if hasattr(Settings, part.name) else flag_for(part.name)
    if part.value is None:
        metavar = DECLARATIONS[part.name].metavar if part.name in DECLARATIONS else ""
        metavar = {"channel": "NAME", "specimen": "FILE", "blank": "FILE"}.get(part.name, metavar)
        return f"give {flag_for(part.name)} {metavar}".rstrip()
    return " ".join(["give", *_words(part.name, part.value)])


def arguments(provenance: Provenance) -> list[str]:
    """Return the subcommand and the flags that ask for these options, without any files.

    No word holds quotes, which cmd and PowerShell would each take in their own way.
    """
    options = provenance.options
    command = "unwrap" if options.unwrap else "denoise" if options.noisy else "fill"
    values = {name: getattr(options, name) for name in FLAGGED}
    values = {name: value for name, value in values.items() if value != getattr(Options, name)}
    if command == "fill" and values.pop("flatten", False):
        command = "flatten"
    words = [command] + ["--denoise"] * (options.unwrap and options.noisy)
    if options.periodic == ():
        values["periodic"] = NO_AXIS
    if provenance.files_are_frames:
        values["time_axis"] = FILES_AS_FRAMES
    if options.space == GREY:  # The command sees that for itself.
        del values["space"]
    if provenance.ignore_nodata_tag:
        values.setdefault("nodata", "nan")
    for name in ("dataset", "channel", "weights_channel", "other_channels"):
        if (value := getattr(provenance, name)) != getattr(Provenance, name):
            values[name] = value
    words += [word for item in values.items() for word in _words(*item)]
    for key, value in _assignments(options.settings) if options.settings else ():
        words += ["--set", f"{key}={LIST_SEPARATOR.join(spelled(value))}"]
    return words


def command_text(lines: list[list[str]], windows: bool = os.name == "nt") -> str:
    return "\n".join(" ".join(map(_for_windows if windows else shlex.quote, x)) for x in lines)


def _for_windows(word: str) -> str:
    """Quote a word for both PowerShell and cmd, or for PowerShell where no quotes suit both."""
    # PowerShell may rewrite what looks like a number, and keeps only 15 of its digits.
    is_odd_number = re.match(r"[+.-]*\d", word) and not re.fullmatch(r"-?(0|[1-9]\d{0,8})", word)
    if re.fullmatch(r"[\w./\\:=+-]+", word, re.ASCII) and not is_odd_number:
        return word
    if re.search(r'\$[^\\]|[`"\u201c-\u201e]', word):  # To PowerShell, curly quotes are quotes.
        return "'" + re.sub(r"(['\u2018-\u201b])", r"\1\1", word) + "'"
    return f'"{word}"'


def _words(name: str, value: Any) -> list[str]:
    if isinstance(value, str):
        return [flag_for(name), value]
    numbers = [] if isinstance(value, bool) else spelled(value)
    return [flag_for(name, value), *(_MULTIPLES_OF_PI.get(each, each) for each in numbers)]


def _assignments(settings: Settings) -> Iterator[tuple[str, Any]]:
    """Yield what differs from the defaults. The cycles always come, so that nothing is tuned."""
    defaults = asdict(Settings())
    for key, value in asdict(settings).items():
        if isinstance(value, dict):
            yield from ((f"{key}.{name}", each) for name, each in value.items() if each != ())
        elif value != defaults[key] or key == "cycles":
            yield key, value
