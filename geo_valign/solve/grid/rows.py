"""The cost of one shape of track at a whole row of evenly spaced levels.

A checkpoint's cost is piecewise linear in level, so along a row its line changes in only a few
places. Those changes are noted, and one running sum then gives the whole row exactly, however many
checkpoints the shape has.
"""

import math
from typing import NamedTuple

import numpy as np

from geo_valign.compiled import inlined, unsigned
from geo_valign.model.arrays import Bools, Floats, Records, record_type
from geo_valign.model.tolerances import THRESHOLD_MARGIN
from geo_valign.solve.problem.field import CostField
from geo_valign.solve.problem.objective import Objective, cruise_cost, sump_checkpoint
from geo_valign.solve.problem.shape import Corner, in_open_air, shape_at

_CHANGE = record_type(constant=float, rate=float)
BLOCK = 16
"""A row is summed up in blocks of this many levels. Most hold no change, and those are quick."""


class Changes(NamedTuple):
    """Scratch space for a row: a change at each level, and whether each block may hold one."""

    at_level: Records
    in_block: Bools


class Row(NamedTuple):
    """The levels of a corner's VPI: `size` of them, from `base` up.

    At the i-th, which is y, the shape costs constant + rate × y, each summed over the changes
    up to and including the i-th.
    """

    base: float
    spacing: float
    size: int
    changes: Changes


def blank_changes(longest_row: int) -> Changes:
    """Changes may be noted just past the end of a row, where they do no harm."""
    blocks = (longest_row + 1) // BLOCK + 1
    return Changes(np.zeros(blocks * BLOCK, _CHANGE), np.zeros(blocks, bool))


@inlined
def note_change(row: Row, index: int, constant: float, rate: float) -> None:
    """From this level of the row up, add constant + rate × y."""
    change = row.changes.at_level[unsigned(index)]
    change.constant += constant
    change.rate += rate
    row.changes.in_block[unsigned(index) // unsigned(BLOCK)] = True


@inlined
def take_change(row: Row, index: int) -> tuple[float, float]:
    """The change of the constant and of the rate at one level, which is then left blank."""
    change = row.changes.at_level[unsigned(index)]
    taken = (change.constant, change.rate)
    change.constant = 0.0
    change.rate = 0.0
    return taken


@inlined
def clear_past_end(row: Row) -> None:
    take_change(row, row.size)
    take_change(row, row.size + 1)


@inlined
def sum_up(row: Row, square: float, prices: Floats) -> None:
    """Fill in the row's cost at each of its levels. That leaves its changes blank again."""
    constant = 0.0
    rate = 0.0
    for i in range(row.size):
        more_constant, more_rate = take_change(row, i)
        constant += more_constant
        rate += more_rate
        level = row.base + i * row.spacing
        prices[i] = constant + level * (rate + level * square)
    clear_past_end(row)


@inlined
def charge(row: Row, low: float, high: float, price: float) -> None:
    """Add a price to the levels of the row from `low` up to `high`."""
    if low < high and row.base < high and low < row.base + row.size * row.spacing:
        per_metre = 1 / row.spacing
        first = math.ceil(max((low - row.base) * per_metre, 0.0))
        past = math.ceil(min((high - row.base) * per_metre, row.size))
        note_change(row, first, price, 0.0)
        note_change(row, past, -price, 0.0)


@inlined
def _note_steps(field: CostField, piece: int, rise: float, row: Row) -> None:
    """Note each place in the row where a checkpoint, `rise` above the VPI, goes up a piece."""
    highest = row.base + (row.size - 1) * row.spacing
    per_metre = 1 / row.spacing
    while field.pieces[piece].top <= highest + rise:
        below = field.pieces[piece]
        piece = unsigned(piece + 1)
        above = field.pieces[piece]
        index = math.ceil((below.top - rise - row.base) * per_metre)
        steeper = above.rate - below.rate
        note_change(row, index, above.constant - below.constant + steeper * rise, steeper)


@inlined
def _note_entries(field: CostField, checkpoint: int, corner: Corner, rise: float, row: Row) -> None:
    first = unsigned(field.first_entry[checkpoint])
    last = unsigned(field.first_entry[unsigned(checkpoint + 1)])
    earlier = checkpoint
    earlier_rise = rise
    for index in range(first, last):
        entry = field.entries[index]
        # As levels of the VPI: where the track is inside now, and where it was inside before.
        low = entry.low - rise
        high = entry.high - rise
        if high <= row.base or low >= row.base + row.size * row.spacing:
            continue
        if unsigned(entry.earlier) != earlier:
            earlier = unsigned(entry.earlier)
            earlier_rise, _ = shape_at(corner, field.chainage[earlier])
        was_low = entry.earlier_low - earlier_rise
        was_high = entry.earlier_high - earlier_rise
        charge(row, low, min(high, was_low), entry.price)
        charge(row, max(low, was_high), high, entry.price)


@inlined
def note_sump(field: CostField, corner: Corner, row: Row) -> None:
    """Add the price of a sump at the corner, at the levels that put it in tunnel."""
    checkpoint = sump_checkpoint(field, corner.chainage)
    rise, _ = shape_at(corner, field.chainage[checkpoint])
    charge(row, -math.inf, field.tunnel_level[checkpoint] - rise, field.sump)


@inlined
def note_checkpoints(
    objective: Objective, first: int, last: int, corner: Corner, row: Row
) -> float:
    """Add the checkpoints first:last to the row's changes, and return its price on level²."""
    field = objective.field
    constant = 0.0
    rate = 0.0
    square = 0.0
    for checkpoint in range(unsigned(first), unsigned(last)):
        chainage = field.chainage[checkpoint]
        rise, gradient = shape_at(corner, chainage)
        piece = unsigned(field.first_piece[checkpoint])
        while field.pieces[piece].top <= row.base + rise:
            piece = unsigned(piece + 1)

        # The track is at y + rise, so expand its cost in powers of the VPI's level y.
        lowest = field.pieces[piece]
        energy = objective.energy[checkpoint]
        at_rise = lowest.rate + energy.linear + energy.square * rise
        constant += (
            lowest.constant + at_rise * rise + cruise_cost(objective.energy, checkpoint, gradient)
        )
        rate += at_rise + energy.square * rise
        square += energy.square

        _note_steps(field, piece, rise, row)
        _note_entries(field, checkpoint, corner, rise, row)
        if in_open_air(corner, chainage):
            out_of_tunnel = field.tunnel_level[checkpoint] + THRESHOLD_MARGIN - rise
            charge(row, -math.inf, out_of_tunnel, field.blocked)
    note_change(row, 0, constant, rate)
    return square
