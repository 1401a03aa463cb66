from ._common.resolution import OPEN_HORIZON as OPEN_HORIZON
from ._common.types import Margin as Margin, References as References
from ._complete.dae.newton import NewtonSolver as NewtonSolver
from ._io.bags.messages import (
    decoded_messages as decoded_messages,
    is_bag as is_bag,
    reading_bag as reading_bag,
    serialised_messages as serialised_messages,
)
from ._io.loading import (
    load_network as load_network,
    network_from as network_from,
    parse_in_folder as parse_in_folder,
)
from ._io.rows import rows_of as rows_of
from ._io.tables.named import read_named_columns as read_named_columns
from ._online.eligibility import live_planning_problem as live_planning_problem
from ._online.fleet_trajectory import FleetTrajectory as FleetTrajectory
from ._online.motion import (
    limit_fraction as limit_fraction,
    places as places,
    velocities as velocities,
)
from ._online.onboard.approach import ApproachPlanner as ApproachPlanner
from ._online.onboard.equilibrium import (
    RobotDynamics as RobotDynamics,
    rest_problem as rest_problem,
    rest_warnings as rest_warnings,
)
from ._online.onboard.reference_history import ReferenceHistory as ReferenceHistory
from ._online.onboard.sampled_trajectory import SampledTrajectory as SampledTrajectory
from ._online.onboard.trail import Knot as Knot, Trail as Trail
from ._online.onboard.transition import Transition as Transition, plan_transition as plan_transition
from ._online.replanning import Replanner as Replanner, RequestOutcome as RequestOutcome
from ._online.requests import (
    MAX_POSES as MAX_POSES,
    PathRequest as PathRequest,
    read_request as read_request,
)
from ._online.snapshot import (
    FleetSnapshot as FleetSnapshot,
    resting_trajectory as resting_trajectory,
)
from ._other_path import edited_files as edited_files, with_path as with_path
from ._planner import check_duration as check_duration, references_of as references_of
from ._validate.clearance import (
    Tubes as Tubes,
    check_clearance as check_clearance,
    closest_pass as closest_pass,
)
from ._validate.extent import Extent as Extent, extent_of as extent_of
from ._validate.separation import closest_encounter as closest_encounter
from ._whole_extent import whole_extent as whole_extent
