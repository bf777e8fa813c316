"""Which of a profile's chainages and gradients are not the round values that drawings have.

An odd value breaks no rule, and is only warned of. What the project itself fixes is never odd: the
ends of the line, station gradients, end gradients, and all that is locked.
"""

import math

import numpy as np

from geo_valign.model.arrays import Bools, Floats
from geo_valign.model.barriers import level_controls
from geo_valign.model.corridor import Corridor
from geo_valign.model.profile import Profile
from geo_valign.model.slope_rules import station_slopes
from geo_valign.model.tolerances import LENGTH_ROUNDING, RISE_ROUNDING
from geo_valign.settings import Settings
from geo_valign.text import counted, listed

_MOST_NAMED = 3


def _distance_to_multiple(values: Floats, step: float) -> Floats:
    return np.abs(values - step * np.round(values / step))


def _locked(corridor: Corridor, chainage: Floats) -> Bools:
    if corridor.locked is None:
        return np.zeros(len(chainage), bool)
    return corridor.locked.keeps(corridor.plan, chainage)


def odd_vpis(corridor: Corridor, settings: Settings, profile: Profile) -> list[int]:
    """The VPIs whose stations are no multiple of design.round_chainage."""
    step = settings.design.round_chainage
    if not step:
        return []
    stations = np.array([corridor.plan.stationing.value(vpi) for vpi in profile.chainage])
    is_odd = _distance_to_multiple(stations, step) > LENGTH_ROUNDING
    is_odd[[0, -1]] = False
    is_odd &= ~(_locked(corridor, profile.curve_starts) | _locked(corridor, profile.curve_ends))
    return np.flatnonzero(is_odd).tolist()


def odd_slopes(corridor: Corridor, settings: Settings, profile: Profile) -> list[int]:
    """The slopes whose gradients are no multiple of design.round_gradient."""
    design = settings.design
    if not design.round_gradient:
        return []
    miss = _distance_to_multiple(profile.gradients, design.round_gradient / 1000)
    is_odd = miss * np.diff(profile.chainage) > RISE_ROUNDING
    is_odd &= ~station_slopes(corridor.stops, profile)
    is_odd[0] &= design.start_gradient is None
    is_odd[-1] &= design.end_gradient is None
    is_odd &= ~_locked(corridor, profile.curve_starts[:-1])
    is_odd &= ~_locked(corridor, profile.curve_ends[1:])
    return np.flatnonzero(is_odd).tolist()


def odd_slopes_excused(corridor: Corridor, settings: Settings) -> int:
    """How many odd gradients fixed levels may take: one between each of them and the next."""
    controls = level_controls(corridor, settings)
    fixed = sum(control.least == control.greatest for control in controls)
    if corridor.locked is not None:
        fixed += 2
    if corridor.closed:
        return max(fixed, 1)
    return max(fixed - 1, 0)


def round_value_advice(
    corridor: Corridor, settings: Settings, profile: Profile, was_searched: bool
) -> list[str]:
    """A warning of odd chainages and one of odd gradients. A search's also says why it has them."""
    design = settings.design
    notes = []
    vpis = odd_vpis(corridor, settings, profile)
    if vpis:
        places = [corridor.plan.stationing.label(profile.chainage[vpi], 2) for vpi in vpis]
        why = " No profile was found with round ones there." if was_searched else ""
        notes.append(
            f"The profile has {counted(len(vpis), 'VPI')} at no multiple of design.round_chainage "
            f"= {design.round_chainage:g} m: {listed(places, _MOST_NAMED)}.{why}"
        )

    slopes = odd_slopes(corridor, settings, profile)
    if slopes:
        places = [_describe(corridor, profile, slope) for slope in slopes]
        why = f" {_why_odd(corridor, settings, len(slopes))}" if was_searched else ""
        notes.append(
            f"The profile has {counted(len(slopes), 'odd gradient')}, no multiple of "
            f"design.round_gradient = {design.round_gradient:g} ‰: "
            f"{listed(places, _MOST_NAMED)}.{why}"
        )
    return notes


def _describe(corridor: Corridor, profile: Profile, slope: int) -> str:
    start, end = profile.chainage[slope : slope + 2]
    # Enough decimals to show a tenth of a millimetre in the rise, which may be all that is odd.
    decimals = max(math.ceil(math.log10(end - start)) + 1, 2)
    gradient = 1000 * profile.gradients[slope]
    return f"{gradient:.{decimals}f} ‰ from {corridor.label(start)} to {corridor.label(end)}"


def _why_odd(corridor: Corridor, settings: Settings, count: int) -> str:
    if count > odd_slopes_excused(corridor, settings):
        return "No profile was found with round ones there."
    if corridor.closed and corridor.locked is None:
        return "That is to close the ring, and to meet any fixed levels, exactly."
    return "That is to meet the fixed levels exactly."


def wants_round_values(settings: Settings) -> bool:
    return bool(settings.design.round_chainage or settings.design.round_gradient)
