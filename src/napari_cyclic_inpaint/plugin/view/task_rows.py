"""The Task and the Method, with the rows that each of them needs, such as the CPPA's weights."""

# ruff: noqa: RUF001

from typing import Any

import numpy as np
from magicgui.widgets import FloatSlider, FloatSpinBox, SpinBox, Widget
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QAbstractSpinBox, QSizePolicy, QWidget

from ...options import DECLARATIONS
from ...settings import PRESETS
from ..model.form import CPPA, CPPA_FIELDS, GIVEN, MENUS, TASKS, TUNED, Form, Parameters
from ..model.preview import Curve
from ..model.widget_model import Model
from .controls import Controls, Entries, button, row
from .sections import MASK_TOOLS

STRONGEST = 4
"""Where the slider ends, unless a settings file asks for more."""
TIPS = {
    "alpha": "α weighs first differences. More gives flat regions with sharp edges.",
    "beta": "β weighs second differences along each axis. More gives straight slopes.",
    "gamma": "γ weighs mixed second differences. More keeps a slope from twisting.",
    "cycles": "Cycles of the proximal point algorithm. Enough have run once the curve is level.",
}
CURVE_HEIGHT = 52
CURVE_COLOUR = "#3d9be9"
"""It reads well on light and dark."""


def task_rows(model: Model, ui: Controls) -> list[Widget]:
    """A row shows only where it applies. The open mask tools take the room of all but two."""
    state, form = model.state, model.form

    def tasks() -> Entries:
        """A settings file may ask for steps that no entry combines."""
        offered = [x for x in TASKS if not (state.colour and (x.flatten or x.unwrap))]
        return [(x.text, x) for x in dict.fromkeys([*offered, state.task])]

    def methods() -> Entries:
        """The paper's fixed weights are among the CPPA's presets."""
        named = [(text, x) for x, text in DECLARATIONS["method"].choices.items() if x != "paper"]
        return named + [("As set under Advanced", GIVEN)] * (form.parameters.method == GIVEN)

    task = ui.menu(
        "task",
        tasks,
        f"{DECLARATIONS['noisy'].help} Unwrapping removes the wraps, and flattening "
        "the background's tilt and curvature.",
        enter=form.choose_task,
        read=lambda: state.task,
    )
    method = ui.menu(
        "method",
        methods,
        "Automatic tries what suits the image. Fast tries nothing. CPPA is Bergmann "
        "and Weinmann's algorithm alone.",
        enter=lambda method: setattr(form, "parameters", Parameters(method)),
        read=lambda: form.parameters.method,
    )
    flattening = _flattening_rows(model, ui)
    return [
        row("Task", task),
        ui.only_if(lambda: state.task.flatten and ui.unfolded != MASK_TOOLS, *flattening),
        row("Method", method),
        ui.only_if(
            lambda: ui.unfolded != MASK_TOOLS, _cppa_rows(model, ui), *_noise_rows(model, ui)
        ),
    ]


def _flattening_rows(model: Model, ui: Controls) -> list[Widget]:
    form = model.form

    def backgrounds() -> Entries:
        is_stack, choices = model.state.is_stack, MENUS["blank"][1].items()
        own = [(text, x) for x, text in choices if is_stack or x in (None, form.blank)]
        return [*own, *((x.name, x) for x in model.choices.weights() if x is not form.image)]

    blank = ui.menu(
        "blank",
        backgrounds,
        "A fitted background is smooth. A blank, which is an empty field, or a "
        "movie's own frames also remove dust rings.",
    )
    specimen = ui.layer_menu(
        "specimen",
        model.choices.masks,
        "Found by itself",
        "A layer that marks the specimen, which the fit of the background leaves out.",
        enter=form.choose_specimen,
    )
    return [row("Background", blank), row("Specimen", specimen)]


def _noise_rows(model: Model, ui: Controls) -> list[Widget]:
    state, form, advice = model.state, model.form, DECLARATIONS["strength"].help

    def read_strength() -> float:
        strength.max = max(strength.max, form.strength)
        return form.strength

    def has_strength() -> bool:
        """The CPPA's weights stand in for it."""
        return state.task.noisy and (form.parameters.method != CPPA or form.strength != 1)

    def offer() -> str:
        found = model.choices.suggestion()
        return found.text.replace("&", "&&") if found else ""  # A name makes no shortcut.

    strength = ui.field(
        FloatSlider, "strength", advice, form.choose_strength, read_strength, max=STRONGEST
    )
    strength.native.setToolTip(advice)  # magicgui leaves out the slider's number box.
    trust = "A layer of trust in each pixel, such as coherence or magnitude."
    weights = ui.layer_menu("weights", model.choices.weights, "None", trust)
    suggestion = button("", "Nothing uses it until then.", model.choices.take_suggestion)
    return [
        ui.only_if(has_strength, row("Strength", strength)),
        ui.only_if(lambda: state.task.takes_weights, row("Weights", weights)),
        ui.only_if(lambda: suggestion.text, ui.follow(suggestion, "text", offer)),
    ]


def _cppa_rows(model: Model, ui: Controls) -> Widget:
    """Tuning fills the fields in. Once one is edited, all stay as they are."""
    form, plot = model.form, _CurvePlot()
    preset = ui.menu(
        "preset",
        lambda: [(x, x) for x in dict.fromkeys([TUNED, *PRESETS, form.parameters.preset])],
        "Weights that suit this image, or those of an experiment in the paper.",
        enter=lambda name: setattr(form, "parameters", form.parameters.with_preset(name)),
        read=lambda: form.parameters.preset,
    )
    *weights, cycles = (_cppa_field(form, ui, name) for name in CPPA_FIELDS)
    rows = row("Preset", preset), row("α, β, γ", *weights), row("Cycles", cycles)
    body = ui.only_if(lambda: form.parameters.method == CPPA, *rows)
    body.native.layout().addWidget(plot)
    ui.on_redraw(lambda: plot.draw(None if ui.unfolded else model.preview.curve))  # For its room.
    return body


def _cppa_field(form: Form, ui: Controls, name: str) -> Widget:
    def enter(number: float) -> None:
        form.parameters = form.parameters.with_number(name, number)

    def read() -> float:
        return round(form.parameters.number(name), 4) if form.parameters.method == CPPA else 0

    kind = SpinBox if name == "cycles" else FloatSpinBox
    box = ui.field(kind, name, TIPS[name], enter, read, min=0, max=1_000_000)
    if name != "cycles":
        box.native.setDecimals(4)
        box.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        box.native.setStyleSheet("padding: 1px; min-width: 40px;")  # Three share a row.
        box.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return box


class _CurvePlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.curve: Curve | None = None
        self.setFixedHeight(CURVE_HEIGHT)
        self.setAccessibleName("Energy")
        self.setToolTip(
            "The energy of a region in view, against the cycles on a logarithmic axis. "
            "The first steps are large, so it may rise before it falls."
        )

    def draw(self, curve: Curve | None) -> None:
        self.curve = curve
        self.setVisible(curve is not None)
        self.update()

    def paintEvent(self, _event: Any) -> None:
        if (curve := self.curve) is None:
            return
        painter, area = QPainter(self), self.rect().adjusted(4, 3, -4, -3)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        fall = f"{-curve.last_fall:+.1%} since cycle {curve.cycles[-1] // 2}"
        painter.drawText(
            area, Qt.AlignmentFlag.AlignRight, f"Energy {curve.energy[-1]:.4g}\n{fall}"
        )
        across = np.log1p(curve.cycles) / np.log1p(curve.cycles[-1])
        up = (curve.energy - curve.energy.min()) / (np.ptp(curve.energy) or 1)
        xs, ys = area.left() + across * area.width(), area.bottom() - up * area.height()
        painter.setPen(QPen(QColor(CURVE_COLOUR), 2))
        painter.drawPolyline(QPolygonF(list(map(QPointF, xs, ys))))
        painter.end()
