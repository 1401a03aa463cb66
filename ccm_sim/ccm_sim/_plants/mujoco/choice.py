"""Which MuJoCo plant a model gets."""

from ccm_core import InputError
from ccm_model.internal import Network
from ccm_sim._plants.mujoco.quadrotors import QuadrotorPlant
from ccm_sim._plants.mujoco.wheeled import WheeledPlant
from ccm_sim._plants.plant import Plant
from ccm_sim._settings import SimulatorSettings


def mujoco_plant(network: Network, settings: SimulatorSettings) -> Plant:
    """Wheeled robots if any type has `cmd_vel`, and else quadrotors."""
    if settings.disturbance != "none":
        raise InputError("the model's disturbances do not act in MuJoCo; use pushes")
    has_wheels = any(agent_type.drive for agent_type in network.types)
    return (WheeledPlant if has_wheels else QuadrotorPlant)(network, settings)
