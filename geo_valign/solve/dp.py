"""The `dp` method: passes of the DP from coarse to fine, each at prices from driving the best profile so far."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from geo_valign.solve.grids import affordable, full_grid, memory_needed, pin_of, quick_grid, scouting_grid, solve_on
from geo_valign.solve.lattice import Grid
from geo_valign.solve.refine import refine
from geo_valign.solve.search import Candidate, NoRouteError, Search
from geo_valign.solve.tables import EXACT
from geo_valign.train.sensitivity import sensitivity

_SETTLED = 1e-4
"""Iteration stops when a pass gains less than this share of the score."""
_NEAR = 3.0
_BOLD = 0.2
_ANNEALING = ((3000, 0.3), (1500, 0.5), (1000, 0.2), (1000, 0.1), (800, 0.05), (800, 0.02), (600, 0.01), (600, 0.005))
"""For each round of refinement: steps for each VPI, and the starting temperature as a share of `Search.money`."""
_PRESSURE_PASSES, _EASING_PASSES = 9, 4


def grid_pass(
    search: Search, grid: Grid, stage: str, damping: float = 1.0, about: Candidate | None = None, near: float = 0.0
) -> Candidate | None:
    prices = search.prices(pin_of(grid), damping, about)
    around = ((about or search.incumbent).profile, near) if near else None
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
    full, quick = full_grid(problem), quick_grid(problem)
    if search.kwh_price:
        _iterate(search, scouting_grid(problem), solver.max_iterations)
    search.progress(0.3, "Searching the whole band")
    if search.kwh_price and search.best is not None and not fallback:
        grid, leads = quick, _leads(search, [(quick, 1.0), (full, _BOLD)])
    else:
        grid = first_profile(search, [full, quick, *fallback])
        _iterate(search, grid, min(solver.max_iterations - 1, 3) if search.kwh_price else 0)
        leads = []
    if search.incumbent.lateness:
        search.progress(0.5, "Meeting the timetable")
        meet_timetable(search, grid)
        if search.incumbent.lateness:
            return
        leads = []
    search.progress(0.55, "Searching near the best profiles")
    close = replace(grid, step=min(grid.step, full.step), ladder=16)
    for lead in leads or [search.incumbent]:
        grid_pass(search, close, "DP, near", about=lead, near=_NEAR)
    if solver.refine:
        anneal(search)


def _leads(search: Search, passes: list[tuple[Grid, float]]) -> list[Candidate]:
    """Passes side by side, each on its own grid and with its own pull towards the best profile.

    A strong pull makes the energy prices accurate. A weak one lets a station or a stretch change its structure.
    """
    problem, limit = search.problem, search.settings.solver.memory_limit
    jobs = [(grid, search.prices(pin_of(grid), damping)) for grid, damping in passes if affordable(problem, grid)]
    room_for_all = sum(memory_needed(problem, grid) for grid, _ in jobs) <= limit
    with ThreadPoolExecutor(2 if room_for_all else 1) as pool:
        profiles = list(pool.map(lambda job: solve_on(job[0], search.tables, job[1], search.penalty), jobs))
    found = [search.consider(profile, f"DP, {grid.width:g} m") for profile, (grid, _) in zip(profiles, jobs, strict=True)]
    return list(filter(None, found))


def _iterate(search: Search, grid: Grid, passes: int) -> None:
    """Alternate the DP and the train. A pass that loses is tried again with a greater pull towards the best profile."""
    damping = 1.0
    for number in range(passes):
        if not affordable(search.problem, grid):
            return
        search.progress(0.05 + 0.25 * number / passes, f"Profile and driving, iteration {number + 1}")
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
        elif found.score > before.score + _SETTLED * 0.3 * before.score:
            damping *= 4
        elif search.best is found:
            damping = max(damping / 1.5, 1.0)
