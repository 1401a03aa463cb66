"""Real nodes in child processes, and a node in this process that talks to them."""

import os
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import rclpy
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node, NodeNameNonExistentError
from rclpy.signals import SignalHandlerOptions

from ccm._fleet.discovery import loopback_environment, own_domain, roomy_profile
from ccm._fleet.options import FleetOptions
from ccm._fleet.process import own_node
from ccm._fleet.processes import fleet_processes
from ccm._fleet.supervision import ProcessGroup
from ccm._ros.call import Call
from ccm_core.internal import endpoints
from ccm_core.internal.ros import Dispatcher, making_a_node, message_type, qos
from ccm_node_controller.internal import CONTROLLER_NODE
from ccm_synthesis.internal import SYNTHESIS_NODE


def controller(robot, **parameters):
    return own_node(
        CONTROLLER_NODE, "controller", {"share_file": "none", **parameters}, f"/{robot}"
    )


def synthesis(**parameters):
    return own_node(SYNTHESIS_NODE, "synthesis", parameters)


class _Observer(Node):
    """It counts its entities, as `Dispatcher` asks."""

    entity_changes = 0

    def _wake_executor(self):
        self.entity_changes += 1
        super()._wake_executor()


class Graph:
    """A domain of its own on loopback. Its children end when it does."""

    def __init__(self, folder, fleet, node, executor, environment):
        self.folder, self.fleet, self.node, self.executor = folder, fleet, node, executor
        self.environment = environment
        self.statuses = defaultdict(dict)
        self._dispatcher, self._calls, self._probes = Dispatcher(node, executor), [], 0

    def start(self, *processes):
        self.fleet.start(processes)

    def processes(self, simulator=None, folder=None, **options):
        return fleet_processes(FleetOptions(**options), folder or self.folder, simulator)

    def log(self):
        return (self.folder / "output.log").read_text()

    def until(self, condition, seconds=60, each=None):
        """Spin until the condition holds; `each` is called about every 10 ms."""
        deadline, due = time.monotonic() + seconds, 0
        while not (result := condition()):
            assert time.monotonic() < deadline, f"timed out; the nodes said:\n{self.log()[-3000:]}"
            if each and time.monotonic() >= due:
                due = time.monotonic() + 0.01
                each()
            self._spinner().spin_once(0.005)
        return result

    def _spinner(self):
        """rclpy's executor falls behind a fleet under load, so it serves only clients."""
        self._calls = [call for call in self._calls if not call.done()]
        has_action = any(isinstance(part, ActionClient) for part in self.node.waitables)
        return self.executor if self._calls or self._probes or has_action else self._dispatcher

    def listen(self, topic, robot="", kind=None, fleet=""):
        """A list that fills with the topic's messages."""
        heard = []
        delivery = endpoints.LATCHED if topic.delivery == endpoints.LATCHED else endpoints.LATEST
        self.node.create_subscription(
            kind or message_type(topic.type),
            topic.name(robot, fleet),
            heard.append,
            qos(delivery, 100),
        )
        return heard

    def publisher(self, topic, robot="", delivery=None):
        delivery = delivery or (
            endpoints.LATCHED if topic.delivery == endpoints.LATCHED else endpoints.RELIABLE
        )
        return self.node.create_publisher(
            message_type(topic.type), topic.name(robot), qos(delivery)
        )

    def watch_diagnostics(self):
        def note(report):
            for entry in report.status:
                values = {pair.key: pair.value for pair in entry.values}
                self.statuses[entry.hardware_id] = values | {"message": entry.message}

        self.node.create_subscription(
            message_type(endpoints.DIAGNOSTICS.type), "/diagnostics", note, 50
        )

    def until_mode(self, robot, mode, each=None):
        self.statuses.pop(robot, None)
        self.until(lambda: self.statuses[robot].get("mode") == mode, each=each)
        return self.statuses[robot]

    def client(self, name, kind):
        client = self.node.create_client(message_type(kind), name)
        self.until(client.service_is_ready)
        self.until_server_can_reply(name)
        return client

    def request(self, name, kind, **fields):
        client = self.client(name, kind)
        self._calls.append(client.call_async(client.srv_type.Request(**fields)))
        return self._calls[-1]

    def action_client(self, action):
        client = ActionClient(self.node, message_type(action.type), action.name())
        self.until(client.server_is_ready)
        self.until_server_can_reply(f"{action.name()}/_action/send_goal")
        return client

    def until_server_can_reply(self, service):
        """Readers are discovered in order, so a reply to a newer client shows that it can."""
        kind = message_type("rcl_interfaces/srv/ListParameters")
        server = self.until(lambda: self._server_of(service))
        client = self.node.create_client(kind, f"{server}/list_parameters")
        probe = Call(client, kind.Request(), is_safe_to_repeat=True)
        self._probes += 1
        self.until(lambda: probe.is_answered, each=probe.send_if_due)
        self._probes -= 1
        self.node.destroy_client(client)

    def _server_of(self, service):
        for name, namespace in self.node.get_node_names_and_namespaces():
            with suppress(NodeNameNonExistentError):
                if service in dict(self.node.get_service_names_and_types_by_node(name, namespace)):
                    return f"{namespace.rstrip('/')}/{name}"
        return None

    def result(self, future, seconds=60):
        self._calls.append(future)
        self.until(future.done, seconds)
        return future.result()

    def call(self, service, robot="", **fields):
        return self.result(self.request(service.name(robot), service.type, **fields))

    def topics_of(self, name, namespace, role="subscriber"):
        """{topic: type} that a node subscribes to or publishes, from the live graph."""
        if (name, namespace) not in self.node.get_node_names_and_namespaces():
            return {}
        found = getattr(self.node, f"get_{role}_names_and_types_by_node")(name, namespace)
        return {
            topic: kinds[0]
            for topic, kinds in found
            if topic not in ("/rosout", "/parameter_events")
        }

    def until_topics(self, name, namespace, expected, role="subscriber"):
        """`topics_of`, once it has the expected ones: discovery shows topics one at a time."""
        self.until(lambda: self.topics_of(name, namespace, role).keys() >= set(expected))
        return self.topics_of(name, namespace, role)

    def exit_status(self, label, seconds=90):
        self.until(lambda: label in self.fleet.ended(), seconds)
        return self.fleet.ended()[label]


@contextmanager
def open_graph(folder, processes=0):
    with ExitStack() as stack:
        domain = stack.enter_context(own_domain())
        environment = loopback_environment(domain) | roomy_profile(processes, folder, is_local=True)
        environment |= {"ROS_HOME": str(folder / "home"), "ROS_LOG_DIR": str(folder / "log")}
        before = dict(os.environ)
        stack.callback(lambda: (os.environ.clear(), os.environ.update(before)))
        os.environ.clear()
        os.environ.update(environment)
        context = rclpy.Context()
        rclpy.init(context=context, args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(context.try_shutdown)
        with making_a_node():
            node = _Observer("observer", context=context)
        executor = SingleThreadedExecutor(context=context)
        stack.callback(node.destroy_node)
        stack.callback(time.sleep, 0.05)  # for the children's goodbyes; `leave_ros` says why
        executor.add_node(node)
        output = stack.enter_context(open(folder / "output.log", "a"))
        yield Graph(
            folder,
            stack.enter_context(ProcessGroup(folder, environment, output)),
            node,
            executor,
            environment,
        )


@contextmanager
def scratch_graph(processes=0):
    with tempfile.TemporaryDirectory() as folder, open_graph(Path(folder), processes) as graph:
        yield graph
