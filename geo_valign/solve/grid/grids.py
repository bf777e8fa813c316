"""How fine a lattice is, and which grids a problem is solved on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geo_valign.model.arrays import Floats, Ints
from geo_valign.model.tolerances import NOISE
from geo_valign.solve.problem.problem import Problem
from geo_valign.solve.problem.slope_limits import Allowance, zone_allowances

_GRADIENT_STEPS = (0.001, 0.0005, 0.00025)
_WHOLE = 1e-6
"""A ratio this near to a whole number is one."""
_ROOMY = 8
"""With this many gradient steps between the least and the greatest, every other one will do."""
_NARROW_GRADIENTS = 12
_LOPSIDED_SHARES = (0.15, 0.85)
_ROOM_ROUND = 800.0
"""In metres: how far past a conflict the finer grid searches the whole band."""
_FINER_ELSEWHERE = 2
"""Away from conflicts it has this many times the usual nodes, to make up for their other places."""


@dataclass(frozen=True)
class Grid:
    """VPIs lie `width` apart, with `slots` to each gap. Gradients are multiples of `step`.

    At most `gradient_count` of those are offered uphill, and as many downhill. `round_up` rounds
    the greatest gradient up and not down. `overlap` is how far a curve may run onto a platform.
    Both leave it to the repair to put the profile right.

    With a limit on the length of station slopes, `share_before` is how much of the spare length
    lies before the platform, and `grouped` lets neighbouring platforms share one slope.

    A grid with `places` is wanted only in those ranges of chainage. Elsewhere a pass keeps near
    what the usual grid finds there, with VPIs on every `stride`-th node.
    """

    width: float = 50.0
    step: float = 0.001
    slots: int = 5
    gradient_count: int = 10
    share_before: float = 0.5
    grouped: bool = False
    round_up: bool = False
    overlap: float = 0.0
    places: tuple[tuple[float, float], ...] = ()
    stride: int = 1

    @property
    def spacing(self) -> float:
        """Between levels."""
        return self.width * self.step

    @property
    def slot_length(self) -> float:
        return self.width / self.slots

    @property
    def level_tolerance(self) -> float:
        """By how much a fixed level may be missed: just enough to hold the nearest level."""
        return 0.501 * self.spacing


def multiples_between(least: float, greatest: float, step: float) -> Ints:
    return np.arange(math.ceil(least / step - NOISE), math.floor(greatest / step + NOISE) + 1)


def exact_multiples(gradients: Floats, step: float) -> Ints:
    """The gradients that are whole multiples of `step`, as those multiples."""
    nearest = np.round(gradients / step)
    return nearest[np.abs(gradients / step - nearest) < _WHOLE].astype(np.int64)


def _are_exact(gradients: Floats, step: float) -> bool:
    return len(exact_multiples(gradients, step)) == len(gradients)


def _ordinary_slopes(problem: Problem) -> list[Allowance]:
    """What an ordinary slope may be, in each zone that allows one."""
    allowances = zone_allowances(problem.limits)
    return [allowed for allowed in allowances if allowed.min_gradient <= allowed.max_gradient]


def _gradient_step(problem: Problem) -> float:
    """The coarsest step with an ordinary gradient everywhere, and if possible a station's too."""

    def offers_a_slope(step: float) -> bool:
        return all(
            len(multiples_between(allowed.min_gradient, allowed.max_gradient, step))
            for allowed in _ordinary_slopes(problem)
        )

    steps = [step for step in _GRADIENT_STEPS if offers_a_slope(step)]
    for step in steps:
        if len(exact_multiples(problem.limits.station_gradients, step)):
            return step
    return steps[0] if steps else _GRADIENT_STEPS[0]


def full_grid(problem: Problem) -> Grid:
    width = float(problem.settings.solver.cell_width)
    if problem.closed:
        # A ring closes exactly only on a node. So the gaps are widened to fit an even number in.
        lap = problem.corridor.end
        width = lap / (2 * max(math.floor(lap / (2 * width) + NOISE), 1))
    return Grid(width, _gradient_step(problem))


def quick_grid(problem: Problem) -> Grid:
    """The full grid with every other gradient, which halves the levels, if the limits allow it."""
    grid = full_grid(problem)
    ranges = [allowed.max_gradient - allowed.min_gradient for allowed in _ordinary_slopes(problem)]
    is_roomy = all(size >= _ROOMY * grid.step for size in ranges)
    if is_roomy and _are_exact(problem.limits.station_gradients, 2 * grid.step):
        grid = replace(grid, step=2 * grid.step)
    return replace(grid, gradient_count=8)


def layout_grid(problem: Problem) -> Grid:
    """The quick grid with fewer gradients: enough to choose the structures, for a later pass."""
    return replace(quick_grid(problem), gradient_count=6)


def scouting_grid(problem: Problem) -> Grid:
    """The layout grid with half as many nodes."""
    grid = layout_grid(problem)
    return replace(grid, width=2 * grid.width, slots=4)


def narrow_grid(problem: Problem, found_on: Grid) -> Grid:
    """For a pass close to a profile: more gradients, and twice the full grid's nodes.

    A profile that is not refined is promised to have its VPIs on the full grid, and keeps to that.
    """
    full = full_grid(problem)
    count = max(found_on.gradient_count, _NARROW_GRADIENTS)
    grid = replace(found_on, step=min(found_on.step, full.step), gradient_count=count, stride=1)
    if problem.settings.solver.refine and grid.width > full.width / 2:
        return replace(grid, width=full.width / 2, slots=3)
    return grid


def bold_grid(grid: Grid) -> Grid:
    """The grid on which a ramp between two platforms is as long, on average, as it can really be.

    On any other, each end loses up to a node's width. That can hide a whole layout, such as a
    station in tunnel next to one on a viaduct.
    """
    return replace(grid, overlap=grid.width / 2)


def only_round(grid: Grid, problem: Problem, conflicts: list[tuple[float, float]]) -> Grid:
    """A finer grid that is used only round the conflicts, with room to come and go."""
    places = [(start - _ROOM_ROUND, end + _ROOM_ROUND) for start, end in conflicts]
    if problem.closed:
        # The usual grid is then swept as an open line, which need not close.
        places.append((-_ROOM_ROUND, _ROOM_ROUND))
        places = [part for place in places for part in problem.corridor.recurrences(*place)]
    stride = max(round(full_grid(problem).width / grid.width / _FINER_ELSEWHERE), 1)
    return replace(grid, places=tuple(sorted(places)), stride=stride)


def finer_grids(problem: Problem) -> list[Grid]:
    """What to try, in order, when the usual grids hold no profile."""
    grid = full_grid(problem)
    grids = [replace(grid, gradient_count=20)]
    steepest = np.array([allowed.max_gradient for allowed in _ordinary_slopes(problem)])
    if not _are_exact(steepest, grid.step):
        grids.append(replace(grid, round_up=True))
    if math.isfinite(problem.limits.max_station_length):
        grids += [replace(grid, share_before=share) for share in _LOPSIDED_SHARES]
        grids.append(replace(grid, grouped=True))
    if not _are_exact(problem.limits.station_gradients, grid.step):
        grids.append(replace(grid, step=grid.step / 2))
    grids.append(replace(grid, width=grid.width / 2))
    grids.append(replace(grid, width=grid.width / 5, slots=2, gradient_count=8))
    grids.append(bold_grid(replace(grid, width=grid.width / 2)))
    return grids
