"""A fleet in Gazebo, with a fault in the wiring between one controller and its base."""

from dataclasses import dataclass, replace

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from scipy.spatial import KDTree

from ccm_core import Design
from ccm_core.internal import (
    content_of,
    endpoints,
    fill_odometry,
    fill_twist,
    read_odometry,
    read_twist,
)
from ccm_core.internal.ros import nanoseconds, qos
from ccm_model.internal import network_of
from ccm_planning.internal import references_of
from support.faults import FAULTS
from support.gazebo import Body

_SETTLING_SECONDS = 1.5
_SPARE_SECONDS = 5.0


class FaultyLink:
    """Relays a robot's odom and cmd_vel, and spoils them from a time on."""

    def __init__(self, graph, robot, fault, start):
        obeyed, maker = FAULTS[fault]
        self._obeyed, self._reported = obeyed or dict, maker() if maker else dict
        self._start, self.time, node = start, 0.0, graph.node
        odom, cmd_vel = endpoints.ODOMETRY.name(robot), endpoints.CMD_VEL.name(robot)
        self.remaps = {odom: f"{odom}_wired", cmd_vel: f"{cmd_vel}_wired"}
        delivery = qos(endpoints.RELIABLE)
        self._odometry = node.create_publisher(Odometry, self.remaps[odom], delivery)
        self._commands = node.create_publisher(TwistStamped, cmd_vel, delivery)
        node.create_subscription(Odometry, odom, self._on_odometry, qos(endpoints.LATEST))
        node.create_subscription(TwistStamped, self.remaps[cmd_vel], self._on_command, delivery)

    def _on_odometry(self, message):
        self.time = nanoseconds(message.header.stamp) / 1e9
        if self.time >= self._start:
            fill_odometry(message, self._reported(read_odometry(message)))
        self._odometry.publish(message)

    def _on_command(self, message):
        if self.time >= self._start:
            fill_twist(message.twist, self._obeyed(read_twist(message.twist)))
        self._commands.publish(message)


@dataclass
class GazeboFindings:
    """By the poses that Gazebo gives, which pass through no fault."""

    stopped: float | None
    """The seconds from the fault to the protective stop."""
    status: str
    off_path: float
    gap: float
    drift: float
    """How far the robot moved in the last second."""


def run_in_gazebo(graph, design, robot, fault, start, seconds):
    network = network_of(content_of(Design.load(design)))
    link, stopped = FaultyLink(graph, robot, fault, start), None
    bodies = {name: Body(graph, name) for name in network.agents}
    graph.watch_diagnostics()
    processes = graph.processes(
        backend="gazebo", headless=True, design=str(design), duration=seconds + _SPARE_SECONDS
    )
    label = f"/{robot}/controller"
    graph.start(*(replace(p, remaps=link.remaps) if p.label == label else p for p in processes))
    graph.until(lambda: link.time >= seconds or graph.statuses[robot].get("hold"), 60 + 4 * seconds)
    if graph.statuses[robot].get("hold"):
        stopped, end = link.time - start, link.time + _SETTLING_SECONDS + 1
        graph.until(lambda: link.time >= end)
    references, times = (
        references_of(network, seconds + _SPARE_SECONDS),
        np.linspace(0, seconds + _SPARE_SECONDS, 4000),
    )
    plan = np.array([references.at(time)[0].copy() for time in times])
    paths, tracks = plan.reshape(len(times), len(bodies), -1)[:, :, :2], []
    grid = np.arange(bodies[robot].time(0), bodies[robot].time(), 0.02)
    for body in bodies.values():
        own = np.array([(body.time(k), *body.place(k)[:2]) for k in range(len(body.heard))])
        tracks.append(np.column_stack([np.interp(grid, own[:, 0], axis) for axis in own[:, 1:].T]))
    radius = network.agents[robot].kind.radius
    pairs = [(a, b) for k, a in enumerate(tracks) for b in tracks[:k]]
    own = tracks[list(bodies).index(robot)]
    return GazeboFindings(
        stopped,
        graph.statuses[robot]["message"],
        max(KDTree(paths[:, k]).query(track)[0].max() for k, track in enumerate(tracks)),
        min(np.hypot(*(a - b).T).min() for a, b in pairs) - 2 * radius,
        np.hypot(*(own[-1] - own[-50])),
    )
