"""What a sample costs at least, with each method and at each level that is open to it."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from geo_valign.model.arrays import Records, records
from geo_valign.model.barriers import Barrier, level_barriers, region_barrier
from geo_valign.model.corridor import Region
from geo_valign.model.exclusions import open_works_hit
from geo_valign.model.methods import Method
from geo_valign.model.offers import Offer
from geo_valign.model.ranges import Ranges
from geo_valign.model.stretches import with_design_radii
from geo_valign.model.tolerances import BOUND_NOISE, LEVEL_SLACK
from geo_valign.model.treatment import Surcharges
from geo_valign.solve.bound.chain import END_PRICES, METHOD_PIECE, sorted_by_sample
from geo_valign.solve.bound.geometry import is_two_laps, level_doubt, steepest_gradient
from geo_valign.solve.problem.problem import Problem


def least_prices(problem: Problem, offers: list[Offer]) -> Records:
    """Each method's pieces wherever it can be used and no barrier is, sorted by sample."""
    closed = _closed_heights(problem)
    by_rail, by_open_works = _relocations(problem)
    tables = []
    for method, offer in enumerate(offers):
        relocation = by_open_works if offer.method.digs_through_facilities else by_rail
        offer = replace(
            offer,
            excluded=Ranges.joined([_sure_exclusions(problem, offer), closed]),
            treatment=Surcharges.joined([offer.treatment, relocation]),
        )
        tables.append(_pieces_by_level(problem, method, offer))
    return sorted_by_sample(tables)


def end_prices(methods: list[Method], is_ring: bool) -> Records:
    end = np.array([method.end_price for method in methods])
    at_line_end = np.where(
        [method.pays_at_line_ends and not is_ring for method in methods], end, 0.0
    )
    # Abutments are priced pro rata, which is up to one too many on each stretch.
    credit = np.array([method.abutment for method in methods])
    return records(
        END_PRICES,
        entering=end - credit,
        leaving=end,
        at_start=at_line_end - credit,
        at_end=at_line_end,
    )


def _sure_exclusions(problem: Problem, offer: Offer) -> Ranges:
    """A ring's closure is two samples, which may each have a method that the other may not.

    On two laps they are one sample, with the exclusions of both, so there these prove nothing.
    """
    if not is_two_laps(problem):
        return offer.excluded
    closure = problem.corridor.sample_at(problem.corridor.plan.length)
    return offer.excluded[offer.excluded.place != closure]


def _at_samples(problem: Problem, barriers: list[Barrier]) -> Ranges:
    """Heights at the samples with which the rail surely breaks one of the barriers.

    Each is moved to the nearest sample, and narrowed by the evaluator's slack and by as much as the
    track can rise or fall on the way there.
    """
    corridor = problem.corridor
    chainage = np.concatenate([np.zeros(0), *(barrier.chainage for barrier in barriers)])
    low = np.concatenate([np.zeros(0), *(barrier.low for barrier in barriers)])
    high = np.concatenate([np.zeros(0), *(barrier.high for barrier in barriers)])
    samples = problem.samples[problem.nearest_sample(chainage)]
    distance = np.abs(corridor.chainage[samples] - chainage)
    on_the_way = steepest_gradient(problem) * distance + 2 * level_doubt(problem)
    margin = LEVEL_SLACK + BOUND_NOISE + on_the_way
    ground = corridor.ground[samples]
    heights = Ranges(samples, low + margin - ground, high - margin - ground)
    return heights[(chainage >= problem.start.chainage) & (chainage <= problem.end.chainage)]


def _barrier_of(problem: Problem, region: Region) -> Barrier:
    """At its knots, where the evaluator is sure to look."""
    return region_barrier(problem.corridor, problem.settings, region, region.chainage)


def _closed_heights(problem: Problem) -> Ranges:
    """The heights that no accepted profile has, at each sample."""
    corridor = problem.corridor
    barriers = level_barriers(corridor, problem.settings) + _lock_barriers(problem)
    barriers += [_barrier_of(problem, r) for r in corridor.regions if r.must_be_avoided]
    return _at_samples(problem, barriers).union()


def _lock_barriers(problem: Problem) -> list[Barrier]:
    """A floor and a ceiling at the locked profile, at each locked sample."""
    corridor = problem.corridor
    if corridor.locked is None:
        return []
    chainage = corridor.chainage[corridor.locked.keeps(corridor.plan, corridor.chainage)]
    kept = with_design_radii(corridor, problem.settings, corridor.locked.profile)
    level = kept.level(corridor.wrapped(chainage))
    return [
        side("locked", "the lock", chainage, level) for side in (Barrier.floor, Barrier.ceiling)
    ]


def _relocations(problem: Problem) -> tuple[Surcharges, Surcharges]:
    """What a sample pays to move facilities: where only the rail can meet them, and in open works.

    Each one's price is shared equally among the samples nearest its knots. A profile that meets it
    at any of them pays the whole price, and so no less than its shares.
    """
    corridor = problem.corridor
    facilities: dict[str, list[Region]] = defaultdict(list)
    for region in corridor.regions:
        is_near = region.end >= problem.start.chainage and region.start <= problem.end.chainage
        if is_near and region.relocation_cost is not None:
            facilities[region.name].append(region)

    by_rail = []
    by_open_works = []
    for regions in facilities.values():
        heights = _at_samples(problem, [_barrier_of(problem, region) for region in regions])
        met = heights.union()
        dug = Ranges.joined([met, *(open_works_hit(corridor, r) for r in regions)]).union()
        sharing = np.unique(heights.place)
        dug = dug[np.isin(dug.place, sharing)]
        share = min(region.relocation_cost or 0.0 for region in regions) / max(len(sharing), 1)
        by_rail.append(Surcharges(met, np.full(len(met), share)))
        by_open_works.append(Surcharges(dug, np.full(len(dug), share)))
    return Surcharges.joined(by_rail), Surcharges.joined(by_open_works)


def _pieces_by_level(problem: Problem, method: int, offer: Offer) -> Records:
    prices = offer.pieces(problem.samples, never_above=True)
    heights = prices.heights
    ground = problem.corridor.ground[heights.place]
    return records(
        METHOD_PIECE,
        sample=heights.place - problem.samples[0],
        method=method,
        bottom=heights.low + ground,
        top=heights.high + ground,
        constant=prices.base - prices.rate * ground,
        rate=prices.rate,
    )
