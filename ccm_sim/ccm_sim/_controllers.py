"""What a controller must know of its simulated plant."""

from ccm_model.internal import Network, starting_pose
from ccm_sim._settings import has_wheel_odometry, plant_name
from ccm_sim._timing import stated_delay


def needs_node_rules(network: Network) -> bool:
    """Whether a robot needs more than the feedback: delay prediction, limits, gears or a trail."""
    is_guided = any(a.reference.guidance and not a.agrees for a in network.agents.values())
    return is_guided or any(k.gear or k.type.is_base or stated_delay(k) for k in network.kinds)


def controller_parameters(network: Network, agent: str, physics: str) -> dict[str, object]:
    kind = network.agents[agent].kind
    if has_wheel_odometry(network, physics):
        return {"odometry_origin": tuple(starting_pose(network.agents[agent]))}
    is_ideal = kind.type.drive and plant_name(network, physics) == "ideal"
    return {"delay": stated_delay(kind), "lag": 0.0} if is_ideal else {}
