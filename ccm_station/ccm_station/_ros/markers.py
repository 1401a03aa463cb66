"""RViz's markers: feeds the robots' messages to the scene, and publishes its shapes."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from threading import Thread
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from ccm_core import CcmError
from ccm_core.internal import endpoints, read_progress_report, read_share
from ccm_core.internal.ros import CcmNode
from ccm_model.internal import Network
from ccm_node_controller.internal import controller_for, load_kernel
from ccm_station._ros.plan_ports import PlanPorts
from ccm_station._visualisation.scene.scene import Scene
from ccm_station._visualisation.scene.shapes import MarkerType, SceneShape, Triple

_PERIOD = 0.1  # s, between updates
_LIFETIME_SECONDS = 2  # of a marker, unless a large fleet needs longer to be redrawn
_MIN_SIZE = 0.001  # m, of a solid marker along any axis
_CACHED_POINTS = 50_000  # messages of type Point that are kept for reuse


@lru_cache(maxsize=_CACHED_POINTS)
def _point(place: Triple) -> Point:
    """Plans and trails keep most of their points from one message to the next."""
    return Point(x=place[0], y=place[1], z=place[2])


def marker_of(shape: SceneShape, frame: str, lifetime: int) -> Marker:
    """The marker of a shape. With no stamp, and in RViz's fixed frame, it needs no transform."""
    marker = Marker(ns=shape.group, id=shape.number, type=getattr(Marker, shape.form.name))
    marker.header.frame_id, marker.lifetime.sec = frame, lifetime
    colour, scale, pose = marker.color, marker.scale, marker.pose
    (colour.r, colour.g, colour.b), colour.a = shape.colour, shape.alpha
    if shape.form in (MarkerType.LINE_LIST, MarkerType.LINE_STRIP):
        scale.x = shape.size[0]
    else:
        scale.x, scale.y, scale.z = (max(size, _MIN_SIZE) for size in shape.size)
    pose.position.x, pose.position.y, pose.position.z = shape.position
    turn = pose.orientation
    turn.x, turn.y, turn.z, turn.w = shape.rotation
    marker.points, marker.text = [_point(place) for place in shape.points], shape.text
    return marker


def _load_for_metrics() -> None:
    """Load what drawing the metrics needs. It takes seconds, so it runs in a thread."""
    import_module("scipy.spatial.transform")
    load_kernel()


class Markers:
    """While nothing subscribes to the markers, this builds nothing and subscribes to nothing."""

    def __init__(
        self, node: CcmNode[Any], network: Network, is_paused: Callable[[], bool] | None = None
    ) -> None:
        """Robots' time-outs stop while a simulation `is_paused`; by default, while /clock does."""
        self._node, self._network = node, network
        self._is_paused = is_paused or self._has_clock_stopped
        self._publisher = node.publisher(endpoints.MARKERS)
        self._subscriptions: dict[str, list[Any]] = {}
        self._plans: PlanPorts | None = None
        self._scene: Scene | None = None
        self._now, self._updated, self._stamp = 0.0, time.monotonic(), -1
        self._loading = Thread(target=_load_for_metrics, daemon=True)
        node.every(_PERIOD, self._update)

    def follow(self, plans: PlanPorts) -> None:
        if self._plans is None:  # a scene with no plan could only guess at its sizes
            self._forget()
        self._plans = plans

    def _forget(self) -> None:
        self._scene = None
        self._listen_to(set())

    def _has_clock_stopped(self) -> bool:
        last, self._stamp = self._stamp, self._node.get_clock().now().nanoseconds
        return bool(last == self._stamp)

    def _update(self) -> None:
        last, self._updated = self._updated, time.monotonic()
        if not self._publisher.get_subscription_count():
            self._forget()
            return
        self._now += 0.0 if self._is_paused() else min(self._updated - last, 2 * _PERIOD)
        if self._loading.ident is None:
            self._loading.start()
        coordinator = self._plans.coordinator if self._plans else None
        if self._scene is None:
            trajectory = coordinator.trajectory.model if coordinator else None
            self._scene = Scene(trajectory.network if trajectory else self._network, trajectory)
        scene = self._scene
        if coordinator:
            scene.follow(coordinator.trajectory, coordinator.plan)
        self._listen_to(set(scene.robots))
        for name, robot in scene.robots.items():
            if robot.share and robot.controller is None and not self._loading.is_alive():
                robot.controller = controller_for(replace(robot.share, agent=name, neighbours={}))
        lifetime = _LIFETIME_SECONDS + math.floor(2 * _PERIOD * scene.turns)
        frame = self._plans.requests.drawing_frame if self._plans else endpoints.WORLD_FRAME
        markers = [marker_of(shape, frame, lifetime) for shape in scene.shapes(self._now)]
        self._publisher.publish(MarkerArray(markers=markers))

    def _listen_to(self, names: set[str]) -> None:
        for name in self._subscriptions.keys() - names:
            for subscription in self._subscriptions.pop(name):
                self._node.destroy_subscription(subscription)
        for name in names - self._subscriptions.keys():
            self._subscriptions[name] = [
                self._node.subscribe(topic, name, partial(callback, name), delivery=delivery)
                for topic, callback, delivery in (
                    (endpoints.METRIC, self._on_share, ""),
                    (endpoints.STATE, self._on_state, endpoints.LATEST),
                    (endpoints.COMMAND, self._on_command, endpoints.LATEST),
                )
            ]

    def _on_share(self, name: str, message: Any) -> None:
        if self._scene and (robot := self._scene.robots.get(name)):
            with suppress(CcmError):
                share, tube = read_share(message), np.array(message.tube)
                if share.law.metric.states == robot.agent.kind.type.states:
                    robot.share, robot.controller = share, None
                    robot.tube = tube if np.isfinite(tube).all() else np.zeros(0)

    def _on_state(self, name: str, message: Any) -> None:
        if self._scene and (robot := self._scene.robots.get(name)):
            robot.receive_state(message.state, message.reference, self._now)

    def _on_command(self, name: str, message: Any) -> None:
        if self._scene and (robot := self._scene.robots.get(name)):
            report = read_progress_report(message)
            robot.receive_command(message.mode, message.missing, report, self._now)
