"""What the user has chosen or typed, and the options that it stands for."""

import ast
from dataclasses import dataclass, field, fields, make_dataclass
from enum import Enum
from typing import Any, ClassVar

from napari.layers import Image, Layer
from psygnal import SignalGroupDescriptor

from ....layers.layer_metadata import is_own_mask
from ....options import DECLARATIONS, Options, initial
from ....settings import PRESETS, Settings, named_settings
from ....values.ranges import FAMILIAR, describe
from .stack_axes import Stack, edges_of

AUTOMATIC = "Automatic"
CUSTOM = "Custom"
GIVEN = "settings"
"""The `method` of a form whose settings stand in Advanced."""
MEASURED = ("noise_model",)
"""The fields of `Settings` that nobody could type. They are not shown, but the form keeps them."""
RANGES: dict[str, Any] = {describe(ends): ends for ends in FAMILIAR}
RANGES[describe("linear")] = "linear"


class TaskChoice(Enum):
    """What Run does. The menu stands for the options `noisy` and `unwrap` together."""

    FILL = DECLARATIONS["noisy"].choices[False]
    DENOISE = DECLARATIONS["noisy"].choices[True]
    UNWRAP = DECLARATIONS["unwrap"].label
    BOTH = "Denoise and unwrap"

    @property
    def noisy(self) -> bool:
        return self in (TaskChoice.DENOISE, TaskChoice.BOTH)

    @property
    def unwrap(self) -> bool:
        return self in (TaskChoice.UNWRAP, TaskChoice.BOTH)

    @property
    def takes_weights(self) -> bool:
        return self is not TaskChoice.FILL

    @classmethod
    def having(cls, *, noisy: bool, unwrap: bool) -> "TaskChoice":
        return next(each for each in cls if (each.noisy, each.unwrap) == (noisy, unwrap))


class MarkRule(Enum):
    """What marks holes without painting."""

    NODATA = "NaN or no-data"
    RESIDUES = "Phase residues"
    BELOW = "Values below"
    ABOVE = "Values above"


def number(name: str, text: str) -> float:
    """Return a typed number, or say which box holds something else."""
    try:
        return float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{name} must be a number, such as 0.5; got {text!r:.40}.") from None


def _literal(text: str) -> Any:
    """Return the value that a text spells, or else the text, for `Settings` to judge."""
    try:
        return ast.literal_eval(text.strip() or "None")
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return text.strip()


def texts(settings: Settings) -> dict[str, str]:
    """Return each of the solver's parameters as its box shows it, with no digit lost."""
    values = {each.name: getattr(settings, each.name) for each in fields(settings)}
    return {name: "" if value is None else str(value) for name, value in values.items()}


PLAIN_OPTIONS = {name: each for name, each in DECLARATIONS.items() if initial(name) is not None}
"""The options that the form holds as they are. The others are typed, or come from the layer."""

_PlainOptions: Any = make_dataclass("_PlainOptions", [(k, Any, initial(k)) for k in PLAIN_OPTIONS])


@dataclass
class Form(_PlainOptions):
    """The state of every control. Text stays as typed, so that Run can refuse a typing error."""

    events: ClassVar[SignalGroupDescriptor] = SignalGroupDescriptor()

    noisy: bool = Options.noisy
    unwrap: bool = Options.unwrap
    image: Image | None = None
    mask: Layer | None = None
    chosen_mask: Layer | None = None
    weights: Image | None = None
    period: str = AUTOMATIC
    low: str = "0"
    high: str = "1"
    nodata: str = ""
    unit: str | None = None
    stack: Stack = Stack.PLANES
    edges: str = ""
    preview: bool = False
    preset: str = AUTOMATIC
    parameters: dict[str, str] = field(default_factory=lambda: texts(Settings()))
    parameter: str = "alpha"
    shared_mask: bool = False
    rule: MarkRule = MarkRule.NODATA
    gauge: Image | None = None
    threshold: str = "0.3"
    growth: int = 1
    sensitivity: float = 1
    stays_put: bool = False
    tolerance: int = 30

    @property
    def mask_is_guess(self) -> bool:
        """Whether the mask is neither our own nor the user's choice, and so is never written to."""
        return not (self.mask is None or self.mask is self.chosen_mask or is_own_mask(self.mask))

    def choose_mask(self, mask: Layer | None) -> None:
        self.chosen_mask = self.mask = mask

    def leave_mask_as_it_is(self) -> None:
        self.find_damage, self.grow = False, 0

    def choose_task(self, task: TaskChoice) -> None:
        self.noisy, self.unwrap = task.noisy, task.unwrap

    def value_range(self) -> Any:
        if self.period == CUSTOM:
            return number("The range's start", self.low), number("The range's end", self.high)
        return RANGES.get(self.period)

    def nodata_value(self) -> float | None:
        return number("No-data", self.nodata) if self.nodata.strip() else None

    def settings(self) -> Settings | None:
        if self.preset == AUTOMATIC:
            return None
        return Settings(**{name: _literal(text) for name, text in self.parameters.items()})

    def options(self, *, colour: bool) -> Options:
        """Return the options that apply, leaving out those whose controls are hidden."""
        applies = {None: True, "colour": colour, "denoising": self.noisy}
        plain = {k: getattr(self, k) for k, each in PLAIN_OPTIONS.items() if applies[each.only_for]}
        plain["unwrap"] &= not colour
        if self.preset != AUTOMATIC or self.method == GIVEN:
            del plain["method"]
        return Options(
            value_range=None if colour else self.value_range(),
            nodata=self.nodata_value(),
            settings=self.settings(),
            **plain,
        )

    def shown_parameters(self) -> dict[str, str]:
        """Return the parameters to show: a named method's own settings, if it has any."""
        named = named_settings(self.method, self.noisy) if self.preset == AUTOMATIC else None
        return texts(named) if named else self.parameters

    def show_chosen(self, settings: Settings | None) -> None:
        """Let the parameters show what a run chose, unless they are the user's own choice."""
        if self.preset == AUTOMATIC and settings is not None:
            self.parameters = texts(settings)

    def choose_method(self, method: str) -> None:
        if method == GIVEN:
            self.choose_preset(CUSTOM)
        else:
            self.preset, self.method = AUTOMATIC, method

    def choose_preset(self, name: str) -> None:
        self.parameters = texts(PRESETS[name]) if name in PRESETS else self.shown_parameters()
        self.preset, self.method = name, Options.method if name == AUTOMATIC else GIVEN

    def type_parameter(self, text: str) -> None:
        self.parameters = {**self.shown_parameters(), self.parameter: text}
        self.preset, self.method = CUSTOM, GIVEN

    def load(self, options: Options) -> None:
        """Set the controls to options."""
        for name, declaration in PLAIN_OPTIONS.items():
            if (value := getattr(options, name)) in declaration.choices or not declaration.choices:
                setattr(self, name, value)
        self.nodata = "" if options.nodata is None else str(options.nodata)
        if options.value_range is None:
            self.period = AUTOMATIC
        elif options.value_range in RANGES.values():
            self.period = describe(options.value_range)
        else:
            self.low, self.high = map(str, options.value_range)
            self.period = CUSTOM
        stack = Stack.of_options(options)
        if stack is not Stack.PLANES or (options.axes and self.stack is not Stack.THIS_PLANE):
            self.stack = stack
        self.edges = edges_of(options, self.image.ndim if self.image else 2)
        if options.settings is None:
            self.preset = AUTOMATIC
        else:
            self.parameters = texts(options.settings)
            self.preset = next((k for k, v in PRESETS.items() if v == options.settings), CUSTOM)
            self.method = GIVEN
