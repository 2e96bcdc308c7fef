"""The dock widget: it lays out the controls, and shows the model in them."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, Container, LineEdit, ProgressBar
from napari.components import ViewerModel
from qtpy.QtCore import QObject, Qt, QTimer, Signal
from qtpy.QtWidgets import QFrame, QScrollArea, QSizePolicy

from ...options import DECLARATIONS, Options
from ..model import messages, stack_axes
from ..model.form import AUTOMATIC, CUSTOM, MENUS, RANGES, Form
from ..model.messages import Note
from ..model.stack_axes import Stack
from ..model.status import status
from ..model.widget_model import Model
from ..napari_internals import without_proxy
from .batch_panel import BatchPanel
from .canvas import guard_removals
from .controls import (
    Bindings,
    Entries,
    Folds,
    button,
    column,
    halves,
    ignore_wheel,
    note_label,
    row,
    show_if,
    show_note,
)
from .result_panel import ResultPanel
from .sections import AdvancedSection, MaskSection
from .task_rows import TaskRows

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


class InpaintWidget(Container):
    """Choose the image, paint, Run. Scripts may use the controls `image`, `mask` and `run`."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(labels=False)
        viewer = without_proxy(napari_viewer)  # Layers are told apart by identity.
        guard_removals(viewer)
        self._model = Model(viewer, _Mailbox().post)
        self._bindings = Bindings(self._model.form)
        self._folds = Folds(self._model.state.changed.emit)
        self._masks = MaskSection(self._model, self._bindings, self._folds)
        self._batches = BatchPanel(self._model, self.native)
        self._advanced = AdvancedSection(self._model, self._bindings, self._folds, self._batches)
        self._task = TaskRows(self._model, self._bindings)
        self._results = ResultPanel(self._model, self._folds, self._batches)
        self._body = column(
            *self._image_rows(),
            *self._mask_rows(),
            self._task.body,
            *self._run_rows(),
            self._results.body,
            self._advanced.body,
        )
        self._lay_out()
        self._ticker, self._notice_ticker = QTimer(self.native), QTimer(self.native)
        self._ticker.timeout.connect(self._show_progress)
        self._notice_ticker.timeout.connect(self._model.results.update_report)
        self._notice_ticker.start(NOTICES_MS)
        self._model.state.changed.connect(self._redraw)
        self._model.preview.rested.connect(self._show_progress)
        self.native_parent_changed.connect(self._on_parent)
        self.native.destroyed.connect(self._model.detach)
        self._redraw()

    def _image_rows(self) -> list[Any]:
        tie, state = self._bindings, self._model.state
        self.image = tie.layer_menu(
            "image", self._model.choices.images, tooltip="The phase, orientation or RGB layer."
        )
        period = tie.menu(
            "period",
            lambda: [
                (messages.automatic_range(state.inspector.inspection), AUTOMATIC),
                *((text, text) for text in (CUSTOM, *RANGES)),
            ],
            tooltip="One full turn in the image's numbers: the two ends are the same angle.",
        )
        low = LineEdit(name="low", tooltip="The value at which a turn starts.")
        high = LineEdit(name="high", tooltip="The value that equals the start again: 360, not 359.")
        nodata = LineEdit(
            name="nodata",
            tooltip="A value that means 'not measured', such as 0 or -9999. NaN always means that.",
        )
        nodata.native.setPlaceholderText("NaN alone")
        stack = tie.menu(
            "stack",
            self._stacks,
            chosen=lambda: state.stack,
            tooltip="In a movie, holes borrow from other frames and unwrapping keeps the frames "
            "on one turn. A volume is repaired in three dimensions.",
        )
        self._range_row = row(period, label="Range")
        self._custom_row = row(tie.tie(low), tie.tie(high), label="From, to")
        colour = tie.menu(
            "colour",
            self._colours,
            enter=state.form.choose_colour,
            chosen=lambda: (state.form.stored or self._assumed_colour(), state.form.space),
            tooltip="What the channels hold, and the space whose hue is the angle. "
            "LCh follows perceived colour.",
        )
        channels = row(tie.option_menu("channels"), label="Channels")
        self._colour_row = column(row(colour, label="Colour"), channels)
        self._range_note, self._stack_row = note_label("Range note"), row(stack, label="Stack")
        return [
            row(self.image, label="Image"),
            *(self._colour_row, self._range_row, self._custom_row),
            row(tie.tie(nodata), label="No-data"),
            *(self._range_note, self._stack_row),
        ]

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

    def _mask_rows(self) -> list[Any]:
        model = self._model
        self.mask = self._bindings.layer_menu(
            "mask",
            model.choices.masks,
            "None",
            enter=model.form.choose_mask,
            tooltip="The layer that marks the holes. With none, NaN and no-data are the holes.",
        )
        # Choosing the mask that was taken unasked changes no entry, but it is a choice.
        self.mask.native.activated.connect(lambda _: model.form.choose_mask(self.mask.value))
        paint = button(
            "Paint",
            "Take the brush. With no mask chosen, this first makes one that matches the image.",
            model.paint,
        )
        self._find = button(
            "Find damage",
            "Mark patches without signal, stuck patches, hot pixels, slipped lines and no-data.",
            model.masks.find_damage,
        )
        self._pick_ink = button(
            "", "Mark the stroke of ink on which you click next.", model.masks.pick_ink
        )
        return [row(self.mask, paint, self._find, self._pick_ink, label="Mask"), self._masks.body]

    def _run_rows(self) -> list[Any]:
        model = self._model
        self._preview = CheckBox(
            name="preview",
            tooltip="Heal each stroke in the visible plane as the mouse is released.",
        )
        self._bindings.tie(self._preview, model.want_preview)
        self.run = button("Run", "Repair the image into a new layer.", model.run, name="run")
        self.run.native.setStyleSheet("font-weight: bold; padding: 6px;")
        self._bar = ProgressBar(min=0, max=100, tooltip="How much of the work is done.")
        self._cancel = button("Cancel", "Stop, and leave everything as it was.", model.cancel)
        self._busy_row = row(self._bar, self._cancel)
        self._status, self._warnings = note_label("Status"), note_label("Warnings")
        self._activity = note_label("Activity")
        notes = self._status, self._warnings, self._activity
        return [halves(self._preview, self.run), self._busy_row, *notes]

    def _lay_out(self) -> None:
        """Put the controls in a frame that scrolls only where a dock is too short for them."""
        self._body.native.layout().setSpacing(2)
        self._body.native.layout().addStretch()
        self._scroll = QScrollArea()
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setWidget(self._body.native)
        self._scroll.setMinimumWidth(WIDTH)
        # Qt would ask for the width of all controls at once, also those that never show together.
        self._scroll.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.margins = (6, 2, 6, 0)
        self.native.layout().addWidget(self._scroll)
        ignore_wheel(self.native)

    def _redraw(self) -> None:
        model, state, form = self._model, self._model.state, self._model.form
        busy, said = model.worker.busy, status(state, model.results)
        is_stack = len(stack_axes.possible(model.viewer, form.image)) > 1
        self._task.redraw(self._folds.open)
        self._bindings.show()
        has_range = not state.colour or form.stored == "hsv"
        show_if(not state.colour, self._find)
        show_if(has_range, self._range_row)
        show_if(has_range and form.period == CUSTOM, self._custom_row)
        show_if(state.colour, self._colour_row, self._pick_ink)
        self._pick_ink.text = "Stop picking" if model.masks.picking else "Pick the ink"
        show_if(is_stack, self._stack_row)
        for control in (self.run, self._find, self._pick_ink):
            control.enabled = not busy
        show_if(busy, self._busy_row)
        show_note(self._range_note, said.range_note)
        show_note(self._status, said.line)
        show_note(self._warnings, said.warnings)
        self._results.redraw(busy, said.details)
        self._masks.redraw(busy, is_stack)
        self._advanced.redraw()
        self._batches.redraw()
        self._show_progress()

    def _show_progress(self) -> None:
        model = self._model
        self._bar.value = int(100 * model.worker.fraction)
        self._preview.text = "Previewing…" if model.preview.is_slow else "Live preview"
        no_preview = model.form.preview and model.viewer.dims.ndisplay == 3
        activity = messages.COMPUTING * model.results.computing or messages.NO_PREVIEW * no_preview
        show_note(self._activity, Note(activity))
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
