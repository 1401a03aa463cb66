"""The internal API of ccm_core: what other ccm packages use. Users are promised none of it."""

from ccm_core._children import end_children, node_command, start_child
from ccm_core._design.bytecode import OPERATIONS, Bytecode, Operation, operate
from ccm_core._design.design import DesignData, content_of, text_id_of
from ccm_core._design.drive import (
    BASE_KINDS,
    COMMAND_FIELDS,
    ODOMETRY_FIELDS,
    POSE_FIELDS,
    TURNING_FIELDS,
    TWIST_FIELDS,
    Channel,
    Drive,
    headings_of,
    usual_channels,
)
from ccm_core._design.equations import Equations
from ccm_core._design.guidance import CONSENSUS, FOLLOW, MANUAL, ROLES, Guidance
from ccm_core._design.law import Law, Link, Metric, Range
from ccm_core._design.members import AgentEntry
from ccm_core._design.motion import ORDINARY_DELAY, ORDINARY_LAG, ORDINARY_PERIOD, Motion, SpeedRate
from ccm_core._design.names import agent_name_problem, fleet_namespace, topic_problem
from ccm_core._design.quirks import QUIRK_CHOICES, Quirks
from ccm_core._design.rounding import (
    ROUNDING_LIMIT,
    reaches,
    rounding_of,
    rounding_problem,
    rounding_weights,
)
from ccm_core._design.share import Peer, Share, amplification_of
from ccm_core._design.table import (
    FUNCTIONS,
    Array,
    Exponents,
    Feature,
    PolynomialTable,
    Values,
    feature_values,
    slices,
)
from ccm_core._errors import shorten, unknown_name
from ccm_core._garbage_collection import collect_rarely
from ccm_core._interface import endpoints
from ccm_core._interface.base_detection import PLAIN, STAMPED, base_ends, node_of, twist_for
from ccm_core._interface.conventions import (
    negated,
    righting,
    rotated_twist,
    standard_odometry,
    upright,
)
from ccm_core._interface.endpoints import WORLD_FRAME, Endpoint
from ccm_core._interface.frames import MAP_FRAME, ChainedTransform, FrameTree, Transform, frame_name
from ccm_core._interface.installed_ros import profile_variables, ros_reads
from ccm_core._interface.modes import Mode
from ccm_core._interface.odometry import (
    POSE_TYPES,
    fill_odometry,
    fill_pose,
    fill_twist,
    placed,
    read_odometry,
    read_twist,
    turned,
    with_body_twist,
)
from ccm_core._interface.peers import STATIC_PEERS, resolved_peers, static_peers, unresolved_words
from ccm_core._interface.settings import (
    AUTOMATIC,
    GAIN_CHOICES,
    GAIN_HELP,
    check_parameters,
    overriding_parameters,
    setting,
    settings_from,
    values_from_text,
)
from ccm_core._interface.share_reader import read_share
from ccm_core._interface.stops import (
    FLEET_WIDE,
    REPORT_KEY,
    StopEntry,
    StopKind,
    StopLedger,
    makers,
    new_source,
    read_stops,
    reported_stops,
    stops_as_json,
    summary_of,
    why_it_stands,
)
from ccm_core._io import size_limits
from ccm_core._io.files import (
    PICTURE_ENDINGS,
    UNDECODABLE,
    PathLike,
    cache_folder,
    check_ending,
    check_new_folder,
    check_writable,
    read_text,
    replacing,
    write_text,
)
from ccm_core._io.jit_cache import cached_if_possible
from ccm_core._io.json_fields import Field, encode_exact
from ccm_core._io.streams import (
    final_status,
    guard_streams,
    note_incomplete,
    status_of,
    stdout_is_lost,
)
from ccm_core._io.throttled_logger import ThrottledLogger
from ccm_core._plan.messages import (
    LIVE_MARK,
    ROW_SECONDS,
    Body,
    Hindrance,
    Plan,
    ProgressReport,
    read_plan,
    read_progress_report,
    waiting_words,
)
from ccm_core._plan.stations import (
    BEAT_SECONDS,
    DESIGN_ROLE,
    ECHO_SECONDS,
    PLAN_ROLE,
    PLANT_ROLE,
    Allegiance,
    Candidacy,
    Election,
    Station,
    read_station,
    station_variables,
)
from ccm_core._plan.time_scaling import ScaledClock, halting_room, is_reset, pace_within
from ccm_core._plan.wheels import WheelKinematics, wheels_of
