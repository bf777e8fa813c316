"""What to do when no profile is found that keeps the timetable."""

import math

import numpy as np

from geo_valign.errors import InfeasibleError, InputError
from geo_valign.model.arrays import Floats
from geo_valign.solve.candidate import Candidate
from geo_valign.solve.diagnose.case import Change, as_remedy
from geo_valign.solve.grid.grids import finer_grids, full_grid, quick_grid
from geo_valign.solve.grid.priced_passes import first_profile
from geo_valign.solve.grid.timetable import meet_timetable
from geo_valign.solve.search import NoRouteError, Search
from geo_valign.text import with_others
from geo_valign.train.line import Line

_SPARE_TIME = 1.002
"""A suggested time is this much longer than the least that was found, and then rounded up."""


def least_late(line: Line, press: bool = True) -> Candidate:
    """A profile that keeps the timetable, or else the one found that comes nearest.

    It does not depend on the objective. Without `press` it is only the cheapest to build.
    """
    search = Search(line, minimise="construction")
    problem = search.problem
    grid = first_profile(search, [quick_grid(problem), full_grid(problem), *finer_grids(problem)])
    if press and search.incumbent.lateness:
        meet_timetable(search, grid)
    for run in search.incumbent.evaluation.runs:
        if math.isinf(run.driver.minimal_time):
            start, end = sorted((run.origin.chainage, run.destination.chainage))
            raise InfeasibleError(
                "On every profile found, the train stalls or cannot stop between "
                f"{line.corridor.place(run.origin)} and {line.corridor.place(run.destination)}. "
                "Check train.max_force, train.max_braking and train.mass, or lower "
                "design.max_gradient.",
                (start, end),
            )
    return search.incumbent


def _least_times(candidate: Candidate) -> Floats:
    """The least time for each interstation, as a row for each direction."""
    runs = candidate.evaluation.runs
    times = np.zeros((2, len(runs) // 2))
    for run in runs:
        times[0 if run.forward else 1, run.index] = run.driver.minimal_time
    return times


def _late_runs(candidate: Candidate) -> list[int]:
    return sorted({run.index for run in candidate.evaluation.runs if run.late})


def lengthened(line: Line, nearest: Candidate) -> tuple[Line, list[str]]:
    """The line with a derived timetable that `nearest` keeps, and a warning of the longer runs."""
    assert line.times is not None
    stations = line.corridor.stops
    least = _least_times(nearest).max(axis=0)
    times = line.times.copy()
    notes = []
    briefs = []
    for index in _late_runs(nearest):
        times[index] = least[index] * (1 + line.settings.operation.supplement / 100)
        between = f"between {stations[index].name} and {stations[index + 1].name}"
        notes.append(
            f"No profile was found that keeps {line.times[index]:.1f} s {between}, "
            f"so that run was lengthened to {times[index]:.1f} s."
        )
        briefs.append(f"{between}, from {line.times[index]:.1f} to {times[index]:.1f} s")
    if notes:
        notes = [with_others(notes[0], briefs[1:])]
    return Line(line.corridor, line.settings, times), notes


def attainable(line: Line) -> tuple[Line, list[str]]:
    """The line with the timetable that an optimised profile would get, for a given profile."""
    if line.settings.operation.timetable_given:
        return line, []
    try:
        nearest = least_late(line)
    except (NoRouteError, InfeasibleError, InputError):
        return line, []
    return lengthened(line, nearest)


def timetable_change(line: Line, nearest: Candidate) -> Change:
    """The change to the user's timetable that `nearest` keeps."""
    operation = line.settings.operation
    least = _least_times(nearest)
    if operation.running_times is None:
        total = math.ceil(least.sum(axis=1).max() * _SPARE_TIME)
        now = f"{operation.total_running_time:g}"
        return Change(f"total_running_time {total}", now, {"operation.total_running_time": total})

    times = list(operation.running_times)
    longer = []
    for index in _late_runs(nearest):
        needed = math.ceil(least[:, index].max() * _SPARE_TIME)
        longer.append(f"{needed} s for run {index + 1} (now {times[index]:g})")
        times[index] = needed
    return Change(
        f"running_times of {', '.join(longer)}", overrides={"operation.running_times": times}
    )


def timetable_error(line: Line, nearest: Candidate) -> InfeasibleError:
    """The search for a fast profile is a heuristic, so this never claims that none exists."""
    stations = line.corridor.stops
    first = stations[0]
    last = stations[-1]
    if line.times is not None:
        index = _late_runs(nearest)[0]
        first, last = stations[index : index + 2]
    remedy = as_remedy([timetable_change(line, nearest)])
    ((key, value),) = remedy.overrides.items()
    return InfeasibleError(
        f"No profile was found that keeps the timetable between {line.corridor.place(first)} and "
        f"{line.corridor.place(last)}: the fastest one found needs {remedy.text}.\n"
        "On it, the rule running_time conflicts with the train's performance and the speed limits. "
        f"It keeps {key} = {value}.",
        (first.chainage, last.chainage),
        [remedy],
    )
