"""A search that follows several leads side by side."""

import threading
import time

import numpy as np
import pytest

from geo_valign import cores
from geo_valign.solve.optimise import optimise
from geo_valign.solve.search import Search
from geo_valign.train.line import Line
from tests.made_up_methods import METHODS
from tests.support import make_corridor, make_settings

FLAT = make_corridor(4000, stations=(100, 2000, 3900))


def search_on_flat_ground(progress=lambda share, message: None):
    return Search(Line(FLAT, make_settings()), progress)


def dip(search, depth):
    return search.problem.profile([0, 500, 1000, 1500, 4000], [-14, -14, -14 - depth, -14, -14])


def offering(*depths, after=0.0):
    def task(branch):
        time.sleep(after)
        return [branch.consider(dip(branch, depth), f"{depth} m") for depth in depths]

    return task


@pytest.mark.parametrize("waits", [(0.05, 0.0), (0.0, 0.05)])
def test_branches_end_as_one_search_would_whichever_is_quicker(waits):
    alone = search_on_flat_ground()
    offering(3, 7, 2, 5, 9, 4)(alone)

    branched = search_on_flat_ground()
    offering(3)(branched)
    branched.in_branches([offering(7, 2, after=waits[0]), offering(5, 9, 4, after=waits[1])])

    def steps(search):
        return [(row["stage"], row["kept"], row["total"]) for row in search.history]

    assert steps(branched) == steps(alone)
    assert {kept for _, kept, _ in steps(alone)} == {True, False}
    assert branched.incumbent.score == alone.incumbent.score
    seconds = [row["seconds"] for row in branched.history]
    assert seconds == sorted(seconds)


def test_a_branch_sees_neither_the_profiles_nor_the_runs_of_another(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 1)
    search = search_on_flat_ground()
    (known,) = offering(3)(search)

    def later(branch):
        assert branch.best is known
        return offering(3, 7)(branch)

    (first,), (again, second) = search.in_branches([offering(7), later])
    assert again.evaluation.runs[0].driver is known.evaluation.runs[0].driver
    assert second.evaluation.runs[0].driver is not first.evaluation.runs[0].driver


def test_only_the_first_branch_reports_progress():
    messages = []
    search = search_on_flat_ground(lambda share, message: messages.append(message))
    search.in_branches([lambda b: b.progress(0, "first"), lambda b: b.progress(0, "second")])
    assert messages == ["first"]


def test_when_the_first_branch_is_cancelled_the_other_stops(monkeypatch):
    monkeypatch.setattr(cores, "core_count", lambda: 2)
    has_begun = threading.Event()
    finished = []

    def cancelled(branch):
        assert has_begun.wait(20)
        raise InterruptedError

    def long_task(branch):
        has_begun.set()
        for _ in range(2000):
            branch.progress(0, "working")
            time.sleep(0.01)
        finished.append(branch)

    with pytest.raises(InterruptedError):
        search_on_flat_ground().in_branches([cancelled, long_task])
    assert not finished


def test_a_sketch_that_breaks_a_rule_gives_prices_but_is_never_the_best():
    search = search_on_flat_ground()
    sketch = search.sketch(dip(search, 25))
    assert "gradient" in {violation.rule for violation in sketch.evaluation.violations}
    assert search.objective(about=sketch).energy["linear"].any()
    assert search.best is None and not search.history


@pytest.mark.slow
def test_a_long_line_with_methods_and_round_values_is_the_same_on_any_cores(monkeypatch):
    ground = (np.linspace(0, 16_500, 23), np.random.default_rng(1).uniform(0, 14, 23))
    corridor = make_corridor(16_500, ground, stations=np.linspace(100, 16_400, 7))
    design = {"ground_tolerance": 0.25, "round_chainage": 10, "round_gradient": 0.1}
    settings = make_settings({"methods": METHODS, "design": design})
    found = []
    for count in (1, 5):
        monkeypatch.setattr(cores, "core_count", lambda count=count: count)
        outcome = optimise(corridor, settings, with_bound=False)
        assert outcome.evaluation.feasible
        assert not any("design.round" in warning for warning in outcome.warnings)
        steps = [(row["stage"], row["total"]) for row in outcome.solver["iterations"]]
        found.append((steps, outcome.evaluation.profile.vpis()))
    assert found[0][0] == found[1][0]
    assert repr(found[0][1]) == repr(found[1][1])
