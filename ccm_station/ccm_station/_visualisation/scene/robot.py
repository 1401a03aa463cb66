"""What is known of one robot, and its size and heading."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Array, Mode, ProgressReport, Share
from ccm_model.internal import Agent, body_radius, position_matrix
from ccm_node_controller import Controller
from ccm_station._visualisation.scene.shapes import Triple, triple

_SILENT_SECONDS, _SILENT_PERIODS, _TRAIL_SECONDS = 0.5, 3, 30.0
_HEADINGS, _HEADINGS_IN_A_PLANE = ("yaw", "psi", "heading"), ("theta",)
_LARGEST = 1e9
NOT_HEARD, SILENT, HOLDING = "not heard", "silent", "holding"


class Robot:
    def __init__(self, agent: Agent, number: int, usual_radius: float) -> None:
        """`usual_radius` is for an agent of which the model gives no hint of a size."""
        kind, states, drive = agent.kind, agent.kind.type.states, agent.kind.type.drive
        self.agent, self.number, self.project = agent, number, position_matrix(states, drive)
        self.radius = body_radius(kind) or usual_radius
        is_level, names = not self.project[2].any(), drive.odometry if drive else states
        angles = (n for n in _HEADINGS + _HEADINGS_IN_A_PLANE * is_level if n in names)
        self.heading = next(map(names.index, angles), None)
        """The index of that state."""
        self.is_on_the_floor = is_level and self.heading is not None
        period = kind.timing.period if kind.timing else 0.0
        self._patience = max(_SILENT_SECONDS, _SILENT_PERIODS * period)
        self.state: Array = np.array(agent.initial)
        self.reference: Array | None = None
        self.missing: tuple[str, ...] = ()
        self.share: Share | None = None
        self.controller: Controller | None = None
        self.tube: Array = np.zeros(0)
        self.has_measured, self._heard, self._stated = False, -math.inf, -math.inf
        self._mode = ""
        self._trail: deque[tuple[float, Triple]] = deque()

    def _is_a_state(self, values: Sequence[float]) -> bool:
        return len(values) == len(self.state) and sum(map(abs, values)) < _LARGEST

    def hear_state(self, state: Sequence[float], reference: Sequence[float], now: float) -> None:
        if self._is_a_state(state) and self._is_a_state(reference):
            self.state, self.reference = np.array(state), np.array(reference)
            self.has_measured, self._heard, self._stated = True, now, now

    def hear_command(
        self, mode: int, missing: Sequence[str], standing: ProgressReport | None, now: float
    ) -> None:
        self._heard, self.missing = now, tuple(missing)
        self._mode = Mode(mode).name.lower() if mode in list(Mode) else "unknown"
        if standing is None:
            return
        if standing.waits_for == self.agent.name and standing.cause.startswith("holds"):
            self._mode = HOLDING
        # A robot with no reference tells its neighbours nothing, but tells the station.
        if not self.is_announcing(now) and self._is_a_state(standing.state):
            self.state, self.reference, self.has_measured = np.array(standing.state), None, True

    def is_announcing(self, now: float) -> bool:
        return now - self._stated <= self._patience

    def mode(self, now: float) -> str:
        if now - self._heard > self._patience:
            return SILENT if self._heard > -math.inf else NOT_HEARD
        return self._mode

    @property
    def position(self) -> Triple:
        return triple(self.project @ self.state)

    def trail(self, spacing: float, now: float) -> list[Triple]:
        """Where it has been lately, up to where it is."""
        trail, here = self._trail, self.position
        while trail and trail[0][0] < now - _TRAIL_SECONDS:
            trail.popleft()
        points = [point for _, point in trail] or [here]
        if not trail or math.dist(trail[-1][1], here) > spacing:
            trail.append((now, here))
        return [*points, here]

    def forget_trail(self) -> None:
        self._trail.clear()

    def inherit(self, before: "Robot") -> None:
        """What has been heard, from the same robot in an earlier plan."""
        self.state, self.reference, self.missing = before.state, before.reference, before.missing
        self.share, self.controller, self.tube = before.share, before.controller, before.tube
        self.has_measured, self._mode, self._trail = (
            before.has_measured,
            before._mode,
            before._trail,
        )
        self._heard, self._stated = before._heard, before._stated
