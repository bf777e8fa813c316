"""One pass on a grid, as a profile; and the memory that it needs."""

import math

import numpy as np

from geo_valign.cores import side_by_side
from geo_valign.errors import InputError
from geo_valign.model.profile import Profile
from geo_valign.solve.grid.grids import Grid, full_grid, quick_grid
from geo_valign.solve.grid.lattice import Near, make_lattice
from geo_valign.solve.grid.ring import cheapest_ring
from geo_valign.solve.grid.sweep import cheapest_route, dead_end
from geo_valign.solve.polish.repair import repair
from geo_valign.solve.problem.field_builder import FieldBuilder
from geo_valign.solve.problem.objective import Objective, no_energy_prices
from geo_valign.solve.problem.problem import Problem

_NEAR_USUAL = 3.0
_INTO_PLACE = 400.0
"""Both in metres."""


def memory_needed(problem: Problem, grid: Grid) -> float:
    """In GB, for a pass over the whole band."""
    near = None
    if grid.places:
        near = Near(problem.profile(problem.chainage, problem.ground), _NEAR_USUAL, True)
    return make_lattice(problem, grid, problem.chainage, near).gigabytes


def fits_in_memory(problem: Problem, grid: Grid) -> bool:
    return memory_needed(problem, grid) <= problem.settings.solver.memory_limit


def require_memory(problem: Problem, gigabytes: float) -> None:
    """Raise `InputError` if that is more than the project allows."""
    solver = problem.settings.solver
    if gigabytes > solver.memory_limit:
        raise InputError(
            f"The search grid needs {gigabytes:.3g} GB, past solver.memory_limit = "
            f"{solver.memory_limit:g}. Raise solver.cell_width (now {solver.cell_width:g}) or "
            "solver.memory_limit, or narrow the search with design.max_depth and design.max_height."
        )


def solve_on(
    problem: Problem, grid: Grid, objective: Objective, near: Near | None = None
) -> Profile | None:
    """The cheapest profile on the grid. The objective's field needs the grid's level tolerance."""
    lattice = make_lattice(problem, grid, objective.field.chainage, near)
    cheapest = cheapest_ring if problem.closed else cheapest_route
    route = cheapest(lattice, objective)
    if route is None:
        return None
    return problem.profile(route.chainage, route.elevation)


def near_usual_grid(problem: Problem, grid: Grid, objective: Objective) -> Near | None:
    """Where a grid with places is to search: near the usual grid's best between those places.

    The objective's field needs the usual grid's level tolerance.
    """

    def guide_through(part: Problem) -> Profile | None:
        usual = (quick_grid(part), full_grid(part))
        found = (solve_on(part, each, objective._replace(limits=part.limits)) for each in usual)
        return next(filter(None, found), None)

    parts = _between_places(problem, grid)
    guides = [guide for guide in side_by_side(guide_through, parts) if guide is not None]
    if len(guides) < len(parts):
        return None
    chainage = np.concatenate([guide.chainage for guide in guides] or [problem.chainage])
    level = np.concatenate([guide.elevation for guide in guides] or [problem.ground])
    return Near(Profile(chainage, level, radius=0.0), _NEAR_USUAL, except_places=True)


def _between_places(problem: Problem, grid: Grid) -> list[Problem]:
    parts = []
    start = problem.start.chainage
    shortest = 4 * problem.settings.solver.cell_width
    for place_start, place_end in (*grid.places, (math.inf, math.inf)):
        # Each part runs some way into the places, so that its free ends do not mislead it.
        end = min(place_start + _INTO_PLACE, problem.end.chainage)
        if end - start > max(shortest, 2 * _INTO_PLACE):
            parts.append(problem.window(start, end))
        start = max(start, place_end - _INTO_PLACE)
    return parts


def any_profile(problem: Problem, grid: Grid) -> Profile | None:
    """A profile on the grid that keeps every rule on geometry, whatever it costs."""
    fields = FieldBuilder(problem, weight=0.0)
    profile = solve_on(problem, grid, _fewest_vpis(problem, fields, grid))
    if profile is None:
        return None
    return repair(problem, fields.field(), profile)


def furthest_reach(problem: Problem, grid: Grid) -> float | None:
    """A chainage a little past which no route on the grid gets. None if one gets to the end."""
    fields = FieldBuilder(problem, weight=0.0)
    objective = _fewest_vpis(problem, fields, grid)
    return dead_end(make_lattice(problem, grid, objective.field.chainage), objective)


def _fewest_vpis(problem: Problem, fields: FieldBuilder, grid: Grid) -> Objective:
    field = fields.field(grid.level_tolerance)
    return Objective(problem.limits, field, no_energy_prices(field), 1.0)
