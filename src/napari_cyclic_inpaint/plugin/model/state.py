"""What every action shares: the form, a look at its image, the status and the one long task."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple

from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

from ...axis_roles import plane_axes, with_roles
from ...job import is_grey
from ...layers.geometry import named_axes
from ...layers.layer_data import grid, levels, lined_up
from ...layers.layer_metadata import recorded
from ...layers.layer_repair import LayerRepair
from ...options import GREY, Options
from ...solver.runtime import Progress
from ...stacks.sampling.codec_choice import detect_in_sample
from ...stacks.source.array_like import lazily
from ...stacks.source.planes import Source
from ...values.block import marked
from ...values.wrap_detection import NoWrap
from . import messages, stack_axes, viewport
from .form import Form, TaskChoice
from .messages import Note
from .stack_axes import Stack
from .worker import Post, Worker


def action(method: Callable[..., Any]) -> Callable[..., Any]:
    """Make a method put its errors in the status line, and announce its object's `state`."""

    @wraps(method)
    def guarded(self: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return method(self, *arguments, **options)
        except Exception as error:
            self.state.status = messages.error_note(error)
        finally:
            self.state.changed.emit()

    return guarded


class Inspection(NamedTuple):
    """`value_range` is the guess, or "linear"; `refusal` says why there is none."""

    grey: bool = False
    value_range: Any = None
    refusal: ValueError | None = None
    is_pending: bool = False


def inspect(image: Image, form: Form, axes: tuple[int, ...]) -> Inspection:
    """Read a sample of the image, as Run will."""
    data, mask = levels(image)[0], None
    with suppress(ValueError):  # Run will say that the mask does not fit.
        mask = lined_up("mask", form.mask, image, axes)
    if mask is not None and form.invert_mask:
        mask = ~marked(lazily(mask), len(mask.shape) > image.ndim)
    if image.rgb and not is_grey(data, mask):
        return Inspection()
    if known := recorded(image, "value_range"):
        return Inspection(image.rgb, known)
    try:
        options = Options(nodata=form.nodata_value(), axes=axes, space=GREY if image.rgb else None)
        found = detect_in_sample(Source.of(data, mask, None, options), form.unit)
    except ValueError as refusal:
        return Inspection(image.rgb, refusal=refusal)
    return Inspection(image.rgb, "linear" if isinstance(found, NoWrap) else found)


class State:
    """The view redraws on `changed`."""

    changed = Signal()
    inspected = Signal()

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self.viewer, self.post, self.form, self.status = viewer, post, Form(), Note()
        self.worker, self.inspector = Worker(post, self.fail), Worker(post, self.fail)
        self.inspection = Inspection(is_pending=True)
        self.in_use: tuple[object, ...] = ()

    @property
    def colour(self) -> bool:
        """Whether the image is RGB, and not an angle saved as three equal channels."""
        return self.form.image is not None and self.form.image.rgb and not self.inspection.grey

    @property
    def is_stack(self) -> bool:
        return len(stack_axes.possible(self.viewer, self.form.image)) > 1

    @property
    def task(self) -> TaskChoice:
        return self.form.task(colour=self.colour)

    @property
    def stack(self) -> Stack:
        """What the form says that the image is, if it has the axes for that."""
        possible = stack_axes.possible(self.viewer, self.form.image)
        return self.form.stack if self.form.stack in possible else possible[0]

    def image(self) -> Image:
        if self.form.image is None:
            raise ValueError(messages.NO_IMAGE)
        return self.form.image

    def axes(self) -> tuple[int, ...]:
        """Return the axes that are repaired as one: a plane's, or a volume's."""
        options, image = Options(**self.axis_options()), self.image()
        return with_roles(options, named_axes(image), grid(image)).axes

    def plane_axes(self) -> tuple[int, ...]:
        """Return a plane's axes: those on the screen, unless the names decide."""
        if self.stack is Stack.NAMED:
            return plane_axes(named_axes(self.image()))
        return viewport.plane_axes(self.viewer, self.image())

    def repair(self, plane: tuple[int, ...] | None = None) -> LayerRepair:
        """Return the repair that the form stands for. Its notices are for the status alone."""
        form, image, flattens = self.form, self.image(), self.task.flatten
        return LayerRepair(
            image,
            form.mask,
            form.weights if self.task.takes_weights else None,
            replace(form.options(colour=self.colour), **self.axis_options()),
            plane,
            unit=form.unit,
            quiet=True,
            blank=form.blank if flattens and isinstance(form.blank, Image) else None,
            specimen=form.specimen if flattens else None,
        )

    def axis_options(self) -> dict[str, Any]:
        return stack_axes.axis_options(self.viewer, self.image(), self.stack, self.form.edges)

    def inspect(self) -> None:
        """Look at the image again, in the background."""
        self.inspector.cancel()
        if (image := self.form.image) is not None:
            form, axes = copy.copy(self.form), viewport.plane_axes(self.viewer, image)
            self.inspector.start(lambda _: inspect(image, form, axes), self._on_inspection)

    def _on_inspection(self, inspection: Inspection) -> None:
        self.inspection = inspection
        self.inspected.emit()
        self.changed.emit()

    def start(
        self, note: str, task: Callable[[Progress], Any], done: Callable, using: Any = None
    ) -> None:
        """Start a task. Removing a layer that it is `using` cancels it: by default, any chosen."""
        form = self.form
        chosen = form.image, form.mask, form.weights, form.blank, form.specimen
        self.in_use = chosen if using is None else using
        self.worker.start(task, done)
        self.say(Note(note))

    def say(self, note: Note) -> None:
        self.status = note
        self.changed.emit()

    def fail(self, error: Exception) -> None:
        self.say(messages.error_note(error))
