"""One pass over a neighbourhood: the cheapest chain of choices, by dynamic programming.

A state is a choice for one VPI and a cell of levels. It keeps the exact level of the cheapest way
into that cell, so every gradient stays exactly round, whatever the length of its slope.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geo_valign.compiled import inlined, kernel, unsigned
from geo_valign.model.arrays import Bools, Floats, Records
from geo_valign.model.profile import Profile
from geo_valign.solve.grid.round_values.choices import Neighbourhood
from geo_valign.solve.grid.rows import (
    Changes,
    Row,
    blank_changes,
    note_checkpoints,
    note_sump,
    sum_up,
)
from geo_valign.solve.problem.objective import Objective
from geo_valign.solve.problem.shape import Corner
from geo_valign.solve.problem.slope_limits import End, Slope, SlopeLimits, fits_room, slope_room


class _States(NamedTuple):
    """Those of one VPI, by choice and cell. `source` is the flat index of the state before."""

    choices: Records
    cost: Floats
    level: Floats
    source: NDArray[np.int32]
    spacing: float


class _PriceSpace(NamedTuple):
    """Scratch space for a row that reaches `margin` cells past the states at each end."""

    prices: Floats
    changes: Changes
    margin: int


def cheapest_chain(
    near: Neighbourhood, objective: Objective, level_tolerance: float
) -> Profile | None:
    """None if no chain gets through. The ends may miss their fixed levels by `level_tolerance`."""
    problem = near.problem
    cells = 2 * near.reach.cells + 1
    row_size = cells + 2 * near.reach.margin
    space = _PriceSpace(np.empty(row_size), blank_changes(row_size), near.reach.margin)
    cuts = near.cuts(objective.field.chainage)
    tables = near.choices(objective)

    states = _unreached(tables[0], cells, near.spacing)
    states.level[:] = tables[0]["lowest"][:, None] + near.spacing * np.arange(cells)
    states.cost[:] = 0
    _hold_to_level(states, problem.start, near.spacing / 2)
    start_levels = states.level
    sources = []
    for vpi, choices in enumerate(tables):
        if vpi > 0:
            previous = states
            states = _unreached(choices, cells, near.spacing)
            _join(problem.limits, previous, states, np.zeros(len(previous.choices), bool))
            sources.append(states.source)
        _price(objective, states, cuts[vpi], cuts[vpi + 1], space)
    _hold_to_level(states, problem.end, level_tolerance)
    if np.isinf(states.cost.min(initial=np.inf)):
        return None

    path = [int(states.cost.argmin())]
    for source in sources[::-1]:
        path.append(int(source.flat[path[-1]]))
    path.reverse()
    chosen = [table[state // cells] for table, state in zip(tables, path, strict=True)]
    return _profile_of(near, np.array(chosen), start_levels.flat[path[0]])


def _unreached(choices: Records, cells: int, spacing: float) -> _States:
    shape = (len(choices), cells)
    return _States(
        choices, np.full(shape, np.inf), np.zeros(shape), np.zeros(shape, np.int32), spacing
    )


def _hold_to_level(states: _States, end: End, tolerance: float) -> None:
    if not math.isnan(end.level):
        states.cost[np.abs(states.level - end.level) > tolerance] = np.inf


def _profile_of(near: Neighbourhood, chosen: Records, start_level: float) -> Profile:
    rises = chosen["after"][:-1] * np.diff(chosen["chainage"])
    level = start_level + np.append(0.0, np.cumsum(rises))
    # Where two slopes have come to the same gradient, they are one.
    is_vpi = chosen["before"] != chosen["after"]
    is_vpi[[0, -1]] = True
    return near.problem.profile(chosen["chainage"][is_vpi], level[is_vpi])


@kernel
def _join(limits: SlopeLimits, previous: _States, states: _States, may_follow: Bools) -> None:
    """Reach each state from the cheapest of the VPI before, by a slope that keeps the limits.

    `may_follow` is scratch space, with a place for each choice of the VPI before.
    """
    for target in range(len(states.choices)):
        here = states.choices[target]
        # Twins differ only in the gradient after them. They have the same cells, and mostly the
        # same ways in.
        twin = states.choices[target - 1]
        has_twin = target > 0 and twin.chainage == here.chainage and twin.before == here.before
        has_other_ways = _note_ways_in(limits, previous, states, target, may_follow)
        if has_twin and not has_other_ways:
            _copy_states(states, target - 1, target)
            continue
        for source in range(len(previous.choices)):
            if may_follow[source]:
                rise = here.before * (here.chainage - previous.choices[source].chainage)
                _follow(previous, source, rise, states, target)


@inlined
def _note_ways_in(
    limits: SlopeLimits, previous: _States, states: _States, target: int, may_follow: Bools
) -> bool:
    """Note which choices of the VPI before may lead to a choice. Returns whether any changed."""
    here = states.choices[target]
    has_changed = False
    start = here.chainage
    room = slope_room(limits, start, here.chainage)
    for source in range(unsigned(len(previous.choices))):
        there = previous.choices[source]
        is_allowed = False
        if there.after == here.before:
            if there.chainage != start:
                start = there.chainage
                room = slope_room(limits, start, here.chainage)
            start_change = there.after - there.before
            slope = Slope(start, here.chainage, here.before, start_change, here.after - here.before)
            is_allowed = fits_room(limits, room, slope)
        has_changed |= is_allowed != may_follow[source]
        may_follow[source] = is_allowed
    return has_changed


@inlined
def _copy_states(states: _States, original: int, copy: int) -> None:
    for cell in range(unsigned(states.cost.shape[1])):
        states.cost[copy, cell] = states.cost[original, cell]
        states.level[copy, cell] = states.level[original, cell]
        states.source[copy, cell] = states.source[original, cell]


@inlined
def _follow(previous: _States, source: int, rise: float, states: _States, target: int) -> None:
    cells = states.cost.shape[1]
    lowest = states.choices[target].lowest
    per_metre = 1 / states.spacing
    for cell in range(unsigned(cells)):
        cost = previous.cost[source, cell]
        if cost == math.inf:
            continue
        level = previous.level[source, cell] + rise
        place = (level - lowest) * per_metre + 0.5
        if 0 <= place < cells:
            reached = unsigned(int(place))
            if cost < states.cost[target, reached]:
                states.cost[target, reached] = cost
                states.level[target, reached] = level
                states.source[target, reached] = source * cells + int(cell)


@kernel
def _price(
    objective: Objective, states: _States, first: int, last: int, space: _PriceSpace
) -> None:
    """Add to each state what its corner costs at the checkpoints first:last."""
    prices = space.prices
    margin = space.margin
    for index in range(len(states.choices)):
        choice = states.choices[index]
        corner = Corner(
            choice.chainage,
            choice.before,
            choice.after,
            choice.tangent,
            choice.open_air_before,
            choice.open_air_after,
        )
        row = Row(
            choice.lowest - margin * states.spacing, states.spacing, len(prices), space.changes
        )
        square = note_checkpoints(objective, first, last, corner, row)
        if choice.has_sump:
            note_sump(objective.field, corner, row)
        sum_up(row, square, prices)

        for cell in range(states.cost.shape[1]):
            dearest = max(prices[cell], prices[cell + margin], prices[cell + 2 * margin])
            if dearest < objective.field.open_below:
                states.cost[index, cell] += prices[cell + margin] + choice.price
            else:
                states.cost[index, cell] = math.inf
