"""The face of ccm_core: what the other ccm packages may use. Users are promised none of it."""

from ccm_core._children import end_children, node_command, start_child
from ccm_core._design.design import Content, Member, content_of
from ccm_core._design.drive import (
    BASE_KINDS,
    COMMAND_FIELDS,
    ODOMETRY_FIELDS,
    POSE_FIELDS,
    TWIST_FIELDS,
    Channel,
    Drive,
    usual_channels,
)
from ccm_core._design.motion import ORDINARY_DELAY, ORDINARY_LAG, ORDINARY_PERIOD, Motion, SpeedRate
from ccm_core._design.names import agent_name_problem
from ccm_core._design.parts import (
    GAINS,
    Law,
    Link,
    Metric,
    Range,
)
from ccm_core._design.share import Share
from ccm_core._design.table import (
    FUNCTIONS,
    Array,
    Exponents,
    Feature,
    Table,
    feature_values,
    slices,
)
from ccm_core._errors import shorten, unknown_name
from ccm_core._interface import endpoints
from ccm_core._interface.endpoints import WORLD_FRAME, Endpoint
from ccm_core._interface.modes import Mode
from ccm_core._interface.odometry import (
    TURNING_FIELDS,
    fill_odometry,
    fill_pose,
    fill_twist,
    placed,
    read_odometry,
    read_twist,
    turned,
    with_body_twist,
)
from ccm_core._interface.settings import (
    setting,
    settings_from,
    values_from_text,
)
from ccm_core._interface.share_reader import read_share
from ccm_core._io import size_limits
from ccm_core._io.files import (
    PICTURE_ENDINGS,
    UNDECODABLE,
    PathLike,
    check_ending,
    check_new_folder,
    check_writable,
    read_text,
    replacing,
    write_text,
)
from ccm_core._io.json_fields import Field, encode_exact
from ccm_core._lazy import lazy_exports

__all__ = [
    "BASE_KINDS",
    "COMMAND_FIELDS",
    "FUNCTIONS",
    "GAINS",
    "ODOMETRY_FIELDS",
    "ORDINARY_DELAY",
    "ORDINARY_LAG",
    "ORDINARY_PERIOD",
    "PICTURE_ENDINGS",
    "POSE_FIELDS",
    "TURNING_FIELDS",
    "TWIST_FIELDS",
    "UNDECODABLE",
    "WORLD_FRAME",
    "Array",
    "Channel",
    "Content",
    "Drive",
    "Endpoint",
    "Exponents",
    "Feature",
    "Field",
    "Law",
    "Link",
    "Member",
    "Metric",
    "Mode",
    "Motion",
    "PathLike",
    "Range",
    "Share",
    "SpeedRate",
    "Table",
    "agent_name_problem",
    "check_ending",
    "check_new_folder",
    "check_writable",
    "content_of",
    "encode_exact",
    "end_children",
    "endpoints",
    "feature_values",
    "fill_odometry",
    "fill_pose",
    "fill_twist",
    "lazy_exports",
    "node_command",
    "placed",
    "read_odometry",
    "read_share",
    "read_text",
    "read_twist",
    "replacing",
    "setting",
    "settings_from",
    "shorten",
    "size_limits",
    "slices",
    "start_child",
    "turned",
    "unknown_name",
    "usual_channels",
    "values_from_text",
    "with_body_twist",
    "write_text",
]
