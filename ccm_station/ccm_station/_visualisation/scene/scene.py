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
from ccm_station._visualisation.colours import colour_of
from ccm_station._visualisation.scene.labels import labels
from ccm_station._visualisation.scene.outlook import Outlook
from ccm_station._visualisation.scene.robot import NOT_HEARD, SILENT, Robot
from ccm_station._visualisation.scene.shapes import Form, SceneShape, Triple, about_z, triple
from ccm_station._visualisation.scene.view import view_of

HEALTHY, BROKEN, UNUSED = (0.2, 0.8, 0.3), (0.95, 0.2, 0.2), (0.6, 0.6, 0.6)
_GEODESIC, _HEADING = (1.0, 0.85, 0.2), (1.0, 1.0, 1.0)
_POINTER = ((0.95, 0.0, 0.0), (-0.55, 0.5, 0.0), (-0.55, -0.5, 0.0))
_ROBOTS_IN_A_TURN, _RADII_IN_THE_DISTANCE = 20, 70


class Scene:
    """Its lines and letters suit the view of the first script, which is what RViz opens with."""

    def __init__(self, network: Network, trajectory: FleetTrajectory | None) -> None:
        if trajectory is None:
            self.view = view_of(network, None)
        else:
            is_integrated = trajectory.references.end == math.inf
            references = references_of(network, 0) if is_integrated else trajectory.references
            self.view = view_of(network, references, trajectory.end)
        self.robots: dict[str, Robot] = {}
        self._trajectory: FleetTrajectory | None = None
        self._outlook: Outlook | None = None
        self._run_id, self._turn = "", 0
        self._enrol(network)

    def _enrol(self, network: Network) -> None:
        """What is known of a robot is kept while its states are the same."""
        before, radius = self.robots, self.view.distance / _RADII_IN_THE_DISTANCE
        self.robots = {}
        for number, (name, agent) in enumerate(network.agents.items()):
            self.robots[name] = Robot(agent, number, radius)
            if name in before and before[name].agent.kind.type.states == agent.kind.type.states:
                self.robots[name].inherit(before[name])
        counts = (len(agent.neighbours) for agent in network.agents.values())
        self._first_links = list(accumulate(counts, initial=0))

    def follow(self, trajectory: FleetTrajectory, plan: Plan) -> None:
        if trajectory is not self._trajectory:
            self._trajectory = trajectory
            self._enrol(trajectory.network)
            tolerance = self.view.line_width / 5
            self._outlook = Outlook(
                trajectory.network, trajectory.references, trajectory.end, tolerance
            )
        if plan.is_reset and plan.run_id != self._run_id:
            for robot in self.robots.values():
                robot.forget_trail()
        self._run_id = plan.run_id
        assert self._outlook is not None
        self._outlook.advance(plan.progress)

    @property
    def turns(self) -> int:
        """The calls of `shapes` that draw every robot: a large fleet must not delay the plan."""
        return math.ceil(len(self.robots) / _ROBOTS_IN_A_TURN)

    def shapes(self, now: float) -> Iterator[SceneShape]:
        self._turn = (self._turn + 1) % self.turns
        first = self._turn * _ROBOTS_IN_A_TURN
        robots = list(self.robots.values())[first : first + _ROBOTS_IN_A_TURN]
        for robot in robots:
            yield from self._of_robot(robot, now)
            yield from self._links(robot, now)
        yield from labels(robots, self.view, now)

    def _line(
        self, group: str, robot: Robot, alpha: float, width: float, points: Sequence[Triple]
    ) -> SceneShape:
        colour, size = colour_of(robot.number), (width * self.view.line_width, 0.0, 0.0)
        return SceneShape(group, robot.number, Form.LINE_STRIP, colour, alpha, size, points=points)

    def _of_robot(self, robot: Robot, now: float) -> Iterator[SceneShape]:
        is_there = robot.has_measured and robot.mode(now) not in (SILENT, NOT_HEARD)
        body = _body("robots", robot, robot.state, 1.0 if is_there else 0.4)
        yield body
        if robot.heading is not None:
            yield self._pointer(robot, body)
        if self._outlook and (ahead := self._outlook.line(robot.agent.name)):
            yield self._line("plans", robot, 1.0, 1.0, ahead)
        if robot.has_measured:
            yield self._line("trails", robot, 0.3, 2.5, robot.trail(4 * self.view.line_width, now))
        if robot.reference is None:
            return
        ghost = _body("references", robot, robot.reference, 0.3)
        yield ghost._replace(size=triple(0.98 * np.array(ghost.size)))  # or the two would flicker
        if len(robot.tube) == len(robot.state):
            size = triple(2 * robot.project @ robot.tube)
            yield SceneShape(
                "tubes", robot.number, Form.CUBE, body.colour, 0.12, size, ghost.position
            )
        with suppress(CcmError, np.linalg.LinAlgError):
            yield from self._of_metric(robot, robot.reference)

    def _pointer(self, robot: Robot, body: SceneShape) -> SceneShape:
        """It lies on the body, and is larger than a body that is too small to see."""
        (x, y, z), height = body.position, self.view.text_height
        size = robot.radius if robot.radius > height / 4 else 0.7 * height
        top = z + 0.55 * body.size[2] + self.view.line_width
        return body._replace(
            group="headings",
            form=Form.TRIANGLE_LIST,
            colour=_HEADING,
            size=(size, size, size),
            position=(x, y, 2 * z - top if self.view.is_z_down else top),
            points=_POINTER,
        )

    def _of_metric(self, robot: Robot, reference: Array) -> Iterator[SceneShape]:
        """The geodesic, and the ellipsoid about the reference that holds the robot's energy."""
        name, project = robot.agent.name, robot.project
        if robot.controller is None or robot.share is None:
            return
        from scipy.spatial.transform import Rotation

        robot.controller.step({name: robot.state}, {name: reference})
        points = [triple(project @ point) for point in robot.controller.geodesic()]
        yield self._line("geodesics", robot, 1.0, 1.2, points)._replace(colour=_GEODESIC)
        law = robot.share.law
        gear = law.reverse if law.reverse and law.reverses(reference) else law
        dual = project @ gear.metric.dual(reference) @ project.T
        spread, axes = np.linalg.eigh(robot.controller.report.energy * dual)
        x, y, z, w = Rotation.from_matrix(axes * np.linalg.det(axes)).as_quat().tolist()
        size, centre = triple(2 * np.sqrt(np.abs(spread))), triple(project @ reference)
        colour = colour_of(robot.number)
        yield SceneShape(
            "metrics", robot.number, Form.SPHERE, colour, 0.2, size, centre, (x, y, z, w)
        )

    def _links(self, listener: Robot, now: float) -> Iterator[SceneShape]:
        """The listener's half of each link: green if heard, red if not, grey if unused."""
        for number, name in enumerate(
            listener.agent.neighbours, self._first_links[listener.number]
        ):
            speaker = self.robots[name]
            if not (listener.has_measured and speaker.has_measured):
                continue
            is_heard = listener.is_announcing(now) and speaker.is_announcing(now)
            is_unused = listener.share is not None and name not in listener.share.neighbours
            health = HEALTHY if is_heard and name not in listener.missing else BROKEN
            ends = [listener.position, triple(np.add(listener.position, speaker.position) / 2)]
            colour, size = UNUSED if is_unused else health, (self.view.line_width, 0.0, 0.0)
            yield SceneShape("links", number, Form.LINE_LIST, colour, 0.9, size, points=ends)


def _body(group: str, robot: Robot, state: Array, alpha: float) -> SceneShape:
    form, height = (Form.CYLINDER, 0.3) if robot.is_on_the_floor else (Form.SPHERE, 1.0)
    width = 2 * robot.radius
    return SceneShape(
        group,
        robot.number,
        form,
        colour_of(robot.number),
        alpha,
        (width, width, height * width),
        triple(robot.project @ state),
        about_z(0.0 if robot.heading is None else float(state[robot.heading])),
    )
