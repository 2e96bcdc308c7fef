"""What the command says: a progress bar, a line for each file, and errors as sentences."""

import errno
import threading
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress
from rich.text import Text

from ..batch.command_line import as_flag
from ..batch.report import Row, cells, printable
from ..batch.results import FileResult
from ..batch.tasks import Movie, Task
from ..errors import InputError, Message


def say(text: str, style: str = "", *, error: bool = False) -> None:
    """Print a line in which a file's name can be neither markup nor a control code."""
    console = Console(stderr=error, soft_wrap=True)
    console.print(Text(_printable(text, console.encoding), style))


def show(rows: list[Row]) -> None:
    """Print a report as a table. Notes go under their row, since they would crush the columns."""
    header, *lines = cells([replace(row, notes=()) for row in rows])
    widths = [
        max(map(cell_len, map(printable, column))) for column in zip(header, *lines, strict=True)
    ]
    for line, notes in zip([header, *lines], [(), *(row.notes for row in rows)], strict=True):
        padded = map(set_cell_size, map(printable, line), widths)
        say("  ".join(padded).rstrip(), "bold" * (line is header))
        _note(map(Message, notes), "  ")


def explain(error: Exception) -> str:
    """Return an error as a sentence in the command's terms."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "The disk is full. Make room, and the same command finishes the job."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or repair smaller holes."
    if isinstance(error, InputError):
        return error.message.worded(as_flag)
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"


class Report:
    """The progress of a run, and a line as each file ends. Any thread may call it."""

    def __init__(self, tasks: list[Task]) -> None:
        console, sizes = Console(stderr=True), {task: task.rough_size() for task in tasks}
        self._bar = Progress(console=console, transient=True, disable=not console.is_terminal)
        self._row = self._bar.add_task("", total=sum(sizes.values()))
        self._sizes, self._done, self._ended = sizes, dict.fromkeys(sizes, 0.0), Counter[str]()
        self._lock = threading.Lock()
        self._said_of = defaultdict[Movie, set[Message]](set)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._bar.live.stop()
        if len(self._sizes) > 1 and self._ended:
            counts = ", ".join(f"{n} {how}" for how, n in sorted(self._ended.items()))
            say(f"{len(self._sizes)} files: {counts}.")

    def advance(self, task: Task, stage: str, done: float) -> None:
        """Note how far a file has come."""
        with self._lock:
            name = escape(_printable(task.image.name[-30:], self._bar.console.encoding))
            self._move(task, done, f"{self._ended.total()}/{len(self._sizes)} {stage} {name}")

    def succeeded(self, task: Task, file_result: FileResult) -> None:
        """Print a file's line, and those notes that no other frame of its movie has had."""
        start, is_old = f"{task.image} -> {task.output}: ", file_result == FileResult()
        with self._ending(task, "skipped" if is_old else "repaired"):
            if is_old:
                say(start + "done already, skipped", "dim")
            else:
                _tell(start, file_result, self._said_of[task.movie] if task.movie else set())

    def failed(self, task: Task, error: Exception) -> None:
        """Print why a file has no result."""
        with self._ending(task, "failed"):
            say(f"{task.image} failed: {explain(error)}", "red", error=True)

    @contextmanager
    def _ending(self, task: Task, how: str) -> Iterator[None]:
        """Count a file, and take the bar away while its lines are printed."""
        with self._lock:
            self._bar.live.stop()
            yield
            self._ended[how] += 1
            self._move(task, 1, None)
            self._bar.start()

    def _move(self, task: Task, done: float, description: str | None) -> None:
        step, self._done[task] = done - self._done[task], done
        self._bar.update(self._row, advance=step * self._sizes[task], description=description)


def _tell(start: str, file_result: FileResult, said: set[Message]) -> None:
    """Print a line for the file, and one for each of several images. No note is repeated."""
    images, resumed = file_result.images, file_result.resumed
    unsaid = dict.fromkeys(n for image in images for n in image.notices if n not in said)
    common = [note for note in unsaid if all(note in image.notices for image in images)]
    said.update(unsaid)
    if not images and not resumed:  # Only its error map was missing.
        say(start + "done already")
    elif len(images) == 1 and not resumed:
        say(start + images[0].summary)
    else:
        earlier = f", {resumed} of them done by an earlier run" * bool(resumed)
        say(f"{start}{len(images) + resumed} images{earlier}")
        for image in images:
            say(f"  {image.name}: {image.summary}")
            _note([each for each in image.notices if each in unsaid and each not in common], "    ")
    for stages in dict.fromkeys(image.stages for image in images if image.stages):
        say(f"  Stages: {', '.join(stages)}", "dim")
    _note([*common, *map(Message, file_result.notices)], "  ")


def _note(notices: Iterable[Message], indent: str) -> None:
    for notice in notices:
        say(f"{indent}Note: {notice.worded(as_flag)}", "yellow")


def _printable(text: str, encoding: str) -> str:
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
