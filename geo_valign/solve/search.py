"""What all solvers share: the objective to search on, and the record of the best profile."""

import copy
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from itertools import accumulate
from threading import Event
from typing import Any, NamedTuple, TypeVar

import numpy as np

from geo_valign.cores import side_by_side
from geo_valign.evaluator import Evaluation, annual_price_of_kwh, evaluate_profile
from geo_valign.model.arrays import Floats, Ints, Records, records
from geo_valign.model.costs import annuity
from geo_valign.model.profile import Profile
from geo_valign.model.tolerances import FIXED_LEVEL_ROUNDING
from geo_valign.solve.candidate import ITEM, Candidate, Comparison, Sketch
from geo_valign.solve.polish.repair import repair
from geo_valign.solve.problem.cheapest import NO_PREFERENCE
from geo_valign.solve.problem.energy import EnergyPrices, add_pull
from geo_valign.solve.problem.field_builder import NO_BAN, Ban, FieldBuilder
from geo_valign.solve.problem.legs import across_closure, has_free_closure
from geo_valign.solve.problem.objective import Objective
from geo_valign.solve.problem.problem import Problem, make_problem
from geo_valign.train.line import Line, Run
from geo_valign.train.sensitivity import Sensitivity, price_of_time, sensitivity

Progress = Callable[[float, str], None]
"""Takes the share of the job that is done, and what is being done now."""
Answer = TypeVar("Answer")
_NEVER_ARRIVES = 1e6
"""The lateness of a train that stalls, in seconds."""
_TRIFLE = 1e-9
"""A price on leaving the ground, in `small_sum` per m³. Of equal profiles, the shallowest wins."""


def silent(share: float, message: str) -> None:
    """A `Progress` that shows nothing."""


class NoRouteError(Exception):
    """No profile was found on the grids that were tried."""


def _lateness(run: Run) -> float:
    return min(run.driver.minimal_time - run.allowed_time, _NEVER_ARRIVES) if run.late else 0.0


def _effect_at_the_margin(run: Run) -> Sensitivity:
    time_price = 0.0
    if run.driver.minimal_time < _NEVER_ARRIVES:
        time_price = price_of_time(run.driver, run.trajectory)
    return sensitivity(run.driver, run.trajectory, energy_weight=1.0, time_price=time_price)


class _Step(NamedTuple):
    """A candidate that was considered: its rank, and its row of the history."""

    rank: tuple[float, float]
    row: dict[str, Any]


class Search:
    """One search. A solver takes an `objective` from it, and offers what it finds to `consider`.

    `minimise` replaces the project's solver.objective.
    """

    def __init__(
        self,
        line: Line,
        progress: Progress = silent,
        minimise: str | None = None,
        ban: Ban = NO_BAN,
    ):
        settings = line.settings
        minimise = minimise or settings.solver.objective
        self.line = line
        self.settings = settings
        self.progress = progress
        self.problem = make_problem(line.corridor, settings)

        self.construction_weight = 0.0 if minimise == "energy" else 1.0
        self.kwh_price = 0.0
        """The capital cost that is worth a kWh on every trip."""
        if minimise != "construction":
            self.kwh_price = annual_price_of_kwh(settings) / annuity(settings)
        self.penalty = float(settings.vpi_penalty)
        self.small_sum = max(self.penalty, self._price_of_a_dear_metre(), 1.0)
        """A sum that is small but worth searching for, in the user's prices."""
        self._shallowness = _TRIFLE * self.small_sum * line.corridor.widths

        self.fields = FieldBuilder(self.problem, self.construction_weight, ban)
        self.closure_fields: FieldBuilder | None = None
        """For the part of a ring round its closure. A ban does not reach into a second lap."""
        if ban is NO_BAN and has_free_closure(self.problem):
            part = across_closure(self.problem)
            self.closure_fields = FieldBuilder(part, self.construction_weight)
        self.time_prices = EnergyPrices.none(line.corridor)
        """Prices on running time, for runs that have been late."""
        self._energy_prices: dict[Sketch | None, EnergyPrices] = {}

        self.best: Candidate | None = None
        self.best_on_grid: Candidate | None = None
        """The best before annealing."""
        self._steps: list[_Step] = []
        self.notes: list[str] = []
        if self.problem.locked:
            self.notes.append(f"Only {self.problem.extent} was redesigned; the rest is locked.")
        self._began = time.perf_counter()

    def _price_of_a_dear_metre(self) -> float:
        costs = self.settings.costs
        least_prices = [
            min(price for _, price in table.price) for table in self.settings.methods.values()
        ]
        return costs.track + max(least_prices, default=costs.tunnel)

    @property
    def incumbent(self) -> Candidate:
        """The best so far. Raises `NoRouteError` if there is none."""
        if self.best is None:
            raise NoRouteError
        return self.best

    def sketch(self, profile: Profile) -> Sketch:
        """Evaluate a profile as it is, with no repair. It cannot become the best."""
        return Sketch(profile, evaluate_profile(self.line, self.problem.whole(profile)))

    def consider(self, profile: Profile | None, stage: str) -> Candidate | None:
        """Evaluate a profile, and keep it if it is the best so far. None if it cannot be used."""
        if profile is not None:
            profile = repair(self.problem, self.fields.field(), profile)
        if profile is None:
            return None
        evaluation = self.sketch(profile).evaluation
        construction = self._construction_on_any_ground(evaluation)
        if construction is None:
            return None

        candidate = Candidate(profile, evaluation, self._items(profile, evaluation, construction))
        if candidate.beats(self.best):
            self.best = candidate
        row = {
            "stage": stage,
            "seconds": round(time.perf_counter() - self._began, 3),
            "vpis": len(evaluation.profile),
            "feasible": not candidate.lateness,
            "kept": candidate is self.best,
            **evaluation.annual,
        }
        self._steps.append(_Step(candidate.rank, row))
        return candidate

    @property
    def history(self) -> list[dict[str, Any]]:
        """A row for each candidate that was considered, a branch at a time.

        It is `kept` if it beats all before it, and has the `seconds` by which all those were known.
        """
        rows = [step.row for step in self._steps]
        times = accumulate((row["seconds"] for row in rows), max)
        return [row | {"seconds": seconds} for row, seconds in zip(rows, times, strict=True)]

    def in_branches(self, tasks: Sequence[Callable[["Search"], Answer]]) -> list[Answer]:
        """Give each task a copy of this search, run them side by side, and keep the best of all.

        They share nothing that they find, so the result does not depend on the number of cores.
        None may change the prices on time. Only the first reports its progress. If it is cancelled
        or fails, the others stop at their next report.
        """
        has_ended = Event()

        def unless_ended(share: float, message: str) -> None:
            if has_ended.is_set():
                raise CancelledError

        def follow(number: int) -> Answer:
            try:
                return tasks[number](branches[number])
            except BaseException:
                if number == 0:
                    has_ended.set()
                raise

        branches = [self._branch(self.progress), *(self._branch(unless_ended) for _ in tasks[1:])]
        try:
            answers = side_by_side(follow, range(len(tasks)))
        finally:
            has_ended.set()  # Ctrl-C may come while this thread waits for the others.
        self._join(branches)
        return answers

    def _join(self, branches: list["Search"]) -> None:
        for branch in branches:
            for step in branch._steps:
                step.row["kept"] &= self.best is None or step.rank < self.best.rank
            self._steps += branch._steps
            if branch.best is not None and branch.best.beats(self.best):
                self.best = branch.best

    def _branch(self, progress: Progress) -> "Search":
        branch = copy.copy(self)
        branch.line = self.line.apart()
        branch.progress = progress
        branch._energy_prices = dict(self._energy_prices)
        branch._steps = []
        return branch

    def blend(self, one: Candidate, other: Candidate, stage: str) -> Comparison:
        """Consider the best profile that can be made of the two, cut at stations."""
        comparison = Comparison(self.problem, one, other)
        self.consider(comparison.best_of_both(), stage)
        return comparison

    def _items(self, profile: Profile, evaluation: Evaluation, construction: Floats) -> Records:
        corridor = self.line.corridor
        off_ground = self._shallowness * (evaluation.track - corridor.ground) ** 2
        of_samples = self.construction_weight * construction + off_ground
        runs = evaluation.runs
        of_runs = records(
            ITEM,
            chainage=[(run.origin.chainage + run.destination.chainage) / 2 for run in runs],
            lateness=[_lateness(run) for run in runs],
            score=[self.kwh_price * run.energy_kwh for run in runs],
        )
        tables = [
            records(ITEM, chainage=corridor.chainage, score=of_samples),
            records(ITEM, chainage=profile.chainage[1:-1], score=self.penalty),
            of_runs,
        ]
        return np.concatenate(tables, dtype=ITEM)

    def _construction_on_any_ground(self, evaluation: Evaluation) -> Floats | None:
        """Each sample's mean cost on surveyed, lowered and raised ground; None if a rule breaks."""
        if evaluation.works.violations:
            return None
        costs = [evaluation.works.sample_totals]
        error = self.settings.design.ground_tolerance
        for shift in (-error, error) if error else ():
            shifted = evaluation.works_on_shifted_ground(shift)
            if any(self._is_designed(violation.chainage) for violation in shifted.violations):
                return None
            costs.append(shifted.sample_totals)
        return np.mean(costs, axis=0)

    def _is_designed(self, chainage: float) -> bool:
        if self.problem.locked is None:
            return True
        start = self.problem.start.chainage
        if self.line.corridor.closed and chainage < start:
            chainage += self.line.corridor.end
        return start < chainage < self.problem.end.chainage

    def objective(
        self,
        level_tolerance: float = FIXED_LEVEL_ROUNDING,
        pull: Floats | float = 1.0,
        about: Sketch | None = None,
        keep_methods: bool = False,
        fields: FieldBuilder | None = None,
    ) -> Objective:
        """The objective about a candidate: by default the best, or before any, level track.

        `pull` scales the price of leaving that candidate, where its energy prices hold. It may have
        a value for each sample of the line. With `keep_methods`, each sample keeps the candidate's
        method at every height that allows it. `fields` are those of a part of the problem, if the
        objective is to cover only that.
        """
        about = about or self.best
        corridor = self.line.corridor
        prices = self.time_prices
        if self.kwh_price:
            prices = prices + self._energy_about(about)
        fields = fields or self.fields
        samples = self.line_samples(fields.problem)
        preferred = self._preferred_methods(fields, about, keep_methods)
        field = fields.field(level_tolerance, preferred, prices.tunnel[samples])
        if about is None:
            energy = prices.at_checkpoints(corridor, field, corridor.ground, pull=0.0)
        else:
            energy = prices.at_checkpoints(corridor, field, about.evaluation.track, pull)
        add_pull(energy, corridor, field, corridor.ground, self._shallowness)
        return Objective(fields.problem.limits, field, energy, self.penalty)

    def line_samples(self, problem: Problem) -> Ints:
        """The line's sample for each of the problem's corridor, which may be two laps of it."""
        return self.line.corridor.sample_at(problem.corridor.chainage)

    def _preferred_methods(
        self, fields: FieldBuilder, about: Sketch | None, keep_all: bool
    ) -> Ints | None:
        """The candidate's methods, at least where the evaluator did not take the cheapest.

        There it saved more in end prices. Were the field not told, it would charge the candidate
        for ends that it does not have.
        """
        if about is None or not self.settings.methods or not self.construction_weight:
            return None
        samples = self.line_samples(fields.problem)
        chosen = about.evaluation.works.method[samples]
        if keep_all:
            return chosen
        height = about.evaluation.track[samples] - fields.problem.corridor.ground
        cheapest = fields.cheapest.method_at(np.arange(len(height)), height)
        return np.where(chosen == cheapest, NO_PREFERENCE, chosen)

    def _energy_about(self, about: Sketch | None) -> EnergyPrices:
        if about not in self._energy_prices:
            # Only the best candidate's prices are likely to be asked for again.
            known = self._energy_prices.items()
            self._energy_prices = {
                candidate: prices for candidate, prices in known if candidate is self.best
            }
            runs = about.evaluation.runs if about else self.line.drive(None)
            self._energy_prices[about] = self._price_runs(runs)
        return self._energy_prices[about]

    def _price_runs(self, runs: list[Run]) -> EnergyPrices:
        """Energy at the margin: each run's energy, plus its time at what a second would save it."""
        runs = [run for run in runs if self._bears_on_design(run)]
        prices = EnergyPrices.none(self.line.corridor)
        for run, effect in zip(runs, side_by_side(_effect_at_the_margin, runs), strict=True):
            prices.add(self.line, run, effect, self.kwh_price)
        return prices

    def _bears_on_design(self, run: Run) -> bool:
        """Whether any of the train passes over the designed stretch on this run."""
        reach = self.settings.train.length
        first, last = sorted((run.origin.chainage, run.destination.chainage))
        start = self.problem.start.chainage - reach
        end = self.problem.end.chainage + reach
        parts = self.line.corridor.recurrences(start, end)
        return any(first < part_end and last > part_start for part_start, part_end in parts)
