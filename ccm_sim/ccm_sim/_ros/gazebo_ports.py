"""The simulator node's topics to Gazebo's bodies, and its requests to Gazebo's world."""

import math
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist

from ccm_core import RunError
from ccm_core.internal import end_children, endpoints, fill_twist, read_odometry, start_child
from ccm_core.internal.ros import CcmNode, Dispatcher, message_type, nanoseconds, qos
from ccm_model.internal import Network
from ccm_sim._gazebo.control import read_world
from ccm_sim._gazebo.topics import Poses, Twists
from ccm_sim._settings import SimulatorSettings

_DEPTH = 2  # of each queue: short, so that after a stall the node reads the newest poses
_MAX_PARTIAL_REPORTS = 20  # instants kept for which only some robots' poses have come
_PAUSED_SECONDS = 0.25  # of silence, besides two periods, after which Gazebo counts as paused
_REQUEST_SECONDS = 15.0  # time limit for Gazebo to obey a request
_START_SECONDS = 120.0  # time limit for its first complete report


class GazeboPorts:
    """`on_poses` is given every robot's pose at one instant, the nanoseconds since the last such
    report, and whether Gazebo was reset. The nanoseconds are 0 then, and at first.
    """

    def __init__(
        self,
        node: CcmNode[SimulatorSettings],
        network: Network,
        on_poses: Callable[[Poses, int, bool], None],
    ) -> None:
        self._node, self._on_poses = node, on_poses
        file = node.settings.gazebo_world
        self._world = read_world(file, network) if file else None
        self._reports: dict[int, dict[str, dict[str, float]]] = {}
        self._stamp, self._resets = -1, 0
        self.period = 0.0
        """The seconds between reports, once two have come."""
        self._received = time.monotonic()
        self._twist, self._drives = Twist(), {}
        for name in network.agents:
            self._drives[name] = node.publisher(endpoints.BODY_VELOCITY, name)
            node.create_subscription(
                message_type(endpoints.BODY_ODOMETRY.type),
                endpoints.BODY_ODOMETRY.name(name, node.fleet),
                partial(self._on_odometry, name),
                qos(endpoints.LATEST, _DEPTH),
            )

    def _on_odometry(self, name: str, message: Any) -> None:
        stamp, pose = nanoseconds(message.header.stamp), read_odometry(message)
        if not math.isfinite(sum(pose[field] for field in ("x", "y", "z", "yaw"))):
            raise RunError(f"Gazebo's physics has failed: the pose of {name} is not finite")
        poses = self._reports.setdefault(stamp, {})
        poses[name] = pose
        if len(self._reports) > _MAX_PARTIAL_REPORTS:
            del self._reports[next(iter(self._reports))]
        if len(poses) < len(self._drives):
            return
        while next(iter(self._reports)) != stamp:  # earlier ones, which will never be whole
            del self._reports[next(iter(self._reports))]
        del self._reports[stamp]
        last, self._stamp, self._received = self._stamp, stamp, time.monotonic()
        passed = stamp - last if 0 <= last <= stamp else 0
        self.period = min(filter(None, (self.period, passed / 1e9)), default=0.0)
        self._resets += stamp < last
        self._on_poses(poses, passed, stamp < last)

    def drive(self, twists: Twists) -> None:
        for name, fields in twists.items():
            fill_twist(self._twist, fields)
            self._drives[name].publish(self._twist)

    def is_connected(self) -> bool:
        if self._stamp < 0 and time.monotonic() - self._received > _START_SECONDS:
            raise RunError(
                f"Gazebo has not reported the poses of all robots together in {_START_SECONDS:g} s"
            )
        return self._stamp >= 0 and all(d.get_subscription_count() for d in self._drives.values())

    @property
    def is_paused(self) -> bool:
        return time.monotonic() - self._received > _PAUSED_SECONDS + 2 * self.period

    def _wait(self, is_done: Callable[[], bool], what: str) -> None:
        """Wait inside a service call, and keep spinning, since Gazebo's time goes on."""
        dispatcher, deadline = Dispatcher(self._node, None), time.monotonic() + _REQUEST_SECONDS
        while not is_done():
            if time.monotonic() > deadline:
                raise RunError(f"Gazebo did not {what} within {_REQUEST_SECONDS:g} s")
            dispatcher.spin_once(0.01)

    def _request(self, request: str, what: str, shows: Callable[[], bool]) -> None:
        """Send a request, and return once the poses show that Gazebo has obeyed."""
        assert self._world
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        try:
            child = start_child(self._world.command(request), **streams)
        except OSError as error:
            raise RunError(f"cannot run gz: {error.strerror}") from None
        try:
            self._wait(lambda: child.poll() is not None, what)
        finally:
            end_children([child], 0.0)
        if "data: true" not in (reply := child.communicate()[0]):
            raise RunError(f"Gazebo did not {what}: {reply.strip()}")
        self._wait(shows, what)

    def pause(self) -> None:
        self._request("pause: true", "pause", lambda: self.is_paused)

    def play(self) -> None:
        stamp = self._stamp
        self._request("pause: false", "run", lambda: self._stamp != stamp)

    def step(self, seconds: float) -> None:
        assert self._world
        stamp = self._stamp
        request = self._world.stepping(seconds)
        self._request(request, "step", lambda: self._stamp != stamp and self.is_paused)

    def reset(self) -> None:
        """A paused world stays so, but must take a step to report its poses."""
        resets, is_paused = self._resets, self.is_paused
        request = f"pause: {str(is_paused).lower()}, reset: {{all: true}}"
        self._request(request, "reset", lambda: is_paused or self._resets > resets)
        if is_paused:
            self.step(self.period)
