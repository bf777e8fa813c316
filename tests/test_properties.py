"""On random corridors, with every control, the solver gives a sound profile or a useful refusal."""

from dataclasses import replace

import numpy as np
import pytest

from geo_valign.errors import InfeasibleError
from geo_valign.evaluator import evaluate_profile
from geo_valign.model.corridor import Locked, Stratum
from geo_valign.model.round_values import odd_slopes, odd_slopes_excused, odd_vpis
from geo_valign.model.stationing import Stationing
from geo_valign.settings import with_overrides
from geo_valign.solve import search
from geo_valign.solve.optimise import optimise
from tests.made_up_methods import METHODS
from tests.support import box, forbid, make_corridor, make_ring, make_settings, with_transitions


def random_case(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def number(low, high):
        return round(float(random.uniform(low, high)), 2)

    length, datum, platform = number(1200, 2600), pick(0, -40, 1500.37), pick(150, 80, 183.5)
    ground = (np.linspace(0, length, 12), datum + np.cumsum(random.normal(0, pick(1, 4), 12)))
    stations = [
        pick(0, 100, 333.3),
        *([length / 2 + number(-50, 50)] * pick(0, 1)),
        length - pick(0, 90),
    ]
    prices = random.uniform(500, 20_000, 3)
    corridor = make_corridor(length, ground, stations, prices, platform, step=pick(10, 10, 7, 25))
    regions = []
    for i in range(random.integers(5)):
        start = number(0, length - 200)
        top = float(corridor.ground_at(start)) + number(-20, 4)
        extra = pick(
            {},
            {},
            {"passing": "over"},
            {"passing": "under"},
            {"relocation_cost": 2e6},
            {"clearance": 0.0},
        )
        regions.append(
            box(start, start + pick(0, 3.3, 190), top - pick(0, 1, 8), top, f"box {i}", **extra)
        )
    corridor = replace(
        corridor,
        regions=tuple(regions),
        tunnel_factor=random.uniform(0.8, 1.5, len(corridor.ground)),
    )
    if random.random() < 0.3:
        start = number(0, length)
        corridor = forbid(corridor, pick(0, 1, 2), start, start + 120)
    place = number(300, length - 300)
    options = {
        "design.max_gradient": pick(18, 28.5, 45),
        "design.min_gradient": pick(0, 3.5, 5),
        "design.station_gradients": pick([0], [-2.5, 2.5], [-3, 0, 3], [1.3]),
        "design.min_slope_length": pick(0, 75, 230),
        "design.min_straight": pick(0, 50),
        "design.curve_radius": pick(2000, 7777),
        "design.max_depth": number(12, 40),
        "design.max_height": number(5, 25),
        "design.max_station_depth": number(5, 25),
        "design.max_station_slope_length": pick(320, 500),
        "design.min_gradient_tunnels_only": True,
        "design.envelope_above": 4.5,
        "design.open_cut_hits_facilities": True,
        "design.start_elevation": round(ground[1][0] + number(-15, 12), 3),
        "design.end_elevation": round(ground[1][-1] + number(-15, 12), 3),
        pick("design.start_gradient", "design.end_gradient"): pick(0, 2, -7.3),
        "control_points": [
            {"chainage": place, pick("elevation", "min_elevation"): datum + number(-12, 8)}
        ],
        "stations.fixed.B.structure": pick("tunnel", "ground", "bridge"),
        "costs.sump": 3e6,
        "costs.station_depth": 1e6,
        "costs.tunnel_by_depth": [[20, 120_000]],
        "operation.supplement": pick(1, 25),
        "solver.objective": pick("construction", "energy"),
    }
    chosen = {key: value for key, value in options.items() if random.random() < 0.25}
    return corridor, make_settings({"design.platform_length": platform, **chosen})


def random_case_as_built(seed):
    """A random case, with methods or not, and with a tolerance, strata, hazards and stretches."""
    corridor, settings = random_case(seed)
    random = np.random.default_rng([seed, 1])

    def pick(*options):
        return options[random.integers(len(options))]

    overrides = {"design.ground_tolerance": pick(0, 0.25, 0.6), "stretches": []}
    if seed % 4:
        overrides["methods"] = METHODS
        overrides["design.open_cut_hits_facilities"] = None
        overrides["costs.tunnel_by_depth"] = None
    for start in random.uniform(0, corridor.end - 400, random.integers(3)).tolist():
        rules = pick(
            {"max_gradient": pick(12.5, 40)},
            {"min_gradient": pick(0, 6)},
            {"curve_radius": pick(1500, 9000)},
            {"vertical_curves": False},
            {"max_depth": 18, "max_height": 9},
            {"structures": pick(["tunnel"], ["ground", "bridge"])},
        )
        overrides["stretches"].append({"from": start, "to": start + pick(40, 390), **rules})

    regions = [replace(region, follows_ground=pick(True, False)) for region in corridor.regions]
    start = float(random.uniform(0, corridor.end - 300))
    top = float(corridor.ground_at(start)) - random.uniform(0, 10)
    regions.append(box(start, start + 250, top - 12, top, "peat", treatment_cost=4e4))
    factors = pick({"tunnel": 1.8}, {"tunnel": 0.6, "ground": 3}, {"tunnel": np.inf})
    rock = Stratum(
        "rock", corridor.ground.min() - random.uniform(5, 25) + 0 * corridor.ground, factors
    )
    corridor = replace(corridor, regions=tuple(regions), strata=pick((), (rock,)))
    overrides["train"] = {"regeneration": pick(0, 0.5, 1), "tunnel_drag": pick(1, 2.5)}
    return corridor, with_overrides(settings, overrides)


def random_case_to_draw(seed):
    """A random case with round values and more rules on curves. Every other one is a ring."""
    corridor, settings = (random_case_as_built if seed % 3 == 0 else random_case)(seed + 200)
    random = np.random.default_rng([seed, 2])

    def pick(*options):
        return options[random.integers(len(options))]

    overrides = {
        "design.round_chainage": pick(10, 10, 5, 25, None),
        "design.round_gradient": pick(0.1, 0.1, 0.5, None),
        "design.max_gradient_change": pick(None, 12, 25.5),
        "design.curves_off_transitions": True,
    }
    if seed % 4 < 2:
        centres = [
            0,
            *(each.chainage for each in corridor.stations[1:-1] or ()),
            0.73 * corridor.end,
        ]
        ring = make_ring(corridor.end, 0, centres, settings.design.platform_length)
        ground = corridor.ground - np.linspace(0, 1, len(corridor.ground)) * np.diff(
            corridor.ground[[0, -1]]
        )
        ground[-1] = ground[0]
        corridor = replace(corridor, plan=ring.plan, stations=ring.stations, ground=ground)
        overrides["design.end_elevation"] = None
    else:
        stationing = Stationing(pick(0, 1203.7), pick((), ((777.7, 5001.2),)))
        corridor = replace(corridor, plan=replace(corridor.plan, stationing=stationing))
    starts = np.sort(random.uniform(0, corridor.end - 60, 3))
    corridor = with_transitions(corridor, *((start, start + 60) for start in starts))
    return corridor, with_overrides(settings, overrides)


def check_sound(corridor, settings):
    outcome = optimise(corridor, settings)
    found = outcome.evaluation
    assert evaluate_profile(found.line, found.profile.rounded()).violations == []
    assert found.profile.chainage[[0, -1]] == pytest.approx([0, corridor.end])
    assert outcome.lower_bound <= found.construction["total"] * (1 + 1e-9)
    for end, level in ((0, settings.design.start_elevation), (-1, settings.design.end_elevation)):
        assert level is None or found.profile.elevation[end] == pytest.approx(level, abs=1e-6)
    if corridor.closed:
        assert found.track[-1] == pytest.approx(found.track[0], abs=2e-5)
    assert odd_vpis(corridor, settings, found.profile) == []
    assert len(odd_slopes(corridor, settings, found.profile)) <= odd_slopes_excused(
        corridor, settings
    )
    return found


@pytest.fixture
def solver_never_errs(monkeypatch):
    """The evaluator would drop a faulty profile silently. Here, being offered one is a failure."""

    judge = search.Search._construction_on_any_ground

    def strict(searching, evaluation):
        assert not evaluation.works.violations, evaluation.works.violations
        error = evaluation.settings.design.ground_tolerance
        for shift in (-error, error) if error and not evaluation.corridor.locked else ():
            violations = evaluation.works_on_shifted_ground(shift).violations
            assert not violations, (shift, violations)
        return judge(searching, evaluation)

    monkeypatch.setattr(search.Search, "_construction_on_any_ground", strict)


CASES = [(random_case, seed) for seed in (*range(30), 367, 1003)]
CASES += [(random_case_as_built, seed) for seed in range(16)]
CASES += [(random_case_to_draw, seed) for seed in range(16)]


@pytest.mark.parametrize(("make_case", "seed"), CASES)
def test_a_sound_profile_or_a_refusal_that_helps(make_case, seed, solver_never_errs):
    corridor, settings = make_case(seed)
    try:
        found = check_sound(corridor, settings)
    except InfeasibleError as error:
        assert error.stretch and error.remedies, str(error)
        remedy = error.remedies[0]
        if not remedy.without and "stratum" not in remedy.text:
            check_sound(corridor, with_overrides(settings, remedy.overrides))
        return
    if seed % 2:
        start, end = 0.21 * corridor.end, 0.83 * corridor.end
        if corridor.closed and settings.design.start_gradient is settings.design.end_gradient:
            start, end = 0.8 * corridor.end, 0.4 * corridor.end
        lock = {"lock": {"path": "", "redesign": [start, end]}, "solver.objective": "total"}
        again = check_sound(
            replace(corridor, locked=Locked(found.profile, start, end)),
            with_overrides(settings, lock),
        )
        outside = (corridor.chainage <= start) | (corridor.chainage >= end)
        if end < start:
            outside = (corridor.chainage <= start) & (corridor.chainage >= end)
        assert again.track[outside] == pytest.approx(found.track[outside], abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_limits_that_a_known_profile_keeps_are_not_refused(seed):
    corridor, _ = random_case(100 + seed)
    corridor = replace(corridor, regions=(), forbidden=np.zeros_like(corridor.forbidden))
    witness = optimise(
        corridor, make_settings({"solver.objective": "energy", "solver.refine": False})
    ).evaluation
    height, track = witness.track - corridor.ground, witness.profile
    limits = {"max_depth": max(-height.min(), 0) + 0.3, "max_height": max(height.max(), 0) + 0.3}
    limits |= {
        "start_elevation": track.elevation[0] + 0.013,
        "end_elevation": track.elevation[-1] - 0.017,
    }
    limits |= {"max_gradient": 1000 * np.abs(track.gradients).max() + 3.3}
    check_sound(
        corridor, make_settings({"design": {key: float(value) for key, value in limits.items()}})
    )
