"""What is known of one robot, and its size and heading."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ccm_core.internal import Array, Hindrance, Mode, ProgressReport, Share
from ccm_model.internal import Agent, body_radius, position_matrix
from ccm_node_controller import Controller
from ccm_station._visualisation.scene.shapes import Triple, triple

_SILENT_SECONDS = 0.5  # with no message, after which a robot is shown as silent
_SILENT_PERIODS = 3  # or so many of its periods, if that is longer
_TRAIL_SECONDS = 30.0  # of its past motion that are drawn
_HEADINGS = ("yaw", "psi", "heading")  # names of states that are drawn as a heading
_HEADINGS_IN_A_PLANE = ("theta",)  # more such names, for a robot with no z
_MAX_STATE = 1e9  # a state whose entries add up to more is ignored
NOT_HEARD = "not heard"  # the label of a robot from which nothing has come
SILENT = "silent"  # of one whose messages have ceased
HOLDING = "holding"  # of one in a protective stop


class ShownRobot:
    """What the scene knows of one robot: its model, its latest messages and its trail."""

    def __init__(self, agent: Agent, number: int, usual_radius: float) -> None:
        """`usual_radius` is for an agent of which the model gives no hint of a size."""
        kind, states, drive = agent.kind, agent.kind.type.states, agent.kind.type.drive
        self.agent, self.number, self.project = agent, number, position_matrix(states, drive)
        self.radius = body_radius(kind) or usual_radius
        is_level, names = not self.project[2].any(), drive.odometry if drive else states
        angles = (n for n in _HEADINGS + _HEADINGS_IN_A_PLANE * is_level if n in names)
        self.heading = next(map(names.index, angles), None)
        """The index of the state that is its heading, if any is."""
        self.is_on_the_floor = is_level and self.heading is not None
        period = kind.timing.period if kind.timing else 0.0
        self._timeout = max(_SILENT_SECONDS, _SILENT_PERIODS * period)
        self.state: Array = np.array(agent.initial)
        self.reference: Array | None = None
        self.missing: tuple[str, ...] = ()
        self.share: Share | None = None
        self.controller: Controller | None = None
        self.tube: Array = np.zeros(0)
        self.has_measured, self._last_message, self._last_state = False, -math.inf, -math.inf
        self._mode = ""
        self._trail: deque[tuple[float, Triple]] = deque()

    def _is_a_state(self, values: Sequence[float]) -> bool:
        return len(values) == len(self.state) and sum(map(abs, values)) < _MAX_STATE

    def receive_state(self, state: Sequence[float], reference: Sequence[float], now: float) -> None:
        if self._is_a_state(state) and self._is_a_state(reference):
            self.state, self.reference = np.array(state), np.array(reference)
            self.has_measured, self._last_message, self._last_state = True, now, now

    def receive_command(
        self, mode: int, missing: Sequence[str], report: ProgressReport | None, now: float
    ) -> None:
        self._last_message, self.missing = now, tuple(missing)
        self._mode = Mode(mode).name.lower() if mode in list(Mode) else "unknown"
        if report is None:
            return
        awaits_resume = Hindrance.AWAITING_RESUME.describes(report.cause)
        if awaits_resume and report.waits_for == self.agent.name:
            self._mode = HOLDING
        # A robot with no reference tells its neighbours nothing, but tells the station.
        if not self.is_announcing(now) and self._is_a_state(report.state):
            self.state, self.reference, self.has_measured = np.array(report.state), None, True

    def is_announcing(self, now: float) -> bool:
        return now - self._last_state <= self._timeout

    def mode(self, now: float) -> str:
        if now - self._last_message > self._timeout:
            return SILENT if self._last_message > -math.inf else NOT_HEARD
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

    def inherit(self, before: "ShownRobot") -> None:
        """Take over what was received from the same robot under an earlier plan."""
        self.state, self.reference, self.missing = before.state, before.reference, before.missing
        self.share, self.controller, self.tube = before.share, before.controller, before.tube
        self.has_measured, self._mode = before.has_measured, before._mode
        self._last_message, self._last_state = before._last_message, before._last_state
        self._trail = before._trail
