"""The `dp` method: passes of the DP from coarse to fine, each at prices from driving the best profile so far."""

from dataclasses import replace

from geo_valign.solve.grids import affordable, full_grid, pin_of, quick_grid, scouting_grid, solve_on
from geo_valign.solve.lattice import Grid
from geo_valign.solve.refine import refine
from geo_valign.solve.search import Candidate, NoRouteError, Search
from geo_valign.solve.tables import EXACT
from geo_valign.train.sensitivity import sensitivity

_SETTLED = 1e-4
"""Iteration stops when a pass gains less than this share of the score."""
_NEAR = 2.5
_ANNEALING = ((4000, 0.3), (2000, 0.6), (2000, 0.1), (1500, 0.02))
"""For each round of refinement: steps for each VPI, and the starting temperature as a share of `Search.money`."""
_PRESSURE_PASSES, _EASING_PASSES = 9, 4


def grid_pass(
    search: Search, grid: Grid, stage: str, damping: float = 1.0, about: Candidate | None = None, near: float = 0.0
) -> Candidate | None:
    prices = search.prices(pin_of(grid), damping, about)
    around = (search.incumbent.profile, near) if near else None
    return search.consider(solve_on(grid, search.tables, prices, search.penalty, around), stage)


def first_profile(search: Search, grids: list[Grid]) -> Grid:
    """Pass over the whole band on the first of the grids that has a profile, and return that grid."""
    for grid in grids:
        if affordable(search.problem, grid) and grid_pass(search, grid, f"DP, {grid.width:g} m"):
            return grid
    if search.best is None:
        raise NoRouteError
    return grids[0]


def run_dp(search: Search, fallback: list[Grid]) -> None:
    """`fallback` are finer grids, for when the usual ones hold no profile."""
    problem, solver = search.problem, search.settings.solver
    grids = [full_grid(problem), quick_grid(problem)]
    scout = scouting_grid(problem)
    if search.kwh_price:
        grids.reverse()
        _iterate(search, scout, solver.max_iterations)
    search.progress(0.35, "Searching the whole band")
    scouted = search.best is not None
    grid = first_profile(search, grids + fallback)
    if search.kwh_price and not scouted:
        _iterate(search, grid, min(solver.max_iterations - 1, 3))
    if search.incumbent.lateness:
        search.progress(0.5, "Meeting the timetable")
        meet_timetable(search, grid)
        if search.incumbent.lateness:
            return
    search.progress(0.55, "Searching near the best profile")
    grid_pass(search, replace(grid, step=min(grid.step, full_grid(problem).step), ladder=16), "DP, near", near=_NEAR)
    if solver.refine:
        anneal(search)


def _iterate(search: Search, grid: Grid, passes: int) -> None:
    """Alternate the DP and the train. A pass that loses is tried again with a greater pull towards the best profile."""
    damping = 1.0
    for number in range(passes):
        search.progress(0.05 + 0.3 * number / passes, f"Profile and driving, iteration {number + 1}")
        before = search.best
        if (found := grid_pass(search, grid, f"DP, {grid.width:g} m", damping)) is None:
            return
        if before and not found.lateness and abs(before.score - found.score) <= _SETTLED * before.score:
            return
        if search.best is before:
            if damping > 5:
                return
            damping *= 3


def meet_timetable(search: Search, grid: Grid) -> None:
    """Put a rising price on the time of late runs until none is late, then ease it as far as they stay in time."""
    latest: Candidate | None = search.incumbent
    for number in range(_PRESSURE_PASSES):
        if latest is None or not latest.lateness:
            break
        for run in latest.evaluation.runs:
            if run.late:
                effect = sensitivity(run.driver, run.driver.drive(0.0), 0.0, 1.0)
                search.pressure.add(search.line, run, effect, 3**number * 5 * search.money)
        latest = grid_pass(search, grid, "DP, timetable", about=latest)
    if search.incumbent.lateness:
        return
    full, low, high = search.pressure, 0.0, 1.0
    for _ in range(_EASING_PASSES):
        share = (2 * low + high) / 3
        search.pressure = full * share
        found = grid_pass(search, grid, "DP, timetable")
        low, high = (low, share) if found and not found.lateness else (share, high)
    search.pressure = full * high


def anneal(search: Search) -> None:
    damping = 1.0
    for number, (effort, heat) in enumerate(_ANNEALING):
        search.progress(0.65 + 0.3 * number / len(_ANNEALING), "Refining off the grid")
        before, seed = search.incumbent, (search.settings.solver.seed * len(_ANNEALING) + number) % 2**31
        prices = search.prices(EXACT, damping)
        tables = search.tables[EXACT]
        profile = refine(search.problem, tables, prices, search.penalty, before.profile, effort, heat * search.money, seed)
        found = search.consider(profile, "refine")
        if found is None or found.lateness:
            damping *= 8
        elif search.best is before:
            damping *= 2
