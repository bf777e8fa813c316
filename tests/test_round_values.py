"""Profiles on round chainages and gradients."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from geo_valign.evaluator import Outcome
from geo_valign.model.corridor import Locked
from geo_valign.model.stationing import Stationing
from geo_valign.solve.grid.round_values.chain import cheapest_chain
from geo_valign.solve.grid.round_values.choices import Neighbourhood, Reach
from geo_valign.solve.optimise import optimise
from geo_valign.solve.problem.objective import search_cost
from geo_valign.solve.search import Search
from geo_valign.train.line import Line
from tests.support import make_corridor, make_ring, make_settings, price, profile

ROUND = {"design.round_chainage": 10, "design.round_gradient": 0.1}
SLOPE = make_corridor(
    2003.7, ([0, 316.3, 1111.1, 2003.7], [0, 0, 11.52, 11.52]), prices=(2000, 100, 1000)
)
HILLS = make_corridor(
    3000, ([0, 700, 1300, 2100, 3000], [0, 6, -3, 9, 2]), stations=(100, 1533, 2900)
)


def search(corridor, overrides):
    outcome = optimise(corridor, make_settings(overrides))
    assert outcome.evaluation.feasible
    return outcome.evaluation.profile, [note for note in outcome.warnings if "design.round" in note]


def odd(values, step):
    return int(
        (np.abs(np.asarray(values) / step - np.round(np.asarray(values) / step)) > 2e-4).sum()
    )


def test_track_on_the_ground_takes_the_nearest_round_values():
    # The ground rises by 14.49 ‰ from 316.3 to 1111.1 m.
    free = {"solver.objective": "construction", "design.station_gradients": [0]}
    assert odd(search(SLOPE, free)[0].chainage[1:-1], 10) == 2
    found, notes = search(SLOPE, free | ROUND)
    assert found.chainage[1:-1] == pytest.approx([320, 1110], abs=10)
    assert found.gradients[1] == pytest.approx(0.0145, abs=0.00021)
    assert odd(found.chainage[1:-1], 10) == odd(found.gradients, 1e-4) == 0
    assert notes == []


@pytest.mark.parametrize(("metres", "per_mille"), [(10, 0.1), (50, 1), (7.5, 0), (0, 0.25)])
def test_any_steps_or_either_alone(metres, per_mille):
    steps = {"design.round_chainage": metres, "design.round_gradient": per_mille}
    found, notes = search(HILLS, steps)
    assert len(found) > 4 and notes == []
    assert not (metres and odd(found.chainage[1:-1], metres))
    assert not (per_mille and odd(1000 * found.gradients, per_mille))


def test_chainages_are_round_in_the_lines_own_stationing():
    stationing = Stationing(12_003.3, ((1400.0, 8_001.9),), counts_down=(1400.0,))
    found, notes = search(replace(HILLS, plan=replace(HILLS.plan, stationing=stationing)), ROUND)
    assert odd([stationing.value(vpi) for vpi in found.chainage[1:-1]], 10) == 0
    assert odd(found.gradients, 1e-4) == 0 and notes == []


def test_one_fixed_level_needs_no_odd_gradient():
    point = {"control_points": [{"chainage": 912.3, "elevation": -18.7654}]}
    found, notes = search(HILLS, ROUND | point)
    assert found.level_at(912.3) == pytest.approx(-18.7654, abs=2e-5)
    assert odd(found.gradients, 1e-4) == 0 and notes == []


def test_two_fixed_levels_get_one_odd_gradient_and_a_warning():
    ends = {"design.start_elevation": -15, "design.end_elevation": -14.3214}
    found, (note,) = search(HILLS, ROUND | ends)
    assert found.elevation[[0, -1]] == pytest.approx([-15, -14.3214], abs=1e-6)
    assert odd(found.gradients, 1e-4) == 1 and odd(found.chainage[1:-1], 10) == 0
    assert "1 odd gradient" in note and "to meet the fixed levels" in note


def test_fixed_levels_that_round_values_can_meet_get_no_odd_gradient():
    ends = {"design.start_elevation": -15, "design.end_elevation": -14.321}
    assert search(HILLS, ROUND | ends)[1] == []


def test_a_ring_closes_on_round_values():
    ring = make_ring(4003.3, ([0, 900, 2000, 3100, 4003.3], [0, 8, -4, 5, 0]))
    found, notes = search(ring, ROUND)
    assert found.elevation[0] == pytest.approx(found.elevation[-1], abs=1e-5)
    assert odd(found.chainage[1:-1], 10) == 0 and odd(found.gradients, 1e-4) == len(notes) <= 1


def test_locked_parts_keep_their_odd_values_without_a_warning():
    locked, _ = search(HILLS, {})
    corridor = replace(HILLS, locked=Locked(locked, 1400, 3000))
    found, notes = search(corridor, ROUND)
    assert odd(found.chainage[(found.chainage > 0) & (found.chainage < 1400)], 10) > 0
    assert odd(found.chainage[found.chainage > 1700], 10) == 0 and notes == []


def test_values_that_cannot_be_round_are_named_and_the_rules_are_kept():
    narrow = {"design.min_gradient": 14.42, "design.max_gradient": 14.48}
    found, (note,) = search(SLOPE, ROUND | narrow | {"solver.objective": "construction"})
    assert odd(found.chainage[1:-1], 10) == 0
    assert "14.4" in note and "No profile was found with round ones" in note


def test_a_given_profile_with_odd_values_is_warned_of_and_breaks_no_rule():
    given = profile((0, 0), (316.3, 0), (1110, 11.5), (2003.7, 11.5))
    evaluation = price(SLOPE, given, ROUND)
    vpis, gradients = [note for note in Outcome(evaluation).warnings if "design.round" in note]
    assert evaluation.feasible
    assert "1 VPI" in vpis and "0+316.30" in vpis and "14.4891 ‰" in gradients


def objective_on(corridor, start_level):
    """And its problem, on chainages of 20 m and gradients of 1 ‰."""
    overrides = {
        "design.start_elevation": start_level,
        "design.round_gradient": 1,
        "design.round_chainage": 20,
    }
    searching = Search(Line(corridor, make_settings(overrides)))
    return searching.objective(), searching.problem


def enumerated_costs(objective, problem, places, gradients):
    """Of every profile with VPIs at these places, and level slopes at both ends."""
    costs = []
    for chainages, slopes in itertools.product(
        itertools.product(*places), itertools.product(*gradients)
    ):
        chainage = np.array([0, *chainages, problem.end.chainage])
        rises = np.diff(chainage) * [0, *slopes, 0] / 1000
        levels = problem.start.level + np.append(0, np.cumsum(rises))
        costs.append(search_cost(objective, problem.profile(chainage, levels)))
    return costs


@pytest.mark.parametrize("seed", range(3))
def test_a_pass_equals_enumeration(seed):
    random = np.random.default_rng(seed)
    ground = (np.linspace(0, 1000, 9), np.linspace(0, 6, 9) + random.uniform(-1, 1, 9))
    objective, problem = objective_on(make_corridor(1000, ground, prices=(2000, 100, 1000)), 0.5)
    start = problem.profile([0, 213, 391, 787, 1000], [0.5, 0.5, 2.9, 5.6, 5.6])
    near = Neighbourhood(problem, start, Reach(1, 1, False, height=5, cells=5000, margin=0))

    places = ((200, 220), (380, 400), (780, 800))
    least = min(enumerated_costs(objective, problem, places, ((12, 13, 14), (6, 7, 8))))
    found = cheapest_chain(near, objective, 0.0)
    assert search_cost(objective, found) == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_pass_equals_enumeration_where_curves_crowd_a_slope(seed):
    # The curves at both ends of the short slope leave its least straight for some gradients only.
    random = np.random.default_rng(seed)
    ground = ([0, 300, 440, 800, 1200], random.uniform(-0.2, 0.2, 5) + np.array([0, 0, 3.4, 2, 2]))
    objective, problem = objective_on(make_corridor(1200, ground, prices=(2000, 100, 1000)), 0.0)
    start = problem.profile([0, 303, 453, 803, 1200], [0, 0, 3.0, 1.25, 1.25])
    near = Neighbourhood(problem, start, Reach(1, 2, False, height=5, cells=5000, margin=0))

    places = ((300, 320), (440, 460), (800, 820))
    costs = enumerated_costs(objective, problem, places, (range(18, 23), range(-7, -2)))
    assert min(costs) < objective.field.open_below < max(costs)
    found = cheapest_chain(near, objective, 0.0)
    assert search_cost(objective, found) == pytest.approx(min(costs), rel=1e-9)
