"""The sumps that no profile can avoid.

A low point is a sump only if its VPI is in tunnel, and a long curve can put that VPI far from it,
even outside the portals. But curves do not overlap, so the VPI stays in its *valley*: between the
rise before the fall and the fall after the rise. So a valley counts if the rail must dip there, and
nothing but tunnel can be built anywhere in it.
"""

import math

import numpy as np

from geo_valign.model.arrays import Floats, Records, true_runs
from geo_valign.model.corridor import TUNNEL
from geo_valign.model.tolerances import BOUND_NOISE, LEVEL_GRADIENT
from geo_valign.solve.bound.geometry import level_doubt, shortest_slope
from geo_valign.solve.problem.problem import Problem


def fewest_sumps(problem: Problem, pieces: Records) -> int:
    """Of any profile that keeps to the levels and methods of the pieces."""
    # Two slopes lie between two low points. If those can share a sample, they pay only once.
    if 2 * shortest_slope(problem) <= problem.corridor.axis.longest_step:
        return 0

    count = len(problem.samples)
    floor = np.full(count, np.inf)
    ceiling = np.full(count, -np.inf)
    np.minimum.at(floor, pieces["sample"], pieces["bottom"])
    np.maximum.at(ceiling, pieces["sample"], pieces["top"])
    structure = np.array([method.structure for method in problem.methods])[pieces["method"]]
    only_tunnel = np.ones(count, bool)
    only_tunnel[pieces["sample"][structure != TUNNEL]] = False

    # Slopes that count as level could make a smaller rise or fall.
    least_swing = LEVEL_GRADIENT * problem.corridor.end + 2 * (level_doubt(problem) + BOUND_NOISE)
    sumps = 0
    for first, last in true_runs(only_tunnel):
        # No VPI lies past an end of the line, so that closes a valley as a crest does.
        at_start = bool(problem.samples[first] == 0)
        at_end = bool(problem.samples[last - 1] == len(problem.corridor.chainage) - 1)
        swings = _swings(floor[first:last] - least_swing, ceiling[first:last], not at_start)
        # One valley takes a rise, a fall, a rise and a fall, and each further one two more.
        sumps += max((at_start + swings + at_end) // 2 - 1, 0)
    return sumps


def _swings(floor: Floats, ceiling: Floats, rising: bool) -> int:
    """How often the rail must rise and fall by turns. `rising` says which is to come first."""
    swings = 0
    lowest_ceiling = math.inf
    highest_floor = -math.inf
    for low, high in zip(floor.tolist(), ceiling.tolist(), strict=True):
        has_swung = low > lowest_ceiling if rising else high < highest_floor
        if has_swung:
            swings += 1
            rising = not rising
            lowest_ceiling, highest_floor = high, low
        lowest_ceiling = min(lowest_ceiling, high)
        highest_floor = max(highest_floor, low)
    return swings
