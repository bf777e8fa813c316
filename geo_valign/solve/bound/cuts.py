"""How finely levels and gradients are cut. This sets the bound's time and height, never its truth.

A rise is rounded outwards to whole cells, and a turn to whole classes. So cuts are chosen that
divide the limits, and lose nothing to that.
"""

import math
from typing import NamedTuple

import numpy as np

from geo_valign.model.arrays import Floats, Records
from geo_valign.solve.bound.chain import Cells, cells_at_each_sample
from geo_valign.solve.bound.geometry import greatest_turn, steepest_gradient
from geo_valign.solve.problem.band import hard_limits, search_band
from geo_valign.solve.problem.problem import Problem

_PAST_BAND = 1.0
_NEAR_THE_GROUND = 100.0

# With one class of gradient
_FINEST_CELL = 0.01
_CELLS_PER_METRE = 1500
"""Of line. With `_MOST_CELLS` at one sample, this limits the time and the memory."""
_MOST_CELLS = 400_000

# With many. Work is counted in states, of which one takes about a nanosecond.
_FINEST_CELL_OF_A_CLASS = 0.015
_MOST_CLASSES_IN_A_TURN = 4
_LEAST_WORK = 2e8
"""What even a short line may take."""
_WORK_PER_METRE = 7e3
_THOROUGH_WORK_PER_METRE = 5e4
_WORK_OF_A_CLASS = 100
"""At each sample, on top of its cells."""
_MOST_STATES = 4e6
"""At one sample. Each takes 16 bytes."""
_RAMP_TO_CURVE = 4
"""About how much more height an error in gradient gains than the same share in curvature."""
_JUST_WIDER = 1 + 1e-6
"""Keeps noise from letting a turn reach one class further."""


class Cut(NamedTuple):
    """Cells of level, and the gradients that part the classes."""

    cells: Cells
    edges: Floats


def choose_cuts(problem: Problem, pieces: Records, thorough: bool) -> list[Cut]:
    """One with fine cells and a single class, and then any with many classes."""
    steepest = steepest_gradient(problem)
    step = float(problem.corridor.axis.longest_step)
    fine = _fine_cells(problem, steepest * step)
    cuts = [Cut(fine, np.array([-steepest, steepest]))]
    if greatest_turn(problem) >= steepest:
        return cuts

    per_metre = _THOROUGH_WORK_PER_METRE if thorough else _WORK_PER_METRE
    work = max(_LEAST_WORK, per_metre * (problem.end.chainage - problem.start.chainage))
    metres_open = cells_at_each_sample(fine, pieces).astype(np.float64) * fine.height
    for width in _class_widths(problem, metres_open, work)[: 2 if thorough else 1]:
        # A cell is what a class's width rises in a step, so a class rises by one of two numbers.
        height = width * step
        cells = Cells(fine.bottom, height, math.ceil(fine.number * fine.height / height) + 1)
        each_way = math.ceil(steepest / width)
        cuts.append(Cut(cells, width * np.arange(-each_way, each_way + 1, dtype=np.float64)))
    return cuts


def _fine_cells(problem: Problem, greatest_rise: float) -> Cells:
    low, high = hard_limits(problem)
    is_limited = np.isfinite([low, high]).all()
    # The band is slow to find, and is the same as limits that lie near the ground.
    if np.abs([low - problem.ground, high - problem.ground]).max() > _NEAR_THE_GROUND:
        low, high = search_band(problem)
    bottom = float(low.min()) - _PAST_BAND
    span = max(float(high.max() - low.min()), 0.0) + 2 * _PAST_BAND
    # Cells beyond the user's limits are closed, and take no time.
    searched = float(np.mean(high - low)) if is_limited else span
    step = problem.corridor.axis.longest_step
    height = max(_FINEST_CELL, searched / (_CELLS_PER_METRE * step), span / _MOST_CELLS)
    if greatest_rise > height:
        height = greatest_rise / round(greatest_rise / height)
    return Cells(bottom, height, math.ceil(span / height))


def _class_widths(problem: Problem, metres_open: Floats, work: float) -> list[float]:
    """The narrowest that the work allows, the more promising first.

    One divides the greatest turn, and one the greatest gradient. Seldom can one do both.
    """
    steepest = steepest_gradient(problem)
    step = problem.corridor.axis.longest_step
    turn = greatest_turn(problem) * _JUST_WIDER

    def overrun(in_a_turn: int) -> float:
        width = turn / in_a_turn
        classes = 2 * steepest / width
        states = classes * metres_open / (width * step)
        # A class can follow 2 × in_a_turn + 1 others, and the unit of work is for three.
        needed = np.sum(states + classes * _WORK_OF_A_CLASS) * (2 * in_a_turn + 1) / 3
        return float(max(needed / work, states.max() / _MOST_STATES))

    in_a_turn = min(max(int(turn * step / _FINEST_CELL_OF_A_CLASS), 1), _MOST_CLASSES_IN_A_TURN)
    while in_a_turn > 1 and overrun(in_a_turn) > 1:
        in_a_turn -= 1
    # Wider classes have higher cells too, so the work falls with the square of their width.
    width = turn / in_a_turn * math.sqrt(max(overrun(in_a_turn), 1.0))
    if width >= steepest:
        return []
    dividing_gradient = steepest / math.floor(steepest / width)
    if width > turn:
        return [dividing_gradient]
    # A gradient that is too steep gains height all along a ramp, but a turn only in its curves.
    too_steep = width * math.ceil(steepest / width) / steepest - 1
    too_sharp = dividing_gradient / width - 1
    is_better = _RAMP_TO_CURVE * too_steep < too_sharp
    return [width, dividing_gradient] if is_better else [dividing_gradient, width]
