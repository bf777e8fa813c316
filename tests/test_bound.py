"""Each step of the bound's argument, attacked with profiles that only just keep the rules."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from geo_valign.export.gap import describe_gap
from geo_valign.model.arrays import records
from geo_valign.model.corridor import BRIDGE, GROUND, TUNNEL, Locked, Station
from geo_valign.model.profile import Profile, Vpi
from geo_valign.model.rings import unrolled
from geo_valign.model.stretches import with_design_radii
from geo_valign.model.works import plan_works
from geo_valign.solve.bound.chain import END_PRICES, METHOD_PIECE, Cells, cheapest_chain
from geo_valign.solve.bound.climbs import make_climbs
from geo_valign.solve.bound.geometry import greatest_turn, steepest_chords, steepest_gradient
from geo_valign.solve.bound.relaxed import construction_bound
from geo_valign.solve.problem.problem import Problem
from geo_valign.solve.problem.slope_limits import End
from tests.made_up_methods import WITH_METHODS
from tests.support import (
    box,
    forbid,
    level,
    make_corridor,
    make_ring,
    make_settings,
    price,
    profile,
)

SHORT = 0.00099
"""In metres: nearly all of the slack on a length."""
OFF = 0.0099e-3
"""Nearly all of the slack on a gradient."""
KINK = 0.001999
ON_THE_GROUND = {"design.max_depth": 0, "design.max_height": 0}


def whole_line(corridor, overrides=None):
    return Problem(corridor, make_settings(overrides), End(0.0), End(corridor.end))


def cost_of(problem, track):
    """Of a profile that the evaluator must accept."""
    track = with_design_radii(problem.corridor, problem.settings, track)
    works = plan_works(problem.corridor, problem.settings, track)
    assert works.violations == []
    return works.construction["total"]


def sharpest_curve(random, radius, before, after):
    """The lengths before and after its VPI, and whether it is an arc."""
    change = abs(after - before)
    if change <= KINK:
        return (*random.choice([[0, 0], [0, 0], [0, 0], [0.01, 0.3]]), False)
    length = 0.995 * radius * change - 0.00999
    shape = random.choice(["parabola", "arc", "unsymmetrical", "long"], p=[0.4, 0.3, 0.2, 0.1])
    if shape == "arc":
        angles = np.arctan([before, after])
        length *= abs(np.diff(np.sin(angles))[0]) / change
        return (*(length * np.cos(angles) / np.cos(angles).sum()), True)
    if shape == "unsymmetrical":
        return (*random.permutation([2 * length / 3, 4 * length / 3]), False)
    stretch = 1.5 if shape == "long" else 1
    return stretch * length / 2, stretch * length / 2, False


def swings(random, steepest, listed):
    """Gradients that swing from limit to limit, mostly by kinks; and which slopes are stations'."""
    gradients = [random.choice(listed) + random.choice([-OFF, OFF])]
    at_station = [True]
    for _ in range(2):
        sign = random.choice([-1, 1])
        platform = random.choice(listed) + random.choice([-OFF, OFF])
        for target in (sign * (steepest + OFF), -sign * (steepest + OFF), platform):
            while gradients[-1] != target:
                size = random.choice([KINK, 0.002001, 0.7 * steepest], p=[0.65, 0.1, 0.25])
                gradients.append(np.clip(target, gradients[-1] - size, gradients[-1] + size))
                at_station.append(False)
        at_station[-1] = True
    return np.array(gradients), at_station


def bent_to_the_limit(seed):
    """A problem, and a profile on its ground with the sharpest curves and the shortest slopes."""
    random = np.random.default_rng(seed)
    steepest, radius = random.choice([[0.03, 5000], [0.024, 3000], [0.012, 20_000], [0.15, 500]])
    step = random.choice([2, 7, 10, 10, 30])
    straight = random.choice([0, 0.4 * step, step, 1.5 * step, 50])
    slope = random.choice([0, 0.3 * step, 60]) if straight else random.choice([0.1, 0.6, 3]) * step
    listed = random.choice([0, 0.002, -0.002, 0.0013, -0.0047], 2, replace=False)
    gradients, at_station = swings(random, steepest, listed)

    curves = [sharpest_curve(random, radius, *pair) for pair in pairwise(gradients)]
    vpis = [Vpi(0.0, random.choice([0, 731.2]))]
    stations = []
    curve_end = 0.0
    for index, (length_in, length_out, is_arc) in enumerate([*curves, (0, 0, False)]):
        last = vpis[-1]
        least = random.uniform(60, 200) if at_station[index] else max(straight - SHORT, 0.01)
        chainage = max(curve_end + least + length_in, last.chainage + slope - SHORT)
        if random.random() < 0.2:
            chainage = step * math.ceil(chainage / step)
        if at_station[index]:
            ends = curve_end - SHORT, chainage - length_in + SHORT
            stations.append(Station(f"S{index}", np.mean(ends), *ends))
        own_in = math.nan if is_arc or length_in == length_out else length_in
        elevation = last.elevation + gradients[index] * (chainage - last.chainage)
        vpis.append(Vpi(chainage, elevation, length_in + length_out, is_arc, own_in))
        curve_end = chainage + length_out

    design = {
        "curve_radius": radius,
        "max_gradient": 1000 * steepest,
        "min_gradient": 0,
        "min_straight": straight,
        "min_slope_length": slope,
        "station_gradients": 1000 * listed,
    }
    overrides = {"design": {key: np.array(value).tolist() for key, value in design.items()}}
    if seed % 3 == 0:
        # The line asks for gentler curves, and the sharp ones reach far out of their stretches.
        overrides["design"]["curve_radius"] = 3 * radius
        overrides["stretches"] = [
            {"from": vpi.chainage - 0.004, "to": vpi.chainage + 0.004, "curve_radius": radius}
            for vpi in vpis[1:-1]
            if vpi.length > 0.5
        ]
    track = Profile.from_vpis(vpis, overrides["design"]["curve_radius"])
    length = vpis[-1].chainage
    corridor = make_corridor(length, step=step)
    corridor = replace(
        corridor,
        stations=tuple(station.clipped(0.0, length) for station in stations),
        ground=track.level(corridor.chainage) + random.choice([-0.0099, 0.0099]),
    )
    return whole_line(corridor, overrides | ON_THE_GROUND), track


def chord_turns(problem, track):
    return np.abs(np.diff(np.diff(track.level(problem.chainage)) / np.diff(problem.chainage)))


def chain_through(problem, levels, cells, classes):
    """The cheapest chain if the rail may be only at these levels, and they cost nothing."""
    pieces = records(METHOD_PIECE, sample=np.arange(len(levels)), bottom=levels, top=levels)
    edges = steepest_gradient(problem) * np.linspace(-1, 1, classes + 1)
    climbs = make_climbs(problem, cells.height, edges)
    return cheapest_chain(cells, climbs, pieces, np.zeros(1, END_PRICES))


def cells_round(levels, height):
    return Cells(levels.min() - 0.7, height, int((np.ptp(levels) + 2) / height))


@pytest.mark.parametrize("seed", range(40))
def test_no_accepted_profile_bends_or_climbs_more_than_the_bound_allows(seed):
    problem, track = bent_to_the_limit(seed)
    cost = cost_of(problem, track)
    levels = track.level(problem.chainage)
    assert np.all(np.abs(np.diff(levels) / np.diff(problem.chainage)) <= steepest_chords(problem))
    assert chord_turns(problem, track).max() <= greatest_turn(problem)
    assert construction_bound(problem, thorough=bool(seed % 2)) <= cost

    # The proof holds for any cut. Tiny cells and classes leave no rounding to hide a fault.
    for height, classes in ((1e-3, 101), (0.013, 30), (0.4, 7)):
        assert chain_through(problem, levels, cells_round(levels, height), classes) == 0
    # Here much of the profile lies in the two cells that reach to infinity.
    bottom, top = np.quantile(levels, [0.3, 0.7])
    assert chain_through(problem, levels, Cells(bottom, (top - bottom) / 200, 200), 40) == 0


@pytest.mark.parametrize("rate", [-1.0, 1.0])
@pytest.mark.parametrize("seed", range(12))
def test_a_platforms_cells_are_priced_for_wherever_the_rail_may_be(seed, rate):
    # The line is one platform, pinned near its ends. To stray to one side of it pays.
    random = np.random.default_rng(seed)
    gradient = random.uniform(-0.005, 0.005)
    corridor = make_corridor(300, stations=(150,), platform=300)
    problem = whole_line(corridor, {"design.station_gradients": [1000 * gradient]})
    levels = (gradient - rate * OFF) * problem.chainage
    pinned = np.isin(problem.chainage, [0, 10, 300])
    pieces = records(
        METHOD_PIECE,
        sample=np.arange(len(levels)),
        bottom=levels - ~pinned,
        top=levels + ~pinned,
        constant=-rate * levels,
        rate=rate,
    )
    cells = cells_round(levels, 0.001)
    climbs = make_climbs(problem, cells.height, np.array([-1.0, 1.0]))
    assert -0.06 < cheapest_chain(cells, climbs, pieces, np.zeros(1, END_PRICES)) <= 1e-9


def test_the_limit_on_turns_is_reached_with_the_usual_rules():
    track = profile((0, 0), (1000, 30), (2000, 0), radius=4976.0)
    problem = whole_line(make_corridor(stations=()))
    assert 0.997 * greatest_turn(problem) < chord_turns(problem, track).max()


@pytest.mark.parametrize("at_stations", [False, True])
def test_kinks_may_follow_each_other_as_closely_as_slopes_may(at_stations):
    chainage = np.array([0, *range(190, 211, 2), 400.0])
    gradients = KINK * np.arange(len(chainage) - 1)
    track = Profile(chainage, np.append(0, np.cumsum(gradients * np.diff(chainage))), 1e5)
    design = {"curve_radius": 1e5, "min_gradient": 0, "min_straight": 0, "min_slope_length": 2}
    stations = ()
    if at_stations:
        # The least length does not hold for a station's slope.
        stations = range(191, 210, 2)
        design |= {"min_slope_length": 120, "station_gradients": (1000 * gradients).tolist()}
    problem = whole_line(make_corridor(400, stations=stations, platform=2), {"design": design})
    cost_of(problem, track)
    assert 4.9 * KINK < chord_turns(problem, track).max() <= greatest_turn(problem)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("past_a_sample", [0.0, 0.0021])
def test_a_kink_may_lie_just_inside_a_platform(sign, past_a_sample):
    end = 30 + past_a_sample
    kink = end - SHORT
    track = profile((0, 0), (kink, sign * OFF * kink), (60, sign * (OFF * 60 + KINK * (60 - kink))))
    corridor = replace(make_corridor(60), stations=(Station("A", 15.0, 0.0, end),))
    rules = {"min_gradient": 0, "max_gradient": 2, "min_slope_length": 0, "min_straight": 25}
    problem = whole_line(
        corridor, {"design": rules | {"curve_radius": 1e5, "station_gradients": [0]}}
    )
    cost_of(problem, track)
    levels = track.level(problem.chainage)
    assert np.all(np.abs(np.diff(levels)) / 10 <= steepest_chords(problem))
    assert chain_through(problem, levels, cells_round(levels, 1e-6), 2001) == 0


def test_a_sharp_curve_that_touches_a_lock_is_allowed_for():
    # Its sharp side is 300 m into the part that may be redesigned.
    vpis = [Vpi(0, 0), Vpi(1000, 30, 320, length_in=310), Vpi(2000, 0)]
    track = Profile.from_vpis(vpis, 5000.0)
    corridor = make_corridor(stations=(), locked=Locked(track, 700, 2000))
    corridor = replace(corridor, ground=track.level(corridor.chainage))
    problem = whole_line(corridor, ON_THE_GROUND)
    assert construction_bound(problem) <= cost_of(problem, track)
    assert construction_bound(whole_line(replace(corridor, locked=None), ON_THE_GROUND)) == math.inf


@pytest.mark.parametrize("miss", [-0.0099, 0.0099])
def test_the_bound_pays_for_the_locked_part(miss):
    # On the ground is dearest, and only the slack of the lock lets the rail into tunnel.
    locked = level(-13 + 0.0098 if miss < 0 else 0.0)
    corridor = make_corridor(locked=Locked(locked, 900, 1100))
    problem = whole_line(corridor)
    cost = cost_of(problem, level(locked.elevation[0] + miss))
    assert 0.95 * cost < construction_bound(problem) <= cost


def test_the_bound_leaves_the_redesigned_part_free():
    dip = profile((0, -20), (400, -20), (1000, -32), (1600, -20), (2000, -20))
    corridor = make_corridor(regions=(box(990, 1010, -22, -18),))
    problem = whole_line(replace(corridor, locked=Locked(level(-20), 300, 1700)))
    assert construction_bound(problem) <= cost_of(problem, dip)


def test_limits_on_both_sides_of_a_closure_may_be_kept_by_its_jump():
    ring = make_ring(2000, stations=(0,))
    points = [
        {"chainage": 0, "min_elevation": 0.0099},
        {"chainage": 2000, "max_elevation": -SHORT - 0.0099},
    ]
    problem = whole_line(ring, {"control_points": points})
    cost_of(problem, profile((0, 0), (2000, -SHORT)))
    across = Problem(unrolled(ring), problem.settings, End(1700.0), End(2300.0))
    assert math.isfinite(construction_bound(across))


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_ring_may_use_its_slack_twice_and_jump_at_its_closure(sign):
    first = sign * (0.002 + OFF)
    last = first + sign * OFF
    track = profile((0, 0), (500, 500 * first), (1500, -500 * last), (2000, -sign * SHORT))
    track.elevation[2] -= sign * SHORT
    ring = make_ring(2000, stations=(0,), platform=800)
    overrides = {"design.min_gradient": 0}
    problem = whole_line(ring, overrides)
    cost_of(problem, track)
    across = Problem(unrolled(ring), problem.settings, End(1700.0), End(2300.0))
    for part in (problem, across):
        levels = track.level(ring.wrapped(part.chainage))
        assert chain_through(part, levels, cells_round(levels, 1e-5), 30) == 0


def test_the_two_sides_of_a_closure_may_have_methods_of_their_own():
    ring = make_ring(2000, stations=(0,))
    stretches = [
        {"from": 0, "to": 300, "methods": ["box"]},
        {"from": 1700, "to": 2000, "methods": ["shield"]},
    ]
    problem = whole_line(ring, WITH_METHODS | {"design.min_gradient": 0, "stretches": stretches})
    assert construction_bound(problem) <= cost_of(problem, level(-16))
    across = Problem(unrolled(ring), problem.settings, End(1700.0), End(2300.0))
    assert math.isfinite(construction_bound(across))


@pytest.mark.parametrize("sign", [-1, 1])
def test_curves_may_overlap_if_no_straight_is_asked_for(sign):
    # Two kinks all but cancel. Their curves overlap, and take the rail off the steepest slope.
    steepest = sign * 0.00201
    gap = 1e-6
    after = steepest * (10 + gap) - sign * KINK * gap
    vpis = [
        Vpi(0, 0),
        Vpi(10, steepest * 10, 5 + SHORT, length_in=5),
        Vpi(10 + gap, after),
        Vpi(20, after + steepest * (10 - gap)),
    ]
    track = Profile.from_vpis(vpis, 5000.0)
    rules = {"min_gradient": 0, "max_gradient": 2, "min_slope_length": 0, "min_straight": 0}
    problem = whole_line(make_corridor(20, stations=()), {"design": rules})
    cost_of(problem, track)
    levels = track.level(problem.chainage)
    assert np.abs(np.diff(levels)).max() > 10 * steepest_gradient(problem)
    assert chain_through(problem, levels, cells_round(levels, 1e-7), 1) == 0


def test_the_bound_knows_that_a_crest_needs_its_curve():
    crest = profile((0, 0), (1000, 30), (2000, 0), radius=4000.0)
    corridor = make_corridor(stations=())
    corridor = replace(corridor, ground=crest.level(corridor.chainage))
    assert construction_bound(whole_line(corridor, ON_THE_GROUND)) == math.inf
    sharper = whole_line(corridor, ON_THE_GROUND | {"design.curve_radius": 4000})
    assert construction_bound(sharper) == pytest.approx(cost_of(sharper, crest), rel=1e-4)


@pytest.mark.parametrize(("gradient", "fits"), [(0, True), (1, False), (2, True), (2.6, False)])
def test_the_bound_knows_that_a_platform_has_a_listed_gradient(gradient, fits):
    corridor = make_corridor(1000, ([0, 1000], [0, gradient]), stations=(500,))
    assert math.isfinite(construction_bound(whole_line(corridor, ON_THE_GROUND))) == fits


def held_between(low, high, regions, structure):
    corridor = make_corridor(600, stations=(), prices=(0, 0, 0), regions=regions)
    for other in {TUNNEL, GROUND, BRIDGE} - {structure}:
        corridor = forbid(corridor, other, 0, 600)
    limits = {"design.max_depth": -low, "design.min_gradient": 0}
    points = [{"chainage": at, "max_elevation": high} for at in range(0, 601, 10)]
    return corridor, limits | {"control_points": points}


@pytest.mark.parametrize("spans", [[(300, 300)], [(298, 323)], [(100, 104), (400, 440)]])
def test_the_bound_pays_once_to_move_a_pipe_that_cannot_be_passed(spans):
    pipes = tuple(box(*span, -22, -18, relocation_cost=5e6) for span in spans)
    problem = whole_line(*held_between(-21, -19, pipes, TUNNEL))
    cost = cost_of(problem, level(-20, 600))
    assert construction_bound(problem) == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize(("depth", "paid"), [(8, 5e6), (20, 0)])
def test_the_bound_pays_for_a_pipe_above_the_rail_only_in_open_works(depth, paid):
    pipe = box(298, 333, -3, -2, relocation_cost=5e6)
    corridor = make_corridor(600, stations=(), regions=(pipe,))
    points = [{"chainage": at, "elevation": -depth} for at in range(0, 601, 10)]
    overrides = WITH_METHODS | {"design.min_gradient": 0, "control_points": points}
    evaluation = price(corridor, level(-depth, 600), overrides)
    assert evaluation.feasible and evaluation.construction["relocation"] == paid
    cost = evaluation.construction["total"]
    assert cost - 1e5 < construction_bound(whole_line(corridor, overrides)) <= cost


@pytest.mark.parametrize(
    ("overrides", "includes", "words"),
    [
        ({"solver.objective": "construction"}, [], "cheapest profile may cost more"),
        ({}, ["energy"], "construction and energy together"),
        ({"solver.objective": "energy"}, ["energy"], "for the least energy"),
        (
            {"design.ground_tolerance": 0.2, "design.round_gradient": 0.5},
            ["energy", "ground_tolerance", "round_values"],
            "does not count the cost of the ground tolerance or of round values",
        ),
    ],
)
def test_the_gap_says_what_else_it_holds(overrides, includes, words):
    evaluation = price(make_corridor(), level(-20), overrides)
    bound = evaluation.construction["total"] / 1.02
    gap = describe_gap(evaluation, bound)
    assert gap["gap_includes"] == includes
    assert "2.00% above" in gap["meaning"] and f"{bound / 1e6:.2f} million" in gap["meaning"]
    assert words in gap["meaning"]
    assert ("save energy" in gap["meaning"]) == ("energy" in includes)
    assert ("does not count" in gap["meaning"]) == (len(includes) > 1)
