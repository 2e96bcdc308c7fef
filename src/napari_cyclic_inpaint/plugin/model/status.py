"""What the widget says at this moment: one line, any warnings, the details and a suggestion."""

import re
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from napari.layers import Image, Labels, Layer, Shapes

from . import messages, ownership
from .form import TaskChoice
from .messages import Note, quoted
from .results import Results
from .state import State

WARNINGS_IN_VIEW = 2
"""More would push the result's controls off a laptop's screen, so they go under Details."""


class Status(NamedTuple):
    """`range_note` stands under the Range, and the others under Run."""

    range_note: Note
    line: Note
    warnings: Note
    details: Note


def status(state: State, results: Results) -> Status:
    """Return the last action's word, or else the current result's report, or the next step."""
    form, run, line = state.form, results.run, state.status
    inspection = None if state.colour else state.inspector.inspection
    range_note = messages.range_note(form.period, inspection)
    if line.urgent and line == range_note:  # A question is not asked twice.
        line = Note("Choose the Range first.", urgent=True)
    if run is None:
        line = line if line.text else messages.next_step(form, state.task)
        return Status(range_note, line, Note(), Note())
    warnings = list(run.report.warnings)
    if form.image is run.repair.image and state.task != TaskChoice.of(run.options):
        warnings.insert(0, messages.starts_again(run.repair.image, run.layer))
    in_view = [] if line.urgent or state.worker.busy else warnings[:WARNINGS_IN_VIEW]
    others = warnings[len(in_view) :]
    if in_view and others:
        in_view[-1] += f" ({len(others)} more under Details)"
    return Status(
        range_note,
        line if line.text else Note(run.report.summary),
        Note("\n".join(in_view), urgent=True),
        Note("\n".join([*others, *run.report.details])),
    )


class Suggestion(NamedTuple):
    """A layer that serves once the user agrees. `role` is a field of the form."""

    role: str
    layer: Layer

    @property
    def text(self) -> str:
        return f"Use {quoted(self.layer)} as the {self.role}"


def suggestion(state: State) -> Suggestion | None:
    """Return the selected shapes or labels, or else the image's coherence or the like."""
    form, layers = state.form, state.viewer.layers
    if (image := form.image) is None:
        return None
    active = layers.selection.active
    if active not in (form.mask, form.specimen) and _could_be_mask(
        active, image, form.mask is None
    ):
        return Suggestion("mask", active)
    if not state.task.takes_weights or form.weights is not None:
        return None
    companions = [
        layer
        for layer in layers
        if isinstance(layer, Image) and not layer.rgb and layer is not image
        if ownership.is_companion(layer, image)
    ]
    if not companions:
        return None
    return Suggestion("weights", max(companions, key=partial(_fitness, image)))


def _could_be_mask(layer: Layer | None, image: Image, has_none: bool) -> bool:
    if (
        layer is None
        or layer is image
        or ownership.is_only_shown(layer)
        or ownership.owner(layer) not in (None, image)
    ):
        return False
    if isinstance(layer, Shapes):
        return layer.nshapes > 0
    is_marks = (
        ownership.holds_marks(layer) if isinstance(layer, Image) else isinstance(layer, Labels)
    )
    return has_none and is_marks and ownership.fits(layer, image)


def _fitness(image: Image, companion: Layer) -> tuple[int, bool]:
    """Prefer a name that starts with the image's words, and then coherence to magnitude."""
    names = [re.findall("[a-z0-9]+", layer.name.lower()) for layer in (image, companion)]
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(*names, strict=False))
    return len(list(shared)), "coh" in companion.name.lower()
