"""What the evaluator's rules on slopes and curves imply for the levels at the samples.

Each limit here holds for every profile that the evaluator accepts, with all of its slack and with
any imported curves. A *chord* is the straight line between the rail at two neighbouring samples.
"""

import math

import numpy as np

from geo_valign.model.arrays import Floats
from geo_valign.model.curve_rules import CURVE_LENGTH_SLACK, RADIUS_SLACK
from geo_valign.model.profile import CURVE_THRESHOLD
from geo_valign.model.ranges import Ranges
from geo_valign.model.stretches import slope_zones
from geo_valign.model.tolerances import GRADIENT_SLACK, LENGTH_SLACK, NOISE
from geo_valign.solve.problem.problem import Problem

_SURELY_SHORT = 2 * LENGTH_SLACK
"""No length that the evaluator accepts falls short by this much."""


def gradient_slack(problem: Problem) -> float:
    """By how much a gradient may miss its rule, as a ratio."""
    # A ring's last slope is checked only against its first, so it has the slack twice.
    return (2 if problem.corridor.plan.closed else 1) * GRADIENT_SLACK / 1000 + NOISE


def is_two_laps(problem: Problem) -> bool:
    """Whether its corridor is a ring that was opened out, with the closure in its middle."""
    return problem.corridor.reach > problem.corridor.plan.length


def level_doubt(problem: Problem) -> float:
    """How far the rail may be from a profile with no jump and no overlap of curves.

    The limits here are those of that profile. It has the jump at a ring's closure taken out, and
    each curve shrunk about its VPI until it clears the next.
    """
    jump = _SURELY_SHORT if is_two_laps(problem) else 0.0
    # Shrinking moves each of two curves by at most half its change of gradient × the overlap.
    greatest_change = 2 * steepest_gradient(problem)
    return jump + greatest_change * _overlap(problem)


def _overlap(problem: Problem) -> float:
    """Of two curves, which the slack allows if the least straight is next to nothing."""
    return max(_SURELY_SHORT - problem.settings.design.min_straight, 0.0)


def shortest_slope(problem: Problem) -> float:
    """A slope is as long as the rule asks, or holds a platform."""
    platforms = [station.end - station.start for station in problem.corridor.stations]
    return min([problem.settings.min_slope_length, *platforms]) - 2 * _SURELY_SHORT


def steepest_gradient(problem: Problem) -> float:
    """Of any chord, up or down. In a curve the gradient lies between those of its slopes."""
    return problem.steepest + gradient_slack(problem)


def straight_platforms(problem: Problem) -> Ranges:
    """Ranges of chainage that each lie on one straight, at a gradient that stations may have."""
    platforms = problem.limits.platforms
    spans = Ranges(np.zeros(len(platforms), np.int64), platforms["start"], platforms["end"])
    # Platforms that overlap are on the same slope.
    return spans.widened(-_SURELY_SHORT).union()


def steepest_chords(problem: Problem) -> Floats:
    """The greatest gradient of each chord. It is less where part of it is on a platform."""
    chainage = problem.chainage
    platforms = straight_platforms(problem)
    on_platform = np.zeros(len(chainage) - 1)
    for start, end in zip(platforms.low, platforms.high, strict=True):
        on_platform += np.diff(np.clip(chainage, start, end))
    share = on_platform / np.diff(chainage)
    gentle = np.abs(problem.limits.station_gradients).max() + gradient_slack(problem)
    return np.asarray(steepest_gradient(problem) * (1 - share) + gentle * share)


def greatest_turn(problem: Problem) -> float:
    """The most by which the gradients of two chords in a row differ.

    That difference is the sum of all changes of gradient under the two chords, each with a weight
    that falls evenly from 1 at the sample between them to 0 at a step from it. The weights'
    integral is one step, so curves alone give at most step × curvature.

    A *kink* is a change too small to need a curve. It has the least straight on each side, and
    half of that is its own. So it adds its size, and takes away what a curve would give over its
    own straight. What is left is greatest for a kink at the sample, and elsewhere is at most that
    times the kink's weight.
    """
    if problem.corridor.locked is not None:
        # A curve that touches a locked part may be as sharp as it likes, however far it reaches.
        return math.inf
    step = problem.corridor.axis.longest_step
    curvature = _greatest_curvature(problem)
    straight = max(problem.settings.design.min_straight - _SURELY_SHORT, 0.0)
    own_side = min(straight / 2, step)
    weight_of_own_straight = 2 * own_side - own_side**2 / step
    excess = max(CURVE_THRESHOLD - curvature * weight_of_own_straight, 0.0)
    at_closure = gradient_slack(problem) if is_two_laps(problem) else 0.0
    return step * curvature + excess * _weight_of_kinks(problem, step, straight) + at_closure


def _greatest_curvature(problem: Problem) -> float:
    """The fastest change of gradient per metre in a curve that the rules ask for."""
    # The least radius of the whole line is taken, since a curve can reach out of its stretch.
    radius = min(zone.curve_radius for zone in slope_zones(problem.corridor, problem.settings))
    # The slack in a curve's length takes most from the radius of the smallest curve.
    radius = (1 - RADIUS_SLACK) * radius - CURVE_LENGTH_SLACK / CURVE_THRESHOLD
    # So does the shrinking of curves that overlap: see `level_doubt`.
    radius -= 2 * _overlap(problem) / CURVE_THRESHOLD
    # On a gradient, an arc bends faster in level than a parabola of the same radius.
    return float((1 + steepest_gradient(problem) ** 2) ** 1.5 / radius)


def _weight_of_kinks(problem: Problem, step: float, straight: float) -> float:
    """The most that the weights of all kinks under two chords can sum to."""
    # The weights of places that are a step or more apart sum to at most 1.
    by_straights = math.ceil(step / straight) if straight else math.inf
    # A VPI beyond each end of the chords counts too, since a kink may have been imported with a
    # curve that reaches in.
    slope = shortest_slope(problem)
    by_slopes = math.ceil(2 * step / slope) + 2 if slope > 0 else math.inf
    return min(by_straights, by_slopes)
