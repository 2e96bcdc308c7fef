"""The dock widget: it lays out the controls, and shows the model in them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from magicgui.widgets import CheckBox, Container, LineEdit, ProgressBar, Widget
from napari.components import ViewerModel
from qtpy.QtCore import QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy
from vispy.gloo import get_current_canvas

from ...options import DECLARATIONS, Options
from ...values.ranges import describe
from ..model import stack_axes, status
from ..model.form import AUTOMATIC, CUSTOM, MENUS, RANGES, Form
from ..model.stack_axes import Stack
from ..model.widget_model import Model
from ..napari_internals import without_proxy
from . import sections
from .batch_panel import BatchPanel
from .controls import (
    Controls,
    Entries,
    button,
    column,
    ignore_wheel,
    note_label,
    row,
    show_note,
    side_by_side,
)
from .result_panel import ResultPanel
from .task_rows import task_rows

WIDTH = 360
PROGRESS_MS = 100
NOTICES_MS = 1000
"""How often a lazy result is asked for new notices. On a cluster, that is a call to it."""


class _Mailbox(QObject):
    """Calls on the GUI thread what other threads post."""

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def post(self, function: Callable[[], object]) -> None:
        self.posted.emit(function)

    def _call(self, function: Callable[[], object]) -> None:
        function()


def _use_canvas_context(_event: Any) -> None:
    """Guard against a crash in napari when a layer is removed.

    napari then sends its pending OpenGL commands to whichever context is current. After a dock
    alone was repainted, as by our progress bar, that is Qt's own, and the next draw can crash.
    """
    with suppress(RuntimeError):  # Qt has already deleted a closed window's canvas.
        if canvas := get_current_canvas():
            canvas.set_current()


class InpaintWidget(Container):
    """Choose the image, paint, Run. Scripts may use the controls `image`, `mask` and `run`."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(labels=False)
        viewer = without_proxy(napari_viewer)  # Layers are told apart by identity.
        viewer.layers.events.removing.connect(_use_canvas_context)
        self._model = model = Model(viewer, _Mailbox().post)
        self._controls = ui = Controls(model.state)
        self._batches = BatchPanel(model, ui, self.native)
        self._body = column(
            *self._image_rows(ui),
            self._mask_row(ui),
            *sections.mask_tools(model, ui),
            *task_rows(model, ui),
            *self._run_rows(ui),
            ResultPanel(model, ui, self._batches).body,
            *sections.advanced(model, ui, self._batches),
        )
        self._lay_out()
        self._ticker, self._notice_ticker = QTimer(self.native), QTimer(self.native)
        self._ticker.timeout.connect(self._show_progress)
        self._notice_ticker.timeout.connect(model.results.update_notices)
        self._notice_ticker.start(NOTICES_MS)
        model.state.changed.connect(self._redraw)
        model.preview.rested.connect(self._show_progress)
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(model.detach)
        self._redraw()

    def _image_rows(self, ui: Controls) -> list[Widget]:
        state, form, images = self._model.state, self._model.form, self._model.choices.images
        self.image = ui.layer_menu("image", images, "", "The phase, orientation or RGB layer.")
        colour = ui.menu(
            "colour",
            self._colours,
            "What the channels hold, and the space whose hue is the angle. "
            "LCh follows perceived colour.",
            enter=form.choose_colour,
            read=lambda: (form.stored or self._assumed_colour(), form.space),
        )
        period = ui.menu(
            "period", self._ranges, "One turn in the image's numbers: both ends are the same angle."
        )
        low = ui.field(LineEdit, "low", "The value at which a turn starts.")
        high = ui.field(LineEdit, "high", "The value that equals the start again: 360, not 359.")
        nodata = ui.field(LineEdit, "nodata", "A value that means 'not measured', such as -9999.")
        nodata.native.setPlaceholderText("NaN alone")
        stack = ui.menu(
            "stack",
            self._stacks,
            "In a movie, holes borrow from other frames and unwrapping keeps the frames "
            "on one turn. A volume is repaired in three dimensions.",
            read=lambda: state.stack,
        )
        return [
            row("Image", self.image),
            ui.only_if(lambda: state.colour, row("Colour", colour), ui.option_row("channels")),
            ui.only_if(
                lambda: not state.colour or form.stored == "hsv",
                row("Range", period),
                ui.only_if(lambda: form.period == CUSTOM, row("From, to", low, high)),
            ),
            row("No-data", nodata),
            ui.note("Range note", lambda: status.range_note(state)),
            ui.only_if(lambda: state.is_stack, row("Stack", stack)),
        ]

    def _ranges(self) -> Entries:
        found = self._model.state.inspection.value_range
        first = f"Found: {describe(found)}" if found else AUTOMATIC
        return [(first, AUTOMATIC), *((text, text) for text in (CUSTOM, *RANGES))]

    def _stacks(self) -> Entries:
        model, image = self._model, self._model.form.image
        entries = [(x.value, x) for x in stack_axes.possible(model.viewer, image)]
        if image is not None and entries[0][1] is Stack.NAMED:
            parameters = model.form.parameters
            given = Options(settings=parameters.base if parameters.given else None)
            named = stack_axes.as_named(image, given).value.lower()
            entries[0] = f"{Stack.NAMED.value}: {named}", Stack.NAMED
        return entries

    def _assumed_colour(self) -> str | None:
        return None if "stored" in self._model.state.status.asks_for else "rgb"

    def _colours(self) -> Entries:
        spaces, stored = DECLARATIONS["space"].choices, MENUS["stored"][1]
        entries = [(f"RGB in {text}", ("rgb", space)) for space, text in spaces.items()]
        unsaid = [] if self._assumed_colour() else [("Choose…", (None, Form.space))]
        return [*unsaid, *entries, (stored["hsv"], ("hsv", "hsv"))]

    def _mask_row(self, ui: Controls) -> Widget:
        model, masks = self._model, self._model.masks
        self.mask = ui.layer_menu(
            "mask",
            model.choices.masks,
            "None",
            "The layer that marks the holes. With none, NaN and no-data are the holes.",
            enter=model.form.choose_mask,
        )
        # Choosing the mask that was taken unasked changes no entry, but it is a choice.
        self.mask.native.activated.connect(lambda _: model.form.choose_mask(self.mask.value))
        paint = button("Paint", "Take the brush, on a new mask if none is chosen.", model.paint)
        find = button(
            "Find damage",
            "Mark patches without signal, stuck patches, hot pixels, slipped lines and no-data.",
            masks.find_damage,
        )
        pick = button("", "Mark the stroke of ink on which you click next.", masks.pick_ink)
        ui.follow(pick, "text", lambda: "Stop picking" if masks.picking else "Pick the ink")
        ui.only_if(lambda: not model.state.colour, ui.when_idle(find))
        ui.only_if(lambda: model.state.colour, ui.when_idle(pick))
        return row("Mask", self.mask, paint, find, pick)

    def _run_rows(self, ui: Controls) -> list[Widget]:
        model, state = self._model, self._model.state
        healing = "Heal each stroke in the visible plane as the mouse is released."
        self._preview = ui.field(CheckBox, "preview", healing, model.want_preview)
        self.run = button("Run", "Repair the image into a new layer.", model.run, name="run")
        self.run.native.setStyleSheet("font-weight: bold; padding: 6px;")
        self._bar = ProgressBar(min=0, max=100, tooltip="How much of the work is done.")
        cancel = button("Cancel", "Stop, and leave everything as it was.", model.cancel)
        self._activity = note_label("Activity")
        return [
            side_by_side(self._preview, ui.when_idle(self.run)),
            ui.only_if(lambda: state.worker.busy, side_by_side(self._bar, cancel, shared_by=1)),
            ui.note("Status", lambda: status.line(state, model.results.run)),
            ui.note("Warnings", lambda: status.remarks(state, model.results.run).warnings),
            self._activity,
        ]

    def _lay_out(self) -> None:
        """Put the controls in a frame that scrolls only where a dock is too short for them."""
        self._body.native.layout().setSpacing(2)
        self._body.native.layout().addStretch()
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(self._body.native)
        scroll.setMinimumWidth(WIDTH)
        # Qt would ask for the width of all controls at once, also those that never show together.
        scroll.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.margins = (6, 2, 6, 0)
        self.native.layout().addWidget(scroll)
        ignore_wheel(self.native)

    def _redraw(self) -> None:
        self._controls.redraw()
        self._show_progress()

    def _show_progress(self) -> None:
        model = self._model
        self._bar.value = int(100 * model.worker.fraction)
        self._preview.text = "Previewing…" if model.preview.is_slow else "Live preview"
        show_note(self._activity, status.activity(model.state, model.results.computing))
        # napari sends no event when a layer starts or stops loading.
        if not (model.worker.busy or model.form.preview or model.results.any_lazy):
            self._ticker.stop()
        elif not self._ticker.isActive():
            self._ticker.start(PROGRESS_MS)

    def _on_parent(self, parent: Any) -> None:
        if parent is None:  # napari closes a plugin's widget by taking it out of its dock.
            self._notice_ticker.stop()  # It would take the notices from the next widget.
            self._batches.close()
            self._model.stop()
        else:
            self._notice_ticker.start(NOTICES_MS)
            self._model.choices.attach()
