"""The cheapest chain of cells from the first sample to the last, by dynamic programming.

A state is a sample, a class of the gradient that leads to it, a method and a cell of levels. The
first and last cells reach to infinity: each stands for all the cells that would lie beyond it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from geo_valign.compiled import inlined, kernel, unsigned
from geo_valign.model.arrays import Floats, Ints, Records, record_type, records

METHOD_PIECE = record_type(
    sample=int, method=int, bottom=float, top=float, constant=float, rate=float
)
"""A method may be used from `bottom` to `top`, for at least constant + rate × level."""
END_PRICES = record_type(entering=float, leaving=float, at_start=float, at_end=float)
"""What a stretch of one method pays where it meets another, and at each end of the line."""
GRADIENT_CLASS = record_type(sample=int, low=float, high=float, least_rise=int, most_rise=int)
"""A range of gradient on the way to a sample, and by how many cells the rail then rises."""
_SPAN = record_type(first=int, last=int, column=int)
"""Some cells, and where in a row of costs the first of them is kept."""


class Cells(NamedTuple):
    """Cell j begins at the level bottom + j × height."""

    bottom: float
    height: float
    number: int

    def holding(self, level: Floats) -> Ints:
        return np.clip((level - self.bottom) / self.height, 0, self.number - 1).astype(np.int64)


class Climbs(NamedTuple):
    """How a chain may go on from sample to sample.

    `classes` are sorted by sample and then by gradient, and the first sample has one. A class may
    follow any class of the sample before that is no further from it than its sample's `turn`. The
    rail may lie outside its cell by the sample's `blur`.
    """

    classes: Records
    turn: Floats
    blur: Floats


class _Chain(NamedTuple):
    """`spans` has the cells of each sample and method, and `piece_spans` those of each piece.

    `columns` counts the cells of all methods at each sample.
    """

    cells: Cells
    climbs: Climbs
    first_class: Ints
    pieces: Records
    first_piece: Ints
    piece_spans: Records
    spans: Records
    columns: Ints
    end_prices: Records


class _Scratch(NamedTuple):
    """`costs` has a row for each class, at the even and at the odd samples."""

    costs: Floats
    prices: Floats
    window: Floats
    spare_window: Floats


def sorted_by_sample(tables: list[Records]) -> Records:
    """One table of all their rows. Those of one sample keep their order."""
    # NumPy copies whole rows many times faster if it does not know of their columns.
    kind = tables[0].dtype
    rows = np.concatenate([table.view(f"V{kind.itemsize}") for table in tables]).view(kind)
    return rows.take(np.argsort(rows["sample"], kind="stable"))


def cheapest_chain(cells: Cells, climbs: Climbs, pieces: Records, end_prices: Records) -> float:
    """Its cost; infinite if none gets through. The pieces are sorted by sample, then method."""
    samples = np.arange(len(climbs.turn) + 1)
    blur = climbs.blur[pieces["sample"]]
    first = cells.holding(pieces["bottom"] - blur)
    last = cells.holding(pieces["top"] + blur) + 1
    spans = _spans(pieces, first, last, (len(climbs.turn), len(end_prices)))
    owner = pieces["sample"], pieces["method"]
    column = spans["column"][owner] + first - spans["first"][owner]
    chain = _Chain(
        cells=cells,
        climbs=climbs,
        first_class=np.searchsorted(climbs.classes["sample"], samples),
        pieces=pieces,
        first_piece=np.searchsorted(pieces["sample"], samples),
        piece_spans=records(_SPAN, first=first, last=last, column=column),
        spans=spans,
        columns=(spans["last"] - spans["first"]).sum(axis=1),
        end_prices=end_prices,
    )
    columns = chain.columns.max()
    widest = columns + 2 * np.abs([climbs.classes["least_rise"], climbs.classes["most_rise"]]).max()
    costs = np.empty((2, np.diff(chain.first_class).max(), columns))
    _sweep(chain, _Scratch(costs, *np.empty((3, widest))))

    at_end = costs[samples[-2] % 2, : chain.first_class[-1] - chain.first_class[-2]]
    leaving = np.repeat(end_prices["at_end"], spans[-1]["last"] - spans[-1]["first"])
    return float(np.min(at_end[:, : len(leaving)] + leaving, initial=math.inf))


def cells_at_each_sample(cells: Cells, pieces: Records) -> Ints:
    """How many are swept for each class, by all methods together."""
    shape = (pieces["sample"].max(initial=0) + 1, pieces["method"].max(initial=0) + 1)
    spans = _spans(pieces, cells.holding(pieces["bottom"]), cells.holding(pieces["top"]) + 1, shape)
    return np.asarray(np.sum(spans["last"] - spans["first"], axis=1))


def _spans(pieces: Records, first: Ints, last: Ints, shape: tuple[int, int]) -> Records:
    """For each sample and method, the cells from its lowest piece to its highest."""
    owner = np.ravel_multi_index((pieces["sample"], pieces["method"]), shape)
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    spans = np.zeros(shape, _SPAN)
    spans.ravel()["first"][owner[starts]] = np.minimum.reduceat(first, starts)
    spans.ravel()["last"][owner[starts]] = np.maximum.reduceat(last, starts)
    sizes = spans["last"] - spans["first"]
    spans["column"] = sizes.cumsum(axis=1) - sizes
    return spans


# These take no more of a `_Chain` than they need, since each array handed over slows compiling.


@inlined
def _price_cells(cells: Cells, blur: float, piece: Any, span: Any, prices: Floats) -> None:
    """Lower the prices of a piece's cells to its own least in each."""
    rate = piece.rate
    constant = piece.constant
    least = constant
    if rate != 0:
        least += rate * (piece.bottom if rate > 0 else piece.top)
    # The cell at the piece's cheap end may be endless. Any other is cheapest at one of its edges.
    others = span.last - span.first - 1
    at_cheap_end = span.column + (others if rate < 0 else 0)
    prices[at_cheap_end] = min(prices[at_cheap_end], least)
    first = unsigned(span.column + (rate >= 0))
    first_edge = cells.bottom + (span.first + 1) * cells.height + (blur if rate < 0 else -blur)
    for i in range(unsigned(others)):
        at_edge = constant + rate * (first_edge + i * cells.height)
        prices[first + i] = min(prices[first + i], max(at_edge, least))


@inlined
def _may_precede(behind: Records, low: float, high: float) -> tuple[int, int]:
    """The range of those classes that have a gradient from `low` to `high`."""
    first = 0
    while first < len(behind) and behind[first].high < low:
        first += 1
    last = first
    while last < len(behind) and behind[last].low <= high:
        last += 1
    return first, last


@inlined
def _gather(before: Floats, span: Any, change: float, start: int, window: Floats) -> None:
    """Lower the window, whose cells begin at `start`, to the costs so far in a span + `change`.

    `before` has a row of them for each class that may be followed.
    """
    first = max(span.first, start)
    count = min(span.last, start + len(window)) - first
    source = unsigned(span.column + first - span.first)
    target = unsigned(first - start)
    # There are mostly three rows, which one pass takes together.
    row = 0
    while count > 0 and row < len(before):
        second = min(row + 1, len(before) - 1)
        third = min(row + 2, len(before) - 1)
        for i in range(unsigned(count)):
            column = source + i
            least = min(min(before[row, column], before[second, column]), before[third, column])
            window[target + i] = min(window[target + i], least + change)
        row += 3


@inlined
def _open_the_ends(onward: Any, bottom: int, top: int, window: Floats) -> None:
    """Let the first and the last cell, at these places in the window, stand for all beyond them."""
    # The rail may come from any level beyond them…
    for i in range(bottom):
        window[i] = window[bottom]
    for i in range(top + 1, len(window)):
        window[i] = window[top]
    # …and go to any. Only the outermost cell is reached from the place that takes these costs.
    for i in range(bottom - onward.most_rise):
        window[i + 1] = min(window[i + 1], window[i])
    for i in range(len(window) - 1, top - onward.least_rise, -1):
        window[i - 1] = min(window[i - 1], window[i])


@inlined
def _arrive(window: Floats, spare: Floats, width: int, prices: Floats, costs: Floats) -> None:
    """Make costs[i] the least of window[i:i + width], plus prices[i]."""
    # Each round doubles the number of neighbours of which an entry is the least.
    covered = 1
    while 2 * covered < width:
        for i in range(unsigned(len(costs) + width - 2 * covered)):
            spare[i] = min(window[i], window[i + unsigned(covered)])
        window, spare = spare, window
        covered *= 2
    for i in range(unsigned(len(costs))):
        costs[i] = min(window[i], window[i + unsigned(width - covered)]) + prices[i]


@kernel
def _sweep(chain: _Chain, scratch: _Scratch) -> None:
    cells, climbs, ends = chain.cells, chain.climbs, chain.end_prices
    behind = climbs.classes[:0]
    for sample in range(len(chain.spans)):
        prices = scratch.prices[: chain.columns[sample]]
        prices[:] = math.inf
        for index in range(chain.first_piece[sample], chain.first_piece[sample + 1]):
            piece = chain.pieces[index]
            _price_cells(cells, climbs.blur[sample], piece, chain.piece_spans[index], prices)

        classes = climbs.classes[chain.first_class[sample] : chain.first_class[sample + 1]]
        turn = climbs.turn[sample]
        for row in range(len(classes)):
            onward = classes[row]
            reach = max(onward.most_rise, -onward.least_rise)
            first, last = _may_precede(behind, onward.low - turn, onward.high + turn)
            before = scratch.costs[1 - sample % 2, first:last]
            for method in range(len(ends)):
                span = chain.spans[sample, method]
                count = span.last - span.first
                if count == 0:
                    continue
                # The window has the least cost from which each cell within reach can be left.
                start = span.first - reach
                window = scratch.window[: count + 2 * reach]
                window[:] = math.inf if sample else ends[method].at_start
                for old in range(len(ends)):
                    change = ends[old].leaving + ends[method].entering if old != method else 0.0
                    _gather(before, chain.spans[sample - 1, old], change, start, window)
                _open_the_ends(onward, -start, cells.number - 1 - start, window)
                _arrive(
                    window[reach - onward.most_rise :],
                    scratch.spare_window,
                    onward.most_rise - onward.least_rise + 1,
                    prices[span.column :],
                    scratch.costs[sample % 2, row, span.column : span.column + count],
                )
        behind = classes
