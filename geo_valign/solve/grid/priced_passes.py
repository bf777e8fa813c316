"""Passes as a search makes them: each has the energy prices of a profile that has been driven."""

import math
from typing import NamedTuple

from geo_valign.model.profile import Profile
from geo_valign.solve.candidate import Candidate, Sketch
from geo_valign.solve.grid.grids import Grid, quick_grid
from geo_valign.solve.grid.lattice import Near
from geo_valign.solve.grid.passes import fits_in_memory, near_usual_grid, solve_on
from geo_valign.solve.search import NoRouteError, Search

_SETTLED = 1e-3
"""The DP and the train stop alternating when a pass changes the score by less than this share."""
_SETTLED_IN_PLACES = 3e-3
"""The same on a finer grid, whose passes take several times as long."""
_MOST_PULL = 5.0


class Vicinity(NamedTuple):
    """How far from a profile a pass looks: in metres of level, and in gradient."""

    distance: float
    turn: float = math.inf


class Pass(NamedTuple):
    """A pass at the prices of the profile `about`, by default the best.

    It covers the whole band, or only `within` a vicinity of that profile. A strong `pull` keeps it
    where the energy prices are accurate. A weak one lets a station or a stretch change method.
    """

    grid: Grid
    pull: float = 1.0
    about: Sketch | None = None
    within: Vicinity | None = None


def run_pass(search: Search, stage: str, job: Pass) -> Candidate | None:
    """What the pass finds, once the search has considered it."""
    return search.consider(cheapest_profile(search, job), stage)


def cheapest_profile(search: Search, job: Pass) -> Profile | None:
    grid, pull, about, within = job
    problem = search.problem
    near = None
    if within is not None:
        near = Near((about or search.incumbent).profile, within.distance, turn=within.turn)
    elif grid.places:
        on_usual_grid = search.objective(quick_grid(problem).level_tolerance, pull, about)
        near = near_usual_grid(problem, grid, on_usual_grid)
        if near is None:
            return None
    return solve_on(problem, grid, search.objective(grid.level_tolerance, pull, about), near)


def stage_of(grid: Grid) -> str:
    return f"DP, {round(grid.width, 1):g} m"


def first_profile(search: Search, grids: list[Grid]) -> Grid:
    """Pass over the whole band on the first grid that has a profile, and return that grid."""
    for grid in grids:
        if fits_in_memory(search.problem, grid) and run_pass(search, stage_of(grid), Pass(grid)):
            return grid
    if search.best is None:
        raise NoRouteError
    return quick_grid(search.problem)


def alternate(search: Search, grid: Grid, passes: int) -> None:
    """Alternate the DP and the train. A pass that loses is tried again with a greater pull."""
    if not passes or not fits_in_memory(search.problem, grid):
        return
    settled = _SETTLED_IN_PLACES if grid.places else _SETTLED
    pull = 1.0
    for number in range(passes):
        search.progress(
            0.05 + 0.25 * number / passes, f"Profile and driving, iteration {number + 1}"
        )
        before = search.best
        found = run_pass(search, stage_of(grid), Pass(grid, pull))
        if found is None:
            return
        if (
            before
            and not found.lateness
            and abs(before.score - found.score) <= settled * before.score
        ):
            return
        if search.best is before:
            if pull > _MOST_PULL:
                return
            pull *= 3
