"""A profile that has been evaluated, and the best parts of two."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_valign.evaluator import Evaluation
from geo_valign.model.arrays import Bools, Floats, Ints, Records, record_type
from geo_valign.model.profile import Profile
from geo_valign.model.rings import unrolled_profile
from geo_valign.solve.problem.legs import between, can_swap, joined, shared_stations
from geo_valign.solve.problem.problem import Problem

ITEM = record_type(chainage=float, lateness=float, score=float)
"""What a sample, a VPI or a run adds to a candidate, and where on the line that is."""


@dataclass(frozen=True, eq=False)
class Sketch:
    """The designed stretch of a profile to search about. It is driven, but may break rules."""

    profile: Profile
    evaluation: Evaluation


@dataclass(frozen=True, eq=False)
class Candidate(Sketch):
    """A profile that keeps every rule on geometry."""

    items: Records

    @cached_property
    def lateness(self) -> float:
        """In seconds."""
        return float(self.items["lateness"].sum())

    @cached_property
    def score(self) -> float:
        """In capital cost."""
        return float(self.items["score"].sum())

    @property
    def rank(self) -> tuple[float, float]:
        """The lower, the better."""
        return self.lateness, self.score

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or self.rank < other.rank


class Comparison:
    """Two candidates, in each leg between the stations that they share."""

    def __init__(self, problem: Problem, one: Candidate, other: Candidate):
        self._problem = problem
        self._profiles = (one.profile, other.profile)
        self._centres = shared_stations(problem, one.profile, other.profile)
        ours = self._by_leg(one)
        theirs = self._by_leg(other)
        if problem.closed and not _share_the_closure(problem, one.profile, other.profile):
            # The first leg and the last are then one.
            for totals in (ours, theirs):
                totals[[0, -1]] = totals[0] + totals[-1]
        pairs = list(zip(ours.tolist(), theirs.tolist(), strict=True))
        self._is_better = np.array([own < their for own, their in pairs])
        self._is_worse = np.array([own > their for own, their in pairs])

    def is_worse_at(self, chainage: Floats) -> Bools:
        """Whether the first candidate is the worse, in the leg at each chainage of the line."""
        return self._is_worse[self._leg_at(chainage)]

    def best_of_both(self) -> Profile | None:
        """The better of the two in each leg. None if that is all of one of them."""
        if not (self._is_better.any() and self._is_worse.any()):
            return None
        ours, theirs = (between(self._problem, each, self._centres) for each in self._profiles)
        choices = zip(ours, theirs, self._is_better, strict=True)
        return joined(self._problem, [own if better else their for own, their, better in choices])

    def _leg_at(self, chainage: Floats) -> Ints:
        problem = self._problem
        middle = (problem.start.chainage + problem.end.chainage) / 2
        return np.searchsorted(self._centres, problem.corridor.plan.beside(chainage, middle))

    def _by_leg(self, candidate: Candidate) -> Floats:
        """A row of lateness and score for each leg."""
        leg = self._leg_at(candidate.items["chainage"])
        count = len(self._centres) + 1
        columns = [candidate.items[name] for name in ("lateness", "score")]
        return np.column_stack([np.bincount(leg, column, count) for column in columns])


def _share_the_closure(ring: Problem, one: Profile, other: Profile) -> bool:
    lap = ring.corridor.end
    return can_swap(ring, unrolled_profile(one, lap), unrolled_profile(other, lap), lap)
