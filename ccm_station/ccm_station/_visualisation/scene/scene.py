"""The shapes of a fleet: robots, references, plans, trails, links, geodesics, metrics and tubes."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate

import numpy as np

from ccm_core import CcmError
from ccm_core.internal import Array, Plan
from ccm_model.internal import Network
from ccm_planning.internal import FleetTrajectory, references_of
from ccm_station._visualisation.scene.labels import labels
from ccm_station._visualisation.scene.preview import PlanPreview
from ccm_station._visualisation.scene.robot import NOT_HEARD, SILENT, ShownRobot
from ccm_station._visualisation.scene.shapes import (
    MarkerType,
    SceneShape,
    Triple,
    colour_of,
    triple,
)
from ccm_station._visualisation.scene.view import view_of

HEALTHY = (0.2, 0.8, 0.3)  # the colour of a link whose neighbour is heard
BROKEN = (0.95, 0.2, 0.2)  # of one whose neighbour is not
UNUSED = (0.6, 0.6, 0.6)  # of one that the design does not use
_GEODESIC_COLOUR = (1.0, 0.85, 0.2)
_HEADING_COLOUR = (1.0, 1.0, 1.0)
_POINTER = ((0.95, 0.0, 0.0), (-0.55, 0.5, 0.0), (-0.55, -0.5, 0.0))  # a triangle, in radii
_ROBOTS_PER_UPDATE = 20  # a larger fleet is drawn over several updates
_DISTANCE_IN_RADII = 70  # from the camera; it sizes a robot that has no radius


class Scene:
    """Its lines and letters are sized for the view of the first plan, with which RViz opens."""

    def __init__(self, network: Network, trajectory: FleetTrajectory | None) -> None:
        if trajectory is None:
            self.view = view_of(network, None)
        else:
            is_integrated = trajectory.references.end == math.inf
            references = references_of(network, 0) if is_integrated else trajectory.references
            self.view = view_of(network, references, trajectory.end)
        self.robots: dict[str, ShownRobot] = {}
        self._trajectory: FleetTrajectory | None = None
        self._preview: PlanPreview | None = None
        self._run_id, self._turn = "", 0
        self._set_robots(network)

    def _set_robots(self, network: Network) -> None:
        """Take the robots of a network. What is known of one is kept if its states are the same."""
        before, radius = self.robots, self.view.distance / _DISTANCE_IN_RADII
        self.robots = {}
        for number, (name, agent) in enumerate(network.agents.items()):
            self.robots[name] = ShownRobot(agent, number, radius)
            if name in before and before[name].agent.kind.type.states == agent.kind.type.states:
                self.robots[name].inherit(before[name])
        counts = (len(agent.neighbours) for agent in network.agents.values())
        self._first_links = list(accumulate(counts, initial=0))

    def follow(self, trajectory: FleetTrajectory, plan: Plan) -> None:
        if trajectory is not self._trajectory:
            self._trajectory = trajectory
            self._set_robots(trajectory.network)
            network, tolerance = trajectory.network, self.view.line_width / 5
            self._preview = PlanPreview(network, trajectory.references, trajectory.end, tolerance)
        if plan.is_reset and plan.run_id != self._run_id:
            for robot in self.robots.values():
                robot.forget_trail()
        self._run_id = plan.run_id
        assert self._preview is not None
        self._preview.advance(plan.progress)

    @property
    def turns(self) -> int:
        """How many calls of `shapes` draw every robot: a large fleet must not delay the plan."""
        return math.ceil(len(self.robots) / _ROBOTS_PER_UPDATE)

    def shapes(self, now: float) -> Iterator[SceneShape]:
        self._turn = (self._turn + 1) % self.turns
        first = self._turn * _ROBOTS_PER_UPDATE
        robots = list(self.robots.values())[first : first + _ROBOTS_PER_UPDATE]
        for robot in robots:
            yield from self._of_robot(robot, now)
            yield from self._links(robot, now)
        yield from labels(robots, self.view, now)

    def _line(
        self, group: str, robot: ShownRobot, alpha: float, width: float, points: Sequence[Triple]
    ) -> SceneShape:
        colour, size = colour_of(robot.number), (width * self.view.line_width, 0.0, 0.0)
        return SceneShape(
            group, robot.number, MarkerType.LINE_STRIP, colour, alpha, size, points=points
        )

    def _of_robot(self, robot: ShownRobot, now: float) -> Iterator[SceneShape]:
        is_there = robot.has_measured and robot.mode(now) not in (SILENT, NOT_HEARD)
        body = _body("robots", robot, robot.state, 1.0 if is_there else 0.4)
        yield body
        if robot.heading is not None:
            yield self._pointer(robot, body)
        if self._preview and (ahead := self._preview.line(robot.agent.name)):
            yield self._line("plans", robot, 1.0, 1.0, ahead)
        if robot.has_measured:
            yield self._line("trails", robot, 0.3, 2.5, robot.trail(4 * self.view.line_width, now))
        if robot.reference is None:
            return
        ghost = _body("references", robot, robot.reference, 0.3)
        yield ghost._replace(size=triple(0.98 * np.array(ghost.size)))  # or the two would flicker
        if len(robot.tube) == len(robot.state):
            size = triple(2 * robot.project @ robot.tube)
            colour, centre = body.colour, ghost.position
            yield SceneShape("tubes", robot.number, MarkerType.CUBE, colour, 0.12, size, centre)
        with suppress(CcmError, np.linalg.LinAlgError):
            yield from self._of_metric(robot, robot.reference)

    def _pointer(self, robot: ShownRobot, body: SceneShape) -> SceneShape:
        """The heading's triangle, on top of the body. It stays visible on a tiny body."""
        (x, y, z), height = body.position, self.view.text_height
        size = robot.radius if robot.radius > height / 4 else 0.7 * height
        top = z + 0.55 * body.size[2] + self.view.line_width
        return body._replace(
            group="headings",
            form=MarkerType.TRIANGLE_LIST,
            colour=_HEADING_COLOUR,
            size=(size, size, size),
            position=(x, y, 2 * z - top if self.view.is_z_down else top),
            points=_POINTER,
        )

    def _of_metric(self, robot: ShownRobot, reference: Array) -> Iterator[SceneShape]:
        """The geodesic, and the metric's level set about the reference at the robot's energy."""
        name, project = robot.agent.name, robot.project
        if robot.controller is None or robot.share is None:
            return
        from scipy.spatial.transform import Rotation

        robot.controller.step({name: robot.state}, {name: reference})
        points = [triple(project @ point) for point in robot.controller.geodesic()]
        yield self._line("geodesics", robot, 1.0, 1.2, points)._replace(colour=_GEODESIC_COLOUR)
        law = robot.share.law
        gear = law.reverse if law.reverse and law.reverses(reference) else law
        dual = project @ gear.metric.dual(reference) @ project.T
        spread, axes = np.linalg.eigh(robot.controller.report.energy * dual)
        x, y, z, w = Rotation.from_matrix(axes * np.linalg.det(axes)).as_quat().tolist()
        size, centre = triple(2 * np.sqrt(np.abs(spread))), triple(project @ reference)
        colour, turn = colour_of(robot.number), (x, y, z, w)
        yield SceneShape(
            "metrics", robot.number, MarkerType.SPHERE, colour, 0.2, size, centre, turn
        )

    def _links(self, listener: ShownRobot, now: float) -> Iterator[SceneShape]:
        """The listener's half of each link: green if heard, red if not, grey if unused."""
        first = self._first_links[listener.number]
        for number, name in enumerate(listener.agent.neighbours, first):
            speaker = self.robots[name]
            if not (listener.has_measured and speaker.has_measured):
                continue
            is_heard = listener.is_announcing(now) and speaker.is_announcing(now)
            is_unused = listener.share is not None and name not in listener.share.neighbours
            health = HEALTHY if is_heard and name not in listener.missing else BROKEN
            ends = [listener.position, triple(np.add(listener.position, speaker.position) / 2)]
            colour, size = UNUSED if is_unused else health, (self.view.line_width, 0.0, 0.0)
            yield SceneShape("links", number, MarkerType.LINE_LIST, colour, 0.9, size, points=ends)


def _body(group: str, robot: ShownRobot, state: Array, alpha: float) -> SceneShape:
    form, height = (MarkerType.CYLINDER, 0.3) if robot.is_on_the_floor else (MarkerType.SPHERE, 1.0)
    width = 2 * robot.radius
    size, position = (width, width, height * width), triple(robot.project @ state)
    yaw = 0.0 if robot.heading is None else float(state[robot.heading])
    colour, turn = colour_of(robot.number), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return SceneShape(group, robot.number, form, colour, alpha, size, position, turn)
