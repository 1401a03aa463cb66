"""A leader that is driven by hand, and how near its followers keep to its trail."""

import numpy as np
from scipy.spatial import KDTree

BENDS_AND_A_HALT = ((4, 0.8, 0), (5, 0.7, 0.9), (3, 0, 0), (3, 0.8, 0), (5, 0.7, -1), (3, 0.5, 0.4))
"""Seconds, and the speed and curvature as fractions of a top speed and of 1 / m."""


def drive_events(legs, top_speed, robot="robot1", start=1.0):
    """Legs as in `BENDS_AND_A_HALT`. One with a fourth number turns at that rate instead."""
    events = []
    for seconds, fraction, bend, *spin in legs:
        speed = fraction * top_speed
        turn = spin[0] if spin else speed * bend
        events.append(f"drive {robot} at {start:g} for {seconds:g} with {speed:g} {turn:g}")
        start += seconds
    return events, start


def places(run, name):
    return run.agents[name].states[:, :2]


def distances_from(line, points):
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]
    fine = np.arange(0, lengths[-1], 0.001)
    along = np.column_stack([np.interp(fine, lengths, column) for column in line.T])
    return KDTree(along).query(points)[0]


def off_the_trail(run, name, leader="robot1"):
    """A follower's largest distance from the line from its own start through the leader's path."""
    own = places(run, name)
    return distances_from(np.vstack([own[:1], places(run, leader)]), own).max()


def gaps(run, name, ahead):
    return np.hypot(*(places(run, name) - places(run, ahead)).T)
