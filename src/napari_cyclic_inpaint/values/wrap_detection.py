"""Telling from their jumps whether values wrap, and at which range.

A wrap is a jump of more than half a period, and a period is at least the values' span. So small
jumps prove values linear. Where large ones could be wraps or true edges, the user is asked.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..errors import Advice, OptionName, Part, RangeError, plane_name, spelled
from .block import Block, known_values
from .jumps import Jumps, find_jumps
from .ranges import Range, common_ranges, covers, describe, filled_ranges, period_of, periods_in

MIN_WRAP_PERIODS = 0.85
"""A jump this large is a wrap. Less suits steep fringes, but 256 is already 0.71 of 360."""

MAX_WRAP_PERIODS = 1.1
"""Jumps up to this size still count as wraps. More allows for noise, and takes in true edges."""

MAX_HALF_JUMP_PERIODS = 0.65
"""Jumps from half a period to this size speak against wraps. More asks the user less often."""

WRAPS_PER_HALF_JUMP = 2
"""Values that overshoot a period may wrap if wraps are this much commoner. Less asks more often."""

MIN_INTEGER_SPAN = 8
"""Integers that span less are rounded noise, and linear. More would miss coarse angles."""

MAX_WRAPPED_SPAN_PERIODS = 1.5
"""Calibrated angles may span this much. More would question values that are unwrapped."""

SLOPE_MISS_SHARE = 0.3
"""A wrapped jump continues a slope if it is off by this share at most. More takes in edges."""

CONTINUING_JUMPS_SHARE = 0.6
"""Steep fringes wrap if this share of their jumps continues a slope. More misses noisy ones."""

END_ZONE = 0.005
"""Values in 0..1 are counted this near an end. A wider zone misses a sharp thinning out."""

INNER_ZONE = (0.01, 0.03)
"""The distances from an end between which values give the density to expect in `END_ZONE`."""

MIN_EXPECTED_END_PX = 20
"""The ends are judged only if this many pixels are expected there. Fewer may lack by chance."""

THIN_END_SHARE = 0.25
"""Ends with under this share of the expected pixels have thinned out. More would doubt turns."""

NODATA_GAP_SHARE = 0.25
"""An extreme may mean no data if a jump exceeds this share of the span, or the rest spans less."""


def _continues_slopes(jumps: Jumps, period: float) -> bool:
    """Tell whether most large jumps are wraps of fringes that are too steep to jump far."""
    large = (jumps.sizes > period / 2) & ~np.isnan(jumps.slopes).all(axis=0)
    wrapped = jumps.sizes[large] - period
    misses = np.fmax.reduce(np.abs(jumps.slopes[:, large] - wrapped))
    # One slope may fit one jump by chance.
    enough = np.count_nonzero(~np.isnan(jumps.slopes[:, large])) >= 2
    return bool(
        enough and np.mean(misses < SLOPE_MISS_SHARE * np.abs(wrapped)) > CONTINUING_JUMPS_SHARE
    )


def _clusters_at(jumps: Jumps, period: float) -> bool:
    """Tell whether jumps of about a period far outnumber those of half a period."""
    wraps = jumps.count(MIN_WRAP_PERIODS * period, MAX_WRAP_PERIODS * period)
    return wraps > WRAPS_PER_HALF_JUMP * jumps.count(period / 2, MAX_HALF_JUMP_PERIODS * period)


def _wraps_at(jumps: Jumps, period: float) -> bool:
    return jumps.largest >= MIN_WRAP_PERIODS * period or _continues_slopes(jumps, period)


def _is_a_share(blocks: Sequence[Block]) -> bool:
    """Tell whether values in 0..1 thin out at both ends, as coherence does and turns do not."""
    values = known_values(blocks).astype(np.float32)
    from_end, (near, far) = np.minimum(values, 1 - values), INNER_ZONE
    expected = np.count_nonzero((from_end > near) & (from_end < far)) * END_ZONE / (far - near)
    found = np.count_nonzero(from_end < END_ZONE)
    return bool(expected > MIN_EXPECTED_END_PX and found < THIN_END_SHARE * expected)


@dataclass(frozen=True)
class _Evidence:
    """`periods` are those that the file's unit allows, if it states one."""

    jumps: Jumps
    dtype: np.dtype
    periods: tuple[float, ...] | None

    def _in_unit(self, ranges: list[Range]) -> list[Range]:
        if self.periods is None:
            return ranges
        return [r for r in ranges if np.isclose(period_of(r), self.periods).any()]

    @property
    def candidates(self) -> list[Range]:
        return self._in_unit(common_ranges(self.dtype, self.jumps.least, self.jumps.most))

    def recognised(self) -> Range | None:
        """Return the one familiar range at which the values wrap."""
        jumps = self.jumps
        common = [r for r in self.candidates if _wraps_at(jumps, period_of(r))]
        if not common and self.periods:  # The unit settles what a smaller jump leaves open.
            common = [r for r in self.candidates if jumps.largest > period_of(r) / 2]
        rare = self._in_unit(filled_ranges(self.dtype, jumps.least, jumps.most))
        found = [r for r in rare if _wraps_at(jumps, period_of(r))] or common
        return (float(found[0][0]), float(found[0][1])) if len(found) == 1 else None

    def may_wrap(self) -> bool:
        jumps, span = self.jumps, self.jumps.span
        if span == 0 or (self.dtype.kind != "f" and span < MIN_INTEGER_SPAN):
            return False
        if self.periods and jumps.largest <= min(self.periods) / 2:
            return False
        return (
            jumps.largest >= MIN_WRAP_PERIODS * span
            or _continues_slopes(jumps, span)
            or any(jumps.largest > period_of(ends) / 2 for ends in self.candidates)
            or any(
                period < span < MAX_WRAPPED_SPAN_PERIODS * period and _clusters_at(jumps, period)
                for period in (math.pi, math.tau, 180, 360)
            )
        )


def _evidence(
    blocks: Sequence[Block], unit: str | None, without: Sequence[float] = ()
) -> _Evidence:
    jumps, dtype, periods = find_jumps(blocks, without), blocks[0].values.dtype, periods_in(unit)
    if periods and dtype.kind != "f" and periods[0] < MIN_INTEGER_SPAN:
        periods = None  # Integers in radians or turns are codes, whose scale was not stated.
    return _Evidence(jumps, dtype, periods)


def _suspected_nodata(
    blocks: Sequence[Block], unit: str | None, whole: _Evidence, may_wrap: bool
) -> tuple[float, Range | None] | None:
    """Return an extreme value that seems to be no measurement, and the range of the others."""
    jumps, gap = whole.jumps, NODATA_GAP_SHARE * whole.jumps.span
    for extreme in (jumps.least, jumps.most) if jumps.largest > gap else ():
        rest = _evidence(blocks, unit, [extreme])
        ends = rest.recognised() if rest.jumps.span > 0 else None
        if ends and not covers(ends, extreme, extreme):
            return extreme, ends
        if may_wrap and 0 < rest.jumps.span < gap:
            return extreme, None
    return None


def _question(whole: _Evidence, suspect: tuple[float, Range | None] | None) -> RangeError:
    jumps, dtype, candidates = whole.jumps, whole.dtype, whole.candidates
    hint: list[Part] = []
    nodata = None
    if suspect:
        nodata, ends = suspect
        # In full, since a rounded value would match no pixel.
        exact = float(str(dtype.type(nodata))) if dtype.kind == "f" else int(nodata)
        hint = [f"If {spelled(exact)[0]} means no data, ", Advice("nodata", exact), ". "]
        candidates = [ends, *(c for c in candidates if c != ends)] if ends else []
    fits = f" They fit {'; or '.join(map(describe, candidates))}." if candidates else ""
    return RangeError(
        f"The range is not clear: values from {jumps.least:g} to {jumps.most:g} jump by up to "
        f"{jumps.largest:g}, which may be a wrap or an edge.{fits} ",
        *hint,
        "If they wrap, ",
        Advice("value_range"),
        " for one full period. If not, ",
        Advice("value_range", "linear"),
        ".",
        candidates=tuple(candidates),
        nodata=nodata,
    )


@dataclass(frozen=True)
class NoWrap:
    """The finding that a sample's values never wrap, which the other blocks must bear out."""

    least: float
    most: float
    unit: str | None

    def __str__(self) -> str:
        return f"The values, from {self.least:g} to {self.most:g}, never wrap"

    def _widened(self, block: Block) -> _Evidence:
        """Judge a block's jumps by the span of all values: a flat block's own is its noise."""
        own = _evidence([block], self.unit)
        least, most = min(self.least, own.jumps.least), max(self.most, own.jumps.most)
        return replace(own, jumps=replace(own.jumps, least=least, most=most))

    def holds_for(self, block: Block) -> bool:
        return not self._widened(block).may_wrap()

    def check(self, block: Block, plane: tuple[int, ...]) -> None:
        """Refuse a block that would be torn."""
        evidence = self._widened(block)
        if not evidence.may_wrap():
            return
        name = f"Plane {plane_name(plane)}" if plane else "A part of the image"
        ends = evidence.recognised()
        raise RangeError(
            f"{name} jumps by {evidence.jumps.largest:g} as if it wraps, though the parts that "
            "were sampled do not. If it does, ",
            Advice("value_range", ends),
            ". If not, ",
            Advice("value_range", "linear"),
            ".",
            candidates=(ends,) if ends else tuple(evidence.candidates),
            plane=plane,
        )


def detect(blocks: Sequence[Block], unit: str | None = None) -> Range | NoWrap:
    """Return the range at which blocks wrap, or that they do not, or raise `RangeError`."""
    if blocks[0].values.dtype.kind == "c":
        return -math.pi, math.pi
    whole = _evidence(blocks, unit)
    if whole.jumps.span < 0:
        raise RangeError(
            "No known pixel was found to tell the range from. Check the mask and ",
            OptionName("nodata"),
            ", or ",
            Advice("value_range"),
            ".",
        )
    if (ends := whole.recognised()) and not (ends == (0, 1) and _is_a_share(blocks)):
        return ends
    may_wrap = whole.may_wrap()
    suspect = _suspected_nodata(blocks, unit, whole, may_wrap)
    if not (may_wrap or suspect):
        return NoWrap(whole.jumps.least, whole.jumps.most, unit)
    if not suspect and (ends := only_range(whole.dtype, whole.jumps.least, whole.jumps.most)):
        return ends
    raise _question(whole, suspect)


def clear_range(blocks: Sequence[Block], unit: str | None = None) -> Range | None:
    """Return the range at which blocks wrap, unless they do not or that is unclear."""
    with suppress(RangeError):
        return None if isinstance(found := detect(blocks, unit), NoWrap) else found
    return None


def only_range(dtype: np.dtype, least: float, most: float) -> Range | None:
    """Return the range of 8-bit values, if their dtype leaves no other."""
    ranges = common_ranges(dtype, least, most)
    is_only = dtype.itemsize == 1 and len(ranges) == 1
    return (float(ranges[0][0]), float(ranges[0][1])) if is_only else None
