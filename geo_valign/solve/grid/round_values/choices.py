"""What each VPI of a profile may become: a round chainage, between two round gradients."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geo_valign.model.arrays import Floats, Records, record_type, records
from geo_valign.model.profile import CURVE_THRESHOLD, Profile
from geo_valign.model.slope_rules import station_slopes
from geo_valign.model.tolerances import GRADIENT_ROUNDING, LENGTH_ROUNDING, LEVEL_GRADIENT
from geo_valign.solve.problem.objective import Objective
from geo_valign.solve.problem.problem import Problem
from geo_valign.solve.problem.slope_limits import (
    allowance,
    curve_allowance,
    nearest_gradient,
    needs_open_air,
)

CHOICE = record_type(
    chainage=float,
    before=float,
    after=float,
    tangent=float,
    open_air_before=bool,
    open_air_after=bool,
    has_sump=bool,
    lowest=float,
    price=float,
)
"""A corner that may stand in for a VPI, at levels from `lowest` up, and a price for taking it."""

_OPTION = record_type(value=float, price=float, open_air=bool)

_FREE_CHAINAGE_STEP = 2.0
_FREE_GRADIENT_STEP = 0.0001
"""The steps of a quantity that need not be round. They are counted from its present value."""
_USUAL_SLOPE = 500.0
"""In metres: over about this length, a step of gradient moves the levels."""
_MILLIMETRE = 0.001


class Reach(NamedTuple):
    """How far a pass looks: so many steps of chainage and of gradient each way, and levels.

    With `long_strides`, gradients are spread wide enough to follow a VPI that moves by a step.
    `height` scales the range of levels, which is cut into 2 × `cells` + 1 cells. The track keeps
    `margin` cells clear of every limit. With an `odd_price`, present values may stay at that price.
    """

    chainages: int
    gradients: int
    long_strides: bool
    height: float
    cells: int
    margin: int
    odd_price: float | None = None


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The round profiles near one profile, with as many VPIs as it has."""

    problem: Problem
    profile: Profile
    reach: Reach

    @property
    def _chainage_step(self) -> float:
        return self.problem.settings.design.round_chainage or _FREE_CHAINAGE_STEP

    @property
    def _gradient_step(self) -> float:
        return (self.problem.settings.design.round_gradient or 0) / 1000 or _FREE_GRADIENT_STEP

    @property
    def spacing(self) -> float:
        """Between levels. Round values rise by whole millimetres, so this is a number of them."""
        by_chainage = self.problem.steepest * self._chainage_step
        by_gradient = _USUAL_SLOPE * self._gradient_step
        height = self.reach.height * (by_chainage + by_gradient)
        return _MILLIMETRE * max(round(height / self.reach.cells / _MILLIMETRE), 1)

    def cuts(self, checkpoints: Floats) -> list[int]:
        """Each VPI prices the checkpoints from its cut to the next. Cuts lie on the straights."""
        straights = (self.profile.curve_ends[:-1] + self.profile.curve_starts[1:]) / 2
        return [0, *np.searchsorted(checkpoints, straights).tolist(), len(checkpoints)]

    def choices(self, objective: Objective) -> list[Records]:
        """A table for each VPI."""
        last = len(self.profile) - 1
        at_station = station_slopes(self.problem.stations, self.profile).tolist()
        gradients = [self._gradients(slope, at_station[slope]) for slope in range(last)]
        # A curve stays between the checkpoints of the VPIs on either side, or it would go unpriced.
        bounds = np.pad(objective.field.chainage, 1, constant_values=(-np.inf, np.inf))
        cuts = self.cuts(objective.field.chainage)
        tables = [self._end_choices(0, gradients[0])]
        for vpi in range(1, last):
            table = self._inner_choices(vpi, gradients[vpi - 1], gradients[vpi], objective.penalty)
            starts_late = table["chainage"] - table["tangent"] >= bounds[cuts[vpi]]
            ends_early = table["chainage"] + table["tangent"] <= bounds[cuts[vpi + 1] + 1]
            tables.append(table[starts_late & ends_early])
        return [*tables, self._end_choices(last, gradients[-1])]

    def _options(self, values: list[float], present: float) -> Records:
        options = records(_OPTION, value=np.array(values, float))
        if self.reach.odd_price is None:
            return options
        stays = records(_OPTION, value=[present], price=self.reach.odd_price)
        return np.concatenate([options, stays], dtype=_OPTION)

    def _chainages(self, vpi: int) -> Records:
        present = float(self.profile.chainage[vpi])
        step = self._chainage_step
        count = self.reach.chainages
        if not self.problem.settings.design.round_chainage:
            return self._options([present + step * n for n in range(-count, count + 1)], present)
        corridor = self.problem.corridor
        laps = present - float(corridor.wrapped(present))
        far = count * step + LENGTH_ROUNDING
        ticks = corridor.plan.stationing.ticks(present - laps - far, present - laps + far, step)
        return self._options([tick + laps for tick in ticks], present)

    def _gradients(self, slope: int, at_station: bool) -> Records:
        limits = self.problem.limits
        start, end = self.profile.chainage[slope : slope + 2]
        present = float(self.profile.gradients[slope])
        allowed = allowance(limits, start, end, at_station)
        nearest = nearest_gradient(limits, allowed, present)
        if allowed.at_station or not math.isnan(allowed.tied_to):
            options = records(_OPTION, value=[nearest])
        else:
            near = self._gradients_near(present, end - start)
            kept = [nearest_gradient(limits, allowed, gradient) for gradient in near]
            if self.problem.settings.design.round_gradient:
                kept = [
                    g for g, k in zip(near, kept, strict=True) if abs(g - k) < GRADIENT_ROUNDING
                ]
            options = self._options(sorted(set(kept)), nearest)
        options["open_air"] = [needs_open_air(allowed, value) for value in options["value"]]
        return options

    def _gradients_near(self, present: float, length: float) -> list[float]:
        step = self._gradient_step
        count = self.reach.gradients
        # In steps, how far it must turn to keep its rise if both its ends move.
        turn = abs(present) * 2 * self._chainage_step / length / step
        stride = max(round(turn / count), 1) if self.reach.long_strides else 1
        steps = stride * np.arange(-count, count + 1)
        if self.problem.settings.design.round_gradient:
            return (step * (round(present / step) + steps)).tolist()
        return (present + step * steps).tolist()

    def _lowest(self, level: Floats) -> Floats:
        """The lowest cell of a range round each level. Cells are counted from a fixed start."""
        start = self.problem.start.level
        origin = 0.0 if math.isnan(start) else start
        cells = np.round((level - origin) / self.spacing) - self.reach.cells
        return origin + self.spacing * cells

    def _end_choices(self, vpi: int, gradients: Records) -> Records:
        return records(
            CHOICE,
            chainage=self.profile.chainage[vpi],
            before=gradients["value"],
            after=gradients["value"],
            open_air_before=gradients["open_air"],
            open_air_after=gradients["open_air"],
            lowest=self._lowest(self.profile.elevation[vpi]),
            price=gradients["price"] if vpi > 0 else 0.0,
        )

    def _inner_choices(self, vpi: int, before: Records, after: Records, penalty: float) -> Records:
        chainages = self._chainages(vpi)
        rooms = [curve_allowance(self.problem.limits, at) for at in chainages["value"]]
        radius, _, earliest, latest = np.array(rooms).reshape(-1, 4).T
        place, behind, ahead = np.indices((len(chainages), len(before), len(after))).reshape(3, -1)
        chainage = chainages["value"][place]
        before = before[behind]
        after = after[ahead]

        change = np.abs(after["value"] - before["value"])
        tangent = np.where(change < CURVE_THRESHOLD, 0.0, radius[place] * change / 2)
        room = np.minimum(chainage - earliest[place], latest[place] - chainage)
        # Its levels lie round the mean of the two present slopes there.
        along = chainage - self.profile.chainage[vpi]
        level = (
            self.profile.elevation[vpi] + along * self.profile.gradients[vpi - 1 : vpi + 1].mean()
        )
        table = records(
            CHOICE,
            chainage=chainage,
            before=before["value"],
            after=after["value"],
            tangent=tangent,
            open_air_before=before["open_air"],
            open_air_after=after["open_air"],
            has_sump=self._has_fallen(vpi, before["value"]) & (after["value"] > LEVEL_GRADIENT),
            lowest=self._lowest(level),
            price=chainages["price"][place] + before["price"] + penalty * (change > 0),
        )
        return table[tangent <= room + LENGTH_ROUNDING]

    def _has_fallen(self, vpi: int, before: Floats) -> np.ndarray:
        """Whether the last slope up to a VPI that is not level falls."""
        earlier = self.profile.gradients[: vpi - 1]
        sloping = earlier[np.abs(earlier) > LEVEL_GRADIENT]
        fell_earlier = bool((sloping[-1:] < 0).any())
        return np.where(np.abs(before) > LEVEL_GRADIENT, before < 0, fell_earlier)
