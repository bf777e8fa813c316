"""Construction methods: how the evaluator chooses and prices them, and what the solvers do."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from geo_valign.errors import InfeasibleError, InputError
from geo_valign.model.corridor import GROUND, TUNNEL, MethodZones, Stratum
from geo_valign.model.works import plan_works
from geo_valign.solve.optimise import optimise
from geo_valign.solve.problem.cheapest import NO_PREFERENCE, MethodPrices
from geo_valign.solve.problem.problem import make_problem
from tests.made_up_methods import METHODS
from tests.support import (
    box,
    broken,
    forbid,
    level,
    make_corridor,
    make_settings,
    price,
    profile,
    solve,
)

FLAT = make_corridor(prices=(1000, 4000, 2000))
BARE = make_corridor(prices=(0, 0, 0), stations=())
WITH_METHODS = {"methods": METHODS, "design.min_gradient": 0}  # So that BARE may be level.
SAFE = WITH_METHODS | {"design.ground_tolerance": 0.25}


def sections(evaluation):
    return [(s.method.name, s.start, s.end) for s in evaluation.works.sections]


def names(evaluation):
    return [section.method.name for section in evaluation.works.sections]


def paid(corridor, track, overrides=None):
    """The items of cost that are not zero, apart from the track and the total."""
    items = price(corridor, track, WITH_METHODS | (overrides or {})).construction
    return {item: cost for item, cost in items.items() if cost and item not in ("track", "total")}


@pytest.mark.parametrize(
    ("height", "expected"),
    [
        (-2, {"earthwork": 2000 * 10e3, "right_of_way": 40e3 * 4000, "stations": 2 * 30e6}),
        (-10, {"tunnel": 2000 * 100e3, "right_of_way": 40e3 * 1000, "stations": 2 * 110e6}),
        (-22, {"tunnel": 2000 * 80e3, "right_of_way": 40e3 * 1000, "stations": 2 * 170e6}),
        (10, {"bridge": 2000 * 50e3, "right_of_way": 40e3 * 2000, "stations": 2 * 60e6}),
    ],
)
def test_prices_are_linear_between_their_points_and_the_lines_ends_are_free(height, expected):
    assert paid(FLAT, level(height)) == pytest.approx(expected)


def test_prices_on_station_depth_add_to_the_methods():
    costs = paid(FLAT, level(-10), {"costs.station_depth": 1e6})
    assert costs["stations"] == pytest.approx(2 * 120e6)


def test_both_ends_are_paid_where_methods_meet():
    step = replace(BARE, ground=np.where(BARE.chainage < 1000, 10.0, 30.0))
    found = price(step, level(0), WITH_METHODS)
    assert sections(found) == [("box", 0, 995), ("shield", 995, 2000)]
    assert found.construction["tunnel"] == pytest.approx(995 * 100e3 + 1005 * 88e3 + 6e6)
    assert sum(section.cost for section in found.works.sections) == pytest.approx(
        found.construction["total"]
    )


@pytest.mark.parametrize(("length", "expected"), [(100, ["box"]), (400, ["box", "shield", "box"])])
def test_a_cheaper_method_is_taken_only_if_it_pays_for_its_ends(length, expected):
    # Under the hill a shield saves 77,000 a metre, and its ends cost 12 million.
    hill = replace(BARE, ground=np.where(np.abs(BARE.chainage - 1000) < length / 2, 15.0, 8.0))
    assert names(price(hill, level(0), WITH_METHODS)) == expected


@pytest.mark.parametrize(
    ("height", "rules"),
    [(-50.0000009, set()), (-50.000002, {"no_method"}), (25, set()), (26, {"no_method"})],
)
def test_a_method_is_usable_only_within_its_table(height, rules):
    assert broken(BARE, level(height), WITH_METHODS) == rules


def test_a_sample_with_no_method_is_priced_at_the_nearest():
    assert paid(BARE, level(40)) == pytest.approx({"bridge": 2000 * 80e3})
    (violation,) = price(BARE, level(40), WITH_METHODS).violations
    assert violation.margin == pytest.approx(-15) and "40.00 m above" in violation.message


def test_a_platform_needs_a_station_price_too():
    assert broken(BARE, level(-7), WITH_METHODS) == set()
    assert broken(FLAT, level(-7), WITH_METHODS) == {"no_method"}
    assert broken(FLAT, level(10), WITH_METHODS | {"methods.deck.station": None}) == {"no_method"}


def test_forbidden_ground_rules_out_every_method_that_reaches_it():
    park = forbid(BARE, GROUND, 900, 1100)
    assert broken(park, level(-8), WITH_METHODS) == {"forbidden_zone"}
    assert broken(park, level(-13), WITH_METHODS) == set()
    assert broken(park, level(2), WITH_METHODS) == {"forbidden_zone"}  # There is no low bridge.


def test_a_class_that_names_a_method_wins():
    ones = np.ones(len(BARE.chainage))
    own = {"box": MethodZones(land_price=50 * ones, forbidden=ones < 0, factor=2 * ones)}
    park = replace(forbid(BARE, GROUND, 900, 1100), method_zones=own)
    assert broken(park, level(-10), WITH_METHODS) == set()
    assert paid(park, level(-10)) == pytest.approx({"tunnel": 400e6, "right_of_way": 2e6})


def test_a_fixed_structure_is_chosen_where_it_can_be():
    fixed = WITH_METHODS | {"stations.fixed.A.structure": "tunnel"}
    assert broken(FLAT, level(-2), fixed) == {"station_structure"}
    assert broken(FLAT, level(-9), fixed) == set()


@pytest.mark.parametrize(
    ("region", "height", "rules"),
    [
        (box(1003, 1004, -3, -2), -8, {"clearance"}),  # A trench hits the pipe above it,
        (box(1003, 1004, -3, -2), -13, set()),  # and a shield passes under it.
        (box(1003, 1004, -12, -11), -8, set()),
        (box(990, 1010, -2, 1), 3, {"clearance"}),  # An embankment cannot stand in a river,
        (box(990, 1010, -2, 1), 5.5, set()),  # and a bridge can.
        (box(990, 1010, -3, 0), 3, set()),
        (box(990, 1010, 6, 8), 3, set()),
    ],
)
def test_a_method_that_reaches_the_ground_takes_up_all_between(region, height, rules):
    assert broken(replace(BARE, regions=(region,)), level(height), WITH_METHODS) == rules


def test_a_slope_does_not_bring_a_buried_hazard_to_the_surface():
    slope = make_corridor(ground=([0, 2000], [0, 40]), stations=())
    knots = np.array([900.0, 1100])
    ground = slope.ground_at(knots)
    hazard = replace(box(900, 1100, 0, 0), bottom=ground - 5, top=ground)
    on_fill = profile((0, 3), (2000, 43))
    assert broken(replace(slope, regions=(hazard,)), on_fill, WITH_METHODS) == set()


def test_a_trench_pays_once_to_move_a_facility():
    pipe = [box(at, at + 25, -3, -2, "pipe", relocation_cost=7e5) for at in (500, 1500)]
    found = price(replace(BARE, regions=tuple(pipe)), level(-8), WITH_METHODS)
    assert (found.feasible, found.construction["relocation"]) == (True, 7e5)


def test_a_hazard_is_treated_for_the_length_that_the_track_is_in_it():
    hazard = replace(BARE, regions=(box(903, 1100, -30, -20, treatment_cost=1e4),))
    assert broken(hazard, level(-25), WITH_METHODS) == set()
    assert paid(hazard, level(-25))["treatment"] == pytest.approx(197 * 1e4)
    assert "treatment" not in paid(hazard, level(-19))
    assert price(hazard, level(-25)).construction["treatment"] == pytest.approx(197 * 1e4)


def test_a_trench_treats_a_hazard_above_the_rail_and_side_by_side_pieces_pay_once():
    pieces = [box(start, 1100, -3, -1, "peat", treatment_cost=1e4) for start in (900, 1000)]
    assert paid(replace(BARE, regions=tuple(pieces)), level(-8))["treatment"] == pytest.approx(2e6)


@pytest.mark.parametrize(("cost", "is_treated"), [(1e3, True), (1e6, False)])
def test_a_hazard_is_passed_through_only_if_that_is_cheaper(cost, is_treated):
    corridor = make_corridor(regions=(box(900, 1100, -16, 30, treatment_cost=cost),))
    assert (solve(corridor, SAFE).construction["treatment"] > 0) == is_treated


def by_the_page(corridor, height, sequence):
    """The cost of a sequence of METHODS, worked out with none of the product's code."""
    total = 0.0
    crossed = set()
    for sample, name in enumerate(sequence):
        method = METHODS[name]
        heights, prices = np.array(method["price"]).T
        if not heights[0] <= height[sample] <= heights[-1]:
            return math.inf
        land = corridor.land_price[
            ["tunnel", "ground", "bridge"].index(method["structure"]), sample
        ]
        factor = corridor.method_zones[name].factor[sample] if name == "shield" else 1
        per_metre = 20e3 + factor * np.interp(height[sample], heights, prices) + 20 * land
        total += corridor.widths[sample] * per_metre
        if sample and sequence[sample - 1] != name:
            total += method.get("end_price", 0) + METHODS[sequence[sample - 1]].get("end_price", 0)
        if method.get("reaches_ground", method["structure"] == "ground"):
            start, end = corridor.edges[sample : sample + 2]
            crossed |= {pipe for pipe in corridor.regions if pipe.start < end and pipe.end > start}
    return total + sum(region.relocation_cost for region in crossed)


@pytest.mark.parametrize("seed", range(25))
def test_the_choice_of_methods_equals_enumeration(seed):
    random = np.random.default_rng(seed)
    corridor = make_corridor(800, stations=(), step=100)
    height = random.choice([-19, -16, -13, -12.5, -9, -5.5], 9, p=[0.1, 0.2, 0.3, 0.3, 0.05, 0.05])
    pipes = []
    for index, start in enumerate(random.uniform(0, 600, 3)):
        end = start + random.uniform(0, 200)
        cost = random.uniform(1e6, 2e7)
        pipes.append(box(start, end, -3, -2, str(index), relocation_cost=cost))
    # A shield is dear in places, so that a trench is worth having there.
    shield_factor = random.uniform(1, 3.5, 9)
    land = random.uniform(0, 4000, (3, 9))
    zones = {"shield": MethodZones(land[TUNNEL], np.zeros(9, bool), shield_factor)}
    corridor = replace(corridor, land_price=land, regions=tuple(pipes), method_zones=zones)

    options = [
        [name for name, m in METHODS.items() if m["price"][0][0] <= h <= m["price"][-1][0]]
        for h in height
    ]
    least = min(by_the_page(corridor, height, each) for each in itertools.product(*options))
    zigzag = profile(*zip(corridor.chainage, height, strict=True), radius=1e-9)
    works = plan_works(corridor, make_settings(WITH_METHODS), zigzag)
    assert works.construction["total"] == pytest.approx(least)


def layered(corridor, **factors):
    """Clay from the surface, on rock from 20 m down."""
    clay = Stratum("clay", corridor.ground, factors.get("clay", {}))
    rock = Stratum("rock", corridor.ground - 20, factors.get("rock", {}))
    return replace(corridor, strata=(clay, rock))


ENVELOPE = {"design.envelope_above": 5, "design.envelope_below": 1}


@pytest.mark.parametrize(("height", "factor"), [(-19, 1), (-20.5, 1.25), (-22, 1.5), (-25, 2)])
def test_a_mixed_face_takes_the_mean_factor(height, factor):
    corridor = layered(BARE, rock={"tunnel": 2})
    plain = paid(BARE, level(height), ENVELOPE)["tunnel"]
    assert paid(corridor, level(height), ENVELOPE)["tunnel"] == pytest.approx(factor * plain)


def test_strata_scale_neither_stations_nor_ends_and_a_methods_name_wins():
    corridor = layered(FLAT, clay={"tunnel": 9, "box": 1.5})
    costs = paid(corridor, level(-10), ENVELOPE)
    assert (costs["tunnel"], costs["stations"]) == pytest.approx((1.5 * 200e6, 220e6))


def test_a_trench_takes_the_mean_from_the_surface_and_a_bridge_stands_on_it():
    corridor = replace(BARE, strata=(Stratum("rock", BARE.ground - 6, {"box": 3}),))
    assert paid(corridor, level(-9), ENVELOPE)["tunnel"] == pytest.approx(180e6 * (6 + 3 * 4) / 10)
    soft = layered(BARE, clay={"bridge": 1.2})
    assert paid(soft, level(10), ENVELOPE)["bridge"] == pytest.approx(1.2 * 100e6)


def test_a_forbidden_stratum_is_kept_out_of():
    corridor = layered(make_corridor(), clay={"tunnel": math.inf})
    assert broken(corridor, level(-24.9), WITH_METHODS | ENVELOPE) == {"forbidden_zone"}
    assert broken(corridor, level(-25), WITH_METHODS | ENVELOPE) == set()
    no_bridge = SAFE | ENVELOPE | {"design.max_height": 0}
    assert solve(corridor, no_bridge).track == pytest.approx(-25.25, abs=0.02)


@pytest.mark.parametrize("overrides", [{}, WITH_METHODS], ids=["paper", "methods"])
def test_the_track_goes_down_to_cheaper_ground_and_the_bound_stays_under_it(overrides):
    corridor = layered(make_corridor(), clay={"tunnel": 3}, rock={"tunnel": 0.7})
    settings = make_settings(overrides | ENVELOPE | {"solver.objective": "construction"})
    outcome = optimise(replace(corridor, stations=()), settings)
    cost = outcome.evaluation.construction["total"]
    assert outcome.evaluation.track.max() < -24.9
    assert 0.97 * cost < outcome.lower_bound <= cost


ROLLING = make_corridor(
    3507,
    (np.linspace(0, 3507, 9), [3, 9, 4, 0, 6, 24, 11, 5, 8]),
    (100, 1800, 3400),
    (1000, 6000, 5000),
)


def test_the_optimum_with_methods_is_near_its_bound():
    outcome = optimise(ROLLING, make_settings(WITH_METHODS | {"solver.objective": "construction"}))
    cost = outcome.evaluation.construction["total"]
    assert outcome.evaluation.feasible and 0.94 * cost < outcome.lower_bound <= cost


def test_a_river_is_crossed_by_a_bridge_or_a_tunnel():
    cheap_land = make_corridor(prices=(9000, 0, 0), regions=(box(950, 1050, -4, 2, "river"),))
    found = solve(cheap_land, SAFE)
    at_river = {s.method.name for s in found.works.sections if s.start < 1050 and s.end > 950}
    assert at_river == {"deck"} and "surface" in names(found)


def test_a_ramp_that_fits_only_between_the_nodes_is_found():
    # From a deck at 5 m to a box at -8 m takes 583 m with its curves. There are 590 m between the
    # platforms, but only 550 m between the nodes that keep the curves off them.
    corridor = make_corridor(3000, stations=(110, 850, 2900), prices=(1000, 14_000, 13_000))
    overrides = WITH_METHODS | {
        "stations.fixed.A.structure": "bridge",
        "design.station_gradients": [0],
    }
    middle = corridor.stations[1]
    assert (
        solve(corridor, overrides | {"solver.refine": False}).station_structure(middle) != "tunnel"
    )
    assert solve(corridor, overrides).station_structure(middle) == "tunnel"


@pytest.mark.parametrize("solver", ["saga", "pso"])
def test_the_rivals_design_with_methods(solver):
    rival = {"solver.method": solver, "solver.time_limit": 0.5, "solver.population": 20}
    found = solve(ROLLING, SAFE | rival)
    assert [check.violations for check in found.ground_checks] == [[], []]


def test_the_paper_solver_refuses_methods_by_name():
    with pytest.raises(InputError, match="cannot honour methods"):
        solve(FLAT, WITH_METHODS | {"solver.method": "paper"})


def test_alternatives_differ_in_their_methods():
    settings = make_settings(SAFE | {"solver.objective": "construction"})
    outcome = optimise(make_corridor(), settings, alternatives=2)
    assert len(outcome.alternatives) == 2
    for text, other in outcome.alternatives:
        assert other.feasible and any(name in text for name in METHODS)
        assert sections(other) != sections(outcome.evaluation)


def test_a_hill_too_high_for_any_method_is_explained_and_the_remedy_works():
    ridge = make_corridor(ground=([950, 1000, 1050], [0, 90, 0]))
    with pytest.raises(InfeasibleError, match="true conflict") as caught:
        solve(ridge, WITH_METHODS)
    remedy = next(r for r in caught.value.remedies if "methods.shield.price down to" in r.text)
    assert solve(ridge, WITH_METHODS | remedy.overrides).feasible


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"methods.box.price": [[-5, 1], [-20, 2]]}, ["methods.box.price", "lowest height up"]),
        ({"methods.box.station": [[-8, 1], [-8, 2]]}, ["methods.box.station", "follows"]),
        ({"methods.box.station": [[8, 1], [20, 2]]}, ["methods.box.station", "negative"]),
        ({"methods.box.price": [[-5, 1]]}, ["methods.box.price", "at least 2"]),
        (
            {"methods.deck.price": [[8, 1], [25, 2]]},
            ["methods.surface.price", "methods.deck.price", "gap"],
        ),
        ({"methods.deck.structure": "viaduct"}, ["methods.deck.structure", "'bridge'"]),
        ({"methods.deck.prices": 1}, ["methods.deck.prices", "Did you mean methods.deck.price"]),
        (
            {"stretches": [{"from": 0, "to": 9, "methods": ["sheild"]}]},
            ["stretches.0.methods", "'shield'"],
        ),
        ({"costs.tunnel": 1}, ["costs.tunnel", "[methods] replaces it"]),
        ({"design.open_cut_hits_facilities": False}, ["design.open_cut_hits_facilities"]),
    ],
)
def test_a_bad_table_of_methods_names_its_key(overrides, words):
    with pytest.raises(InputError) as caught:
        make_settings(WITH_METHODS | overrides)
    assert [word for word in words if word not in str(caught.value)] == []


def test_the_vpi_penalty_follows_the_price_of_track():
    assert make_settings(WITH_METHODS | {"costs.track": 700}).vpi_penalty == 7000


@pytest.mark.parametrize("seed", range(3))
def test_a_preference_changes_only_its_own_samples_and_only_where_it_is_on_offer(seed):
    random = np.random.default_rng(seed)
    problem = make_problem(FLAT, make_settings(SAFE))
    offers = problem.offers(0.0, ())
    prices = MethodPrices(offers, problem.samples, margin=0.0)
    preferred = random.integers(len(offers), size=len(problem.samples))
    preferred[random.random(len(preferred)) < 0.7] = NO_PREFERENCE
    sample = random.choice(problem.samples, 5000)
    height = random.uniform(-40, 20, 5000)

    offered = np.array([offer.price(sample, height) for offer in offers])
    of_preferred = offered[preferred[sample], np.arange(5000)]
    is_used = (preferred[sample] != NO_PREFERENCE) & np.isfinite(of_preferred)
    expected = np.where(is_used, of_preferred, offered.min(axis=0))
    assert (expected > offered.min(axis=0)).any()
    base, rate = prices.preferring(preferred).pieces.line_at(sample, height)
    assert base + rate * height == pytest.approx(expected)
