"""The widget's two folded sections: more tools for the mask, and the solver's parameters."""

from collections.abc import Callable

import docstring_parser
from magicgui.widgets import CheckBox, FloatSpinBox, Label, LineEdit, SpinBox, Widget

from ...options import DECLARATIONS
from ...settings import Settings
from ..model import stack_axes
from ..model.form import MarkRule
from ..model.widget_model import Model
from . import dialogs
from .batch_panel import BatchPanel
from .controls import LABEL_WIDTH, Controls, Entries, button, row, side_by_side

MASK_TOOLS, ADVANCED = "More mask tools", "Advanced"
BUTTON_WIDTH = 56
PARAMETER_TIPS = {
    each.arg_name: " ".join((each.description or "").replace("`", "").split())
    for each in docstring_parser.parse(Settings.__doc__ or "").params
}


def mask_tools(model: Model, ui: Controls) -> list[Widget]:
    """Folded, it still shows what departs from the mask, and what a refusal asks for."""
    form, state = model.form, model.state

    def is_open() -> bool:
        return ui.unfolded == MASK_TOOLS

    def option(name: str, is_offered: Callable[[], object]) -> Widget:
        def is_shown() -> object:
            return is_offered() or getattr(form, name) is not None or name in state.status.asks_for

        return ui.only_if(is_shown, ui.option_row(name))

    def extras() -> str:
        growth = [f"grows the holes by {form.grow:g}"] * bool(form.grow)
        return " and ".join(["finds damage"] * form.find_damage + growth)

    stays_put = ui.field(
        CheckBox,
        "stays_put",
        "Make Find damage look for what stays put while the specimen moves, such as "
        "dust on the camera, even if it is too faint to see in one plane.",
        text="Find only damage that all planes share",
    )
    reason = "A settings file asked for this. Untick it to stop it."
    loaded = ui.field(CheckBox, "", reason, form.leave_mask_as_it_is, lambda: bool(extras()))
    return [
        ui.heading(MASK_TOOLS, "Tune the search, mark by a rule, and grow the mask."),
        ui.only_if(
            lambda: (is_open() or form.stays_put) and state.is_stack and not state.colour, stays_put
        ),
        ui.only_if(is_open, *_finding_rows(model, ui), *_changing_rows(model, ui)),
        option("invert_mask", lambda: is_open() and form.mask is not None),
        option("keep_outside", is_open),
        ui.only_if(extras, ui.follow(loaded, "text", lambda: f"Run also {extras()}")),
    ]


def _finding_rows(model: Model, ui: Controls) -> list[Widget]:
    form, state = model.form, model.state
    fainter = "Above 1, Find damage finds fainter damage, and more that is none."
    sensitivity = ui.field(FloatSpinBox, "sensitivity", fainter, min=0.1, max=10, step=0.1)
    degrees = "Degrees by which the ink's hue may differ. Red and yellow are 60 apart."
    tolerance = ui.field(FloatSpinBox, "tolerance", degrees, max=180, step=1)
    tolerance.native.setDecimals(0)
    tolerance.native.setSpecialValueText("Chosen for the image")
    rule = ui.menu(
        "rule",
        lambda: [(x.value, x) for x in MarkRule if not (state.colour and x is x.RESIDUES)],
        "What to mark: missing values; residues, the places that defeat phase "
        "unwrapping; or where a layer such as coherence passes a threshold.",
    )
    mark = button("Mark", "Add these pixels to the mask.", model.masks.mark_holes)
    threshold = ui.field(LineEdit, "threshold", "The threshold. Saturation runs from 0 to 1.")
    gauge = ui.layer_menu(
        "gauge",
        model.choices.images,
        "in the image itself",
        "The layer to threshold, such as coherence or magnitude. Of RGB, the saturation counts.",
    )
    threshold.max_width, mark.min_width = LABEL_WIDTH, BUTTON_WIDTH
    with_threshold = MarkRule.BELOW, MarkRule.ABOVE
    return [
        ui.only_if(lambda: not state.colour, row("Sensitivity", sensitivity)),
        ui.only_if(lambda: state.colour, row("Tolerance", tolerance)),
        row("Look for", rule, ui.when_idle(mark)),
        ui.only_if(lambda: form.rule in with_threshold, row("Threshold", threshold, gauge)),
    ]


def _changing_rows(model: Model, ui: Controls) -> list[Widget]:
    growth = ui.field(SpinBox, "growth", "How far to grow the mask.", min=1, max=100)
    grow = button("Grow", "Widen every hole, to take in its blurred rim.", model.masks.grow)
    grow.min_width = BUTTON_WIDTH
    flat = ui.field(
        CheckBox,
        "shared_mask",
        "What is marked in any plane counts in all, as for dust on the camera. "
        "Large stacks always get such a mask.",
        model.masks.make_flat,
        lambda: model.masks.is_flat,
        text="One mask for all planes",
    )
    return [
        row("Grow by", growth, Label(value="pixels"), ui.when_idle(grow)),
        ui.only_if(lambda: model.state.is_stack, ui.when_idle(flat)),
    ]


def advanced(model: Model, ui: Controls, batches: BatchPanel) -> list[Widget]:
    """Edges that meet, each field of `Settings` that can be typed, and the settings file."""
    form = model.form
    heading = ui.heading(ADVANCED, "Edges that meet, the solver's settings, and files.")

    def parameters() -> Entries:
        shown = form.parameters
        return [(f"{k} = {shown.text(k) or None}", k) for k in shown.advanced(form.noisy)]

    def ask_to_load() -> None:
        if path := dialogs.ask_to_open(heading.native, "Load settings", dialogs.SETTINGS):
            model.export.load_settings(path)

    def ask_to_save() -> None:
        if path := dialogs.ask_to_save(heading.native, "settings", "settings", dialogs.SETTINGS):
            model.export.save_settings(path)

    edges = ui.menu(
        "edges",
        lambda: stack_axes.edge_choices(form.image, model.state.stack),
        "Edges that are neighbours, as left and right are on a map of the world or in "
        "a radar's sweep. The repair then leaves no seam between them.",
    )
    effective = "The solver's parameters that have an effect, as the last run chose them."
    parameter = ui.menu("parameter", parameters, effective, read=form.shown_parameter)
    parameter.native.setMaxVisibleItems(len(PARAMETER_TIPS))
    value = ui.field(
        LineEdit, "", "", form.type_parameter, lambda: form.parameters.text(form.shown_parameter())
    )
    ui.follow(value, "tooltip", lambda: PARAMETER_TIPS.get(form.shown_parameter()))
    files = side_by_side(
        button("Load settings…", "Read a settings file.", ask_to_load),
        button("Save settings…", "Write the choices, or all that a run chose.", ask_to_save),
        button("Open report…", "List a folder of results.", batches.ask_to_open),
    )
    edges_row = row(DECLARATIONS["periodic"].label, edges)
    rows = row("Parameter", parameter), row("Value", value), files
    return [
        heading,
        ui.only_if(lambda: ui.unfolded == ADVANCED or form.edges, edges_row),
        ui.only_if(lambda: ui.unfolded == ADVANCED, *rows),
    ]
