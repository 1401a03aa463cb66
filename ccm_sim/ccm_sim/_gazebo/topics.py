"""The mapping between Gazebo's topics and ROS's, in the form of ros_gz_bridge's configuration."""

from collections.abc import Mapping

from ccm_core import InputError
from ccm_core.internal import Endpoint, endpoints
from ccm_model.internal import Network

TO_ROS = "GZ_TO_ROS"
TO_GAZEBO = "ROS_TO_GZ"
BODY_TOPICS = endpoints.BODY_ODOMETRY, endpoints.BODY_VELOCITY
Poses = Mapping[str, Mapping[str, float]]
"""Values by robot, and then by field."""
Twists = Poses


def gazebo_is_the_plant(network: Network) -> bool:
    """Whether Gazebo can simulate the robots: each has odometry and a twist, and no coupling."""
    return all(agent_type.drive and not agent_type.sums for agent_type in network.types)


def gazebo_topics(network: Network) -> tuple[Endpoint, Endpoint]:
    """A robot's odometry and velocity, as Gazebo names them."""
    return (endpoints.ODOMETRY, endpoints.CMD_VEL) if gazebo_is_the_plant(network) else BODY_TOPICS


def _entry(ros_name: str, gazebo_name: str, ros_type: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_name,
        "gz_topic_name": gazebo_name,
        "ros_type_name": ros_type,
        "gz_type_name": f"gz.msgs.{ros_type.rpartition('/')[2].removesuffix('Stamped')}",
        "direction": direction,
    }


def _entries(
    network: Network, odometry: Endpoint, velocity: Endpoint, twist_type: str, fleet: str
) -> list[dict[str, str]]:
    own_odometry, own_velocity = gazebo_topics(network)
    return [
        entry
        for name in network.agents
        for entry in (
            _entry(odometry.name(name, fleet), own_odometry.name(name), odometry.type, TO_ROS),
            _entry(velocity.name(name, fleet), own_velocity.name(name), twist_type, TO_GAZEBO),
        )
    ]


def bridge_to_simulator(network: Network, fleet: str) -> list[dict[str, str]]:
    """The bridge for a run in which the simulator node is between Gazebo and the controllers."""
    return _entries(network, *BODY_TOPICS, endpoints.BODY_VELOCITY.type, fleet)


def bridge_to_controllers(network: Network, stamped_twist: bool) -> list[dict[str, str]]:
    """The bridge for a user's own launch, with no simulator node if Gazebo is the plant."""
    if not gazebo_is_the_plant(network):
        return bridge_to_simulator(network, "")
    for agent in network.agents.values():
        if keys := [key for key in agent.kind.quirks.to_json() if key != "localisation_up"]:
            raise InputError(
                f"{agent.kind.type.place}: Gazebo's own drives have no quirks, so leave out "
                f"{', '.join(keys)}; `ccm demo --backend gazebo` simulates them"
            )
    clock = endpoints.CLOCK.name()
    twist = endpoints.CMD_VEL if stamped_twist else endpoints.BODY_VELOCITY
    return [
        _entry(clock, clock, endpoints.CLOCK.type, TO_ROS),
        *_entries(network, endpoints.ODOMETRY, endpoints.CMD_VEL, twist.type, ""),
    ]
