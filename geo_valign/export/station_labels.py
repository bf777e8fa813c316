"""Stations' names and numbers in the picture of `inspect`, placed so that none hides another."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
import shapely
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from geo_valign.model.arrays import Floats

_POINTS_PER_INCH = 72
# These are in points.
_LETTER_SIZE = 8
_DIGIT_WIDTH = 5.2
_NAME_PITCH = 11.0
"""The least distance along the section between two slanting names."""
_LEADER_HEIGHT = 14.0
MARKER_SIZE = 6.0
_CLEARANCE = 1.0
"""Between a number and anything else on the plan."""

_SIDES = ((1, -1), (-1, 1), (1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
"""Where a number may stand from its station, to the right and up, in order of preference."""


def add_names(
    section: Axes, chainages: Sequence[float], names: Sequence[str], style: dict[str, Any]
) -> list[Annotation]:
    """Write each name above the section, on a leader from its station."""
    return [
        section.annotate(
            name,
            xy=(chainage, 1),
            xycoords=section.get_xaxis_transform(),
            xytext=(0, _LEADER_HEIGHT),
            textcoords="offset points",
            rotation=60,
            rotation_mode="anchor",
            va="center",
            size=_LETTER_SIZE,
            annotation_clip=False,
            arrowprops={
                "arrowstyle": "-",
                "linewidth": 0.6,
                "relpos": (0, 0),
                "patchA": None,
                "shrinkA": 0,
                "shrinkB": 0,
            },
            **style,
        )
        for chainage, name in zip(chainages, names, strict=True)
    ]


def spread_names(section: Axes, names: list[Annotation]) -> None:
    """Move crowded names apart, once the figure is laid out. Too many are thinned out evenly."""
    frame = _in_points(section, section.bbox.get_points())
    left, right = frame[:, 0]
    room_for = int((right - left) / _NAME_PITCH) + 1
    shown = names[:: math.ceil(len(names) / room_for)]
    for name in names:
        name.set_visible(name in shown)

    wanted = _in_points(section, section.transData.transform([name.xy for name in shown]))[:, 0]
    # Less one pitch for each name before it, the places need only be in order.
    pitches = _NAME_PITCH * np.arange(len(shown))
    in_order = scipy.optimize.isotonic_regression(wanted - pitches).x
    places = np.clip(in_order, left, right - pitches[-1]) + pitches
    for name, shift in zip(shown, places - wanted, strict=True):
        name.set_position((shift, _LEADER_HEIGHT))


def add_numbers(plan: Axes, line: Floats, stations: Floats) -> None:
    """Number the stations, once the figure is laid out. A number with no room is left out."""
    plan.apply_aspect()
    centres = _in_points(plan, plan.transData.transform(stations))
    frame = shapely.box(*_in_points(plan, plan.bbox.get_points()).ravel())
    taken = [
        shapely.LineString(_in_points(plan, plan.transData.transform(line))),
        shapely.MultiPoint(centres).buffer(MARKER_SIZE / 2),
    ]
    for number, (station, centre) in enumerate(zip(stations, centres, strict=True), start=1):
        half_size = np.array([_DIGIT_WIDTH * len(str(number)), _LETTER_SIZE]) / 2
        for side in _SIDES:
            offset = (half_size + MARKER_SIZE / 2 + 2 * _CLEARANCE) * side
            middle = centre + offset
            box = shapely.box(*(middle - half_size), *(middle + half_size))
            is_free = frame.contains(box) and not shapely.dwithin(taken, box, _CLEARANCE).any()
            # Beside another station, it would be read as that one's number.
            is_own = np.hypot(*(centres - middle).T).argmin() == number - 1
            if is_free and is_own:
                taken.append(box)
                plan.annotate(
                    str(number),
                    xy=station,
                    xytext=offset,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=_LETTER_SIZE,
                )
                break


def _in_points(axes: Axes, pixels: Floats) -> Floats:
    return pixels * _POINTS_PER_INCH / axes.figure.dpi
