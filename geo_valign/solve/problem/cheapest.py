"""One method and one price for each height of each sample, safe against errors in the ground.

The solvers do not carry the method in their state. They search on the cheapest one at each height
and pay the end prices where that changes, which is never less than the evaluator's best sequence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_valign.model.arrays import Bools, Floats, Ints
from geo_valign.model.offers import Offer, Pieces
from geo_valign.model.ranges import Ranges, cells
from geo_valign.model.tolerances import HEIGHT_ROUNDING

NO_PREFERENCE = -1
_JOINT_SURCHARGE = 1.001
"""A joint costs a little more than either side of it, so nothing is gained by staying in it."""


@dataclass(frozen=True, eq=False)
class Cheapest:
    """The price at every height that may be used, and the `method` of each piece."""

    pieces: Pieces
    method: Ints

    def method_at(self, sample: Ints, height: Floats) -> Ints:
        """-1 at a height that may not be used."""
        return np.append(self.method, -1)[self.pieces.heights.find(sample, height)]

    def heights_of(self, method: int, samples: Ints) -> Ranges:
        """At each sample, from the least to the greatest height at which it is the method."""
        own = self.pieces.heights[self.method == method]
        heights = Ranges.at(samples, np.inf, -np.inf)
        np.minimum.at(heights.low, own.place - samples[0], own.low)
        np.maximum.at(heights.high, own.place - samples[0], own.high)
        return heights

    def replaced_by(self, other: "Cheapest") -> "Cheapest":
        """These prices, but the other's at each sample that it has."""
        ours = self.pieces
        theirs = other.pieces
        heights = Ranges.joined([ours.heights, theirs.heights])
        is_kept = np.ones(len(heights), bool)
        is_kept[: len(ours.heights)] = ~np.isin(ours.heights.place, theirs.heights.place)
        rows = np.flatnonzero(is_kept)
        rows = rows[np.argsort(heights.place[rows], kind="stable")]
        base = np.append(ours.base, theirs.base)[rows]
        rate = np.append(ours.rate, theirs.rate)[rows]
        method = np.append(self.method, other.method)[rows]
        return Cheapest(Pieces(heights[rows], base, rate), method)


class MethodPrices:
    """Every method's price on one set of cells.

    A method is *steady* at a height if it could still be used there, with no jump in its price,
    were the height out by `margin`. A *joint* is a height at which no method is steady, but some
    method is usable whatever the error. Any other height is closed.
    """

    def __init__(self, offers: list[Offer], samples: Ints, margin: float):
        steady = [offer.pieces(samples, margin) for offer in offers]
        usable = [offer.usable_heights(samples) for offer in offers]
        safe = Ranges.joined(usable).union().widened(-margin)
        heights = cells(samples, safe, *usable, *(pieces.heights for pieces in steady))
        self._heights = heights[safe.hold(heights.place, heights.low)]

        # Each has a row for each method. A base is infinite where the method is not on offer.
        lines = [pieces.line_at(self._heights.place, self._heights.low) for pieces in steady]
        self._base = np.array([base for base, _ in lines])
        self._rate = np.array([rate for _, rate in lines])
        self._price_joints(offers, np.isinf(self._base).all(axis=0))

    def _price_joints(self, offers: list[Offer], is_joint: Bools) -> None:
        """Give each joint its dearest price, and the method that the surveyed ground would get."""
        parts = self._heights[is_joint]
        joints, _ = parts.fused(parts.touches_next())

        def prices(heights: Ranges, share: float) -> Floats:
            return np.array([offer.price(heights.place, heights.inner(share)) for offer in offers])

        dearest = np.max([prices(joints, share).min(axis=0) for share in (0.0, 0.5, 1.0)], axis=0)
        price = _JOINT_SURCHARGE * dearest[joints.find(parts.place, parts.low)]
        method = prices(parts, 0.5).argmin(axis=0)
        self._base[method, np.flatnonzero(is_joint)] = price

    @cached_property
    def cheapest(self) -> Cheapest:
        return _lower_envelope(self._heights, self._base, self._rate)

    def preferring(self, preferred: Ints) -> Cheapest:
        """`preferred` has a method for each sample of the line, used wherever it is on offer."""
        # Few samples have a preference as a rule, so only those are worked out again.
        cell = np.flatnonzero(preferred[self._heights.place] != NO_PREFERENCE)
        heights = self._heights[cell]
        base = self._base[:, cell]
        is_preferred = np.arange(len(base))[:, None] == preferred[heights.place]
        on_offer = (is_preferred & np.isfinite(base)).any(axis=0)
        base[on_offer & ~is_preferred] = np.inf
        return self.cheapest.replaced_by(_lower_envelope(heights, base, self._rate[:, cell]))


def _lower_envelope(heights: Ranges, base: Floats, rate: Floats) -> Cheapest:
    """Cut each cell where two methods' prices cross, until one is the cheapest throughout it."""

    def cheapest_at(share: float) -> Ints:
        return np.asarray((base + rate * heights.inner(share)).argmin(axis=0))

    for _ in range(len(base)):
        cell = np.arange(len(heights))
        lower = cheapest_at(0.0)
        upper = cheapest_at(1.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = (base[upper, cell] - base[lower, cell]) / (
                rate[lower, cell] - rate[upper, cell]
            )
        inside = heights.widened(-HEIGHT_ROUNDING)
        is_cut = (crossing > inside.low) & (crossing < inside.high)
        if not is_cut.any():
            break
        parent = np.repeat(cell, 1 + is_cut)
        lower_part = np.searchsorted(parent, cell[is_cut])
        heights = heights[parent]
        heights.high[lower_part] = crossing[is_cut]
        heights.low[lower_part + 1] = crossing[is_cut]
        base = base[:, parent]
        rate = rate[:, parent]

    method = cheapest_at(0.5)
    cell = np.flatnonzero(np.isfinite(base).any(axis=0))
    method = method[cell]
    return _fused(Pieces(heights[cell], base[method, cell], rate[method, cell]), method)


def _fused(pieces: Pieces, method: Ints) -> Cheapest:
    """Join the cells that only the knots of other methods have parted."""
    same_as_next = pieces.heights.touches_next()
    for column in (method, pieces.base, pieces.rate):
        same_as_next[:-1] &= column[:-1] == column[1:]
    heights, kept = pieces.heights.fused(same_as_next)
    return Cheapest(Pieces(heights, pieces.base[kept], pieces.rate[kept]), method[kept])
