"""The one entry point of the solvers."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from geo_valign.errors import InfeasibleError, InputError
from geo_valign.evaluator import Evaluation, Outcome
from geo_valign.model.corridor import Corridor
from geo_valign.model.profile import Profile
from geo_valign.model.round_values import wants_round_values
from geo_valign.model.tolerances import END_SLACK
from geo_valign.settings import Settings
from geo_valign.solve.alternatives import find_alternatives
from geo_valign.solve.bound.relaxed import construction_bound
from geo_valign.solve.diagnose.case import WHOLE_LINE, Case
from geo_valign.solve.diagnose.explain import explain
from geo_valign.solve.diagnose.locate import grids_that_help, later_conflicts, locate
from geo_valign.solve.diagnose.lock import require_sound_lock
from geo_valign.solve.diagnose.timetable import least_late, lengthened, timetable_error
from geo_valign.solve.diagnose.verdict import judge
from geo_valign.solve.grid.grids import finer_grids, full_grid, only_round, quick_grid
from geo_valign.solve.grid.passes import memory_needed, require_memory
from geo_valign.solve.grid.round_values.schedule import search_round_values
from geo_valign.solve.grid.schedule import run_dp
from geo_valign.solve.problem.band import edge_warnings
from geo_valign.solve.problem.problem import Problem, make_problem
from geo_valign.solve.problem.slope_limits import End
from geo_valign.solve.rivals.paper import run_paper
from geo_valign.solve.rivals.pso import run_pso
from geo_valign.solve.rivals.saga import run_saga
from geo_valign.solve.search import NoRouteError, Progress, Search, silent
from geo_valign.text import listed
from geo_valign.train.line import Line

_SOLVERS: dict[str, Callable[[Search], None]] = {
    "dp": run_dp,
    "paper": run_paper,
    "saga": run_saga,
    "pso": run_pso,
}
_MOST_NAMED = 4
_MAIN_SHARE = 0.4
"""Of the progress, when alternatives are wanted too."""


def optimise(
    corridor: Corridor,
    settings: Settings,
    progress: Progress = silent,
    alternatives: int = 0,
    *,
    line: Line | None = None,
    with_bound: bool = True,
) -> Outcome:
    """The best profile that the project's solver finds, and up to `alternatives` others.

    Each keeps every rule. Raises `InfeasibleError` if none is found, with the place and remedies,
    and `InputError` if the project cannot be searched as it is.

    A `line` with the same plan and train lends its timetable, and the runs that it has driven.
    """
    began = time.perf_counter()
    problem = make_problem(corridor, settings)
    require_memory(problem, memory_needed(problem, quick_grid(problem)))
    require_sound_lock(problem)
    line = line.for_design(corridor, settings) if line else Line(corridor, settings)
    share = _MAIN_SHARE if alternatives else 1.0

    with ThreadPoolExecutor(1) as pool:
        whole_line = Problem(corridor, settings, End(corridor.start), End(corridor.end))
        thorough = settings.solver.objective == "construction"
        begin_bound = partial(pool.submit, construction_bound, whole_line, thorough)
        # The passes on round values leave a core idle for about as long as a quick bound takes.
        may_wait = wants_round_values(settings) and not thorough
        bound = begin_bound() if with_bound and not may_wait else None
        search, notes = _search_in_time(line, _part_of(progress, 0.0, share))
        if with_bound and may_wait:
            bound = begin_bound()
        search_round_values(search)
        others: list[tuple[str, Evaluation]] = []
        if alternatives:
            others = find_alternatives(search, alternatives, _part_of(progress, share, 1.0))
            if len(others) < alternatives:
                notes.append(
                    f"Only {len(others)} of the {alternatives} alternatives asked for were found."
                )
        best = search.incumbent.evaluation
        if not best.feasible:
            raise InfeasibleError(
                f"No profile was found that keeps every rule. {best.violations[0].message}."
            )
        track = best.track[search.line_samples(problem)]
        notes += search.notes + edge_warnings(problem, track[problem.samples])
        lower_bound = bound.result() if bound else None

    solver = {
        "method": settings.solver.method,
        "objective": settings.solver.objective,
        "iterations": search.history,
        "seconds": round(time.perf_counter() - began, 3),
    }
    return Outcome(best, solver, tuple(notes), lower_bound, alternatives=tuple(others))


def _part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, message: progress(start + (end - start) * done, message)


def _search_in_time(line: Line, progress: Progress) -> tuple[Search, list[str]]:
    """Search, and if the result is late, search again from a profile that keeps the timetable."""
    search = _search(line, progress, None)
    notes: list[str] = []
    if not search.incumbent.lateness:
        return search, notes

    try:
        nearest = least_late(line)
    except NoRouteError:
        nearest = search.incumbent  # It lies off the grids, as a locked line's own profile may.
    if nearest.lateness:
        if line.settings.operation.timetable_given:
            raise timetable_error(line, nearest)
        line, notes = lengthened(line, nearest)
    solver = line.settings.solver.method
    if solver != "dp":
        notes.append(
            f'"{solver}" found no profile that keeps the timetable, so it began from one by "dp".'
        )
    return _search(line, progress, nearest.profile), notes


def _search(line: Line, progress: Progress, start: Profile | None) -> Search:
    """A search that has found a profile, though perhaps a late one."""
    search = Search(line, progress)
    search.consider(start, "start")
    search.consider(_existing_profile(search.problem), "existing")
    try:
        _SOLVERS[line.settings.solver.method](search)
    except NoRouteError:
        pass
    else:
        if search.best is not None:
            return search
    progress(0.4, "No profile yet; locating the conflict")
    _search_finer_or_explain(search, progress)
    return search


def _existing_profile(problem: Problem) -> Profile | None:
    """What the locked profile has in the designed stretch, if it covers that."""
    locked = problem.locked
    start = problem.start.chainage
    end = problem.end.chainage
    if locked is None or locked.chainage[0] > start or locked.chainage[-1] < end - END_SLACK:
        return None
    return problem.existing()


def _search_finer_or_explain(search: Search, progress: Progress) -> None:
    case = Case(search.line.corridor, search.settings)
    stretch = locate(case)
    conflict = case.problem(stretch)
    grids = grids_that_help(conflict)
    if not grids and search.problem.locked is not None:
        # Beside a tie, a short window may fail on every grid although the whole range does not.
        grids = grids_that_help(search.problem)
    solver = search.settings.solver.method
    if solver != "dp" and (grids or case.fits(WHOLE_LINE, quick_grid, full_grid)):
        raise InfeasibleError(
            f'solver.method = "{solver}" found no profile, although one may exist. Use "dp".'
        )
    if not grids:
        raise explain(case, stretch, judge(conflict, conflict, finer_grids(conflict)), progress)

    conflicts = [conflict, *(case.problem(later) for later in later_conflicts(case, stretch))]
    ranges = [(each.start.chainage, each.end.chainage) for each in conflicts]
    in_places = [only_round(grid, search.problem, ranges) for grid in grids]
    needed = memory_needed(search.problem, in_places[0])
    if needed > search.settings.solver.memory_limit:
        raise InputError(
            "The usual grid is too coarse for this line, and memory is the limit: the grid that is "
            f"fine enough needs {needed:.3g} GB. Raise solver.memory_limit."
        )
    try:
        # The last resort is a finer grid along the whole line.
        run_dp(search, [*in_places, *grids])
    except NoRouteError:
        stretch = locate(case, grids[0])
        verdict = judge(case.problem(stretch), search.problem, grids)
        raise explain(case, stretch, verdict, progress) from None
    places = listed([each.extent for each in conflicts], _MOST_NAMED, " and from ")
    search.notes.append(f"The usual grid was too coarse from {places}, so a finer one was used.")
