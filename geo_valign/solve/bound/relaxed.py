"""A proven lower bound on the construction cost of any profile that the evaluator accepts.

Levels are cut into cells, and gradients into classes. Any profile is in one cell at each sample,
with one method, and comes to it in one class. It costs at least that cell's least price (`prices`),
and its rules limit which cell and class can follow which (`geometry`, `climbs`). So the cheapest
such chain (`chain`) costs no more than any profile. That holds however they are cut, so the best of
several cuts is taken. The sumps that no profile can avoid are added (`sumps`).

Slope lengths, the least gradient, the gradients of stretches, the timetable, other sumps and a
ring's closure are left out. That can only lower it.
"""

import math
from dataclasses import replace

from geo_valign.model.offers import Offer
from geo_valign.model.site import site_of
from geo_valign.solve.bound.chain import cheapest_chain
from geo_valign.solve.bound.climbs import make_climbs
from geo_valign.solve.bound.cuts import choose_cuts
from geo_valign.solve.bound.prices import end_prices, least_prices
from geo_valign.solve.bound.sumps import fewest_sumps
from geo_valign.solve.problem.problem import Problem

_SUM_NOISE = 1e-12


def construction_bound(problem: Problem, thorough: bool = False) -> float:
    """In capital cost. It is infinite only if no profile exists.

    A `thorough` one may take ten times as long, and is often a little higher.
    """
    offers = _offers(problem)
    bounds = [_relaxed_cost(problem, offers, thorough)]
    # Each bridge is credited one abutment. If that is worth more than a sample's track, it pays
    # to chop a bridge into many, and the bound may be better with no abutments at all.
    one_sample = problem.settings.costs.track * problem.corridor.axis.longest_step
    if any(method.abutment > one_sample for method in problem.methods):
        free = [replace(offer, method=replace(offer.method, abutment=0.0)) for offer in offers]
        bounds.append(_relaxed_cost(problem, free, thorough))
    # Where a profile meets the bound, noise in the two sums must not put the bound above it.
    return max(bounds) * (1 - _SUM_NOISE)


def _offers(problem: Problem) -> list[Offer]:
    """The evaluator has those of the whole line, but a part's own are quicker to make."""
    if len(problem.samples) == len(problem.corridor.chainage):
        return site_of(problem.corridor, problem.settings).offers
    return problem.offers()


def _relaxed_cost(problem: Problem, offers: list[Offer], thorough: bool) -> float:
    pieces = least_prices(problem, offers)
    ends = end_prices([offer.method for offer in offers], problem.corridor.plan.closed)
    best = -math.inf
    for cut in choose_cuts(problem, pieces, thorough):
        if best < math.inf:
            climbs = make_climbs(problem, cut.cells.height, cut.edges)
            best = max(best, cheapest_chain(cut.cells, climbs, pieces, ends))
    sump = problem.settings.costs.sump
    return best + sump * fewest_sumps(problem, pieces) if sump else best
