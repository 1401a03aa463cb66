"""A base station's console: prints what robots report, and obeys the lines reset and resume."""

import json
import select
import sys

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from std_srvs.srv import Trigger

from ccm_core.internal import endpoints
from ccm_core.internal.ros import nanoseconds, qos
from ccm_msgs.msg import Command


def main():
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node, latest = rclpy.create_node("operator"), {}

    def on_status(report):
        for entry in report.status:
            latest.setdefault(entry.hardware_id, {}).update(
                {pair.key: pair.value for pair in entry.values}
            )

    def on_command(robot, message):
        seen = {
            "time": nanoseconds(message.stamp) / 1e9,
            "command_mode": message.mode,
            "command_energy": message.energy,
        }
        latest.setdefault(robot, {}).update(seen)

    node.create_subscription(DiagnosticArray, "/diagnostics", on_status, qos(endpoints.LATEST))
    for robot in sys.argv[1:]:
        node.create_subscription(
            Command,
            f"/{robot}/command",
            lambda m, robot=robot: on_command(robot, m),
            qos(endpoints.LATEST, 1),
        )
    services = {"reset": endpoints.RESET, "resume": endpoints.FLEET_RESUME}
    clients = {word: node.create_client(Trigger, own.name()) for word, own in services.items()}
    node.create_timer(0.1, lambda: print(json.dumps(latest), flush=True))
    while True:
        rclpy.spin_once(node, timeout_sec=0.1)
        if select.select([sys.stdin], [], [], 0)[0]:
            if not (word := sys.stdin.readline().strip()):
                return
            clients[word].call_async(Trigger.Request())


if __name__ == "__main__":
    main()
