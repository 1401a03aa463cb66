"""The face of ccm_model: what the other ccm packages may use. Users are promised none of it."""

from typing import TYPE_CHECKING

from ccm_core.internal import lazy_exports

if TYPE_CHECKING:
    from ccm_model._bags.messages import decoded_messages, is_bag, reading_bag, serialised_messages
    from ccm_model._builder import Model, model_of, neighbour_sum, network_in, other
    from ccm_model._evaluation import intervals
    from ccm_model._evaluation.exact import DOWN, NEAREST, UP, rational_value, round_decimal
    from ccm_model._evaluation.floats import Point, evaluate_matrix
    from ccm_model._evaluation.integrator import Integrator
    from ccm_model._evaluation.intervals import Interval, UndefinedError, iv
    from ccm_model._file.expression import size_problem
    from ccm_model._file.reader import load_network, network_from, network_of, parse_with_files
    from ccm_model._file.schema import model_schema
    from ccm_model._file.timing import SHORTEST_PERIOD
    from ccm_model._geometry import (
        body_radius,
        falls_along_z,
        position_matrix,
        position_states,
        starting_fields,
        starting_pose,
    )
    from ccm_model._indexing import Indexing
    from ccm_model._magnitude import Magnitude, Sign
    from ccm_model._network import (
        Agent,
        AgentType,
        Bounds,
        Kind,
        Network,
        Timing,
        Vector,
        float_ranges,
        region_of,
    )
    from ccm_model._other_path import edited_files, with_path
    from ccm_model._printing import expanded_text
    from ccm_model._references.clearance import Tubes, check_clearance, closest_pass
    from ccm_model._references.extent import Extent, Margin, extent_of
    from ccm_model._references.formats.rows import rows_of
    from ccm_model._references.given_rows import GivenRows, references_along
    from ccm_model._references.protocol import References
    from ccm_model._references.references import (
        check_duration,
        references_of,
    )
    from ccm_model._references.resolution import OPEN_HORIZON
    from ccm_model._references.separation import closest_encounter
    from ccm_model._references.survey import whole_extent
    from ccm_model._sheets.named import read_sheet
    from ccm_model._symbols import move, split_symbol, symbol
else:
    __getattr__, __dir__ = lazy_exports(__name__)

__all__ = [
    "DOWN",
    "NEAREST",
    "OPEN_HORIZON",
    "SHORTEST_PERIOD",
    "UP",
    "Agent",
    "AgentType",
    "Bounds",
    "Extent",
    "GivenRows",
    "Indexing",
    "Integrator",
    "Interval",
    "Kind",
    "Magnitude",
    "Margin",
    "Model",
    "Network",
    "Point",
    "References",
    "Sign",
    "Timing",
    "Tubes",
    "UndefinedError",
    "Vector",
    "body_radius",
    "check_clearance",
    "check_duration",
    "closest_encounter",
    "closest_pass",
    "decoded_messages",
    "edited_files",
    "evaluate_matrix",
    "expanded_text",
    "extent_of",
    "falls_along_z",
    "float_ranges",
    "intervals",
    "is_bag",
    "iv",
    "load_network",
    "model_of",
    "model_schema",
    "move",
    "neighbour_sum",
    "network_from",
    "network_in",
    "network_of",
    "other",
    "parse_with_files",
    "position_matrix",
    "position_states",
    "rational_value",
    "read_sheet",
    "reading_bag",
    "references_along",
    "references_of",
    "region_of",
    "round_decimal",
    "rows_of",
    "serialised_messages",
    "size_problem",
    "split_symbol",
    "starting_fields",
    "starting_pose",
    "symbol",
    "whole_extent",
    "with_path",
]
