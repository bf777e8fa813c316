"""Put a profile exactly on the fixed levels and gradients that its grid could only come near.

VPI chainages stay, and a linear programme moves their levels as little as it can within every rule.
"""

from typing import Any

import numpy as np

from geo_valign.model.arrays import Floats
from geo_valign.model.profile import CURVE_THRESHOLD, Profile
from geo_valign.model.rules import station_slopes
from geo_valign.solve.continuous import is_sound
from geo_valign.solve.problem import Problem
from geo_valign.solve.tables import BOTTOM, CONSTANT, THRESHOLD_MARGIN, TOP, Tables


def snap(problem: Problem, tables: Tables, profile: Profile) -> Profile | None:
    """A sound profile near this one, or None. `tables` must hold fixed levels exactly."""
    for _ in range(5):
        if is_sound(problem.rules, tables, profile):
            return profile
        if (change := _least_change(problem, tables, profile)) is None:
            return None
        levels = profile.elevation + change
        for vpi, end in ((0, problem.start), (-1, problem.end)):
            levels[vpi] = levels[vpi] if np.isnan(end.level) else end.level
        profile = problem.profile(profile.chainage, levels)
    return None


def _open_ranges(tables: Tables, level: Floats) -> tuple[Floats, Floats]:
    """At each post, the range of levels between barriers that is nearest to the track."""
    post = np.repeat(np.arange(len(level)), np.diff(tables.first_piece))
    bottom, top = tables.pieces[:, BOTTOM], tables.pieces[:, TOP]
    closed = tables.pieces[:, CONSTANT] > tables.blocked / 2
    begins = ~closed & (np.isinf(bottom) | np.roll(closed, 1))
    ends = ~closed & (np.isinf(top) | np.roll(closed, -1))
    post, bottom, top = post[begins], bottom[begins], top[ends]
    order = np.argsort(-np.maximum(bottom - level[post], level[post] - top))
    low, high = np.full(len(level), np.inf), np.full(len(level), -np.inf)
    low[post[order]], high[post[order]] = bottom[order], top[order]
    return low, high


def _gradient_ranges(problem: Problem, profile: Profile) -> tuple[Floats, Floats]:
    rules, now = problem.rules, profile.gradients
    flat = rules.flat_in_open_air & (np.abs(now) < rules.min_gradient - 1e-7)
    low, high = np.sort(np.where(now < 0, -1, 1) * np.array([[rules.min_gradient], [rules.max_gradient]]), axis=0)
    low[flat], high[flat] = -rules.max_gradient, rules.max_gradient
    nearest = rules.station_gradients[np.abs(now[:, None] - rules.station_gradients).argmin(axis=1)]
    at_station = station_slopes(problem.corridor, profile)
    low[at_station] = high[at_station] = nearest[at_station]
    for slope, end in ((0, problem.start), (-1, problem.end)):
        if not np.isnan(end.gradient):
            low[slope] = high[slope] = end.gradient
    return low, high


def _least_change(problem: Problem, tables: Tables, profile: Profile) -> Floats | None:
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    rules, x, z, n = problem.rules, profile.chainage, profile.elevation, len(profile)
    lengths, posts = np.diff(x), tables.chainage
    gradient = sparse.diags_array([-1 / lengths, 1 / lengths], offsets=[0, 1], shape=(n - 1, n)).tocsr()
    inner = sparse.diags_array(np.pad(np.ones(n - 2), 1))
    change = inner @ (sparse.eye_array(n, n - 1) - sparse.eye_array(n, n - 1, k=-1)) @ gradient
    curved = profile.curve_lengths > 0
    tangent = sparse.diags_array(curved * np.sign(profile.changes) * rules.radius / 2) @ change
    starts, middles, ends = rules.platforms
    coming = np.searchsorted(middles, x)
    room = np.minimum(np.append(starts, np.inf)[coming] - x, x - np.append(-np.inf, ends)[coming])
    slope = np.clip(np.searchsorted(x, posts, side="right") - 1, 0, n - 2)
    share, rows = (posts - x[slope]) / lengths[slope], np.arange(len(posts))
    track = sparse.csr_array((len(posts), n))
    for vpi, weight in ((slope, 1 - share), (slope + 1, share)):
        inside = np.maximum(profile.curve_lengths[vpi] / 2 - np.abs(posts - x[vpi]), 0)
        track += sparse.csr_array((weight, (rows, vpi)), track.shape)
        track += sparse.csr_array((inside / 2, (rows, vpi)), track.shape) @ change
    level = profile.level(posts)
    low, high = _open_ranges(tables, level)
    if (low > high).any():
        return None
    flat = (np.abs(profile.gradients) < rules.min_gradient - 1e-7) & ~station_slopes(problem.corridor, profile)
    dry = flat[slope] & (level > tables.tunnel_level) & rules.flat_in_open_air
    low = np.maximum(low, np.where(dry, tables.tunnel_level + THRESHOLD_MARGIN, -np.inf))
    inset = np.minimum((high - low) / 2, 1e-4)
    kink = np.where(curved, np.inf, CURVE_THRESHOLD - 1e-6)
    limits: list[tuple[Any, Any, Any, Any]] = [
        (gradient * 1000, gradient @ z * 1000, *(1000 * bound for bound in _gradient_ranges(problem, profile))),
        (change * 1000, change @ z * 1000, -kink * 1000, kink * 1000),
        (tangent, tangent @ z, 0, np.maximum(room - 1e-3, 0)),
        (
            tangent[:-1] + tangent[1:],
            (tangent[:-1] + tangent[1:]) @ z,
            0,
            np.maximum(lengths - rules.min_straight - 1e-3, 0),
        ),
        (track, level, low + inset, high - inset),
    ]
    # The unknowns are each VPI's rise and its fall.
    constraints = [LinearConstraint(sparse.hstack([a, -a]), least - now, most - now) for a, now, least, most in limits]
    solution = milp(np.ones(2 * n), constraints=constraints, bounds=Bounds(0, np.inf))
    return solution.x[:n] - solution.x[n:] if solution.success else None
