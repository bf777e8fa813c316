"""The bound counts the sumps that no profile can avoid, and no others."""

from dataclasses import replace

import numpy as np
import pytest

from geo_valign.model.corridor import Locked
from geo_valign.model.profile import Profile, Vpi
from geo_valign.model.works import plan_works
from geo_valign.solve.bound.prices import least_prices
from geo_valign.solve.bound.relaxed import construction_bound
from geo_valign.solve.bound.sumps import fewest_sumps
from geo_valign.solve.problem.problem import Problem
from geo_valign.solve.problem.slope_limits import End
from tests.support import box, make_corridor, make_settings, profile

SUMP = 1e6
ANY_SLOPE = {"design.min_gradient": 0}


def whole_line(corridor, overrides):
    return Problem(corridor, make_settings(overrides), End(0.0), End(corridor.end))


def counted_and_built(corridor, track, overrides=None):
    """What sumps add to the bound, in sumps; and how many an accepted profile has."""
    overrides = ANY_SLOPE | (overrides or {})
    problem = whole_line(corridor, overrides | {"costs.sump": SUMP})
    works = plan_works(corridor, problem.settings, track)
    assert works.violations == []
    bound = construction_bound(problem)
    assert bound <= works.construction["total"]
    without = construction_bound(whole_line(corridor, overrides))
    return round((bound - without) / SUMP), len(works.sumps)


def held_to(track, ground):
    """A line with no stations, locked to the profile at every sample."""
    corridor = make_corridor(track.chainage[-1], ground, stations=())
    return replace(corridor, locked=Locked(track, 1.0, 2.0))


@pytest.mark.parametrize(("end_level", "sumps"), [(-20, 1), (-32, 0)])
def test_a_tunnel_that_must_dip_under_a_river_pays_for_a_sump(end_level, sumps):
    river = box(480, 520, -26, 0, passing="under")
    corridor = make_corridor(1000, stations=(), regions=(river,))
    overrides = {
        "design.start_elevation": -20,
        "design.end_elevation": end_level,
        "stretches": [{"from": 0, "to": 1000, "structures": ["tunnel"]}],
    }
    track = profile((0, -20), (500, -30), (1000, end_level))
    assert counted_and_built(corridor, track, overrides) == (sumps, sumps)


def test_each_locked_valley_counts_and_a_level_floor_counts_once():
    track = profile((0, -20), (200, -22), (400, -22), (600, -20), (800, -22), (1000, -20))
    assert counted_and_built(held_to(track, 0.0), track) == (2, 2)


def test_a_low_point_deep_in_tunnel_is_no_sump_if_its_vpi_is_outside():
    track = Profile.from_vpis([Vpi(0, 0), Vpi(500, -15, 900), Vpi(1000, -10)], 5000.0)
    corridor = held_to(track, ([0, 520, 530, 1000], [-5, -5, 20, 20]))
    assert track.turning_point(1) > 700
    assert counted_and_built(corridor, track) == (0, 0)


def test_two_low_points_at_one_sample_pay_once():
    track = profile((0, -20), (560, -20.1), (600, -20.065), (640, -20.1), (1200, -20))
    corridor = make_corridor(1200, stations=(), step=100)
    problem = whole_line(corridor, ANY_SLOPE | {"design.min_slope_length": 40})
    works = plan_works(corridor, problem.settings, track)
    assert works.violations == [] and len(works.sumps) == 1
    assert fewest_sumps(problem, pinned(problem, track)) <= 1


def pinned(problem, track):
    """The pieces that hold the profile, narrowed to its levels."""
    pieces = least_prices(problem, problem.offers())
    levels = track.level(problem.chainage)[pieces["sample"]]
    holds = (pieces["bottom"] <= levels) & (levels <= pieces["top"])
    pieces["bottom"] = pieces["top"] = levels
    return pieces[holds]


@pytest.mark.parametrize("seed", range(30))
def test_no_profile_has_fewer_sumps_than_are_counted(seed):
    random = np.random.default_rng(seed)
    lengths = random.uniform(150, 400, 12)
    gradients = random.choice([-0.004, -0.0009, 0, 0.0009, 0.004], 12)
    chainage = np.append(0, np.cumsum(lengths))
    levels = np.append(0, np.cumsum(lengths * gradients))
    reach = random.uniform(0.3, 0.42, (11, 2)) * np.column_stack([lengths[:-1], lengths[1:]])
    corners = zip(chainage[1:-1], levels[1:-1], reach.sum(axis=1), reach[:, 0], strict=True)
    inner = [Vpi(at, level, length, length_in=before) for at, level, length, before in corners]
    track = Profile.from_vpis([Vpi(0, 0), *inner, Vpi(chainage[-1], levels[-1])], 1000.0)

    # The rail is in tunnel, but for one sample at some of the VPIs.
    corridor = make_corridor(chainage[-1], stations=())
    depth = np.full(len(corridor.chainage), 20.0)
    depth[corridor.sample_at(random.choice(chainage, seed % 4))] = 5
    corridor = replace(corridor, ground=track.level(corridor.chainage) + depth)
    problem = whole_line(corridor, ANY_SLOPE | {"design.curve_radius": 1000})
    works = plan_works(corridor, problem.settings, track)
    assert works.violations == []
    counted = fewest_sumps(problem, pinned(problem, track))
    assert counted == len(works.sumps) if seed % 4 == 0 else counted <= len(works.sumps)
