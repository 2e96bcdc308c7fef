"""The method, and the solver's parameters as they are shown and typed."""

import ast
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ....options import Options
from ....settings import PRESETS, Settings, named_settings

CPPA = "cppa"
GIVEN = "settings"
"""What the Method shows for settings that stand under Advanced."""
TUNED, EDITED = "Tuned to the image", "Custom"
"""What the Preset shows beside the paper's own."""

CPPA_FIELDS = ("alpha", "beta", "gamma", "cycles")
_OF_CYCLES = ("alpha", "beta", "gamma", "step", "tol", "decay")
_OF_FRINGES = ("carrier", "bending")
_OF_DENOISING = ("noise", "speckle", "median_passes", "averaging")


@dataclass(frozen=True)
class Parameters:
    """`base` is what tuning, a preset or a file gave, and `typed` the texts laid over it.

    Unless they are `given`, the parameters only show what the method last chose.
    """

    method: str = Options.method
    base: Settings = field(default_factory=Settings)
    typed: dict[str, str] = field(default_factory=dict)
    given: bool = False

    @classmethod
    def of(cls, options: Options) -> "Parameters":
        settings = options.settings
        if settings is None and options.method == "paper":
            settings = named_settings(options.method, options.noisy)
        if settings is None:
            return cls(options.method)
        own = {name: getattr(settings, name) for name in (*_OF_CYCLES, "cycles", "rim")}
        return cls(CPPA if settings == Settings(**own) else GIVEN, settings, given=True)

    def as_options(self) -> dict[str, Any]:
        if not self.given:
            return {"method": self.method}
        typed = {name: _literal(text) for name, text in self.typed.items()}
        return {"settings": replace(self.base, **typed)}

    @property
    def preset(self) -> str:
        if not self.given:
            return TUNED
        fitting = (name for name, each in PRESETS.items() if each == self.base and not self.typed)
        return next(fitting, EDITED)

    @property
    def is_cppa_by_hand(self) -> bool:
        return self.method == CPPA and self.given

    def text(self, name: str) -> str:
        """Return a parameter as its box shows it, with no digit lost."""
        value = getattr(self.base, name)
        return self.typed.get(name, "" if value is None else str(value))

    def number(self, name: str) -> float:
        """Return one of `CPPA_FIELDS`. Of weights that differ by direction, it is the largest."""
        return np.max(_literal(self.text(name))).item()

    def advanced(self, noisy: bool) -> list[str]:
        """Return the parameters that have an effect, and no field of their own."""
        if self.method == CPPA:
            return [name for name in _OF_CYCLES if name not in CPPA_FIELDS]
        idle = ["noise_model"]  # Nobody could type it.
        idle += _OF_CYCLES * (_literal(self.text("cycles")) == 0)
        idle += _OF_FRINGES * (self.text("start") == "paper")
        idle += _OF_DENOISING * (not noisy)
        return [each.name for each in fields(Settings) if each.name not in idle]

    def with_preset(self, name: str) -> "Parameters":
        if name in PRESETS:
            return Parameters(CPPA, PRESETS[name], given=True)
        return Parameters(CPPA, self.base)

    def with_tuned(self, settings: Settings | None) -> "Parameters":
        """Show what the method chose, unless the parameters are the user's own."""
        return self if self.given or settings is None else replace(self, base=settings)

    def with_text(self, name: str, text: str) -> "Parameters":
        method = CPPA if self.method == CPPA else GIVEN
        return Parameters(method, self.base, {**self.typed, name: text}, given=True)

    def with_number(self, name: str, number: float) -> "Parameters":
        """Set one of `CPPA_FIELDS`. Weights that differ by direction keep their ratios."""
        old = getattr(self.base, name)
        if isinstance(old, tuple) and max(old):
            return self.with_text(name, str(tuple(each / max(old) * number for each in old)))
        return self.with_text(name, str(number))


def _literal(text: str) -> Any:
    """Return the value that a text spells, or else the text, for `Settings` to judge."""
    try:
        return ast.literal_eval(text.strip() or "None")
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return text.strip()
