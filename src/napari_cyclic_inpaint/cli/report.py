"""What the command says: a progress bar, a line for each file, and errors as sentences."""

import errno
import re
import threading
from collections import Counter
from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from ..recipe import COLOUR_SPACES
from ..values.ranges import describe
from .plan import Task
from .repair import Outcome

_FLAGS = {
    r"value_range=\(low, high\), or 'linear'": "--range LOW HIGH, or --range linear",
    r"value_range=\(low, high\)": "--range LOW HIGH",
    r"value_range=\((\S+), (\S+)\)": r"--range \1 \2",
    r"value_range": "--range",
    r"nodata=(\S+?)": r"--nodata \1",
    r"mask and nodata": "--mask and --nodata",
    r"axes=\((\d+), (\d+), (\d+)\)": r"--axes \1 \2 \3",
    r"axes=\((\d+), (\d+)\)": r"--axes \1 \2",
    r"(axes|spacing) must": r"--\1 must",
}


def say(text: str, style: str = "", *, error: bool = False) -> None:
    """Print a line in which a file's name can be neither markup nor a control code."""
    console = Console(stderr=error, soft_wrap=True)
    console.print(Text(_printable(text, console.encoding), style))


def explain(error: Exception) -> str:
    """Return an error as a sentence in the command's terms."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The disk is full. Make room, and the same command finishes the job."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or repair smaller holes."
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"


class Report:
    """The progress of a run, and a line as each file ends. Any thread may call it."""

    def __init__(self, sizes: dict[Task, int]) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            TextColumn("left"),
            console=console,
            transient=True,
            disable=not console.is_terminal,
            redirect_stdout=Console().is_terminal,
        )
        self._row = self._bar.add_task("", total=sum(sizes.values()))
        self._sizes, self._ended = sizes, Counter[str]()
        self._done = dict.fromkeys(sizes, 0.0)
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        if len(self._sizes) > 1 and self._ended:
            counts = ", ".join(f"{n} {how}" for how, n in sorted(self._ended.items()))
            say(f"{len(self._sizes)} files: {counts}.")

    def advance(self, task: Task, stage: str, done: float) -> None:
        """Note how far a file has come."""
        with self._lock:
            name = _printable(task.image.name[-30:], self._bar.console.encoding)
            self._move(task, done, f"{self._ended.total()}/{len(self._sizes)} {stage} {name}")

    def succeeded(self, task: Task, outcome: Outcome) -> None:
        """Print a file's line, and its notices."""
        with self._lock:
            is_old = outcome.filled is None
            summary = "done already, skipped" if is_old else _summary(outcome)
            say(f"{task.image} -> {task.output}: {summary}", "dim" if is_old else "")
            for notice in outcome.notices:
                say(f"  Note: {_with_flags(notice)}", "yellow")
            self._end(task, "skipped" if is_old else "repaired")

    def failed(self, task: Task, error: Exception) -> None:
        """Print why a file has no result."""
        with self._lock:
            say(f"{task.image} failed: {_with_flags(explain(error))}", "red", error=True)
            self._end(task, "failed")

    def _end(self, task: Task, how: str) -> None:
        self._ended[how] += 1
        self._move(task, 1, None)

    def _move(self, task: Task, done: float, description: str | None) -> None:
        step, self._done[task] = done - self._done[task], done
        self._bar.update(self._row, advance=step * self._sizes[task], description=description)


def _summary(outcome: Outcome) -> str:
    recipe = outcome.recipe
    if recipe.space in COLOUR_SPACES:
        parts = [f"colour in {recipe.space}"]
    elif recipe.value_range is None:
        parts = ["complex phase in radians"]
    else:
        parts = [f"range {describe(recipe.value_range)}" + ", guessed" * outcome.is_guessed]
    parts += ["denoised"] * recipe.noisy
    parts.append(f"{outcome.filled:,} pixel{'s' * (outcome.filled != 1)} filled")
    if outcome.expected_error is not None:
        rounded = float(f"{outcome.expected_error:.2g}")  # Or 120 would read 1.2e+02.
        parts.append(f"expected error {rounded:g}")
    return "; ".join(parts)


def _with_flags(message: str) -> str:
    """Name the options as the command does, where the library names Python's arguments."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(rf"(?:^|(?<= )){pattern}(?=[.,]?(?: |$))", flag, message)
    return message


def _printable(text: str, encoding: str) -> str:
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    try:
        shown.encode(encoding)
    except UnicodeEncodeError:
        return shown.replace("π", "pi").encode(encoding, "backslashreplace").decode(encoding)
    return shown
