"""A base for ccm's nodes, and the loop that runs one."""

import signal
from collections.abc import Callable
from dataclasses import fields, replace
from importlib import import_module
from typing import Any, Generic, NoReturn, TypeVar

from builtin_interfaces.msg import Time
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ccm_core._deadlines import failing_if_hung
from ccm_core._design.names import agent_name_problem
from ccm_core._errors import CcmError, InputError
from ccm_core._garbage_collection import collect_briefly
from ccm_core._interface import endpoints
from ccm_core._interface.endpoints import Endpoint
from ccm_core._interface.settings import coerced, settings_from
from ccm_core._io.streams import guard_streams, status_of
from ccm_core._ros.dispatcher import Dispatcher
from ccm_core._ros.shutdown import leave_ros
from ccm_core._ros.startup import making_a_node, start_ros

S = TypeVar("S")
NANO = 1_000_000_000  # ns in a second
_DEPTH = 10  # messages in a queue
_WAKE_SECONDS = 0.1  # the longest wait before a signal is noticed
# Parameters that ROS itself reads.
_BUILT_IN = ("use_sim_time", "start_type_description_service", "qos_overrides")


def nanoseconds(stamp: Time) -> int:
    return int(stamp.sec * NANO + stamp.nanosec)


def stamp_of(count: int) -> Time:
    return Time(sec=count // NANO, nanosec=count % NANO)


def message_type(name: str) -> Any:
    package, kind, base = name.split("/")
    return getattr(import_module(f"{package}.{kind}"), base)


def qos(delivery: str, depth: int = _DEPTH) -> QoSProfile:
    if delivery == endpoints.LATCHED:
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if delivery == endpoints.RELIABLE:
        return QoSProfile(depth=depth, reliability=ReliabilityPolicy.RELIABLE)
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class CcmNode(Node, Generic[S]):  # type: ignore[misc]
    """A node whose parameters are a settings dataclass, and whose topics come from `endpoints`."""

    entity_changes = 0
    has_coroutines = False
    """Such a node needs rclpy's own executor, not the `Dispatcher`."""

    def __init__(self, name: str, settings_type: type[S], namespace: str | None = None) -> None:
        with making_a_node():
            super().__init__(
                name, namespace=namespace, automatically_declare_parameters_from_overrides=True
            )
        self.exit_status: int | None = None
        """Set it to end the node."""
        fleet, _, self._last_name = self.get_namespace().rpartition("/")
        self.fleet = fleet if namespace is None or self._last_name == "ccm" else ""
        """The fleet's namespace: what stands before the robot's name, or before /ccm."""
        declared = self.get_parameters_by_prefix("")
        given = {k: p.value for k, p in declared.items() if not k.startswith(_BUILT_IN)}
        for key in given:  # to be declared again, with its description and bounds
            self.undeclare_parameter(key)
        self.settings: S = settings_from(settings_type, given)
        self.given_parameters = frozenset(given)
        self._specs = {spec.name: spec for spec in fields(settings_type)}  # type: ignore[arg-type]
        for spec in self._specs.values():
            self._declare(spec, getattr(self.settings, spec.name))
        self.add_on_set_parameters_callback(self._on_parameters)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)

    def robot_name(self) -> str:
        """The name of the robot that this node runs on: the last part of its namespace."""
        if agent_name_problem(self._last_name):
            raise InputError(
                "the namespace must end in the robot's name: --ros-args -r __ns:=/robot1"
            )
        return str(self._last_name)

    def _wake_executor(self) -> None:
        """rclpy calls this whenever the node makes or destroys an entity."""
        self.entity_changes += 1
        super()._wake_executor()

    def _declare(self, spec: Any, value: Any) -> None:
        descriptor = ParameterDescriptor(
            description=spec.metadata["description"],
            read_only=not spec.metadata["live"],
            dynamic_typing=True,
        )
        if bounds := spec.metadata["bounds"]:
            if isinstance(value, float):
                descriptor.floating_point_range = [
                    FloatingPointRange(from_value=float(bounds[0]), to_value=float(bounds[1]))
                ]
            else:
                descriptor.integer_range = [IntegerRange(from_value=bounds[0], to_value=bounds[1])]
        descriptor.additional_constraints = ", ".join(spec.metadata["choices"])
        # An empty list would be typed as a byte array, so it is left unset.
        self.declare_parameter(
            spec.name,
            (list(value) or None) if isinstance(value, tuple) else value,
            descriptor,
            ignore_override=True,
        )

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            changes = {
                p.name: coerced(self._specs[p.name], p.value)
                for p in parameters
                if p.name in self._specs
            }
            settings = replace(self.settings, **changes)  # type: ignore[type-var]
            self.apply(settings)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.settings = settings
        return SetParametersResult(successful=True)

    def apply(self, settings: S) -> None:
        """Take changed settings, or refuse them with an `InputError`."""

    def finish(self) -> None:
        """Called once before the context shuts down, while publishing still works."""

    def topic_name(self, topic: Endpoint, robot: str = "") -> str:
        """The topic's full name, after any remapping."""
        return str(self.resolve_topic_name(topic.name(robot, self.fleet)))

    def publisher(self, topic: Endpoint, robot: str = "", kind: Any = None) -> Any:
        delivery = endpoints.LATCHED if topic.delivery == endpoints.LATCHED else endpoints.RELIABLE
        return self.create_publisher(
            kind or message_type(topic.type), topic.name(robot, self.fleet), qos(delivery)
        )

    def subscribe(
        self,
        topic: Endpoint,
        robot: str,
        callback: Callable[[Any], None],
        kind: Any = None,
        delivery: str = "",
    ) -> Any:
        return self.create_subscription(
            kind or message_type(topic.type),
            topic.name(robot, self.fleet),
            callback,
            qos(delivery or topic.delivery),
        )

    def trigger(self, service: Endpoint, action: Callable[[], str], robot: str = "") -> None:
        """Serve a Trigger. `action` returns the reply, or refuses with a `CcmError`."""

        def serve(_request: Any, response: Any) -> Any:
            try:
                response.success, response.message = True, action()
            except CcmError as error:
                response.success, response.message = False, str(error)
            return response

        self.create_service(message_type(service.type), service.name(robot, self.fleet), serve)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """A timer that simulated time neither stops nor turns back."""
        return self.create_timer(seconds, callback, clock=self._steady_clock)


def run_node(make_node: Callable[[], CcmNode[Any]]) -> NoReturn:
    """Run a node until it sets its exit status, or until SIGINT or SIGTERM."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: signals.append(received))
    guard_streams()
    node = None

    def run() -> int | None:
        nonlocal node
        with failing_if_hung():
            start_ros()
            node, executor = make_node(), SingleThreadedExecutor()
            executor.add_node(node)
        collect_briefly()
        spinner = executor if node.has_coroutines else Dispatcher(node, executor)
        try:
            while node.exit_status is None and not signals:
                spinner.spin_once(_WAKE_SECONDS)
        finally:
            node.finish()
        return node.exit_status

    status = status_of(run)  # a node's status says nothing of its log, most of which ROS writes
    leave_ros(node, status)
