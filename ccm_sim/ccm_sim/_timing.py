"""The period and the duration of a run."""

import math

from ccm_core import InputError
from ccm_core.internal import DesignData
from ccm_model.internal import Kind, Network
from ccm_planning.internal import references_of
from ccm_proof.internal import stages_of

USUAL_PERIOD = 0.01  # s, if neither the user nor the model gives one


def choose_period(requested: float | None, max_period: float, network: Network) -> float:
    if requested is None:
        timings = (kind.timing for kind in network.kinds if kind.timing)
        stated = (t.period for t in timings if t.period and "period" not in t.assumed)
        return min(min(stated, default=USUAL_PERIOD), max_period)
    if not 1e-9 <= requested < math.inf:
        raise InputError("the period must be a positive number of seconds")
    if requested > max_period:
        raise InputError(
            f"a period of {requested:g} s is too long for this design's gains; "
            f"{max_period:g} s works"
        )
    return requested


def trial_period(requested: float | None, content: DesignData, network: Network) -> float:
    """The period of an offline run, which may exceed `max_period` up to `longest_trial_period`."""
    from ccm_synthesis.internal import longest_trial_period

    is_long = requested is not None and requested > content.max_period
    if requested and is_long and requested <= longest_trial_period(content, network):
        return requested
    return choose_period(requested, content.max_period, network)


def tick_count(duration: float, period: float) -> int:
    """The number of rows, from t = 0 to the duration."""
    return math.floor(duration / period + 1e-6) + 1


def usual_duration(network: Network, rate: float) -> float:
    """The length of a plan from files, or else five time constants, from 10 to 60 s.

    An error must run down a long cascade, so that gets one for each stage.
    """
    if not network.files:
        return min(max(10.0, max(5, stages_of(network).depth) / rate), 60.0)
    return references_of(network, 0).end


def stated_delay(kind: Kind) -> float:
    """The delay that the model states. A default that was only assumed counts as none."""
    return kind.timing.delay if kind.timing and kind.timing.is_stated else 0.0
