"""The Task and the Method, with the rows that each of them needs."""

from magicgui.widgets import FloatSlider

from ...options import DECLARATIONS
from ..model.form import CPPA, GIVEN, MENUS, TASKS, Parameters
from ..model.status import suggestion
from ..model.widget_model import Model
from .controls import Bindings, Entries, button, column, row, show_if
from .cppa_rows import CppaRows
from .sections import MaskSection

STRONGEST = 4
"""Where the slider ends, unless a settings file asks for more."""


class TaskRows:
    """A row shows only where it applies."""

    def __init__(self, model: Model, bindings: Bindings) -> None:
        self._model, self._state, form = model, model.state, model.form
        task = bindings.menu(
            "task",
            self._tasks,
            enter=form.choose_task,
            chosen=lambda: self._state.task,
            tooltip=f"{DECLARATIONS['noisy'].help} Unwrapping removes the wraps, and flattening "
            "the background's tilt and curvature.",
        )
        blank = bindings.menu(
            "blank",
            self._backgrounds,
            tooltip="A fitted background is smooth. A blank, which is an empty field, or a "
            "movie's own frames also remove dust rings.",
        )
        specimen = bindings.layer_menu(
            "specimen",
            model.choices.masks,
            "Found by itself",
            enter=form.choose_specimen,
            tooltip="A layer that marks the specimen, which the fit of the background leaves out.",
        )
        method = bindings.menu(
            "method",
            self._methods,
            enter=lambda method: setattr(form, "parameters", Parameters(method)),
            chosen=lambda: form.parameters.method,
            tooltip="Automatic tries what suits the image. Fast tries nothing. CPPA is Bergmann "
            "and Weinmann's algorithm alone.",
        )
        advice = DECLARATIONS["strength"].help
        self._strength = FloatSlider(name="strength", min=0, max=STRONGEST, tooltip=advice)
        self._strength.native.setToolTip(advice)  # magicgui leaves out the slider's number box.
        bindings.tie(self._strength, lambda x: setattr(form, "strength", round(x, 2)))
        weights = bindings.layer_menu(
            "weights",
            model.choices.weights,
            "None",
            tooltip="A layer of trust in each pixel, such as coherence or magnitude.",
        )
        self._cppa = CppaRows(model, bindings)
        self._flattening = column(row(blank, label="Background"), row(specimen, label="Specimen"))
        self._strength_row = row(self._strength, label="Strength")
        self._weights_row = row(weights, label="Weights")
        self._suggestion = button("", "Nothing uses it until then.", model.take_suggestion)
        self._further = column(
            self._cppa.body, self._strength_row, self._weights_row, self._suggestion
        )
        self.body = column(
            row(task, label="Task"),
            self._flattening,
            row(method, label="Method"),
            self._further,
        )

    def _tasks(self) -> Entries:
        """A settings file may ask for steps that no entry combines."""
        offered = [x for x in TASKS if not (self._state.colour and (x.flatten or x.unwrap))]
        return [(x.text, x) for x in dict.fromkeys([*offered, self._state.task])]

    def _methods(self) -> Entries:
        """The paper's fixed weights are among the CPPA's presets."""
        methods = [(text, x) for x, text in DECLARATIONS["method"].choices.items() if x != "paper"]
        is_given = self._model.form.parameters.method == GIVEN
        return methods + [("As set under Advanced", GIVEN)] * is_given

    def _backgrounds(self) -> Entries:
        form, choices = self._model.form, MENUS["blank"][1].items()
        is_stack = form.image is not None and form.image.ndim > 2
        own = [(text, x) for x, text in choices if is_stack or x in (None, form.blank)]
        return [*own, *((x.name, x) for x in self._model.choices.weights() if x is not form.image)]

    def redraw(self, open_section: str | None) -> None:
        """An open section takes the room of the curve, and the mask's that of all details."""
        form, task, offer = self._model.form, self._state.task, suggestion(self._state)
        if form.strength > self._strength.max:
            self._strength.max = form.strength
        self._cppa.redraw(has_room=open_section is None)
        show_if(has_room := open_section != MaskSection.TITLE, self._further)
        show_if(task.flatten and has_room, self._flattening)
        is_implied = form.parameters.method == CPPA and form.strength == 1  # By the weights.
        show_if(task.noisy and not is_implied, self._strength_row)
        show_if(task.takes_weights, self._weights_row)
        show_if(offer is not None, self._suggestion)
        self._suggestion.text = offer.text.replace("&", "&&") if offer else ""  # No shortcut.
