"""Optimal driving: dynamic programming over position and speed for the least work + price × time.

The price of time is bisected until two runs bracket the allowed time, and those two are blended.
"""

import math

import numpy as np

from geo_valign.compiled import inlined, kernel
from geo_valign.model.arrays import Floats
from geo_valign.train.physics import Track, Vehicle, after_coasting, after_traction, step_times, work_done

_SPEEDS = 128
"""Grid speeds at a node, as equal shares of the fastest run's speed there."""
_STALLED = 1e12
_AFTER, _PLACE, _WORK, _TIME = range(4)


@kernel
def _choices(vehicle: Vehicle, energy: float, step: float, resistance: float, top: float, out: Floats) -> None:
    """For traction, holding and coasting: the energy reached, its place on the next grid, the work and the time."""
    speed = math.sqrt(2 * energy)
    powered = after_traction(vehicle, energy, step, resistance)
    coasted = after_coasting(vehicle, energy, speed, step, resistance)
    for choice in range(3):
        reached = min(powered if choice == 0 else min(energy, powered) if choice == 1 else coasted, top)
        after = max(reached, 0.0)
        share = after / top * (_SPEEDS - 1) ** 2 if top > 0 else 0.0
        below = min(int(math.sqrt(share)), _SPEEDS - 2)
        out[choice, _AFTER] = after
        out[choice, _PLACE] = below + min((share - below * below) / (2 * below + 1), 1 - 1e-9)
        out[choice, _WORK] = max(work_done(vehicle, energy, after, step, resistance), 0.0)
        stalls = reached < 0 or speed + after == 0
        out[choice, _TIME] = _STALLED if stalls else 2 * step / (speed + math.sqrt(2 * after))


@kernel
def _tabulate(vehicle: Vehicle, track: Track, fastest: Floats, table: Floats) -> None:
    for i in range(len(track.steps)):
        for j in range(_SPEEDS):
            energy = fastest[i] * (j / (_SPEEDS - 1)) ** 2
            _choices(vehicle, energy, track.steps[i], track.resistance[i], fastest[i + 1], table[i, j])


@inlined
def _outlook(value: Floats, node: int, place: float) -> float:
    below = int(place)
    return value[node, below] + (place - below) * (value[node, below + 1] - value[node, below])


@kernel
def _drive(
    vehicle: Vehicle,
    track: Track,
    fastest: Floats,
    table: Floats,
    price: float,
    value: Floats,
    out: Floats,
    energy: Floats,
) -> float:
    """Fill `energy` with the best run at this price of time, and return its work."""
    steps = len(track.steps)
    for i in range(steps - 1, -1, -1):
        for j in range(_SPEEDS):
            least = math.inf
            for choice in range(3):
                cost = table[i, j, choice, _WORK] + price * table[i, j, choice, _TIME]
                least = min(least, cost + _outlook(value, i + 1, table[i, j, choice, _PLACE]))
            value[i, j] = least
    work = 0.0
    for i in range(steps):
        _choices(vehicle, energy[i], track.steps[i], track.resistance[i], fastest[i + 1], out)
        least, best = math.inf, 0
        for choice in range(3):
            cost = out[choice, _WORK] + price * out[choice, _TIME] + _outlook(value, i + 1, out[choice, _PLACE])
            if cost < least:
                least, best = cost, choice
        energy[i + 1] = out[best, _AFTER]
        work += out[best, _WORK]
    return work


class OptimalDriver:
    def __init__(self, vehicle: Vehicle, track: Track, fastest: Floats):
        self._inputs = (vehicle, track, fastest, np.empty((len(track.steps), _SPEEDS, 3, 4)))
        self._track, self._fastest = track, fastest
        self._value = np.zeros((len(fastest), _SPEEDS))
        _tabulate(*self._inputs)

    def _at_price(self, price: float) -> tuple[Floats, float, float]:
        energy = np.zeros(len(self._fastest))
        work = _drive(*self._inputs, price, self._value, np.empty((3, 4)), energy)
        return energy, self._time(energy), work

    def _time(self, energy: Floats) -> float:
        return float(step_times(self._track, energy).sum())

    def run(self, allowed: float) -> Floats:
        """Kinetic energy at each node of the run of least work that takes at most `allowed` seconds."""
        cheap, dear = math.log(1e-4), math.log(1e4)
        fast, slow = self._fastest, None
        for _ in range(12):
            middle = (cheap + dear) / 2
            energy, time, _ = self._at_price(math.exp(middle))
            if time <= allowed:
                dear, fast = middle, energy
            else:
                cheap, slow = middle, energy
        if slow is None:
            return fast
        low, high = 0.0, 1.0
        for _ in range(24):
            share = (low + high) / 2
            low, high = (share, high) if self._time(fast + share * (slow - fast)) <= allowed else (low, share)
        return fast + low * (slow - fast)

    def options(self) -> Floats:
        """Rows of (running time, work) over a range of prices."""
        return np.array([self._at_price(price)[1:] for price in np.geomspace(0.01, 300, 36)])
