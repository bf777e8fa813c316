"""The rules on slopes and curves, stated once for all solvers.

`allowance` says what a slope may be, and `curve_allowance` what a vertical curve may be. The
lattice is built from them, the annealer and the rivals test against them, and the repair takes
them as its constraints. The evaluator has its own statement in `model/slope_rules.py`.

Gradients are ratios.
"""

import math
from typing import NamedTuple

import numpy as np

from geo_valign.compiled import inlined, kernel
from geo_valign.model.arrays import Floats, Records, record_type
from geo_valign.model.profile import CURVE_THRESHOLD
from geo_valign.model.tolerances import (
    GRADIENT_ROUNDING,
    GRADIENT_SLACK,
    LENGTH_ROUNDING,
    RISE_ROUNDING,
    SAME_END,
    SHORTEST_SLOPE,
)

ZONE = record_type(
    start=float,
    end=float,
    min_gradient=float,
    max_gradient=float,
    max_station_gradient=float,
    radius=float,
)
SPAN = record_type(start=float, middle=float, end=float)
TIE_SLACK = GRADIENT_SLACK / 1000
"""A fixed gradient is the designer's, so it counts as a station's if the evaluator says so."""


class End(NamedTuple):
    """What is fixed at one end of the designed stretch; NaN where it is free.

    A slope with a fixed gradient is *tied*. It need not keep the least gradient, but may be at
    most `longest` long, and with `open_air` it may not run in tunnel. A slope that goes on past
    the end runs there for `run`, and is straight for `straight`.
    """

    chainage: float
    level: float = math.nan
    gradient: float = math.nan
    longest: float = math.inf
    open_air: bool = False
    run: float = 0.0
    straight: float = 0.0

    @property
    def is_locked(self) -> bool:
        """Whether it continues a locked profile."""
        return self.run > 0 and not math.isnan(self.level)

    @property
    def is_cut(self) -> bool:
        return self.run > 0 and math.isnan(self.level)


def cut_end(chainage: float) -> End:
    """An end of a window on the line. Its slope may go on past it as far as any rule needs."""
    return End(float(chainage), run=math.inf, straight=math.inf)


class SlopeLimits(NamedTuple):
    """The limits by chainage. All tables are in order along the line.

    `zones` cover the line without a gap. No VPI or curve may lie in a span of `keep_clear`, which
    takes in the `platforms`. With `flat_in_open_air`, only tunnels need the least gradient.
    If the line is `closed`, its last slope and its first are one station slope.
    """

    start: End
    end: End
    zones: Records
    platforms: Records
    keep_clear: Records
    station_gradients: Floats
    min_straight: float
    min_length: float
    max_station_length: float
    max_change: float
    flat_in_open_air: bool
    closed: bool


class Allowance(NamedTuple):
    """What one slope may be.

    The size of its gradient is from `min_gradient` to `max_gradient`. With `may_be_flat` it may be
    less, out of tunnel. A slope `at_station` has one of the station gradients. A tied slope has
    the gradient `tied_to`, which is otherwise NaN.
    """

    at_station: bool
    tied_to: float
    min_gradient: float
    max_gradient: float
    may_be_flat: bool
    open_air: bool
    min_length: float
    max_length: float
    min_straight: float


class CurveAllowance(NamedTuple):
    """What the curve at a VPI may be. All of it must lie from `earliest` to `latest`."""

    radius: float
    max_change: float
    earliest: float
    latest: float


@inlined
def _count_before(spans: Records, chainage: float) -> int:
    """How many of the spans have their middles before a chainage."""
    low = 0
    high = len(spans)
    while low < high:
        half = (low + high) // 2
        if spans[half].middle < chainage:
            low = half + 1
        else:
            high = half
    return low


@inlined
def _zone_at(limits: SlopeLimits, chainage: float) -> int:
    zone = 0
    while zone < len(limits.zones) - 1 and limits.zones[zone].end <= chainage:
        zone += 1
    return zone


@inlined
def holds_platform(limits: SlopeLimits, start: float, end: float) -> bool:
    return _count_before(limits.platforms, end) > _count_before(limits.platforms, start)


@kernel
def allowance(limits: SlopeLimits, start: float, end: float, at_station: bool) -> Allowance:
    """What a slope from `start` to `end` may be, with or without a platform on it."""
    # A slope keeps the gradient limits of every zone that it touches.
    min_gradient = 0.0
    max_gradient = math.inf
    first_zone = _zone_at(limits, start + LENGTH_ROUNDING)
    last_zone = max(_zone_at(limits, end - LENGTH_ROUNDING), first_zone)
    for index in range(first_zone, last_zone + 1):
        zone = limits.zones[index]
        if at_station:
            max_gradient = min(max_gradient, zone.max_station_gradient)
        else:
            min_gradient = max(min_gradient, zone.min_gradient)
            max_gradient = min(max_gradient, zone.max_gradient)

    min_length = 0.0 if at_station else limits.min_length
    max_length = limits.max_station_length if at_station else math.inf
    min_straight = limits.min_straight
    tied_to = math.nan
    open_air = False
    for fixed, chainage in ((limits.start, start), (limits.end, end)):
        if abs(chainage - fixed.chainage) >= SAME_END:
            continue
        min_length -= fixed.run
        min_straight -= fixed.straight
        if not math.isnan(fixed.gradient):
            if abs(fixed.gradient - tied_to) * (end - start) > RISE_ROUNDING:
                max_length = 0.0  # One slope cannot keep two different ties.
            tied_to = fixed.gradient
            min_gradient = 0.0
            max_gradient += TIE_SLACK
            open_air |= fixed.open_air and not at_station
            max_length = min(max_length, fixed.longest)
    return Allowance(
        at_station,
        tied_to,
        min_gradient,
        max_gradient,
        limits.flat_in_open_air,
        open_air,
        max(min_length, 0.0),
        max_length,
        max(min_straight, 0.0),
    )


@inlined
def slope_allowance(limits: SlopeLimits, start: float, end: float) -> Allowance:
    return allowance(limits, start, end, holds_platform(limits, start, end))


@inlined
def radius_at(limits: SlopeLimits, chainage: float) -> float:
    return limits.zones[_zone_at(limits, chainage)].radius


@kernel
def curve_allowance(limits: SlopeLimits, chainage: float) -> CurveAllowance:
    """What the curve at a VPI may be. An end of the designed stretch has none, and is free."""
    earliest = -math.inf
    latest = math.inf
    if limits.start.chainage + SAME_END < chainage < limits.end.chainage - SAME_END:
        ahead = _count_before(limits.keep_clear, chainage)
        if ahead > 0:
            earliest = limits.keep_clear[ahead - 1].end
        if ahead < len(limits.keep_clear):
            latest = limits.keep_clear[ahead].start
    return CurveAllowance(radius_at(limits, chainage), limits.max_change, earliest, latest)


@kernel
def tangent_length(radius: float, change: float) -> float:
    """Half the length of the curve at a change of gradient. A small change needs none."""
    if abs(change) < CURVE_THRESHOLD:
        return 0.0
    return radius * abs(change) / 2


@kernel
def needs_open_air(allowed: Allowance, gradient: float) -> bool:
    """Whether the slope is too flat to drain a tunnel."""
    return allowed.open_air or abs(gradient) < allowed.min_gradient - GRADIENT_ROUNDING


@inlined
def within_gradient_limits(allowed: Allowance, gradient: float, may_be_flat: bool) -> float:
    """The nearest gradient of the same sign that is neither too flat nor too steep."""
    least = 0.0 if may_be_flat else allowed.min_gradient
    return math.copysign(min(max(abs(gradient), least), allowed.max_gradient), gradient)


@inlined
def _nearest_station_gradient(limits: SlopeLimits, allowed: Allowance, gradient: float) -> float:
    """Infinite if all of them are too steep here."""
    nearest = math.inf
    for option in limits.station_gradients:
        gentle_enough = abs(option) <= allowed.max_gradient + GRADIENT_ROUNDING
        if gentle_enough and abs(option - gradient) < abs(nearest - gradient):
            nearest = option
    return nearest


@kernel
def nearest_gradient(limits: SlopeLimits, allowed: Allowance, gradient: float) -> float:
    """The allowed gradient that is nearest to this one."""
    if not math.isnan(allowed.tied_to):
        return allowed.tied_to
    if allowed.at_station:
        return _nearest_station_gradient(limits, allowed, gradient)
    return within_gradient_limits(allowed, gradient, allowed.may_be_flat)


class Slope(NamedTuple):
    """A slope between two VPIs, with the change of gradient at each."""

    start: float
    end: float
    gradient: float
    start_change: float
    end_change: float


@inlined
def _keeps_gradient(limits: SlopeLimits, allowed: Allowance, slope: Slope) -> bool:
    gradient = slope.gradient
    tied = not math.isnan(allowed.tied_to)
    if tied and abs(gradient - allowed.tied_to) * (slope.end - slope.start) > RISE_ROUNDING:
        return False
    if allowed.at_station:
        miss = abs(gradient - _nearest_station_gradient(limits, allowed, gradient))
        return miss <= (TIE_SLACK if tied else GRADIENT_ROUNDING)
    permitted = within_gradient_limits(allowed, gradient, allowed.may_be_flat)
    return abs(gradient - permitted) <= GRADIENT_ROUNDING


@inlined
def _curve_fits(room: CurveAllowance, chainage: float, change: float) -> bool:
    reach = tangent_length(room.radius, change)
    spare = min(chainage - room.earliest, room.latest - chainage) - reach
    return spare >= -LENGTH_ROUNDING and abs(change) <= room.max_change + 2 * GRADIENT_ROUNDING


class SlopeRoom(NamedTuple):
    """What a slope between two chainages may be, and the curve at each of its ends."""

    allowed: Allowance
    at_start: CurveAllowance
    at_end: CurveAllowance


@inlined
def slope_room(limits: SlopeLimits, start: float, end: float) -> SlopeRoom:
    allowed = slope_allowance(limits, start, end)
    return SlopeRoom(allowed, curve_allowance(limits, start), curve_allowance(limits, end))


@kernel
def keeps_limits(limits: SlopeLimits, slope: Slope) -> bool:
    """Whether a slope and its two curves are within their allowances, to rounding."""
    return fits_room(limits, slope_room(limits, slope.start, slope.end), slope)


@inlined
def fits_room(limits: SlopeLimits, room: SlopeRoom, slope: Slope) -> bool:
    """As `keeps_limits`, for many slopes between the same two chainages."""
    allowed, at_start, at_end = room
    length = slope.end - slope.start
    straight = length - tangent_length(at_start.radius, slope.start_change)
    straight -= tangent_length(at_end.radius, slope.end_change)
    return (
        length > SHORTEST_SLOPE
        and allowed.min_length - LENGTH_ROUNDING <= length <= allowed.max_length + LENGTH_ROUNDING
        and straight >= allowed.min_straight - LENGTH_ROUNDING
        and _keeps_gradient(limits, allowed, slope)
        and _curve_fits(at_start, slope.start, slope.start_change)
        and _curve_fits(at_end, slope.end, slope.end_change)
    )


def zone_allowances(limits: SlopeLimits, at_station: bool = False) -> list[Allowance]:
    """What a slope may be inside each zone, away from the ends of the designed stretch."""
    starts = np.maximum(limits.zones["start"], limits.start.chainage)
    ends = np.minimum(limits.zones["end"], limits.end.chainage)
    return [allowance(limits, middle, middle, at_station) for middle in (starts + ends) / 2]


def end_allowance(limits: SlopeLimits, end: End) -> Allowance:
    """What an ordinary slope that reaches one end of the designed stretch may be."""
    if end.chainage == limits.start.chainage:
        return allowance(limits, end.chainage, end.chainage + SHORTEST_SLOPE, False)
    return allowance(limits, end.chainage - SHORTEST_SLOPE, end.chainage, False)
