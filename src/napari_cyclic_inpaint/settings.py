"""The solver's parameters, checked once, and the paper's presets."""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

STARTS = ("paper",)
MAX_CYCLES = 1_000_000


def checked_number(
    name: str, value: Any, *, positive: bool = False, most: float = math.inf
) -> float:
    """Return `value` as a finite float that is not negative, or say what is wrong with it."""
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= value < 1e300:
        number = float(value)
        if number <= most and (number > 0 or not positive):
            return number
    wanted = "above 0" if positive else "of 0 or more"
    limit = f" and at most {most:g}" if most < math.inf else ""
    raise ValueError(f"{name} must be a finite number {wanted}{limit}; got {value!r:.60}.")


def checked_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, str | int | None) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise ValueError(f"{name} must be one of {listed}; got {value!r:.60}.")


def _checked_weight(name: str, value: Any, length: int) -> float | tuple[float, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return checked_number(name, value)
    if len(value) != length:
        raise ValueError(f"{name} must be one number or {length} numbers; got {len(value)}.")
    return tuple(checked_number(name, each) for each in value)


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings:
    """Every choice that the solver makes, in radians whatever the image's unit."""

    alpha: float | tuple[float, ...] = 0.5
    beta: float | tuple[float, ...] = 0.25
    gamma: float = 0.25
    start: str = "paper"
    step: float = math.pi / 2
    cycles: int = 700
    tol: float | None = None

    def __post_init__(self) -> None:
        cycles: Any = self.cycles
        if isinstance(cycles, bool) or not (
            isinstance(cycles, Integral) and 0 <= int(cycles) <= MAX_CYCLES
        ):
            raise ValueError(
                f"cycles must be a whole number from 0 to {MAX_CYCLES:,}; got {cycles!r:.60}."
            )
        checked_choice("start", self.start, STARTS)
        checked = {
            "alpha": _checked_weight("alpha", self.alpha, 4),
            "beta": _checked_weight("beta", self.beta, 2),
            "gamma": checked_number("gamma", self.gamma),
            "step": checked_number("step", self.step, positive=True),
            "cycles": int(cycles),
            "tol": None if self.tol is None else checked_number("tol", self.tol, positive=True),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not np.hstack([self.alpha, self.beta, self.gamma]).any():
            raise ValueError("alpha, beta and gamma are all zero; make at least one positive.")

    def __repr__(self) -> str:
        pairs = (f"{field.name}={getattr(self, field.name)!r}" for field in fields(self))
        return f"Settings({', '.join(pairs)})"


PRESETS = {
    "Paper: smooth regions": Settings(alpha=0.5, beta=0.25, gamma=0.25, cycles=2000),
    "Paper: blocks and edges": Settings(alpha=2, beta=1, gamma=1, cycles=2000),
    "Paper: sparse samples": Settings(alpha=(1, 1, 0, 0), beta=1, gamma=1, cycles=700),
    "Paper: noisy interferogram": Settings(alpha=0.25, beta=0.75, gamma=0.75, cycles=700),
}
