"""The few kinds of control that the widget is made of, tied to the fields of the form."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, Label, LineEdit, PushButton, Widget
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QSizePolicy,
    QSlider,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from ...options import DECLARATIONS
from ..model.form import MENUS, Form
from ..model.messages import Note

LABEL_WIDTH = 76
BUTTON_WIDTH = 56
URGENT_STYLE = "border-left: 3px solid #e3a017; padding-left: 5px;"
"""An amber bar beside the theme's own text colour reads well on light and dark."""


Entries = Sequence[tuple[str, Any]]
"""A menu's texts, each with its value."""


class Bindings:
    """Sends what the user enters to the form, and shows the form in the controls."""

    def __init__(self, form: Form) -> None:
        self._form = form
        self._controls: list[tuple[Any, Callable[[], Any]]] = []
        self._in_use: Any = None

    def tie(
        self,
        control: Any,
        enter: Callable[[Any], object] | None = None,
        read: Callable[[], Any] | None = None,
    ) -> Any:
        """Tie a control to the field of its name. `enter` and `read` stand in for the field."""

        def on_change(value: Any) -> None:
            self._in_use = control
            try:
                enter(value) if enter else setattr(self._form, control.name, value)
            finally:
                self._in_use = None

        control.changed.connect(on_change)
        self._controls.append((control, read or partial(getattr, self._form, control.name)))
        return control

    def menu(
        self,
        name: str,
        entries: Entries | Callable[[], Entries],
        *,
        enter: Callable[[Any], object] | None = None,
        chosen: Callable[[], Any] | None = None,
        tooltip: str,
    ) -> ComboBox:
        """Return a menu whose entries may change. `chosen` stands in for reading the field."""
        offered = entries if callable(entries) else lambda: entries
        chosen = chosen or (lambda: getattr(self._form, name))
        return self.tie(_Menu(offered, chosen, name=name, tooltip=tooltip), enter)

    def option_menu(self, name: str) -> ComboBox:
        """Return the menu of an option that has choices."""
        declaration = DECLARATIONS[name]
        choices = MENUS[name][1] if name in MENUS else declaration.choices
        entries = [(text, value) for value, text in choices.items()]
        return self.menu(name, entries, tooltip=declaration.help)

    def layer_menu(
        self, name: str, layers: Callable[[], list[Any]], none: str | None = None, **options: Any
    ) -> ComboBox:
        """Return a menu of layers. `none` is the text for choosing no layer."""

        def entries() -> Entries:
            named = [(layer.name, layer) for layer in layers()]
            return named if named and not none else [(none or "No image is open", None), *named]

        return self.menu(name, entries, **options)

    def show(self) -> None:
        for control, read in self._controls:
            if isinstance(control, _Menu):
                control.reset_choices()
            elif control is not self._in_use or isinstance(control, CheckBox):
                show_value(
                    control, read()
                )  # In the box that is typed in, it would move the cursor.


class _ElidingFilter(QObject):
    """Draws a menu without the middle of a long name, whose end tells a result from its source."""

    def eventFilter(self, box: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        option, combo = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        box.initStyleOption(option)
        field = box.style().subControlRect(
            combo, option, QStyle.SubControl.SC_ComboBoxEditField, box
        )
        option.currentText = box.fontMetrics().elidedText(
            box.currentText(), Qt.TextElideMode.ElideMiddle, field.width()
        )
        painter = QStylePainter(box)
        painter.drawComplexControl(combo, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()
        return True


class _Menu(ComboBox):
    """A menu that keeps its value. magicgui's own goes by the text, and loses a renamed layer."""

    def __init__(
        self, entries: Callable[[], Entries], chosen: Callable[[], Any], **options: Any
    ) -> None:
        self._entries, self._chosen = entries, chosen
        self._listed: list[tuple[str, Any]] = []
        super().__init__(**options)
        box = self.native  # A long entry must not widen the dock.
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(4)
        box.installEventFilter(_ElidingFilter(box))
        box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def _on_value_change(self, value: Any = None) -> None:
        self.changed.emit(value)  # magicgui's own would keep a choice of None to itself.

    def reset_choices(self, *_: Any) -> None:
        box, entries, chosen = self.native, list(self._entries()), self._chosen()
        box.blockSignals(True)
        if entries != self._listed or box.count() != len(entries):
            self._listed = entries
            box.clear()
            for text, value in entries:
                box.addItem(text, value)
        box.setCurrentIndex(next((k for k, (_, x) in enumerate(entries) if x == chosen), 0))
        box.blockSignals(False)


class _WheelFilter(QObject):
    def eventFilter(self, _watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        event.ignore()  # Qt then offers it to the frame around the control, which may scroll.
        return True


def ignore_wheel(parent: QWidget) -> None:
    """Keep the mouse wheel from changing any menu, slider or number that it passes over."""
    wheel_filter: Any = _WheelFilter()
    wheel_filter.setParent(parent)
    for kind in (QComboBox, QAbstractSpinBox, QSlider):
        for control in parent.findChildren(kind):
            control.installEventFilter(wheel_filter)
            control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)


def button(text: str, tooltip: str, press: Callable[[], object], name: str = "") -> PushButton:
    control = PushButton(text=text, tooltip=tooltip, name=name)
    control.changed.connect(lambda: press())
    # With the focus, it would take the space bar, which pans the canvas while painting.
    control.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return control


def row(*controls: Widget, label: str = "") -> Container:
    """Return controls side by side, after a label that lines up with the others."""
    if label:
        controls[0].native.setAccessibleName(label)
        controls[0].native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        controls = (Label(value=label, tooltip=controls[0].tooltip), *controls)
        controls[0].min_width = LABEL_WIDTH
    return _packed(controls, "horizontal", 4)


def halves(*controls: Widget) -> Container:
    """Return controls side by side, each as wide as the others."""
    container = row(*controls)
    for index, control in enumerate(controls):
        control.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        container.native.layout().setStretch(index, 1)
    return container


def column(*controls: Widget) -> Container:
    return _packed(controls, "vertical", 2)


def _packed(controls: Sequence[Widget], layout: str, spacing: int) -> Container:
    container = Container(widgets=controls, layout=layout, labels=False)
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(spacing)
    return container


def note_label(name: str) -> Label:
    """Return a label that wraps, and in which a layer's or file's name stays plain text.

    `name` is what a screen reader calls it.
    """
    label = Label()
    label.native.setAccessibleName(name)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.native.setWordWrap(True)
    policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
    policy.setHeightForWidth(True)
    label.native.setSizePolicy(policy)
    return label


def show_note(label: Label, note: Note) -> None:
    label.value = note.text
    style = URGENT_STYLE if note.urgent else ""
    if label.native.styleSheet() != style:
        label.native.setStyleSheet(style)
    show_if(bool(note.text), label)


def show_value(control: Any, value: Any) -> None:
    if control.value != value:
        with control.changed.blocked():
            control.value = value
        if isinstance(control, LineEdit):
            control.native.setCursorPosition(0)  # Of a long number, the start matters.


def show_if(condition: bool, *controls: Widget) -> None:
    for control in controls:
        control.native.setVisible(condition)


class Folds:
    """Headings that unfold their controls. Only one is open, so that all fits on a laptop."""

    def __init__(self, changed: Callable[[], object]) -> None:
        self._changed = changed
        self._headings: dict[str, PushButton] = {}
        self.open: str | None = None

    def heading(self, title: str, tooltip: str) -> PushButton:
        def toggle() -> None:
            self.unfold(None if self.is_open(title) else title)

        self._headings[title] = heading = button(f"▸ {title}", tooltip, toggle)
        heading.native.setStyleSheet("text-align: left; background: transparent; padding: 2px;")
        return heading

    def is_open(self, title: str) -> bool:
        return title == self.open

    def unfold(self, title: str | None) -> None:
        self.open = title
        for each, heading in self._headings.items():
            heading.text = f"{'▾' if each == title else '▸'} {each}"
        self._changed()
