"""All runs of a line: their courses, and the timetable that they are held to."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from geo_valign.cores import side_by_side
from geo_valign.errors import InputError
from geo_valign.model.arrays import Bools, Floats
from geo_valign.model.corridor import Corridor, Station
from geo_valign.model.profile import Profile
from geo_valign.model.tolerances import GRADIENT_ROUNDING, NOISE
from geo_valign.settings import Settings
from geo_valign.train.course import CURVE_RESISTANCE, LEAST_WINDOW, Course, level_course
from geo_valign.train.driving import TIME_SLACK, Driver, Trajectory, share_time
from geo_valign.train.physics import make_vehicle

_LEAST_CURVATURE = 1e-12
"""In 1/m. It is added to every curvature, so that a straight has a finite speed limit."""
_REMEMBERED = 3
"""How many versions of each run are kept. An edit or a lock leaves most runs as they were."""


@dataclass(frozen=True, eq=False)
class Run:
    """One run between neighbouring stations. `index` counts interstations along the line."""

    origin: Station
    destination: Station
    index: int
    allowed_time: float
    driver: Driver
    trajectory: Trajectory

    @property
    def forward(self) -> bool:
        return self.destination.chainage > self.origin.chainage

    @property
    def late(self) -> bool:
        return self.driver.minimal_time > self.allowed_time + TIME_SLACK

    @property
    def energy_kwh(self) -> float:
        return float(self.trajectory.kwh[-1])


class _Driven:
    """A course with its driver, and the last trajectory that was asked of it."""

    def __init__(self, driver: Driver):
        self.driver = driver
        self._last: tuple[float, Trajectory] | None = None

    def is_of(self, course: Course) -> bool:
        known = self.driver.course
        # A VPI that slides along a platform's slope moves it, but only by rounding.
        same_gradient = np.abs(known.gradient - course.gradient).max() < GRADIENT_ROUNDING
        return same_gradient and np.abs(known.tunnel - course.tunnel).max() < NOISE

    def trajectory(self, allowed_time: float) -> Trajectory:
        last = self._last
        if last is None or last[0] != allowed_time:
            last = self._last = (allowed_time, self.driver.drive(allowed_time))
        return last[1]


class Line:
    """What is the same for every profile: the train, the plan's curves and limits, the timetable.

    `times` is the allowed time of each interstation in seconds, or None where a total is shared
    out for each profile. Raises `InputError` if the train cannot run even on level track.
    """

    def __init__(self, corridor: Corridor, settings: Settings, times: Floats | None = None):
        self.corridor = corridor
        self.settings = settings
        self.vehicle = make_vehicle(settings.train)
        self._level = [
            self._level_course(origin.chainage, destination.chainage)
            for origin, destination in pairwise(corridor.stops)
        ]
        self._driven: dict[tuple[int, bool], list[_Driven]] = {}
        self.times = self._timetable() if times is None else times

    def for_design(self, corridor: Corridor, settings: Settings) -> "Line":
        """The same train, plan and timetable, with other locks or rules. Known runs are shared."""
        line = copy.copy(self)
        line.corridor = corridor
        line.settings = settings
        return line

    def apart(self) -> "Line":
        """The same line, which knows the runs driven so far but keeps later ones to itself.

        A run stands for any that differs only by rounding. So threads that shared their runs would
        get results that depend on which came first.
        """
        line = copy.copy(self)
        line._driven = dict(self._driven)
        return line

    def _timetable(self) -> Floats | None:
        operation = self.settings.operation
        if operation.running_times is not None:
            return np.array(operation.running_times)
        if operation.timetable_given:
            return None
        times = self.level_times() * (1 + operation.supplement / 100)
        if not np.isfinite(times).all():
            raise InputError(
                "The train cannot run even on level track. Check train.max_force and train.mass, "
                "and that train.traction_curve and train.braking_curve give a force at 0 km/h."
            )
        return times

    def part(self, start: float, end: float) -> "Line":
        """A range of the line, with the runs that lie inside it held to the same times."""
        corridor = self.corridor.clipped(start, end)
        times = self.times
        if times is None:
            level_runs = self.drive(None, least_energy=False)
            times = np.array([run.allowed_time for run in level_runs if run.forward])
        first = sum(station.chainage < start for station in self.corridor.stations)
        interstations = max(len(corridor.stations) - 1, 0)
        return Line(corridor, self.settings, times[first : first + interstations])

    def level_times(self) -> Floats:
        """The fastest run over each interstation on level open track, in the slower direction."""
        times = []
        for course in self._level:
            out = Driver(self.vehicle, course)
            back = Driver(self.vehicle, course.reversed())
            times.append(max(out.minimal_time, back.minimal_time))
        return np.array(times)

    def _level_course(self, start: float, end: float) -> Course:
        """The course between two chainages, with the resistance and limits of the plan's curves."""
        train = self.settings.train
        operation = self.settings.operation
        plan = self.corridor.plan
        curve_edges = () if plan.turns is None else plan.turns.bend_edges
        # On a ring, a limit near the closure also holds for a train that reaches round to it.
        laps = (-plan.length, 0.0, plan.length) if plan.closed else (0.0,)
        limits = [
            (first + lap, last + lap, speed)
            for first, last, speed in operation.speed_limits
            for lap in laps
        ]
        course = level_course(train, start, end, limits, curve_edges)
        window = max(train.length, LEAST_WINDOW)
        mean_curvature = np.abs(plan.curvature(course.middles, window))
        if plan.turns is None:
            # A digitised line has no radii, and only the mean is free of how it was digitised.
            curvature = mean_curvature
        else:
            # A true radius limits the speed while any of the train is on it. A kink has none, so
            # it is averaged as on a digitised line.
            rear = course.chainage[:-1] - train.length / 2
            front = course.chainage[1:] + train.length / 2
            of_bends = plan.turns.peak_curvature(rear, front)
            of_kinks = np.abs(plan.turns.kink_curvature(course.middles, window))
            curvature = np.maximum(of_bends, of_kinks)
        curve_limit = np.sqrt(operation.lateral_acceleration / (curvature + _LEAST_CURVATURE))
        return replace(
            course,
            curve=CURVE_RESISTANCE * mean_curvature,
            limit=np.minimum(course.limit, curve_limit),
        )

    def under_train(self, course: Course) -> tuple[Floats, Floats]:
        """For each step, the two chainages between which the gradient is averaged."""
        corridor = self.corridor
        ends = (-np.inf, np.inf) if corridor.closed else (corridor.start, corridor.end)
        return course.under_train(self.settings.train.length, *ends)

    def _mean_rate(self, course: Course, total_at: Callable[[Floats], Floats]) -> Floats:
        """For each step, how fast a total grows along the line, as a mean under the train."""
        rear, front = self.under_train(course)
        if not self.corridor.closed:
            return (total_at(front) - total_at(rear)) / (front - rear)
        # A train that stands across the closure has one end in another lap.
        lap = self.corridor.end
        each_lap = np.diff(total_at(np.array([0.0, lap])))
        growth = total_at(front % lap) - total_at(rear % lap)
        return (growth + each_lap * (front // lap - rear // lap)) / (front - rear)

    def drive(
        self, profile: Profile | None, least_energy: bool = True, in_tunnel: Bools | None = None
    ) -> list[Run]:
        """Every run in travelling order, out and then back, on `profile` or on level track.

        Without `least_energy` each is the fastest run, which is enough to tell whether it is late.
        `in_tunnel` has a value for each sample. Without it the whole line is in open air.
        """
        courses = self._level
        if profile is not None:
            courses = [self._graded(course, profile) for course in courses]
        if in_tunnel is not None and self.vehicle.tunnel_c:
            courses = [self._tunnelled(course, in_tunnel) for course in courses]
        out = self._runs(courses, least_energy, forward=True)
        back = self._runs([course.reversed() for course in courses], least_energy, forward=False)
        return out + back[::-1]

    def _graded(self, course: Course, profile: Profile) -> Course:
        return replace(course, gradient=self._mean_rate(course, profile.level))

    def _tunnelled(self, course: Course, in_tunnel: Bools) -> Course:
        edges = self.corridor.edges
        tunnel_so_far = np.append(0, np.cumsum(in_tunnel * np.diff(edges)))
        share = self._mean_rate(course, lambda at: np.interp(at, edges, tunnel_so_far))
        return replace(course, tunnel=share)

    def _runs(self, courses: list[Course], least_energy: bool, forward: bool) -> list[Run]:
        """The runs in one direction, listed like `courses` from the start of the line."""
        operation = self.settings.operation
        driven = [self._recall(index, forward, course) for index, course in enumerate(courses)]
        drivers = [each.driver for each in driven]
        times = self.times
        if times is None:
            times = share_time(drivers, operation.total_running_time or 0)

        def run_over(index: int) -> Run:
            ends = self.corridor.stops[index : index + 2]
            origin, destination = ends if forward else ends[::-1]
            allowed_time = float(times[index])
            trajectory = driven[index].trajectory(allowed_time if least_energy else 0.0)
            return Run(origin, destination, index, allowed_time, drivers[index], trajectory)

        return side_by_side(run_over, range(len(courses)))

    def _recall(self, index: int, forward: bool, course: Course) -> _Driven:
        """The run over this course, which is driven anew only if its track has changed."""
        known = self._driven.get((index, forward), [])
        driven = next((each for each in known if each.is_of(course)), None)
        if driven is None:
            optimal = self.settings.operation.driving == "optimal"
            driven = _Driven(Driver(self.vehicle, course, optimal))
        others = [each for each in known if each is not driven]
        self._driven[index, forward] = [driven, *others[: _REMEMBERED - 1]]
        return driven
