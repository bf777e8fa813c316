"""Passes that put a price on the time of late runs."""

from geo_valign.solve.candidate import Candidate
from geo_valign.solve.grid.grids import Grid
from geo_valign.solve.grid.priced_passes import Pass, run_pass
from geo_valign.solve.search import Search
from geo_valign.train.sensitivity import sensitivity

_PRESSING_PASSES = 9
_EASING_PASSES = 4
_FIRST_TIME_PRICE = 5
"""For each second of a late run, in `Search.small_sum`. It trebles at each pass."""


def press_late_runs(search: Search, candidate: Candidate, times_pressed: int) -> None:
    """Raise the price on the time of the candidate's late runs, by more each time."""
    time_price = 3**times_pressed * _FIRST_TIME_PRICE * search.small_sum
    for run in candidate.evaluation.runs:
        if run.late:
            fastest = run.driver.drive(0.0)
            on_time_alone = sensitivity(run.driver, fastest, energy_weight=0.0, time_price=1.0)
            search.time_prices.add(search.line, run, on_time_alone, time_price)


def meet_timetable(search: Search, grid: Grid) -> None:
    """Put a rising price on the time of late runs until none is late, and then ease it."""
    stage = "DP, timetable"
    latest: Candidate | None = search.incumbent
    for number in range(_PRESSING_PASSES):
        if latest is None or not latest.lateness:
            break
        press_late_runs(search, latest, number)
        latest = run_pass(search, stage, Pass(grid, about=latest))
    if search.incumbent.lateness:
        return

    # The last rise may have been too much. Look for the least share of it that stays in time.
    enough = search.time_prices
    too_low = 0.0
    high_enough = 1.0
    for _ in range(_EASING_PASSES):
        share = (2 * too_low + high_enough) / 3
        search.time_prices = enough * share
        found = run_pass(search, stage, Pass(grid))
        if found and not found.lateness:
            high_enough = share
        else:
            too_low = share
    search.time_prices = enough * high_enough
