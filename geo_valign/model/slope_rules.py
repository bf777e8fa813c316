"""Check a profile's slopes. This is the evaluator's own statement of those rules.

The solvers have theirs in `solve/problem/slope_limits.py`. The two share only
`station_slopes`, so that each is a check on the other.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geo_valign.model.arrays import Bools, Ints, true_runs
from geo_valign.model.corridor import TUNNEL, Corridor, Station
from geo_valign.model.findings import Finding, finding
from geo_valign.model.profile import Profile
from geo_valign.model.stretches import Zone, find_stretches, slope_zones
from geo_valign.model.tolerances import GRADIENT_SLACK, LENGTH_SLACK
from geo_valign.settings import Settings
from geo_valign.text import with_others

_LONG_GRADE_GRADIENT = 24.0
_LONG_GRADE_RISE = 16.0
"""GB 50157 asks for a check of the train on a grade that passes both, in ‰ and in metres."""


@dataclass(frozen=True)
class _Slope:
    """One slope, with its gradient in ‰. `zones` are all that it touches."""

    name: str
    start: float
    length: float
    straight: float
    gradient: float
    zones: list[Zone]
    at_station: bool
    in_tunnel: bool
    tied: bool


def station_slopes(stations: tuple[Station, ...], profile: Profile) -> Bools:
    """Which slopes hold the middle of a platform."""
    middles = [station.middle for station in stations]
    holds = np.zeros(len(profile) - 1, bool)
    holds[np.searchsorted(profile.chainage[1:-1], middles)] = True
    return holds


def check_slopes(
    corridor: Corridor, settings: Settings, profile: Profile, structure: Ints
) -> Iterator[Finding]:
    """A finding for each rule on each slope and platform."""
    yield from _check_platforms(corridor, profile)
    yield from _check_straight_stretches(corridor, settings, profile)
    yield from _check_transitions(corridor, settings, profile)
    yield from _check_gradient_changes(corridor, settings, profile)
    ties = _ties(corridor, settings, profile)
    for index, chainage, key in ties:
        gradient = profile.gradients[index] * 1000
        wanted = getattr(settings.design, key)
        message = f"The gradient is {gradient:.2f} ‰, and design.{key} is {wanted:g} ‰"
        yield finding("end_gradient", chainage, -abs(gradient - wanted), "‰", message)

    tied = [index for index, _, _ in ties]
    slopes = list(_slopes(corridor, settings, profile, structure, tied))
    if corridor.closed:
        yield from check_closure(corridor, profile)
        slopes = _joined_at_closure(corridor, slopes)
    for slope in slopes:
        least = settings.design.min_straight
        message = f"{slope.name} has {slope.straight:.1f} m of straight; the least is {least:g} m"
        yield finding("straight", slope.start, slope.straight - least, "m", message)
        if slope.at_station:
            yield from _check_station_slope(settings, slope)
        else:
            yield from _check_ordinary_slope(settings, slope)


def check_closure(corridor: Corridor, profile: Profile) -> Iterator[Finding]:
    """A ring ends at the level and the gradient with which it starts."""
    start_level, end_level = profile.level(np.array([corridor.start, corridor.end]))
    message = f"The ring starts at a level of {start_level:.3f} m and ends at {end_level:.3f} m"
    yield finding("closure", 0.0, -abs(end_level - start_level), "m", message)
    first, last = 1000 * profile.gradients[[0, -1]]
    message = f"The ring starts at a gradient of {first:.2f} ‰ and ends at {last:.2f} ‰"
    yield finding("closure", 0.0, -abs(last - first), "‰", message)


def _joined_at_closure(corridor: Corridor, slopes: list[_Slope]) -> list[_Slope]:
    """The last slope of a ring and the first are one, which holds the first station's platform."""
    if len(slopes) == 1:
        return slopes
    first, *inner, last = slopes
    joined = replace(
        first,
        name=_slope_name(corridor, last.start, first.start + first.length),
        start=last.start,
        length=last.length + first.length,
        straight=last.straight + first.straight,
        zones=last.zones + first.zones,
    )
    return [*inner, joined]


def _slope_name(corridor: Corridor, start: float, end: float) -> str:
    return f"The slope from {corridor.label(start)} to {corridor.label(end)}"


def _ties(corridor: Corridor, settings: Settings, profile: Profile) -> list[tuple[int, float, str]]:
    """The slope, the chainage and the key of each fixed end gradient that the profile reaches."""
    ties = []
    if settings.design.start_gradient is not None and corridor.start == 0:
        ties.append((0, corridor.start, "start_gradient"))
    if settings.design.end_gradient is not None and corridor.end == corridor.plan.length:
        ties.append((len(profile) - 2, corridor.end, "end_gradient"))
    return ties


def _slopes(
    corridor: Corridor, settings: Settings, profile: Profile, structure: Ints, tied: list[int]
) -> Iterator[_Slope]:
    zones = slope_zones(corridor, settings)
    first_samples = np.searchsorted(corridor.chainage, profile.chainage)
    first_samples[-1] = len(corridor.chainage)
    at_station = station_slopes(corridor.stations, profile)
    # Python's own numbers are several times quicker to put into words than NumPy's.
    chainages = profile.chainage.tolist()
    straights = (profile.curve_starts[1:] - profile.curve_ends[:-1]).tolist()
    for index, gradient in enumerate(profile.gradients.tolist()):
        start, end = chainages[index : index + 2]
        inset = min(LENGTH_SLACK, (end - start) / 4)
        samples = slice(first_samples[index], first_samples[index + 1])
        yield _Slope(
            name=_slope_name(corridor, start, end),
            start=start,
            length=end - start,
            straight=straights[index],
            gradient=gradient * 1000,
            zones=[zone for zone in zones if zone.start < end - inset and zone.end > start + inset],
            at_station=bool(at_station[index]),
            in_tunnel=bool((structure[samples] == TUNNEL).any()),
            tied=index in tied,
        )


def _check_station_slope(settings: Settings, slope: _Slope) -> Iterator[Finding]:
    design = settings.design
    miss = min(abs(slope.gradient - allowed) for allowed in design.station_gradients)
    listed = ", ".join(f"{allowed:g}" for allowed in design.station_gradients)
    message = f"{slope.name} holds a platform at {slope.gradient:.2f} ‰; allowed are {listed} ‰"
    yield finding("station_gradient", slope.start, -miss, "‰", message)

    steepest = min(zone.max_station_gradient for zone in slope.zones)
    if math.isfinite(steepest):
        message = f"{slope.name} is at {slope.gradient:.2f} ‰; a stretch allows {steepest:g} ‰"
        yield finding("gradient", slope.start, steepest - abs(slope.gradient), "‰", message)

    longest = design.max_station_slope_length
    if longest is not None:
        message = (
            f"{slope.name} holds a platform and is {slope.length:.1f} m long; "
            f"the most is {longest:g} m"
        )
        yield finding("station_slope_length", slope.start, longest - slope.length, "m", message)


def _check_ordinary_slope(settings: Settings, slope: _Slope) -> Iterator[Finding]:
    shortest = settings.min_slope_length
    message = f"{slope.name} is {slope.length:.1f} m long; the least is {shortest:g} m"
    yield finding("slope_length", slope.start, slope.length - shortest, "m", message)

    greatest = min(zone.max_gradient for zone in slope.zones)
    least = max(zone.min_gradient for zone in slope.zones)
    must_drain = slope.in_tunnel or not settings.design.min_gradient_tunnels_only
    if slope.tied or not must_drain:
        least = 0.0
    spare = greatest - abs(slope.gradient)
    if least > 0:
        spare = min(spare, abs(slope.gradient) - least)
    message = (
        f"{slope.name} is at {slope.gradient:.2f} ‰; "
        f"allowed is {least:g} to {greatest:g} ‰, up or down"
    )
    yield finding("gradient", slope.start, spare, "‰", message)


def _gap_to_curves(profile: Profile, start: float, end: float) -> np.ndarray:
    """How far a range is from the curve at each VPI; negative if they overlap."""
    return np.maximum(start - profile.curve_ends, profile.curve_starts - end)


def _check_platforms(corridor: Corridor, profile: Profile) -> Iterator[Finding]:
    if len(profile) == 2:
        return
    for station in corridor.stops:
        spare = _gap_to_curves(profile, station.start, station.end)[1:-1].min()
        state = "is clear of" if spare >= -LENGTH_SLACK else "is not on one slope, clear of"
        message = f"The platform of {station.name} {state} vertical curves"
        yield finding("platform", station.chainage, spare, "m", message)


def _check_clear_of_curves(
    corridor: Corridor, profile: Profile, rule: str, span: tuple[float, float], name: str
) -> Iterator[Finding]:
    """A finding for the vertical curve that is nearest to a span, or furthest into it."""
    curves = np.flatnonzero(profile.curve_lengths > 0)
    if not len(curves):
        return
    gaps = _gap_to_curves(profile, *span)[curves]
    chainage = profile.chainage[curves[gaps.argmin()]]
    state = "is clear of" if gaps.min() >= -LENGTH_SLACK else "overlaps"
    message = f"The vertical curve at {corridor.label(chainage)} {state} {name}"
    yield finding(rule, chainage, gaps.min(), "m", message)


def _check_straight_stretches(
    corridor: Corridor, settings: Settings, profile: Profile
) -> Iterator[Finding]:
    for stretch in find_stretches(corridor, settings):
        if not stretch.rules.vertical_curves:
            span = (stretch.start, stretch.end)
            name = f"{stretch.name}, which may have none"
            yield from _check_clear_of_curves(corridor, profile, "vertical_curves", span, name)


def _check_transitions(
    corridor: Corridor, settings: Settings, profile: Profile
) -> Iterator[Finding]:
    if not settings.design.curves_off_transitions:
        return
    for start, end in corridor.transitions:
        name = f"the transition curve from {corridor.label(start)} to {corridor.label(end)}"
        yield from _check_clear_of_curves(corridor, profile, "transition", (start, end), name)


def _check_gradient_changes(
    corridor: Corridor, settings: Settings, profile: Profile
) -> Iterator[Finding]:
    greatest = settings.design.max_gradient_change
    if greatest is None:
        return
    changes = 1000 * np.abs(profile.changes)
    for chainage, change in zip(profile.chainage[1:-1], changes[1:-1], strict=True):
        message = (
            f"The gradient changes by {change:.2f} ‰ at {corridor.label(chainage)}; "
            f"the most is {greatest:g} ‰"
        )
        yield finding("gradient_change", chainage, greatest - change, "‰", message)


def long_grade_advice(corridor: Corridor, settings: Settings, profile: Profile) -> list[str]:
    """Grades that break no rule, but on which the preset's code asks for a check of the train."""
    if settings.design.preset != "gb50157":
        return []
    grades = []
    for sign, verb in ((1, "rises"), (-1, "falls")):
        steep = sign * profile.gradients * 1000 > _LONG_GRADE_GRADIENT + GRADIENT_SLACK
        for first, last in true_runs(steep):
            rise = abs(profile.elevation[last] - profile.elevation[first])
            if rise >= _LONG_GRADE_RISE:
                start, end = map(corridor.label, profile.chainage[[first, last]])
                grades.append((rise, verb, f"from {start} to {end}"))
    if not grades:
        return []
    # The greatest come first, since they are the ones that the check turns on.
    (rise, verb, place), *others = sorted(grades, key=lambda grade: -grade[0])
    greatest = (
        f"The grade {place} is over {_LONG_GRADE_GRADIENT:g} ‰ and {verb} {rise:.1f} m. "
        "GB 50157 asks for a check of train performance on such a grade, from "
        f"{_LONG_GRADE_RISE:g} m of rise or fall."
    )
    return [with_others(greatest, [f"{rise:.1f} m {place}" for rise, _, place in others])]
