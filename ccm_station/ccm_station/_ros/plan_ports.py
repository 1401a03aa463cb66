"""The topics of a plan, for the reference node and the simulator."""

import math
import sys
import time
from array import array
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from threading import Thread
from typing import Any

from ccm_core import CcmError
from ccm_core.internal import Plan, endpoints, read_progress_report, text_id_of
from ccm_core.internal.ros import CcmNode, StationPorts, plan_message, stamp_of
from ccm_msgs.msg import Reference
from ccm_planning.internal import FleetTrajectory, check_clearance
from ccm_station._coordinator.coordinator import Coordinator
from ccm_station._coordinator.served import Served, checked_trajectory, tubes_of
from ccm_station._ros.request_ports import RequestPorts

_NEWS_SECONDS = 0.2  # between messages on /ccm/plan
_SWITCH_SECONDS = 0.0005  # for which a planning thread may keep the GIL while references are due


class PlanPorts:
    """`clock` gives the coordinator's time. `check_change` may refuse another model's plan."""

    def __init__(
        self,
        node: CcmNode[Any],
        station: StationPorts,
        coordinator: Coordinator,
        clock: Callable[[], float],
        check_change: Callable[[FleetTrajectory], None] = lambda _: None,
    ) -> None:
        self._node, self.coordinator, self._clock = node, coordinator, clock
        self._check_change, self._message = check_change, Reference()
        self._station = station
        self._text_ids: dict[str, str] = {}
        """The identity of each model, by the id that older designs and shares have for it."""
        self._known_as: dict[str, str] = {}
        """That older id, for each robot that has it."""
        self.publishers: dict[str, Any] = {}
        self.requests = RequestPorts(node, node.settings.frame)
        sys.setswitchinterval(_SWITCH_SECONDS)
        self._connect(coordinator.trajectory)
        self._news, self._last_news = node.publisher(endpoints.PLAN), -math.inf
        self._coming: tuple[Future[FleetTrajectory], str] | None = None
        node.subscribe(endpoints.DESIGN, "", self._on_design)
        node.subscribe(endpoints.RELEASE, "", lambda _: self.coordinator.release())

    def _connect(self, trajectory: FleetTrajectory) -> None:
        network = trajectory.network
        self._text_ids[text_id_of(network.text, network.files)] = trajectory.model_id
        for note in trajectory.references.notes:
            self._node.get_logger().info(note)
        for name in network.agents.keys() - self.publishers.keys():
            self.publishers[name] = self._node.publisher(endpoints.REFERENCE, name)
            self.requests.listen(endpoints.PATH, name)
            on_command = partial(self._on_command, name)
            self._node.subscribe(endpoints.COMMAND, name, on_command, delivery=endpoints.LATEST)

    def _on_command(self, name: str, message: Any) -> None:
        """A robot counts once it subscribes to its references, so that the plan starts with it."""
        if name in self.coordinator.registry or self.publishers[name].get_subscription_count():
            has_measured = bool(message.stamp.sec or message.stamp.nanosec)
            report = read_progress_report(message)
            self._known_as.pop(name, None)
            if report and report.model_id in self._text_ids:
                self._known_as[name] = report.model_id
                report = report._replace(model_id=self._text_ids[report.model_id])
            self.coordinator.registry.hear(name, report, has_measured, self._clock())

    def _on_design(self, message: Any) -> None:
        self._station.when_obeyed(message.station, partial(self._take_design, message))

    def _take_design(self, message: Any) -> None:
        files = dict(zip(message.file_names, message.file_texts, strict=False))
        served, coordinator = Served(message.model, files, list(message.tubes)), self.coordinator
        trajectory, self._coming = coordinator.trajectory.model, None
        if served.is_of(trajectory.model_id):
            if served.tubes:
                tubes = tubes_of(trajectory.network, served)
                check_clearance(trajectory.network, trajectory.references, trajectory.end, tubes)
                trajectory.tubes = tubes
            coordinator.keep(message.design_id)
        elif coordinator.plan.run_id or coordinator.design_id:
            self._coming = Future(), message.design_id
            Thread(target=self._prepare, args=(served, self._coming[0]), daemon=True).start()

    def _prepare(self, served: Served, result: "Future[FleetTrajectory]") -> None:
        """Runs in a thread: it may take seconds, in which the references must go on."""
        try:
            trajectory = checked_trajectory(served, self._node.settings.duration)
            self._check_change(trajectory)
            result.set_result(trajectory)
        except CcmError as error:
            result.set_exception(error)

    def tick(self, stamp: int) -> None:
        coordinator = self.coordinator
        if self._coming and self._coming[0].done():
            (result, design_id), self._coming = self._coming, None
            if error := result.exception():
                self._node.get_logger().error(f"the new design's plan is not taken up: {error}")
            else:
                self._connect(result.result())
                coordinator.change(result.result(), design_id)
        self.requests.tick(coordinator.request_queue, self._clock())
        if coordinator.tick(self._clock()):
            self._send(stamp)
        if time.monotonic() - self._last_news >= _NEWS_SECONDS:
            self._last_news = time.monotonic()
            coordinator.has_planner = coordinator.trajectory.can_slow and self.requests.has_planner
            causes = coordinator.plan.cause, coordinator.request_queue.refusal(self._clock())
            news = coordinator.plan._replace(cause="; it ".join(filter(None, causes)))
            self._news.publish(self._plan_message(news))
            network = coordinator.trajectory.network
            self._station.describe(network.name, network.agents)

    def _plan_message(self, plan: Plan) -> Any:
        message = plan_message(plan)
        message.station = self._station.id
        return message

    def _send(self, stamp: int) -> None:
        message, last = self._message, None
        message.stamp = stamp_of(stamp)
        for name in self.coordinator.trajectory.network.agents:
            state, inputs, plan = self.coordinator.reference_for(name)
            message.state, message.input = (array("d", part.tobytes()) for part in (state, inputs))
            if (older := self._known_as.get(name)) and self._text_ids[older] == plan.model_id:
                plan = plan._replace(model_id=older)
            if plan is not last:
                message.plan, last = [self._plan_message(plan)], plan
            self.publishers[name].publish(message)
