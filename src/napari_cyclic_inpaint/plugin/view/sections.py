"""The widget's two folded sections: more tools for the mask, and the solver's parameters."""

from typing import Any

import docstring_parser
from magicgui.widgets import CheckBox, FloatSpinBox, Label, LineEdit, SpinBox

from ...options import DECLARATIONS
from ...settings import Settings
from ..model import stack_axes
from ..model.form import MENUS, MarkRule
from ..model.widget_model import Model
from . import dialogs
from .batch_panel import BatchPanel
from .controls import (
    BUTTON_WIDTH,
    LABEL_WIDTH,
    Bindings,
    Folds,
    button,
    column,
    halves,
    row,
    show_if,
    show_value,
)

PARAMETER_TIPS = {
    each.arg_name: " ".join((each.description or "").replace("`", "").split())
    for each in docstring_parser.parse(Settings.__doc__ or "").params
}


class MaskSection:
    """Folded, it still shows what departs from the mask, and what a refusal asks for."""

    TITLE = "More mask tools"

    def __init__(self, model: Model, bindings: Bindings, folds: Folds) -> None:
        self._form, self._model, self._folds = model.form, model, folds
        self.body = column(
            folds.heading(self.TITLE, "Tune the search, mark by a rule, and grow the mask."),
            *self._search_rows(bindings),
            *self._rule_rows(bindings),
            *self._mask_rows(bindings),
        )

    def _search_rows(self, bindings: Bindings) -> list[Any]:
        sensitivity = FloatSpinBox(
            name="sensitivity",
            min=0.1,
            max=10,
            step=0.1,
            tooltip="Above 1, Find damage finds fainter damage, and more that is none.",
        )
        tolerance = FloatSpinBox(
            name="tolerance",
            max=180,
            step=1,
            tooltip="Degrees by which the ink's hue may differ. Red and yellow are 60 apart.",
        )
        tolerance.native.setDecimals(0)
        tolerance.native.setSpecialValueText("Chosen for the image")
        self._stays_put = CheckBox(
            name="stays_put",
            text="Find only damage that all planes share",
            tooltip="Make Find damage look for what stays put while the specimen moves, such as "
            "dust on the camera, even if it is too faint to see in one plane.",
        )
        self._damage_row = row(bindings.tie(sensitivity), label="Sensitivity")
        self._ink_row = row(bindings.tie(tolerance), label="Tolerance")
        return [self._damage_row, self._ink_row, bindings.tie(self._stays_put)]

    def _rule_rows(self, bindings: Bindings) -> list[Any]:
        state = self._model.state
        rule = bindings.menu(
            "rule",
            lambda: [(x.value, x) for x in MarkRule if not (state.colour and x is x.RESIDUES)],
            tooltip="What to mark: missing values; residues, the places that defeat phase "
            "unwrapping; or where a layer such as coherence passes a threshold.",
        )
        self._mark = button("Mark", "Add these pixels to the mask.", self._model.masks.mark_holes)
        threshold = bindings.tie(
            LineEdit(name="threshold", tooltip="The threshold. Saturation runs from 0 to 1.")
        )
        gauge = bindings.layer_menu(
            "gauge",
            self._model.choices.images,
            "in the image itself",
            tooltip="The layer to threshold, such as coherence or magnitude. "
            "Of an RGB layer, the saturation counts.",
        )
        threshold.max_width, self._mark.min_width = LABEL_WIDTH, BUTTON_WIDTH
        self._rule_row = row(rule, self._mark, label="Look for")
        self._threshold_row = row(threshold, gauge, label="Threshold")
        return [self._rule_row, self._threshold_row]

    def _mask_rows(self, bindings: Bindings) -> list[Any]:
        masks = self._model.masks
        growth = SpinBox(name="growth", min=1, max=100, tooltip="How far to grow the mask.")
        self._grow = button("Grow", "Widen every hole, to take in its blurred rim.", masks.grow)
        self._grow.min_width = BUTTON_WIDTH
        pixels = bindings.tie(growth), Label(value="pixels")
        self._grow_row = row(*pixels, self._grow, label="Grow by")
        self._flat = CheckBox(
            text="One mask for all planes",
            tooltip="What is marked in any plane counts in all, as for dust on the camera. "
            "Large stacks always get such a mask.",
        )
        self._flat.changed.connect(masks.make_flat)
        self._option_rows = {
            name: row(bindings.option_menu(name), label=MENUS[name][0])
            for name in ("invert_mask", "keep_outside")
        }
        self._loaded = CheckBox(tooltip="A settings file asked for this. Untick it to stop it.")
        self._loaded.changed.connect(self._form.leave_mask_as_it_is)
        return [self._grow_row, self._flat, *self._option_rows.values(), self._loaded]

    def redraw(self, busy: bool, is_stack: bool) -> None:
        form, colour = self._form, self._model.state.colour
        is_open = self._folds.is_open(self.TITLE)
        asked = self._model.state.status.asks_for
        for control in (self._mark, self._grow, self._flat):
            control.enabled = not busy
        show_if(is_open and not colour, self._damage_row)
        show_if(is_open and colour, self._ink_row)
        show_if((is_open or form.stays_put) and is_stack and not colour, self._stays_put)
        show_if(is_open, self._rule_row)
        show_if(is_open and form.rule in (MarkRule.BELOW, MarkRule.ABOVE), self._threshold_row)
        show_if(is_open, self._grow_row)
        show_if(is_open and is_stack, self._flat)
        show_value(self._flat, self._model.masks.is_flat)
        for name, controls in self._option_rows.items():
            is_offered = is_open and (name == "keep_outside" or form.mask is not None)
            show_if(is_offered or getattr(form, name) is not None or name in asked, controls)
        extras = ["finds damage"] * form.find_damage
        extras += [f"grows the holes by {form.grow:g}"] * bool(form.grow)
        self._loaded.text = f"Run also {' and '.join(extras)}"
        show_if(bool(extras), self._loaded)
        show_value(self._loaded, bool(extras))


class AdvancedSection:
    """Edges that meet, each field of `Settings` that can be typed, and the settings file."""

    TITLE = "Advanced"

    def __init__(self, model: Model, bindings: Bindings, folds: Folds, batches: BatchPanel) -> None:
        self._form, self._model, self._folds = model.form, model, folds
        edges = bindings.menu(
            "edges",
            lambda: stack_axes.edge_choices(model.form.image, model.state.stack),
            tooltip="Edges that are neighbours, as left and right are on a map of the world or in "
            "a radar's sweep. The repair then leaves no seam between them.",
        )
        parameter = bindings.menu(
            "parameter",
            self._parameters,
            chosen=self._parameter,
            tooltip="The solver's parameters that have an effect, as the last run chose them.",
        )
        parameter.native.setMaxVisibleItems(len(PARAMETER_TIPS))
        form = model.form
        self._value = bindings.tie(
            LineEdit(), self._type, lambda: form.parameters.text(self._parameter())
        )
        load = button("Load settings…", "Read a settings file.", self._ask_to_load)
        save = button(
            "Save settings…",
            "Write a settings file for this widget or the batch command. "
            "After a run it holds all that the run chose.",
            self._ask_to_save,
        )
        self._edges_row = row(edges, label=DECLARATIONS["periodic"].label)
        self._rows = column(
            row(parameter, label="Parameter"),
            row(self._value, label="Value"),
            halves(
                load, save, button("Open report…", "List a folder of results.", batches.ask_to_open)
            ),
        )
        heading = folds.heading(self.TITLE, "Edges that meet, the solver's settings, and files.")
        self.body = column(heading, self._edges_row, self._rows)

    def _parameters(self) -> list[tuple[str, str]]:
        shown = self._form.parameters
        return [(f"{k} = {shown.text(k) or None}", k) for k in shown.advanced(self._form.noisy)]

    def _parameter(self) -> str:
        names = self._form.parameters.advanced(self._form.noisy)
        return self._form.parameter if self._form.parameter in names else names[0]

    def _type(self, text: str) -> None:
        self._form.parameter = name = self._parameter()  # The text may bring others into the menu.
        self._form.parameters = self._form.parameters.with_text(name, text)

    def redraw(self) -> None:
        form, is_open = self._form, self._folds.is_open(self.TITLE)
        show_if(is_open, self._rows)
        show_if(is_open or bool(form.edges), self._edges_row)
        self._value.tooltip = PARAMETER_TIPS.get(self._parameter())

    def _ask_to_load(self) -> None:
        if path := dialogs.ask_to_open(self.body.native, "Load settings", dialogs.SETTINGS):
            self._model.load_settings(path)

    def _ask_to_save(self) -> None:
        parent = self.body.native
        if path := dialogs.ask_to_save(parent, "Save settings", "settings", dialogs.SETTINGS):
            self._model.save_settings(path)
