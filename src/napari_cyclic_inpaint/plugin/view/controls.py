"""The few kinds of control that the widget is made of. Each says once what it shows, and when."""

from collections.abc import Callable, Sequence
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
from ..model.form import MENUS
from ..model.messages import Note
from ..model.state import State

LABEL_WIDTH = 76
URGENT_STYLE = "border-left: 3px solid #e3a017; padding-left: 5px;"
"""An amber bar beside the theme's own text colour reads well on light and dark."""

Entries = Sequence[tuple[str, Any]]
"""A menu's texts, each with its value."""
Read = Callable[[], Any]
Enter = Callable[[Any], object]


class Controls:
    """Makes controls that send what the user enters to the form, and follow it at each `redraw`.

    Only one heading is `unfolded` at a time, so that all fits on a laptop.
    """

    def __init__(self, state: State) -> None:
        self._state, self._form = state, state.form
        self._updates: list[Read] = []
        self.on_redraw = self._updates.append
        self._in_use: Any = None
        self.unfolded: str | None = None

    def redraw(self) -> None:
        for update in self._updates:
            update()

    def follow(self, control: Any, attribute: str, read: Read) -> Any:
        """Keep an attribute of a control up to date."""
        self.on_redraw(lambda: setattr(control, attribute, read()))
        return control

    def only_if(self, condition: Read, *controls: Widget) -> Widget:
        """Return controls, one above the other, that show only while a condition holds."""
        shown = column(*controls) if controls[1:] else controls[0]
        self.on_redraw(lambda: shown.native.setVisible(bool(condition())))
        return shown

    def when_idle(self, control: Any) -> Any:
        return self.follow(control, "enabled", lambda: not self._state.worker.busy)

    def field(
        self,
        kind: type,
        name: str,
        tooltip: str,
        enter: Enter | None = None,
        read: Read | None = None,
        **options: Any,
    ) -> Any:
        """Return a control for the form's field `name`, for which `enter` and `read` stand in."""
        read = read or (lambda: getattr(self._form, name))
        is_menu = {"chosen": read} if kind is _Menu else {}
        control = kind(name=name, tooltip=tooltip, **is_menu, **options)

        def on_change(value: Any) -> None:
            self._in_use = control
            try:
                enter(value) if enter else setattr(self._form, name, value)
            finally:
                self._in_use = None

        def update() -> None:
            is_typed_in = control is self._in_use and kind is not CheckBox  # Its cursor would jump.
            if not is_typed_in and control.value != (value := read()):
                with control.changed.blocked():
                    control.value = value
                if kind is LineEdit:
                    control.native.setCursorPosition(0)  # Of a long number, the start matters.

        control.changed.connect(on_change)
        self.on_redraw(control.reset_choices if is_menu else update)
        return control

    def menu(self, name: str, entries: Callable[[], Entries], tooltip: str, **how: Any) -> ComboBox:
        return self.field(_Menu, name, tooltip, entries=entries, **how)

    def option_row(self, name: str) -> Container:
        """Return the row of an option that has choices."""
        declaration = DECLARATIONS[name]
        label, choices = MENUS.get(name, (declaration.label, declaration.choices))
        entries = [(text, value) for value, text in choices.items()]
        return row(label, self.menu(name, lambda: entries, declaration.help))

    def layer_menu(self, name: str, layers: Read, none: str, tooltip: str, **how: Any) -> ComboBox:
        """Return a menu of layers. `none` is the text for choosing no layer, if that may be."""

        def entries() -> Entries:
            named = [(layer.name, layer) for layer in layers()]
            return named if named and not none else [(none or "No image is open", None), *named]

        return self.menu(name, entries, tooltip, **how)

    def note(self, name: str, read: Callable[[], Note]) -> Label:
        label = note_label(name)
        self.on_redraw(lambda: show_note(label, read()))
        return label

    def heading(self, title: str, tooltip: str) -> PushButton:
        def toggle() -> None:
            self.unfolded = None if self.unfolded == title else title
            self._state.changed.emit()

        head = button("", tooltip, toggle)
        head.native.setStyleSheet("text-align: left; background: transparent; padding: 2px;")
        return self.follow(head, "text", lambda: f"{'▸▾'[self.unfolded == title]} {title}")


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

    def __init__(self, entries: Callable[[], Entries], chosen: Read, **options: Any) -> None:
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


def button(text: str, tooltip: str, press: Read | None = None, **options: Any) -> PushButton:
    control = PushButton(text=text, tooltip=tooltip, **options)
    if press:
        control.changed.connect(lambda: press())
    # With the focus, it would take the space bar, which pans the canvas while painting.
    control.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return control


def row(label: str, first: Widget, *others: Widget) -> Container:
    """Return controls side by side, after a label that lines up with the others."""
    first.native.setAccessibleName(label)
    first.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    title = Label(value=label, tooltip=first.tooltip)
    title.min_width = LABEL_WIDTH
    return _packed([title, first, *others], "horizontal", 4)


def side_by_side(*controls: Widget, shared_by: int | None = None) -> Container:
    """Return controls of which all, or only the first few, share the width evenly."""
    container = _packed(controls, "horizontal", 4)
    for index, control in enumerate(controls[:shared_by]):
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
    label.native.setVisible(bool(note.text))
