"""Anneal the best profile in rounds, with the train driven again between them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geo_valign.cores import side_by_side
from geo_valign.model.arrays import Floats
from geo_valign.model.profile import Profile
from geo_valign.model.round_values import wants_round_values
from geo_valign.solve.candidate import Candidate
from geo_valign.solve.polish.anneal import Schedule, anneal
from geo_valign.solve.problem.legs import cut, held_to, inner_centres, joined
from geo_valign.solve.problem.objective import Objective
from geo_valign.solve.problem.problem import Problem
from geo_valign.solve.search import Search

_STAGE = "refine"
_SHORT_LINE = 16_000.0
_SHORT_SLOPE = 300.0
"""In metres. A leg whose slopes are longer on average gets fewer steps for each."""
_SEEDS = 2**31
_MORE_PULL = 4.0
_LESS_PULL = 2.0
_LEAST_PULL = 0.2


class _Round(NamedTuple):
    """`heat` is the first temperature, in `Search.small_sum`. `leg_length` is in metres."""

    steps_per_vpi: int
    heat: float
    leg_length: float


class _Effort(NamedTuple):
    """Annealing ends after `idle_rounds` in a row that each gain under `least_gain` of the score.

    Each round takes this `share_of_steps`.
    """

    idle_rounds: int
    least_gain: float
    share_of_steps: float = 1.0


_ON_A_SHORT_LINE = _Effort(3, 4e-5)
_USUAL = _Effort(2, 4e-5)
_BEFORE_ROUND_VALUES = _Effort(1, 2e-4, share_of_steps=0.6)
"""On a long line. Round values undo the finest gains."""

_ROUNDS = (
    _Round(4000, 0.3, 6000.0),
    _Round(3000, 0.5, 5000.0),
    _Round(3000, 0.2, 4000.0),
    _Round(3000, 0.1, 4000.0),
    _Round(3000, 0.05, 5000.0),
    _Round(3000, 0.02, 4000.0),
    _Round(3000, 0.01, 5000.0),
    _Round(3000, 0.005, 4000.0),
    _Round(3000, 0.005, 5000.0),
    _Round(3000, 0.002, 6000.0),
)


def is_long(problem: Problem) -> bool:
    return problem.end.chainage - problem.start.chainage >= _SHORT_LINE


def is_short(problem: Problem) -> bool:
    """Whether it is so quick to search that more effort goes unnoticed. An edit must not wait."""
    return problem.locked is None and not is_long(problem)


def _effort(problem: Problem) -> _Effort:
    if is_short(problem):
        return _ON_A_SHORT_LINE
    if is_long(problem) and wants_round_values(problem.settings):
        return _BEFORE_ROUND_VALUES
    return _USUAL


def _held_stations(problem: Problem, leg_length: float, number: int) -> Floats:
    """Their centres. Every leg has a station that is free, and the next round holds others."""
    centres = inner_centres(problem)
    mean_run = (problem.end.chainage - problem.start.chainage) / (len(centres) + 1)
    runs_in_leg = max(round(leg_length / mean_run), 2)
    return centres[(number + 1) % runs_in_leg :: runs_in_leg]


def _steps(problem: Problem, steps_per_vpi: int, leg: Problem) -> int:
    """How many the annealer takes in one leg of a problem."""
    profile = leg.existing()
    slopes = len(profile) - 1
    # Long slopes take longer to price, and have fewer limits to work round.
    share = min(_SHORT_SLOPE * slopes / (profile.chainage[-1] - profile.chainage[0]), 1.0)
    if is_short(problem):
        share = 1.0
    return round(_effort(problem).share_of_steps * share * steps_per_vpi * slopes)


def _anneal_round(search: Search, number: int, start: Candidate, pull: Floats) -> Candidate | None:
    """What one round makes of a start. Its legs are annealed side by side, and share nothing."""
    steps_per_vpi, heat, leg_length = _ROUNDS[number]
    seed = (search.settings.solver.seed * len(_ROUNDS) + number) % _SEEDS
    problem = search.problem
    objective_of = partial(search.objective, pull=pull, about=start, keep_methods=number % 2 == 1)
    steps_in = partial(_steps, problem, steps_per_vpi)

    def annealed(objective: Objective, leg: Problem) -> Profile:
        schedule = Schedule(steps_in(leg), heat * search.small_sum)
        return anneal(leg, objective, leg.existing(), schedule, seed)

    profile = start.profile
    if search.closure_fields:
        # The annealer cannot close a ring. So the closure is moved first, in a leg across it.
        leg = held_to(search.closure_fields.problem, profile)
        profile = leg.whole(annealed(objective_of(fields=search.closure_fields), leg))
        profile = problem.profile(profile.chainage, profile.elevation)

    centres = _held_stations(problem, leg_length, number)
    legs = cut(problem, profile, centres)
    parts = side_by_side(partial(annealed, objective_of()), legs, size=steps_in)
    return search.consider(joined(problem, parts), _STAGE)


def polish(search: Search, challengers: Sequence[Candidate] = ()) -> None:
    """Each of the `challengers` gets the first round too, and may take the best profile's place.

    Of each round, only the legs that the evaluator finds better are kept. Where it disagrees with
    the prices, the pull towards the best profile grows.
    """
    search.best_on_grid = search.incumbent
    chainage = search.line.corridor.chainage
    pull = np.ones(len(chainage))
    effort = _effort(search.problem)
    idle_rounds = 0
    for number in range(len(_ROUNDS)):
        search.progress(0.65 + 0.3 * number / len(_ROUNDS), "Refining off the grid")
        before = search.incumbent
        found = _anneal_round(search, number, before, pull)
        is_loss = np.ones(len(chainage), bool)
        if found is not None:
            is_loss = search.blend(found, before, _STAGE).is_worse_at(chainage)
        for challenger in challengers if number == 0 else ():
            best = search.incumbent
            search.blend(_anneal_round(search, number, challenger, pull) or best, best, _STAGE)

        pull = np.where(is_loss, pull * _MORE_PULL, np.maximum(pull / _LESS_PULL, _LEAST_PULL))
        is_idle = search.incumbent.score > before.score - effort.least_gain * abs(before.score)
        idle_rounds = idle_rounds + 1 if is_idle else 0
        if idle_rounds == effort.idle_rounds:
            return
