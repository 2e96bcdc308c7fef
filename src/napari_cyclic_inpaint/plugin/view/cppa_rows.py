"""The rows of the paper's algorithm: a preset, the weights, the cycles and the energy's curve."""

# ruff: noqa: RUF001

from typing import Any

import numpy as np
from magicgui.widgets import FloatSpinBox, SpinBox
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QAbstractSpinBox, QSizePolicy, QWidget

from ...settings import PRESETS
from ..model.convergence import Curve
from ..model.form import CPPA, CPPA_FIELDS, TUNED
from ..model.widget_model import Model
from .controls import Bindings, column, row, show_if

TIPS = {
    "alpha": "α weighs first differences. More gives flat regions with sharp edges.",
    "beta": "β weighs second differences along each axis. More gives straight slopes.",
    "gamma": "γ weighs mixed second differences. More keeps a slope from twisting.",
    "cycles": "Cycles of the proximal point algorithm. Enough have run once the curve is level.",
}
CURVE_HEIGHT = 52
CURVE_COLOUR = "#3d9be9"
"""It reads well on light and dark."""


class CppaRows:
    """Tuning fills the fields in. Once one is edited, all stay as they are."""

    def __init__(self, model: Model, bindings: Bindings) -> None:
        self._model, form = model, model.form
        preset = bindings.menu(
            "preset",
            lambda: [(x, x) for x in dict.fromkeys([TUNED, *PRESETS, form.parameters.preset])],
            enter=lambda name: setattr(form, "parameters", form.parameters.with_preset(name)),
            chosen=lambda: form.parameters.preset,
            tooltip="Weights that suit this image, or those of an experiment in the paper.",
        )
        *weights, cycles = (self._field(bindings, name) for name in CPPA_FIELDS)
        self._curve = _CurvePlot()
        self.body = column(
            row(preset, label="Preset"),
            row(*weights, label="α, β, γ"),
            row(cycles, label="Cycles"),
        )
        self.body.native.layout().addWidget(self._curve)

    def _field(self, bindings: Bindings, name: str) -> Any:
        form, kind = self._model.form, SpinBox if name == "cycles" else FloatSpinBox
        box = kind(name=name, min=0, max=1_000_000, tooltip=TIPS[name])
        if name != "cycles":
            box.native.setDecimals(4)
            box.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
            box.native.setStyleSheet("padding: 1px; min-width: 40px;")  # Three share a row.
            box.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

        def enter(number: float) -> None:
            form.parameters = form.parameters.with_number(name, number)

        def read() -> float:
            return round(form.parameters.number(name), 4) if self._applies else box.value

        return bindings.tie(box, enter, read)

    @property
    def _applies(self) -> bool:
        return self._model.form.parameters.method == CPPA

    def redraw(self, has_room: bool) -> None:
        show_if(self._applies, self.body)
        self._curve.curve = self._model.convergence.curve
        self._curve.setVisible(has_room and self._curve.curve is not None)
        self._curve.update()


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
