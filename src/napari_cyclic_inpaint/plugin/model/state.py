"""What every action of the widget shares: the form, the status line and the one long task."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal

from ...axis_roles import with_roles
from ...layers.geometry import named_axes
from ...layers.layer_data import grid
from ...layers.layer_repair import LayerRepair
from ...options import Options
from ...solver.runtime import Progress
from . import messages, stack_axes, viewport
from .choices import Inspector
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


class State:
    """The view redraws on `changed`."""

    changed = Signal()

    def __init__(self, viewer: ViewerModel, post: Post) -> None:
        self.viewer, self.post, self.form, self.status = viewer, post, Form(), Note()
        self.worker = Worker(post, self.fail)
        self.inspector = Inspector(viewer, self.form, Worker(post, self.fail))
        self.in_use: tuple[object, ...] = ()

    @property
    def colour(self) -> bool:
        """Whether the image is RGB, and not an angle saved as three equal channels."""
        image, inspection = self.form.image, self.inspector.inspection
        return image is not None and image.rgb and not (inspection and inspection.grey)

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
        return stack_axes.plane(self.viewer, self.image(), self.stack)

    def repair(self, one_plane: bool = False) -> LayerRepair:
        """Return the repair that the form stands for. Its notices are for the status alone."""
        form, image, flattens = self.form, self.image(), self.task.flatten
        return LayerRepair(
            image,
            form.mask,
            form.weights if self.task.takes_weights else None,
            replace(form.options(colour=self.colour), **self.axis_options()),
            self.plane() if one_plane else None,
            unit=form.unit,
            quiet=True,
            blank=form.blank if flattens and isinstance(form.blank, Image) else None,
            specimen=form.specimen if flattens else None,
        )

    def axis_options(self) -> dict[str, Any]:
        return stack_axes.axis_options(self.viewer, self.image(), self.stack, self.form.edges)

    def plane(self) -> tuple[int, ...]:
        """Return the index of the plane on the screen."""
        plane = viewport.current_plane(self.viewer, self.image())
        if plane is None:
            raise ValueError("The sliders are outside the image. Move to one of its planes.")
        return plane

    def start(self, note: str, task: Callable[[Progress], Any], done: Callable) -> None:
        """Start a task, which the removal of a chosen layer cancels."""
        form = self.form
        self.in_use = form.image, form.mask, form.weights, form.blank, form.specimen
        self.worker.start(task, done)
        self.status = Note(note)

    def say(self, note: Note) -> None:
        self.status = note
        self.changed.emit()

    def fail(self, error: Exception) -> None:
        self.say(messages.error_note(error))
