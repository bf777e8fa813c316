"""Profiles that really differ from the best: in a stretch's method, or an obstacle's side."""

from collections.abc import Iterator

import numpy as np

from geo_valign.evaluator import Evaluation
from geo_valign.model.arrays import Bools, true_runs
from geo_valign.model.barriers import Barrier, region_barrier
from geo_valign.model.corridor import Region
from geo_valign.model.exclusions import Exclusion
from geo_valign.model.methods import Method
from geo_valign.model.ranges import Ranges
from geo_valign.solve.candidate import Candidate
from geo_valign.solve.grid.grids import quick_grid, scouting_grid
from geo_valign.solve.grid.priced_passes import Pass, run_pass
from geo_valign.solve.grid.round_values.schedule import search_round_values
from geo_valign.solve.grid.timetable import meet_timetable
from geo_valign.solve.problem.field_builder import Ban
from geo_valign.solve.rounds import polish
from geo_valign.solve.search import Progress, Search

# In metres.
_REAL_STRETCH = 200.0
"""A shorter stretch of another method is a detail."""
_STATION_WORTH = 1000.0
"""A station of another method is as great a difference as a stretch of this length."""
_BAN_HALF_LENGTH = 0.6 * _REAL_STRETCH
_BAN_SPACING = 2000.0
_NEAR_OBSTACLE = 20.0

_MOST_BANS_PER_STRETCH = 3
_WEAK_PULL = 0.3
_MOST_NAMED = 3
_STAGE = "alternative"


def _passes_over(evaluation: Evaluation, region: Region) -> bool:
    middle = len(region.chainage) // 2
    axis = (region.top[middle] + region.bottom[middle]) / 2
    chainage = float(evaluation.corridor.wrapped(region.chainage[middle]))
    return bool(evaluation.profile.level_at(chainage) > axis)


def differences(evaluation: Evaluation, other: Evaluation) -> list[str]:
    """How a profile differs from another, the greatest first; empty if only in detail."""
    corridor = evaluation.corridor
    sizes: dict[str, float] = {}
    for index, method in enumerate(evaluation.works.methods):
        is_new = (evaluation.works.method == index) & (other.works.method != index)
        for first, last in true_runs(is_new):
            start, end = corridor.edges[[first, last]]
            if end - start >= _REAL_STRETCH:
                sizes[f"{method.name} from {corridor.label(start)} to {corridor.label(end)}"] = (
                    end - start
                )
    for station in corridor.stations:
        name = evaluation.station_method(station).name
        if name != other.station_method(station).name:
            sizes[f"station {station.name} as {name}"] = _STATION_WORTH
    for region in corridor.regions:
        over = _passes_over(evaluation, region)
        if over != _passes_over(other, region):
            sizes[f"{'over' if over else 'under'} {region.name}"] = 0.0
    return sorted(sizes, key=lambda text: -sizes[text])


def _ban_method(method: Method, where: Bools) -> Ban:
    heights = Ranges.at(np.flatnonzero(where))
    return Ban(exclusions=(Exclusion("", "", frozenset([method.name]), heights),))


def _bans(search: Search) -> Iterator[Ban]:
    """Bans that each rule out one choice that the best profile made, in the designed stretch."""
    problem = search.problem
    corridor = problem.corridor
    best = search.incumbent.evaluation
    for station in problem.stations:
        platform = (corridor.chainage >= station.start) & (corridor.chainage <= station.end)
        yield _ban_method(best.station_method(station), platform)

    is_designed = np.isin(np.arange(len(corridor.chainage)), problem.samples)
    chosen = best.works.method[search.line_samples(problem)]
    for index, method in enumerate(best.works.methods):
        for first, last in true_runs(is_designed & (chosen == index)):
            start, end = corridor.edges[[first, last]]
            if end - start >= _REAL_STRETCH:
                parts = min(int((end - start) // _BAN_SPACING) + 1, _MOST_BANS_PER_STRETCH)
                for middle in np.linspace(start, end, 2 * parts + 1)[1::2]:
                    yield _ban_method(
                        method, np.abs(corridor.chainage - middle) <= _BAN_HALF_LENGTH
                    )

    for region in problem.regions:
        barrier = region_barrier(corridor, search.settings, region, region.chainage[:1])
        distance = barrier.margin(best.profile.level(corridor.wrapped(barrier.chainage)))[0]
        if region.passing is None and distance < _NEAR_OBSTACLE:
            if _passes_over(best, region):
                other_side = Barrier.ceiling("", "", barrier.chainage, barrier.low)
            else:
                other_side = Barrier.floor("", "", barrier.chainage, barrier.high)
            yield Ban(barriers=(other_side,))


def _rough_searches(main: Search, most: int, progress: Progress) -> list[Search]:
    """A coarse pass under each of up to `most` bans. Those with a profile, cheapest first."""
    bans = list(_bans(main))
    evenly = np.unique(np.linspace(0, len(bans) - 1, min(most, len(bans))).astype(int))
    searches = []
    for number, index in enumerate(evenly):
        progress(0.7 * number / len(evenly), "Looking for alternatives")
        search = Search(main.line, ban=bans[index])
        search.time_prices = search.time_prices + main.time_prices
        for grid in (scouting_grid(search.problem), quick_grid(search.problem)):
            if run_pass(search, _STAGE, Pass(grid, _WEAK_PULL, main.incumbent)):
                search.fields.forget()
                searches.append(search)
                break
    return sorted(searches, key=lambda search: search.incumbent.score)


def _refined(search: Search) -> Candidate:
    grid = quick_grid(search.problem)
    run_pass(search, _STAGE, Pass(grid))
    if search.incumbent.lateness:
        meet_timetable(search, grid)
    if search.settings.solver.refine:
        polish(search)
    search_round_values(search)
    return search.incumbent


def find_alternatives(main: Search, count: int, progress: Progress) -> list[tuple[str, Evaluation]]:
    """Up to `count` feasible profiles, cheapest first, that differ from the best and each other."""
    kept = [main.incumbent]

    def is_different(candidate: Candidate) -> bool:
        return all(differences(candidate.evaluation, other.evaluation) for other in kept)

    for search in _rough_searches(main, 20 + 4 * count, progress):
        if len(kept) <= count and is_different(search.incumbent):
            progress(0.7 + 0.3 * (len(kept) - 1) / count, "Refining alternatives")
            found = _refined(search)
            if not found.lateness and is_different(found):
                kept.append(found)

    # Ruling something out can lead to a better profile than the first.
    best, *others = sorted(kept, key=lambda candidate: candidate.score)
    main.best = best
    return [
        (_summary(differences(other.evaluation, best.evaluation)), other.evaluation)
        for other in others
    ]


def _summary(found: list[str]) -> str:
    named = found[:_MOST_NAMED]
    if len(found) > _MOST_NAMED:
        named.append(f"and {len(found) - _MOST_NAMED} more differences")
    return "; ".join(named)
