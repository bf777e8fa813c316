"""The passes on round values. Each pair looks widely, then finely, and has the train driven."""

import math
from dataclasses import replace
from typing import NamedTuple

from geo_valign.model.profile import Profile
from geo_valign.model.round_values import (
    odd_slopes,
    odd_slopes_excused,
    odd_vpis,
    wants_round_values,
)
from geo_valign.solve.candidate import Candidate
from geo_valign.solve.grid.round_values.chain import cheapest_chain
from geo_valign.solve.grid.round_values.choices import Neighbourhood, Reach
from geo_valign.solve.grid.timetable import press_late_runs
from geo_valign.solve.polish.repair import repair
from geo_valign.solve.problem.legs import held_to
from geo_valign.solve.search import Search

_STAGE = "round values"
_WIDE = Reach(chainages=2, gradients=4, long_strides=True, height=2.5, cells=60, margin=0)
_FINE = Reach(chainages=1, gradients=3, long_strides=False, height=0.8, cells=280, margin=2)
"""Its margin lets a profile that is within a cell of a fixed level be lifted onto it whole."""
_WIDER = Reach(chainages=3, gradients=7, long_strides=False, height=5.0, cells=400, margin=0)
_MOST_PAIRS = 3
_MOST_LATE_PAIRS = 6
_SETTLED = 1e-4
"""The passes stop when a pair lowers the score by less than this share."""
_NEAR_ENOUGH = 1e-3
"""They also stop at a round profile whose score is within this share of the best unrounded."""
_LOOSE_CELLS = 30
"""By how many cells a fixed level may be missed, if none can be hit. An odd gradient meets it."""
_ODD_PRICE = 100
"""In `Search.small_sum`: for each value that is left odd, when not all can be round."""


class _Rank(NamedTuple):
    lateness: float
    odd_values: int
    score: float


def _rank(search: Search, candidate: Candidate) -> _Rank:
    """A profile in time comes first, and then one with round values. Only then does cost count."""
    evaluation = candidate.evaluation
    corridor = evaluation.corridor
    slopes = len(odd_slopes(corridor, search.settings, evaluation.profile))
    unexcused = max(slopes - odd_slopes_excused(corridor, search.settings), 0)
    odd = unexcused + len(odd_vpis(corridor, search.settings, evaluation.profile))
    return _Rank(candidate.lateness, odd, candidate.score)


def search_round_values(search: Search) -> None:
    """Make the best profile one on the project's round values, as far as one is found."""
    if not wants_round_values(search.settings) or search.incumbent.lateness:
        return
    search.progress(0.96, "Searching on round values")
    # The best profile on the grid often has round values already, or is nearer to coarse ones.
    starts = list(dict.fromkeys([search.incumbent, search.best_on_grid or search.incumbent]))
    found = list(starts)
    search.best = None
    for start in starts:
        found += _improve(search, start, unrounded=starts[0])
        search.best = min(found, key=lambda candidate: _rank(search, candidate))
        if not _rank(search, search.best).odd_values:
            return


def _improve(search: Search, start: Candidate, unrounded: Candidate) -> list[Candidate]:
    found: list[Candidate] = []
    latest = start
    late_pairs = 0
    while len(found) - late_pairs < _MOST_PAIRS and late_pairs < _MOST_LATE_PAIRS:
        candidate = _pair_of_passes(search, latest)
        if candidate is None:
            break
        gains_little = candidate.score > latest.score - _SETTLED * abs(latest.score)
        has_settled = bool(found) and not latest.lateness and gains_little
        if candidate.lateness:
            press_late_runs(search, candidate, late_pairs)
            late_pairs += 1
        elif has_settled or _is_enough(search, candidate, unrounded):
            return [*found, candidate]
        found.append(candidate)
        latest = candidate
    return found


def _is_enough(search: Search, candidate: Candidate, unrounded: Candidate) -> bool:
    is_near = candidate.score <= unrounded.score + _NEAR_ENOUGH * abs(unrounded.score)
    return is_near and not _rank(search, candidate).odd_values


def _pair_of_passes(search: Search, about: Candidate) -> Candidate | None:
    wide = _pass(search, about, about.profile, _WIDE, _LOOSE_CELLS // 10)
    lenient = _FINE._replace(margin=0, odd_price=_ODD_PRICE * search.small_sum)
    attempts = [
        (wide, _FINE, 0),
        (about.profile, _FINE, 0),
        (wide, _FINE, _LOOSE_CELLS),
        (about.profile, _WIDER, 1),
        (wide or about.profile, lenient, _LOOSE_CELLS),
    ]
    for centre, reach, missed_cells in attempts:
        profile = _pass(search, about, centre, reach, missed_cells) if centre else None
        if profile is not None:
            profile = repair(search.problem, search.fields.field(), profile, keep_round=True)
        candidate = search.consider(profile, _STAGE)
        if candidate is not None:
            return candidate
    return None


def _pass(
    search: Search, about: Candidate, centre: Profile, reach: Reach, missed_cells: int
) -> Profile | None:
    """The cheapest round profile near `centre`. It may miss fixed levels by some cells."""
    problem = search.problem
    if problem.closed:
        problem = held_to(problem, about.profile)
        if math.isnan(search.problem.start.level):
            # All levels are then whole millimetres, as those of an open line are.
            level = round(problem.start.level, 3)
            start, end = (end._replace(level=level) for end in (problem.start, problem.end))
            problem = replace(problem, start=start, end=end)
    near = Neighbourhood(problem, centre, reach)
    tolerance = (missed_cells + 0.501) * near.spacing
    objective = search.objective(tolerance + reach.margin * near.spacing, about=about)
    return cheapest_chain(near, objective, tolerance)
