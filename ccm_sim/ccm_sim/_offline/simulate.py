"""The public function that simulates a design offline."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ccm_core import Design, InputError
from ccm_core.internal import Array, PathLike, content_of, settings_from, size_limits
from ccm_model.internal import Indexing, Network
from ccm_planning.internal import check_clearance, check_duration, references_of, rest_warnings
from ccm_sim._controllers import needs_node_rules
from ccm_sim._disturbances import check_disturbance
from ccm_sim._offline.coverage import verdict_of
from ccm_sim._offline.loop import ClosedLoop
from ccm_sim._offline.virtual_fleet import VirtualFleet
from ccm_sim._settings import SimulatorSettings, check_base_settings, plant_name
from ccm_sim._timing import tick_count, trial_period, usual_duration
from ccm_station import Run as Run, Track as Track
from ccm_synthesis import Model
from ccm_synthesis.internal import adapted, with_dynamics


def simulate(
    design: Design | PathLike,
    duration: float | None = None,
    *,
    period: float | None = None,
    initial: Mapping[str, ArrayLike] | None = None,
    disturbance: str = "none",
    seed: int = 0,
    warn: Callable[[str], None] | None = None,
    plant: str = "model",
    base_lag: float | Sequence[float] = (),
    base_delay: float | Sequence[float] = (),
    pose_only: bool = False,
    events: Sequence[str] = (),
    model: Model | PathLike | None = None,
    path: PathLike | None = None,
) -> Run:
    """Run the closed loop on the model's references, holding each input for one period.

    The result's `passed` and `failures` give the verdict. A design that `verify` refuses still
    runs, but the result has its `problem`, and no rate, bound or tube.

    Args:
        design: A `Design`, or the path of a design file.
        duration: In seconds. By default five time constants, or a reference file's length.
        period: The control period. By default the model's, or else 0.01 s, or less if the gains
            need that. On realistic bases it is the mean, and by default differs between them.
        initial: Initial states by agent, in place of the model's.
        disturbance: "none", "constant", "random" or "worst", within the model's bounds.
        seed: For the disturbances, and for realistic bases.
        warn: Called before the run with each of the result's `warnings`. The first say what
            was changed from the paths as they were given.
        plant: "ideal" integrates the model, "base" runs realistic wheeled bases, and "mujoco" runs
            them, or quadrotors, in MuJoCo.
            "model" is "base" for a model of `base` types, and else "ideal".
        base_lag: The true lag of realistic bases: one value, or one for each robot. By default
            each is drawn from 0.5 to 1.5 times the model's.
        base_delay: The same for their delay, drawn from 0.5 to 1 times the model's.
        pose_only: Whether their odometry leaves the twist at zero.
        events: Faults to inject, such as "stop at 5 for 6". The run then lasts
            until the plan reaches `duration`, or has stood still for 8 s after the last event.
        model: A model to run in place of the design's copy. It may differ in references, initial
            states and radii. The proof is checked again for it.
        path: A reference file to follow in place of the model's.

    Raises:
        InputError: An argument is malformed, the model needs another design, the dynamics cannot
            follow the reference, or it brings two robots too close.
        RunError: The fleet went so far outside the proved region that the feedback failed.
    """
    content = content_of(design if isinstance(design, Design) else Design.load(design))
    loop = ClosedLoop(adapted(content, model, path))
    check_disturbance(loop.network, disturbance, seed)
    bases = {"base_lag": base_lag, "base_delay": base_delay, "pose_only": pose_only}
    event_text = events if isinstance(events, str) else ";".join(map(str, events))
    settings = settings_from(SimulatorSettings, {"physics": plant, "events": event_text, **bases})
    check_base_settings(loop.network, settings)
    settings = replace(settings, period=period or 0.0, disturbance=disturbance, seed=seed)
    period = trial_period(period, loop.content, loop.network)
    if duration is None:
        duration = usual_duration(loop.network, float(loop.content.rate))
    references = references_of(loop.network, duration if 0 < duration < math.inf else 1.0)
    check_duration(references, duration)
    check_clearance(loop.network, references, duration, loop.tubes)
    if duration / period * 5 * len(loop.start) > size_limits.SIMULATION_VALUES:
        raise InputError(
            f"{duration:g} s at a period of {period:g} s is over the limit of "
            f"{size_limits.SIMULATION_VALUES:,} recorded values; shorten the duration"
        )
    start = loop.start_with(initial or {})
    warnings = [*references.notes, *loop.warnings(references, duration, start)]
    content = with_dynamics(loop.content, loop.network)
    warnings += rest_warnings(content)
    if (max_period := verdict_of(loop.content).max_period) is not None and period > max_period:
        warnings.append(
            f"a period of {period:g} s is longer than these gains are estimated to stand; "
            f"{max_period:g} s works"
        )
    for warning in warnings if warn else ():
        warn(warning)  # type: ignore[misc]
    is_ideal = plant_name(loop.network, plant) == "ideal"
    if is_ideal and not (needs_node_rules(loop.network) or event_text):
        times = np.round(np.arange(tick_count(duration, period)) * period, 9)
        run = loop.run(references, times, start, disturbance, seed)
    else:
        fleet = VirtualFleet(content, _starting_at(loop.network, start), settings, period)
        run = fleet.run(references, duration)
    return replace(loop.evaluated(run, references, settings), warnings=tuple(warnings))


def _starting_at(network: Network, start: Array) -> Network:
    parts = Indexing(network).states
    agents = {
        n: replace(a, initial=tuple(start[parts[n]].tolist())) for n, a in network.agents.items()
    }
    return replace(network, agents=agents)
