"""A bare rclpy node with robot2's subscriptions, which answers each measurement at once."""

import rclpy

from ccm_core.internal import endpoints
from ccm_core.internal.ros import message_type, qos, start_ros
from ccm_msgs.msg import Command


def main() -> None:
    start_ros()  # on the controller's transport
    node = rclpy.create_node("echo")
    publisher, command = node.create_publisher(Command, "/robot2/command", 10), Command(input=[0.0])

    def answer(message: object) -> None:
        command.stamp = message.stamp
        publisher.publish(command)

    others = [
        (endpoints.REFERENCE, "robot2"),
        (endpoints.METRIC, "robot2"),
        (endpoints.HALT, ""),
        (endpoints.STATE, "robot1"),
        (endpoints.STATE, "robot3"),
    ]
    for topic, robot in (*others, (endpoints.MEASUREMENT, "robot2")):
        callback = answer if topic is endpoints.MEASUREMENT else lambda _: None
        node.create_subscription(
            message_type(topic.type), topic.name(robot), callback, qos(topic.delivery)
        )
    rclpy.spin(node)


if __name__ == "__main__":
    main()
