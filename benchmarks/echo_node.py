"""A bare rclpy node with robot2's subscriptions, which answers each measurement at once."""

import rclpy
from rclpy.signals import SignalHandlerOptions

from ccm_core import _graph
from ccm_core._ros.node import message_type, qos
from ccm_msgs.msg import Command


def main() -> None:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("echo")
    publisher, command = node.create_publisher(Command, "/robot2/command", 10), Command(input=[0.0])

    def answer(message: object) -> None:
        command.stamp = message.stamp
        publisher.publish(command)

    others = [
        (_graph.REFERENCE, "robot2"),
        (_graph.METRIC, "robot2"),
        (_graph.HALT, ""),
        (_graph.STATE, "robot1"),
        (_graph.STATE, "robot3"),
    ]
    for topic, robot in (*others, (_graph.MEASUREMENT, "robot2")):
        callback = answer if topic is _graph.MEASUREMENT else lambda _: None
        node.create_subscription(
            message_type(topic.type), topic.name(robot), callback, qos(topic.delivery)
        )
    rclpy.spin(node)


if __name__ == "__main__":
    main()
