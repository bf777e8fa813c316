"""The solver `dp`: passes from coarse to fine, and then annealing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from geo_valign.solve.candidate import Candidate, Sketch
from geo_valign.solve.grid.grids import (
    Grid,
    bold_grid,
    full_grid,
    layout_grid,
    narrow_grid,
    quick_grid,
    scouting_grid,
)
from geo_valign.solve.grid.priced_passes import (
    Pass,
    Vicinity,
    alternate,
    cheapest_profile,
    first_profile,
    run_pass,
    stage_of,
)
from geo_valign.solve.grid.timetable import meet_timetable
from geo_valign.solve.rounds import is_long, is_short, polish
from geo_valign.solve.search import Search

_NEAR = "DP, near"
_BOLD = "DP, bold"
_MOST_FULL_ITERATIONS = 3

_AFTER_SCOUTING = Vicinity(distance=15.0, turn=0.020)
_AFTER_LAYOUT = Vicinity(distance=10.0, turn=0.010)
_NARROW = Vicinity(distance=3.0, turn=0.016)


class _Lead(NamedTuple):
    """What a narrow pass found, and the bold profile that it began from, if it did."""

    narrow: Candidate | None
    bold: Sketch | None = None


def run_dp(search: Search, finer: Sequence[Grid] = ()) -> None:
    """`finer` are the grids to fall back on, when the usual ones are known to hold no profile."""
    grid = quick_grid(search.problem)
    leads: list[_Lead] = []
    if search.kwh_price and not finer:
        leads = _follow_two_leads(search)
        if search.best is None:
            grid = _settle_layout(search, [full_grid(search.problem)])
    else:
        grid = _settle_layout(search, list(finer) or [full_grid(search.problem), grid])

    if search.incumbent.lateness:
        search.progress(0.5, "Meeting the timetable")
        meet_timetable(search, grid)
        if search.incumbent.lateness:
            return
        leads = []
    found = [lead.narrow for lead in leads if lead.narrow]
    if not found:
        found = [_narrow_pass(search, search.incumbent, grid) or search.incumbent]

    if search.settings.solver.refine:
        bold = next((lead.bold for lead in leads if lead.bold), None)
        starts = [*_more_starts(search, found, grid), _other_layout(search, found, bold)]
        on_time = [start for start in starts if start and not start.lateness]
        polish(search, challengers=[start for start in on_time if start is not search.best])


def _follow_two_leads(search: Search) -> list[_Lead]:
    """Follow them side by side, and then take the better of the two in each leg."""
    # Both begin with the same prices, which are so made only once.
    search.objective(quick_grid(search.problem).level_tolerance)
    scouted, unbiased = search.in_branches([_scouted_lead, _unbiased_lead])
    if scouted.narrow and unbiased.narrow:
        search.blend(scouted.narrow, unbiased.narrow, _NEAR)
    return [scouted, unbiased]


def _scouted_lead(search: Search) -> _Lead:
    """The DP and the train first alternate on a coarse grid, so this lead has the better dips."""
    quick = quick_grid(search.problem)
    alternate(search, scouting_grid(search.problem), search.settings.solver.max_iterations)
    search.progress(0.3, "Searching the whole band")
    if not (search.best or run_pass(search, stage_of(quick), Pass(quick))):
        return _Lead(None)
    # A long line has no time for both a wide pass and a bold one.
    bold = _bold_pass(search, layout_grid(search.problem)) if is_long(search.problem) else None
    narrow = _narrowed_if_in_time(search, bold)
    if narrow is None:
        wide = run_pass(search, stage_of(quick), Pass(quick, within=_AFTER_SCOUTING))
        narrow = _narrowed_if_in_time(search, wide)
    return _Lead(narrow, bold)


def _unbiased_lead(search: Search) -> _Lead:
    """This lead begins on a finer grid, with no pull towards what scouting found.

    So it finds structures that the scouting grid is too coarse for, such as a station at ground
    level between two tunnels.
    """
    quick = quick_grid(search.problem)
    unbiased = run_pass(search, stage_of(quick), Pass(layout_grid(search.problem)))
    unbiased = unbiased or run_pass(search, stage_of(quick), Pass(quick))
    if unbiased is None:
        return _Lead(None)
    search.progress(0.3, "Searching the whole band")  # It is not shown, but lets a cancel through.
    full = full_grid(search.problem)
    wide = run_pass(search, stage_of(full), Pass(full, about=unbiased, within=_AFTER_LAYOUT))
    return _Lead(_narrowed_if_in_time(search, wide or unbiased))


def _settle_layout(search: Search, grids: list[Grid]) -> Grid:
    """Search the whole band with no scouting. Returns the first grid that has a profile."""
    search.progress(0.3, "Searching the whole band")
    grid = first_profile(search, grids)
    if search.kwh_price:
        further = min(search.settings.solver.max_iterations - 1, _MOST_FULL_ITERATIONS)
        alternate(search, grid, further)
    return grid


def _narrowed_if_in_time(search: Search, wide: Sketch | None) -> Candidate | None:
    """A late profile must change much to meet the timetable, so its detail is not worth a pass."""
    if wide is None or any(run.late for run in wide.evaluation.runs):
        return None
    return _narrow_pass(search, wide, quick_grid(search.problem))


def _narrow_pass(search: Search, about: Sketch, found_on: Grid) -> Candidate | None:
    search.progress(0.55, "Searching near the best profiles")
    fine = narrow_grid(search.problem, found_on)
    return run_pass(search, _NEAR, Pass(fine, about=about, within=_NARROW))


def _bold_pass(search: Search, grid: Grid) -> Sketch | None:
    """None in the paper's model, and where the VPIs must stay on the grid."""
    if not (search.settings.methods and search.settings.solver.refine):
        return None
    profile = cheapest_profile(search, Pass(bold_grid(grid)))
    return None if profile is None else search.sketch(profile)


def _more_starts(search: Search, found: list[Candidate], grid: Grid) -> list[Candidate | None]:
    """Annealing does not always end best from the best start, so a short line gets several."""
    if not is_short(search.problem):
        return []
    on_usual_nodes = replace(narrow_grid(search.problem, grid), width=grid.width, slots=grid.slots)
    return [
        *found,
        run_pass(search, _NEAR, Pass(on_usual_nodes, within=Vicinity(_NARROW.distance))),
    ]


def _other_layout(search: Search, found: list[Candidate], known: Sketch | None) -> Candidate | None:
    """A start for annealing that builds its stations otherwise than the best profile does.

    The repair of a bold profile is blind to cost, so a new layout can be judged only after some
    annealing. If it is the best already, the start is the profile that it replaced.

    `known` is the bold profile that a lead began from. If its repair fails, a finer one is tried.
    """
    best = search.incumbent
    layouts = [_station_methods(each) for each in found]
    # A repair takes long, and with no new layout it seldom gives the best profile.
    if known and _station_methods(known) in layouts:
        return None
    repaired = search.consider(known.profile, _BOLD) if known else None
    if repaired is None and (finer := _bold_pass(search, quick_grid(search.problem))):
        repaired = search.consider(finer.profile, _BOLD)
    if repaired is None or _station_methods(repaired) in layouts:
        return None
    return best if search.best is repaired else repaired


def _station_methods(sketch: Sketch) -> list[str]:
    evaluation = sketch.evaluation
    return [evaluation.station_method(station).name for station in evaluation.corridor.stations]
