"""The solvers as a whole: objectives, the bound, and what happens when nothing fits."""

from dataclasses import replace

import numpy as np
import pytest

from geo_valign.errors import InfeasibleError, InputError
from geo_valign.model.corridor import BRIDGE, GROUND, Locked
from geo_valign.solve.bound.relaxed import construction_bound
from geo_valign.solve.diagnose.case import Case, Window
from geo_valign.solve.diagnose.timetable import attainable
from geo_valign.solve.grid import priced_passes, sweep
from geo_valign.solve.grid.grids import quick_grid
from geo_valign.solve.grid.lattice import make_lattice
from geo_valign.solve.optimise import optimise
from geo_valign.solve.problem.problem import make_problem
from geo_valign.solve.search import Search
from geo_valign.train.line import Line
from tests.support import box, broken, forbid, make_corridor, make_settings, profile, solve

ROLLING = make_corridor(
    3507,
    (np.linspace(0, 3507, 9), [3, 9, 4, 0, 6, 14, 11, 5, 8]),
    (100, 1800, 3400),
    (3000, 6000, 2500),
)
LIMITS = {"design.max_depth": 30, "design.max_height": 20}
STEP = make_corridor(3000, ([1400, 1600], [0, 45]), stations=(100, 1100, 1900, 2900))
TIGHT = {"design.max_depth": 15, "design.max_height": 10}


def test_each_objective_wins_on_its_own_cost():
    found = {
        name: solve(ROLLING, LIMITS | {"solver.objective": name}).annual
        for name in ("total", "construction", "energy")
    }
    for name, annual in found.items():
        assert annual[name] == min(other[name] for other in found.values())
    assert found["energy"]["energy"] < 0.9 * found["construction"]["energy"]


def test_refinement_leaves_the_grid_and_gains():
    on_grid, refined = (
        solve(ROLLING, LIMITS | {"solver.refine": refine, "solver.vpi_penalty": 0})
        for refine in (False, True)
    )
    assert (
        not (on_grid.profile.chainage[:-1] % 50).any()
        and (refined.profile.chainage[:-1] % 50).any()
    )
    assert refined.construction["total"] < on_grid.construction["total"]


@pytest.mark.parametrize("method", ["paper", "saga", "pso"])
def test_the_rivals_are_feasible_and_no_better(method):
    def score(evaluation):
        return evaluation.annual["total"] + 200_000 * 0.0528 * len(evaluation.profile)

    common = LIMITS | {
        "solver.objective": "total",
        "solver.time_limit": 1.0,
        "solver.max_iterations": 3,
    }
    assert score(solve(ROLLING, common)) <= score(
        solve(ROLLING, common | {"solver.method": method})
    )


def test_the_result_does_not_depend_on_the_currency():
    defaults = make_settings().costs.model_dump()
    scaled = {
        key: defaults[key] / 8
        for key in ("track", "abutment", "tunnel", "portal", "cut", "fill", "station_area")
    }
    scaled["bridge"] = [price / 8 for price in defaults["bridge"]]
    cheap = solve(replace(ROLLING, land_price=ROLLING.land_price / 8), LIMITS | {"costs": scaled})
    assert 8 * cheap.construction["total"] == pytest.approx(
        solve(ROLLING, LIMITS).construction["total"], rel=1e-4
    )


def test_the_bound_is_exact_where_no_rule_binds():
    bound = construction_bound(make_problem(make_corridor(), make_settings()))
    assert bound == pytest.approx(140_000 * 2000 + 1e6 + 240e6)


def test_the_bound_holds_outside_the_search_band():
    # Only a tunnel more than 500 m down is cheap, which no search looks at.
    settings = make_settings({"costs.tunnel_by_depth": [[500, 0]]})
    assert (
        construction_bound(make_problem(make_corridor(), settings)) <= 60_000 * 2000 + 1e6 + 240e6
    )


def test_the_band_reaches_under_a_steep_hill():
    mountain = make_corridor(3000, ([1000, 1500, 2000], [0, 400, 0]))
    assert set(solve(mountain).structure[110:190]) == {0}


def test_touching_an_edge_that_the_user_did_not_set_is_warned_of():
    valley = make_corridor(9000)
    assert any(
        "edge of the search band" in w
        for w in optimise(valley, make_settings({"solver.objective": "energy"})).warnings
    )
    limited = optimise(valley, make_settings({"solver.objective": "energy", **LIMITS}))
    assert not any("search band" in warning for warning in limited.warnings)


def test_a_grid_over_the_memory_limit_is_refused():
    with pytest.raises(InputError, match=r"solver\.cell_width"):
        solve(make_corridor(400_000), {"solver.cell_width": 5})


def test_a_derived_timetable_is_lengthened_where_the_terrain_forces_it():
    climb = make_corridor(2500, ([300, 2200], [0, 55]))
    settings = make_settings(
        {"operation.supplement": 1, "design.max_depth": 3, "design.max_height": 3}
    )
    outcome = optimise(climb, settings)
    assert outcome.evaluation.feasible and any(
        "lengthened" in warning for warning in outcome.warnings
    )
    assert attainable(Line(climb, settings))[0].times == pytest.approx(
        outcome.evaluation.line.times
    )


def test_a_tight_timetable_shapes_even_the_cheapest_profile():
    corridor = make_corridor(2500)
    time = 0.985 * Line(corridor, make_settings()).level_times()[0]
    found = solve(corridor, {"operation.running_times": [time]})
    assert (
        found.profile.level_at(1250) < found.profile.level_at(100) - 1
    )  # Only a dip is faster than level track.


def test_a_grid_that_is_too_coarse_is_refined():
    # The curve between two platforms 20 m apart must be near 1025 m, where the grid has no node.
    corridor = make_corridor(2000, stations=(940, 1110))
    levels = {
        "A": {"min_elevation": -20.01, "max_elevation": -19.99},
        "B": {"min_elevation": -19.84, "max_elevation": -19.82},
    }
    outcome = optimise(
        corridor,
        make_settings({"stations.fixed": levels, "design.max_station_slope_length": 400, **LIMITS}),
    )
    assert outcome.evaluation.feasible and any(
        "too coarse" in warning for warning in outcome.warnings
    )


INFEASIBLE = {
    "gradient": (
        STEP,
        TIGHT | {"design.max_gradient": 15},
        ["between B (1+100) and C (1+900)", "max_gradient", "(now 15)"],
    ),
    "depth": (
        make_corridor(ground=([900, 1000, 1100], [0, 60, 0])),
        TIGHT,
        ["between A (0+100) and B (1+900)", "(now 15)", "true conflict"],
    ),
    "hazard": (
        make_corridor(regions=(box(950, 1050, -17, 30, "karst"),)),
        TIGHT,
        ["between A", "max_depth 19 (now 15)", "karst out of the way"],
    ),
    "fixed levels": (
        make_corridor(),
        {"design.start_elevation": -30, "design.end_elevation": 30},
        ["start_elevation", "end_elevation", "max_gradient"],
    ),
    "timetable": (
        make_corridor(3000, stations=(100, 1000, 2900)),
        {"operation.running_times": [90, 70]},
        ["between B (1+000) and C (2+900)", "run 2 (now 70)"],
    ),
    "total time": (
        make_corridor(),
        {"operation.total_running_time": 70},
        ["total_running_time", "(now 70)"],
    ),
    "station depth": (
        make_corridor(regions=(box(50, 150, -20, 30),)),
        {"design.max_station_depth": 10, "design.max_height": 10},
        ["max_station_depth 22 (now 10)"],
    ),
    "control point": (
        make_corridor(),
        TIGHT | {"control_points": [{"chainage": 1000, "min_elevation": 14, "name": "Ramp"}]},
        ["control point Ramp", "max_height"],
    ),
    "zones": (
        forbid(forbid(make_corridor(), GROUND, 0, 300), BRIDGE, 0, 300),
        {"stations.fixed.A.structure": "bridge"},
        ["fixed structure at station A", "bridge is forbidden"],
    ),
    "two conflicts": (
        make_corridor(
            4000, regions=(box(1000, 1010, -900, 900, "wall"), box(3000, 3010, -900, 900, "fence"))
        ),
        TIGHT,
        ["wall out of the way together with fence"],
    ),
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasibility_is_explained_and_each_remedy_works(name):
    corridor, overrides, words = INFEASIBLE[name]
    with pytest.raises(InfeasibleError) as refusal:
        solve(corridor, overrides)
    assert [word for word in words if word not in str(refusal.value)] == []
    assert refusal.value.remedies
    for remedy in refusal.value.remedies:
        regions = tuple(region for region in corridor.regions if region.name not in remedy.without)
        zones = corridor.forbidden & np.array(
            [
                [not any(f"{s} is forbidden" in w for w in remedy.without)]
                for s in ("tunnel", "ground", "bridge")
            ]
        )
        assert solve(
            replace(corridor, regions=regions, forbidden=zones), overrides | remedy.overrides
        ).feasible


def test_a_train_that_cannot_move_is_refused():
    with pytest.raises(InputError, match="even on level track"):
        solve(make_corridor(), {"train.max_force": 5})


@pytest.mark.parametrize(
    ("corridor", "overrides", "witness"),
    [
        (
            make_corridor(stations=(100, 400, 1900)),
            {"max_station_slope_length": 700, "min_slope_length": 200, "station_gradients": [0]},
            [(0, 0), (600, 0), (1000, 2), (1400, 0), (2000, 0)],
        ),
        (
            make_corridor(),
            {"max_station_slope_length": 5000, "max_depth": 0.1, "max_height": 0.1},
            [(0, 0), (2000, 0)],
        ),
        (
            make_corridor(6000, ([260, 5740], [0, 135.904])),
            {
                "max_gradient": 24.9,
                "start_elevation": 0,
                "end_elevation": 135.904,
                "max_depth": 15,
                "max_height": 15,
            },
            [(0, 0), (260, 0), (5740, 135.904), (6000, 135.904)],
        ),
    ],
    ids=[
        "platforms that share a slope",
        "a limit longer than the line",
        "a gradient between whole per mille",
    ],
)
def test_a_project_with_a_known_solution_is_not_refused(corridor, overrides, witness):
    assert broken(corridor, profile(*witness), {"design": overrides}) <= {"running_time"}
    assert solve(corridor, {"design": overrides}).feasible


def test_a_lock_inside_one_long_station_slope():
    locked = Locked(profile((0, 0), (2000, 0), (2500, 5), (3000, 5)), 300, 1300)
    found = solve(
        make_corridor(3000, stations=(100, 1500, 2900), locked=locked),
        {"control_points": [{"chainage": 800, "max_elevation": -3}]},
    )
    assert found.profile.level_at(800) <= -3 + 1e-6


def test_dear_abutments_do_not_spoil_the_bound():
    corridor = make_corridor(step=2, prices=(20_000, 100, 100))
    bound = construction_bound(
        make_problem(
            corridor,
            make_settings(
                {"dem.sample_step": 2, "costs.abutment": 4e5, "costs.abutment_spacing": 200}
            ),
        )
    )
    assert bound == pytest.approx(22_000 * 2000 + 60e6)


def test_a_sweep_is_the_same_in_any_number_of_lanes(monkeypatch):
    search = Search(Line(ROLLING, make_settings(LIMITS | {"costs.sump": 1e6})))
    objective = search.objective()
    lattice = make_lattice(search.problem, quick_grid(search.problem), objective.field.chainage)
    monkeypatch.setattr(sweep, "_LEAST_LEVELS_PER_LANE", 1)
    routes = []
    for lanes in (1, 2, 5):
        monkeypatch.setattr(sweep, "free_cores", lambda lanes=lanes: lanes)
        route = sweep.cheapest_route(lattice, objective)
        routes.append((route.cost, route.chainage.tolist(), route.elevation.tolist()))
    assert routes[0] == routes[1] == routes[2]


def test_two_profiles_are_blended_at_the_stations_that_they_share():
    # Each has a needless dip, on its own side of the middle station.
    corridor = make_corridor(4000, stations=(100, 2000, 3900))
    search = Search(Line(corridor, make_settings()), minimise="construction")
    dips = [
        search.problem.profile([0, at - 500, at, at + 500, 4000], [-14, -14, -20, -14, -14])
        for at in (1000, 3000)
    ]
    one, other = (search.consider(dip, "test") for dip in dips)
    comparison = search.blend(one, other, "test")
    assert comparison.is_worse_at(np.array([1000.0, 3000])).tolist() == [True, False]
    assert search.incumbent.profile.chainage.tolist() == [0, 4000]


@pytest.mark.slow
def test_a_finer_grid_is_used_only_round_each_conflict(monkeypatch):
    # Between each pair of stations, the climb fits only with VPIs off the nodes.
    corridor = make_corridor(9000, stations=(100, 2005, 2425, 6505, 6925, 8900))
    levels = {"B": -20, "C": -18, "D": -20, "E": -18}
    fixed = {name: {"elevation": level} for name, level in levels.items()}
    overrides = {
        "stations.fixed": fixed,
        "design.station_gradients": [0],
        "design.max_gradient": 11,
    }
    grids = []
    monkeypatch.setattr(priced_passes, "fits_in_memory", lambda _, grid: grids.append(grid) or True)
    outcome = optimise(corridor, make_settings(overrides | {"solver.objective": "construction"}))
    assert outcome.evaluation.feasible
    (first_start, first_end), (second_start, second_end) = grids[-1].places
    assert first_start < 2005 < 2425 < first_end < 4000 < second_start < 6505 < 6925 < second_end
    assert sum("too coarse" in note and " and from " in note for note in outcome.notes) == 1


def test_a_window_that_ends_just_past_a_tie_is_no_conflict():
    track = profile((0, -20), (300, -20), (1000, -27), (1700, -20), (2000, -20))
    corridor = make_corridor(locked=Locked(track, 200, 1800))
    limits = {"design.max_station_slope_length": 400, "design.min_slope_length": 250}
    case = Case(corridor, make_settings(limits))
    assert all(case.fits(Window(-np.inf, end)) for end in (500, 600, 700, np.inf))
