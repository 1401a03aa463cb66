"""The entry point: the trajectory (x*, u*) to follow, which is a solution of the dynamics."""

import math
from collections import deque

from ccm_core import InputError
from ccm_model.internal import Network
from ccm_planning._common.resolution import OPEN_HORIZON
from ccm_planning._common.types import References
from ccm_planning._complete.from_inputs import IntegratedReferences
from ccm_planning._validate.quaternions import quaternion_notes

_LAST_PLAN: deque[tuple[list[object], References]] = deque(maxlen=1)
"""Planning a path takes seconds, and one command asks for the plan several times."""


def references_of(network: Network, duration: float) -> References:
    """Plan the network's reference for `duration` seconds; 0 means for as long as possible."""
    if not any(a.reference.states or a.reference.file for a in network.agents.values()):
        return IntegratedReferences(network)
    for source, plan in tuple(_LAST_PLAN):
        if source == network.source:
            return plan
    # The pipelines are imported only when needed, as SciPy is slow to load.
    from ccm_planning._pipelines.general import plan_of
    from ccm_planning._pipelines.wheeled import read_splines

    plan = plan_of(network, duration or OPEN_HORIZON, read_splines(network))
    plan.notes += tuple(quaternion_notes(network, plan))
    if network.files and network.source:  # a file sets its own end
        _LAST_PLAN.append((network.source, plan))
    return plan


def check_duration(references: References, duration: float) -> None:
    if not 0 < duration < math.inf:
        raise InputError("the duration must be a positive number of seconds")
    if duration > references.end * (1 + 1e-9):
        raise InputError(
            f"the reference ends at t = {references.end:.6g} s, "
            f"before the duration of {duration:g} s"
        )
