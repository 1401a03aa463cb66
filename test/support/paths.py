"""Paths as people record or type them, and what a plan along one measures."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from ccm_model.internal import Indexing
from ccm_planning.internal import references_of
from support.bases import network_with, trio

_TICK = 0.01


def table(**columns):
    """A complex column gives x and y, after its name if that is not `place`."""
    flat = {}
    for name, values in columns.items():
        if np.iscomplexobj(values):
            prefix = "" if name == "place" else f"{name}."
            flat |= {f"{prefix}x": np.real(values), f"{prefix}y": np.imag(values)}
        elif values is not None:
            flat[name] = values
    rows = zip(*flat.values(), strict=True)
    return "\n".join([",".join(flat), *(",".join(f"{v:.6f}" for v in row) for row in rows)])


def model_on(text, kind="differential", count=1, initial=None, **reference):
    keys = trio(kind, count=count, initial=initial or {}, reference={"file": "p.csv", **reference})
    return network_with(keys, {"p.csv": text})


def line_through(corners):
    corners = np.asarray(corners, complex)
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    return np.interp(np.linspace(0, along[-1], 2 + int(500 * along[-1])), along, corners)


def distances(points, others):
    """From each point to the nearest of the others."""
    first, second = (np.column_stack([own.real, own.imag]) for own in (points, others))
    return KDTree(second).query(first)[0]


class Planned:
    """One robot's reference, every 10 ms."""

    def __init__(self, network, name="robot1"):
        references, indexing = references_of(network, 0), Indexing(network)
        self.end, self.notes, self._kind = (
            references.end,
            references.notes,
            network.agents[name].kind,
        )
        self.times = np.arange(0, self.end + _TICK, _TICK).clip(max=self.end)
        rows = references.sample(self.times)
        self.states = rows[:, indexing.states[name]]
        self.inputs = rows[:, indexing.counts[0] :][:, indexing.inputs[name]]
        self.places, self.headings = self.states[:, 0] + 1j * self.states[:, 1], self.states[:, 2]
        self.speeds = np.hstack([self.states, self.inputs])[:, 3]

    @property
    def turning(self):
        return np.abs(np.diff(self.headings)).sum()

    @functools.cached_property
    def limit_fraction(self):
        """How near a base's commands come to a limit; 1 is at it."""
        shares = []
        for field, values in zip(self._kind.type.drive.twist, self.inputs.T, strict=True):
            own = self._kind.channels[field]
            changes = np.abs(values[5:] - values[:-5]) / (5 * _TICK)
            shares += [values.max() / own.high, values.min() / own.low]
            shares.append(changes.max() / own.acceleration)
        return max(shares)

    def off(self, corners):
        return distances(self.places, line_through(corners)).max()


class Drive(NamedTuple):
    times: np.ndarray
    places: np.ndarray
    headings: np.ndarray

    @property
    def turning(self):
        return np.abs(np.diff(self.headings)).sum()


def teleoperated(random, spins=True):
    """Bends, waits, reversing and turns on the spot, as a person drives them."""
    twists = []
    for _ in range(random.integers(3, 9)):
        speed, bend = random.uniform(0.15, 0.45), random.uniform(-1, 1)
        spin = random.choice([-1, 1]) * random.uniform(0.4, 1) * spins
        choices = [(speed, bend * speed), (speed, 0), (0, 0), (-0.2, 0.2 * bend), (0, spin)]
        twist = choices[random.choice(5, p=[0.35, 0.2, 0.15, 0.15, 0.15])]
        twists += [twist] * int(random.uniform(2.5, 6) / _TICK)
    speeds, turn_rates = gaussian_filter1d(np.array(twists, float), 30, axis=0).T
    headings = random.uniform(-3, 3) + _TICK * np.cumsum(turn_rates)
    places = _TICK * np.cumsum(speeds * np.exp(1j * headings))
    return Drive(_TICK * np.arange(len(twists)), places, headings)


def recorded(drive, random, rate, noise):
    """With 30% of jitter in the times, and headings in -pi..pi."""
    count = int(drive.times[-1] * rate)
    times = (np.arange(count) + random.uniform(0, 0.3, count)) / rate
    x, y, yaw = noise * random.normal(size=(3, count))
    places, headings = (np.interp(times, drive.times, own) for own in drive[1:])
    return Drive(times, places + x + 1j * y, np.angle(np.exp(1j * (headings + yaw))))
