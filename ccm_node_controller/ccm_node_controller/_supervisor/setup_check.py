"""Refusing parameters and shares with which a robot cannot run."""

from ccm_core import InputError
from ccm_core.internal import Share, rounding_of, topic_problem
from ccm_node_controller._settings import ControllerSettings


def check_setup(agent: str, settings: ControllerSettings, share: Share | None) -> None:
    """Raise an `InputError` unless these settings and this share can work together."""
    if len(settings.odometry_origin) != 3:
        raise InputError("the parameter odometry_origin must be [x, y, yaw]")
    if settings.localisation and (problem := topic_problem(settings.localisation)):
        raise InputError(f"the parameter localisation must be tf or a topic: {problem}")
    if settings.localisation and settings.lockstep:
        raise InputError("the parameter localisation cannot be used in lockstep")
    if share is None:
        return
    law = share.law
    if settings.localisation and not (law.drive and law.drive.base_kind):
        raise InputError(f"the parameter localisation is for wheeled robots, and {agent} is none")
    if share.agent != agent:
        raise InputError(f"the share is for {share.agent}, not {agent}")
    if problem := rounding_of(share).problem:
        raise InputError(f"the design cannot be run: {problem}")
    if settings.period > law.max_period:
        raise InputError(
            f"the control period of {settings.period:g} s is too long for the design's gains; "
            f"{law.max_period:g} s works"
        )
    if len(settings.safe_command) not in (0, len(law.inputs)):
        raise InputError(
            f"safe_command must have {len(law.inputs)} values: {', '.join(law.inputs)}"
        )
