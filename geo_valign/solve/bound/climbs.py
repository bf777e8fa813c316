"""The limits of `geometry`, as the classes of gradient through which a chain of cells may go.

Each chord of a profile falls in a class, and each class lets the chain rise by any number of cells
that such a chord can. Off platforms the classes are equal ranges of gradient.

Along a platform they are the listed gradients. Rounding each rise outwards would there let a chain
gain a cell at every sample. So it follows one straight line from its first cell on the platform,
and the prices allow for how far the rail may be from that line's cells.
"""

import numpy as np

from geo_valign.model.arrays import Floats, Ints, Records, records
from geo_valign.model.tolerances import BOUND_NOISE, NOISE
from geo_valign.solve.bound.chain import GRADIENT_CLASS, Climbs, sorted_by_sample
from geo_valign.solve.bound.geometry import (
    gradient_slack,
    greatest_turn,
    level_doubt,
    steepest_chords,
    straight_platforms,
)
from geo_valign.solve.problem.problem import Problem


def make_climbs(problem: Problem, cell_height: float, edges: Floats) -> Climbs:
    """`edges` are the gradients that part the classes off platforms."""
    count = len(problem.samples)
    turns = np.full(count, greatest_turn(problem))
    blur = np.zeros(count)
    is_off_platform = np.arange(count) > 0
    tables = [records(GRADIENT_CLASS, sample=[0], low=-np.inf, high=np.inf)]
    for samples in _platform_samples(problem):
        classes, blur[samples[1:]] = _along_platform(problem, cell_height, samples)
        tables.append(classes)
        is_off_platform[samples[1:]] = False
        turns[samples[2:]] = 0.0
    samples = np.flatnonzero(is_off_platform)
    tables.append(_off_platforms(problem, cell_height, edges, samples, blur))
    return Climbs(sorted_by_sample(tables), turns, blur + level_doubt(problem) + BOUND_NOISE)


def _platform_samples(problem: Problem) -> list[Ints]:
    """The samples on each straight platform that has a chord."""
    platforms = straight_platforms(problem)
    firsts = np.searchsorted(problem.chainage, platforms.low)
    lasts = np.searchsorted(problem.chainage, platforms.high)
    return [np.arange(*ends) for ends in zip(firsts, lasts, strict=True) if ends[1] - ends[0] > 1]


def _along_platform(problem: Problem, cell_height: float, samples: Ints) -> tuple[Records, Floats]:
    """The classes and the blur at each of its samples but the first."""
    gradients = problem.limits.station_gradients
    slack = gradient_slack(problem)
    along = problem.chainage[samples] - problem.chainage[samples[0]]
    rises = np.outer(along, gradients)
    in_cells = np.round(rises / cell_height)
    blur = np.abs(rises - in_cells * cell_height).max(axis=1) + slack * along
    steps = np.diff(in_cells, axis=0)
    classes = records(
        GRADIENT_CLASS,
        sample=samples[1:, None],
        low=gradients - slack,
        high=gradients + slack,
        least_rise=steps,
        most_rise=steps,
    )
    return classes.ravel(), blur[1:]


def _off_platforms(
    problem: Problem, cell_height: float, edges: Floats, samples: Ints, blur: Floats
) -> Records:
    """The classes at those samples. The first after a platform makes up for that one's blur."""
    before = samples[:, None] - 1
    steepest = steepest_chords(problem)[before]
    length = np.diff(problem.chainage)[before]
    low = np.maximum(edges[:-1], -steepest)
    high = np.minimum(edges[1:], steepest)
    classes = records(
        GRADIENT_CLASS,
        sample=samples[:, None],
        low=low,
        high=high,
        least_rise=np.floor((low * length - blur[before]) / cell_height + NOISE),
        most_rise=np.ceil((high * length + blur[before]) / cell_height - NOISE),
    )
    return np.compress((low <= high).ravel(), classes)
