from ._absolute_value import Magnitude as Magnitude, Sign as Sign
from ._evaluation import intervals as intervals
from ._evaluation.compiled_tape import Assignment as Assignment, CompiledTape as CompiledTape
from ._evaluation.exact import (
    DOWN as DOWN,
    NEAREST as NEAREST,
    UP as UP,
    rational_value as rational_value,
    round_decimal as round_decimal,
)
from ._evaluation.floats import (
    Point as Point,
    evaluate as evaluate,
    evaluate_matrix as evaluate_matrix,
)
from ._evaluation.integrator import Integrator as Integrator
from ._evaluation.intervals import Interval as Interval, UndefinedError as UndefinedError, iv as iv
from ._evaluation.tape import Function as Function, Tape as Tape
from ._expansion import expanded_text as expanded_text
from ._families import hull_of as hull_of
from ._file.expression import size_problem as size_problem
from ._file.reader import (
    FORMAT as FORMAT,
    network_of as network_of,
    parse_network as parse_network,
    parse_with_files as parse_with_files,
)
from ._file.references.keys import read_reference as read_reference
from ._file.references.units import split_unit as split_unit, unit_of as unit_of
from ._file.schema import model_schema as model_schema
from ._file.timing import SHORTEST_PERIOD as SHORTEST_PERIOD
from ._file.yaml_tree import read_document as read_document
from ._geometry import (
    body_radius as body_radius,
    falls_along_z as falls_along_z,
    known_positions as known_positions,
    position_matrix as position_matrix,
    position_states as position_states,
    starting_fields as starting_fields,
    starting_pose as starting_pose,
)
from ._identity import identified as identified, model_id_of as model_id_of
from ._network import (
    Agent as Agent,
    AgentType as AgentType,
    Bounds as Bounds,
    ColumnMapping as ColumnMapping,
    Indexing as Indexing,
    Kind as Kind,
    Network as Network,
    Reference as Reference,
    Timing as Timing,
    Vector as Vector,
    float_ranges as float_ranges,
    region_of as region_of,
)
from ._symbols import TIME as TIME, move as move, split_symbol as split_symbol, symbol as symbol
