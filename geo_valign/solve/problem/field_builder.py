"""Read a problem's cost field off the model's own prices, barriers and exclusions.

So a new price or limit in the model needs no change here, or in any solver.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from geo_valign.model.arrays import Floats, Ints, Records, records
from geo_valign.model.barriers import Barrier
from geo_valign.model.corridor import TUNNEL
from geo_valign.model.exclusions import Exclusion, open_works_hit
from geo_valign.model.offers import Offer
from geo_valign.model.ranges import Ranges, cells
from geo_valign.model.tolerances import FIXED_LEVEL_ROUNDING, SAME_CHAINAGE, THRESHOLD_MARGIN
from geo_valign.model.treatment import Surcharges, too_near
from geo_valign.solve.problem.cheapest import NO_PREFERENCE, Cheapest, MethodPrices
from geo_valign.solve.problem.field import ENTRY, PIECE, CostField
from geo_valign.solve.problem.obstacles import level_obstacles, region_obstacle
from geo_valign.solve.problem.problem import Problem

_BLOCKED_TIMES = 1e3
"""A blocked level costs this many times the dearest line.

That is far above any sum of real costs, yet small enough that adding and removing it leaves them
intact. The two below are floors for the dearest line, for projects whose prices are nearly zero.
"""
_MOST_VPIS = 1e4
_LEAST_DEAREST = 1e6


@dataclass(frozen=True)
class Ban:
    """Closes off part of the corridor, so that a search finds a different profile."""

    barriers: tuple[Barrier, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()


NO_BAN = Ban()


class FieldBuilder:
    """Makes a problem's cost fields. `weight` scales all construction costs in them."""

    def __init__(self, problem: Problem, weight: float, ban: Ban = NO_BAN):
        self.problem = problem
        self._weight = weight
        self._ban = ban
        self._ground_error = problem.settings.design.ground_tolerance
        self._made: dict[float, CostField] = {}
        self._level_obstacles = cache(partial(level_obstacles, problem))

    def field(
        self,
        level_tolerance: float = FIXED_LEVEL_ROUNDING,
        preferred: Ints | None = None,
        tunnel_price: Floats | None = None,
    ) -> CostField:
        """A field in which fixed levels may be missed by `level_tolerance`.

        `preferred` is as for `MethodPrices.preferring`. Whatever the weight, `tunnel_price` is paid
        by each sample of the line at the levels where its method is a tunnel.
        """
        if not self._has_fixed_levels:
            level_tolerance = FIXED_LEVEL_ROUNDING
        if preferred is not None and (preferred != NO_PREFERENCE).any():
            cheapest = self._prices.preferring(preferred)
            return self._assemble(cheapest, level_tolerance, tunnel_price)
        if tunnel_price is not None and tunnel_price.any():
            return self._assemble(self.cheapest, level_tolerance, tunnel_price)
        if level_tolerance not in self._made:
            self._made[level_tolerance] = self._assemble(self.cheapest, level_tolerance)
        return self._made[level_tolerance]

    def forget(self) -> None:
        """Free the memory of all that can be made again."""
        self._made.clear()
        self._level_obstacles.cache_clear()
        vars(self).pop("_prices", None)

    @property
    def cheapest(self) -> Cheapest:
        return self._prices.cheapest

    @cached_property
    def _designed_samples(self) -> Ints:
        """A sample on a tie has the locked profile's level, and so needs no margin for a method."""
        problem = self.problem
        is_designed = np.ones(len(problem.samples), bool)
        for end in (problem.start, problem.end):
            if end.is_locked:
                is_designed &= np.abs(problem.chainage - end.chainage) > SAME_CHAINAGE
        return problem.samples[is_designed]

    @cached_property
    def _has_fixed_levels(self) -> bool:
        return any(each.fixes_level for each in self._level_obstacles(FIXED_LEVEL_ROUNDING))

    @cached_property
    def _offers(self) -> list[Offer]:
        offers = self.problem.offers(self._ground_error, self._ban.exclusions)
        for index, offer in enumerate(offers):
            if offer.method.digs_through_facilities:
                surcharges = Surcharges.joined([offer.treatment, *self._relocation_by_open_works])
                offers[index] = replace(offer, treatment=surcharges)
        return offers

    @cached_property
    def _relocation_by_open_works(self) -> list[Surcharges]:
        """Each facility's price, spread over its samples, where only a trench or fill meets it.

        Where the rail itself is too near, an entry pays for it.
        """
        corridor = self.problem.corridor
        surcharges = []
        for region in self.problem.regions:
            if region.relocation_cost is not None:
                met = open_works_hit(corridor, region, self._ground_error)
                near = too_near(corridor, self.problem.settings, region)
                under = Ranges(met.place, met.low, np.minimum(met.high, near.low))
                over = Ranges(met.place, np.maximum(met.low, near.high), met.high)
                heights = Ranges.joined([under, over])
                share = region.relocation_cost / len(met)
                surcharges.append(Surcharges(heights, np.full(len(heights), share)))
        return surcharges

    @cached_property
    def _prices(self) -> MethodPrices:
        margin = THRESHOLD_MARGIN + self._ground_error
        return MethodPrices(self._offers, self.problem.samples, margin)

    @cached_property
    def _solid_regions(self) -> list[Barrier]:
        solid = [region for region in self.problem.regions if region.must_be_avoided]
        return [region_obstacle(self.problem, region) for region in solid]

    @cached_property
    def _movable_regions(self) -> list[tuple[Barrier, float]]:
        return [
            (region_obstacle(self.problem, region), region.relocation_cost)
            for region in self.problem.regions
            if region.relocation_cost is not None
        ]

    @cached_property
    def _tunnel_levels(self) -> Floats:
        """At each sample, the highest level that could be in tunnel on any ground."""
        samples = self.problem.samples
        highest = np.full(len(samples), -np.inf)
        for offer in self._offers:
            if offer.method.structure == TUNNEL:
                usable = offer.usable_heights(samples)
                np.maximum.at(highest, usable.place - samples[0], usable.high)
        return self.problem.ground + highest + self._ground_error

    def _assemble(
        self, cheapest: Cheapest, level_tolerance: float, tunnel_price: Floats | None = None
    ) -> CostField:
        problem = self.problem
        barriers = [
            *self._ban.barriers,
            *self._level_obstacles(level_tolerance),
            *self._solid_regions,
        ]
        checked = [*barriers, *(barrier for barrier, _ in self._movable_regions)]
        chainage = np.unique(np.concatenate([problem.chainage, *(b.chainage for b in checked)]))
        sample_checkpoints = np.searchsorted(chainage, problem.chainage)

        blocked = self._blocked_price(cheapest)
        checkpoint, pieces = self._pieces(cheapest, barriers, chainage, blocked, tunnel_price)
        entries = self._entries(cheapest, chainage)
        tunnel_level = np.full(len(chainage), -np.inf)
        tunnel_level[sample_checkpoints] = self._tunnel_levels
        each_and_past = np.arange(len(chainage) + 1)
        return CostField(
            chainage=chainage,
            first_piece=np.searchsorted(checkpoint, each_and_past),
            pieces=pieces,
            first_entry=np.searchsorted(entries["checkpoint"], each_and_past),
            entries=entries,
            tunnel_level=tunnel_level,
            sample_checkpoints=sample_checkpoints,
            sample_edges=problem.corridor.edges[problem.samples[1:]],
            sump=self._weight * problem.settings.costs.sump,
            blocked=blocked,
            open_below=blocked / 2,
        )

    def _blocked_price(self, cheapest: Cheapest) -> float:
        pieces = cheapest.pieces
        dearest = np.zeros(len(self.problem.corridor.chainage))
        for share in (0.0, 1.0):
            price = pieces.base + pieces.rate * pieces.heights.inner(share)
            np.maximum.at(dearest, pieces.heights.place, price)
        entering = sum(2 * method.end_price for method in self.problem.methods)
        entering += sum(price for _, price in self._movable_regions)
        penalties = _MOST_VPIS * self.problem.settings.vpi_penalty
        return _BLOCKED_TIMES * float(max(dearest.sum() + entering, penalties, _LEAST_DEAREST))

    def _pieces(
        self,
        cheapest: Cheapest,
        barriers: list[Barrier],
        chainage: Floats,
        blocked: float,
        tunnel_price: Floats | None,
    ) -> tuple[Ints, Records]:
        """Lay the barriers over the prices. Returns each piece's checkpoint, and the pieces."""
        corridor = self.problem.corridor
        heights = cheapest.pieces.heights
        ground = corridor.ground[heights.place]
        checkpoint_of_sample = np.searchsorted(chainage, corridor.chainage)
        priced = Ranges(
            checkpoint_of_sample[heights.place], heights.low + ground, heights.high + ground
        )
        closed = Ranges.joined(
            Ranges(np.searchsorted(chainage, barrier.chainage), barrier.low, barrier.high)
            for barrier in barriers
        )
        levels = cells(np.arange(len(chainage)), priced, closed)

        # A checkpoint that is no sample costs nothing. The 0 at the end stands for that.
        piece = priced.find(levels.place, levels.low)
        constant = (
            self._weight
            * np.append(cheapest.pieces.base - cheapest.pieces.rate * ground, 0.0)[piece]
        )
        rate = self._weight * np.append(cheapest.pieces.rate, 0.0)[piece]
        if tunnel_price is not None:
            is_tunnel = np.array([method.structure == TUNNEL for method in self.problem.methods])
            for_drag = is_tunnel[cheapest.method] * tunnel_price[heights.place]
            constant += np.append(for_drag, 0.0)[piece]
        is_sample = np.isin(levels.place, checkpoint_of_sample[self._designed_samples])
        is_closed = closed.hold(levels.place, levels.low) | (is_sample & (piece < 0))
        constant[is_closed] = blocked
        rate[is_closed] = 0.0

        same_as_next = levels.touches_next()
        same_as_next[:-1] &= (constant[:-1] == constant[1:]) & (rate[:-1] == rate[1:])
        levels, kept = levels.fused(same_as_next)
        pieces = records(
            PIECE, bottom=levels.low, top=levels.high, constant=constant[kept], rate=rate[kept]
        )
        return levels.place, pieces

    def _entries(self, cheapest: Cheapest, chainage: Floats) -> Records:
        """The prices of ends of methods, and of facilities that the rail displaces."""
        problem = self.problem
        tables = [np.zeros(0, ENTRY)]
        for index, method in enumerate(problem.methods):
            heights = cheapest.heights_of(index, problem.samples)
            low = heights.low + problem.ground
            high = heights.high + problem.ground
            levels = Barrier("", "", problem.chainage, low, high)
            # Both ends of a stretch of one method are paid on entering it.
            entries = _entries_into(levels, 2 * method.end_price, chainage)
            # A ring starts with the method that it ends with, so it enters none there.
            tables.append(entries[1:] if problem.closed else entries)
            if not (method.pays_at_line_ends or problem.closed):
                refunds = entries[[0, -1]]
                refunds["earlier_high"] = -np.inf
                refunds["price"] = -method.end_price
                tables.append(refunds)
        for barrier, price in self._movable_regions:
            tables.append(_entries_into(barrier, price, chainage))

        table = np.concatenate(tables, dtype=ENTRY)
        table["price"] *= self._weight
        table = table[(table["price"] != 0) & (table["low"] < table["high"])]
        return table[np.argsort(table["checkpoint"], kind="stable")]


def _entries_into(levels: Barrier, price: float, chainage: Floats) -> Records:
    """An entry at each of its chainages. At the first, nothing went before, so all of it pays."""
    checkpoint = np.searchsorted(chainage, levels.chainage)
    return records(
        ENTRY,
        checkpoint=checkpoint,
        low=levels.low,
        high=levels.high,
        earlier=np.append(checkpoint[0], checkpoint[:-1]),
        earlier_low=np.append(0.0, levels.low[:-1]),
        earlier_high=np.append(0.0, levels.high[:-1]),
        price=price,
    )
