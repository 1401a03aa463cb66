"""The memory layout of the compiled step: the offsets of each record's fields.

`codes` (integers) has the records of tables, metrics and laws, then the layout record, and last
that record's offset. `numbers` has their constants. `values` has all that changes: the tolerance,
states, references, feedforward and inputs; each heading's last error; each law's TOTALS and BREACH
flags; each agent's geodesic; and scratch space.

A law is one robot's metric and gains. A feature is a state, or its sine or cosine, scaled to
[-1, 1]. A table is a matrix of polynomials in features.
"""

from typing import NamedTuple

from ccm_core.internal import FUNCTIONS
from ccm_node_controller._kernel.lanes import at
from ccm_node_controller._kernel.numerics import Pointer, inlined
from ccm_node_controller._kernel.quadrature import MAX_MODES


class Memory(NamedTuple):
    """Pointers to the arrays and to scratch space. From `grids` to `work` they point to lanes."""

    codes: Pointer
    numbers: Pointer
    grids: Pointer  # each level's quadrature nodes
    point: Pointer  # c(s) at the present batch of nodes
    slope: Pointer  # c'(s)
    momentum: Pointer  # p = W^-1 c'
    features: Pointer
    monomials: Pointer
    dual: Pointer  # W's lower triangle
    factors: Pointer  # its L D L^T factors
    work: Pointer  # for any routine's own use
    mean_dual: Pointer  # the mean of W along the path
    gradient: Pointer  # of the energy, in the path's coefficients
    step: Pointer  # the Newton step
    trial: Pointer  # the coefficients that the line search tries
    hessian: Pointer
    spare: Pointer  # for any routine's own use


# A table, in `codes`. Each monomial follows, as (earlier monomial, feature). Then,
# for each chunk of entries, come a count and the monomials that those entries use.
TERMS = 0  # count of terms
MONOMIALS = 1  # count of monomials
CHUNKS = 2  # count of chunks
TABLE_NUMBERS = 3  # offset in `numbers` of the coefficients: CHUNK for each monomial of a chunk
TABLE_HEAD = 4  # length of these fields
CHUNK = 4  # entries of a table that are evaluated together
# A metric, in `codes`. The indices of its active states follow, and then its features.
SIZE = 0  # count of states
FEATURES = 1  # count of features
ACTIVE = 2  # count of the states that W depends on
NUMBERS = 3  # offset of the region's ends, each feature's (centre, 1 / scale), `rounding_weights`
DUAL = 4  # table of W's lower triangle, by columns
DUAL_SLOPES = 5  # table of each W_l p, in the features and then p
DUAL_CURVATURES = 6  # table of each p^T W_lm p with l <= m
METRIC_HEAD = 7  # length of these fields
# A feature of a metric.
STATE = 0  # index of its state
FUNCTION = 1  # index in FUNCTIONS
IN_DUAL = 2  # whether W reads it
FEATURE_SIZE = 3  # length of the record
SINE = FUNCTIONS.index("sin")
# A law, in `codes`. Its links follow, and then its neighbours.
AGENT = 0  # index of its own agent
INPUTS = 1  # count of inputs
FIRST_INPUT = 2  # index of its first input among all laws' inputs
TOTALS = 3  # offset in `values` of its neighbour sums, at the references and then at the states
RHO = 4  # table of rho
DIRECTION = 5  # table of the gain that rho multiplies
FREE_GAIN = 6  # table of Y_ii
DEGREE = 7  # the gains' degree in all features
TRIG_DEGREE = 8  # their degree in sines and cosines
GAIN_ROUNDING = 9  # offset in `numbers` of the bound on their relative rounding error
LIMITS = 10  # offset in `numbers` of the input limits
INPUT_RANGES = 11  # offset in `numbers` of the input ranges that the proof assumes, or 0
RATES = 12  # program of f for a change of inputs, or 0
SUMMANDS = 13  # program of one neighbour's terms of the sums in f, or 0
LINKS = 14  # count of links: the terms that neighbours add to the gains
NEIGHBOURS = 15  # count of neighbours that have a geodesic
LAW_HEAD = 16  # length of these fields
LINK_SIZE = 4  # a link is (agent, table of rho, table of Y_ij, offset of its bound on rho)
# A neighbour of a law.
OTHER = 0  # index of its agent
BREACH = 1  # offset in `values` of a flag: it is outside the relative region
RELATIVE = 2  # offset of that region: a count, then each (own state, its state, offset of ends)
SUMMAND_STATES = 3  # offset of what SUMMANDS reads of it: a state, or ~ an offset in `numbers`
NEIGHBOUR_SIZE = 4  # length of the record
# The layout record, in `codes`. An entry for each agent follows, and then each law's offset.
AGENT_COUNT = 0  # each has a geodesic
LAW_COUNT = 1  # each gives one robot's input
ITERATION_LIMIT = 2  # Newton steps allowed for each geodesic
STATE_COUNT = 3  # of all agents together
INPUT_COUNT = 4  # of all laws together
LARGEST = 5  # the most states or inputs of one agent
SCRATCH = 6  # from here on, the offset in `values` of each scratch field of `Memory`
LAYOUT_HEAD = SCRATCH + len(Memory._fields) - 3  # length of these fields
# An agent's entry.
METRIC = 0  # offset of its metric
FIRST_STATE = 1  # index of its first state among all agents' states
GEODESIC = 2  # offset in `values` of its geodesic
HEADINGS = 3  # a bit for each state that is a heading; negated if whole turns matter
ENTRY_SIZE = 4  # length of the record
# A geodesic, in `values`, kept between steps. The path's coefficients follow, mode by mode, and
# then `momenta_of` and `reaches_of`.
ENERGY = 0  # of the path, in the metric
ERROR = 1  # estimated relative error of the energy
STATUS = 2  # one of the four values below
OUTSIDE = 3  # whether the path leaves the region
LEVEL = 4  # refinement level: an index in MODES
ITERATIONS = 5  # Newton steps taken in the last control step
FLAGS = 6  # of the agent's law: the bits below
ANGLE_TRAVEL = 7  # rad, the farthest that any angle moves along the path
ROUNDING = 8  # the mean along the path of the bound on W's relative rounding error
IMPRECISE = 9  # whether rounding makes W or the gains meaningless on the path
PATH_HEAD = 10  # length of these fields
# The values of STATUS. From FAILED on there is no path.
CONVERGED = 0  # the error is within the tolerance
AT_LIMIT = 1  # the solver ran out of iterations or of modes
FAILED = 2  # no path, or no finite input, was found
ABSENT = 3  # no state was given
# The bits of FLAGS. Each is a reason why the proof does not cover a law's input.
UNCONVERGED = 1  # a geodesic or the integral missed the tolerance
OUT_OF_REGION = 2  # a geodesic leaves its region, or a relative region
LOST_IN_ROUNDING = 4  # rounding errors are over ROUNDING_LIMIT
NO_FALLBACK = 8  # a neighbour is missing, and no bound can replace its term
OUT_OF_RANGE = 16  # the input leaves the range that the proof assumes
SATURATED = 32  # the input was clipped to its limits
UNSOLVED = 64  # the change of inputs is undefined or singular


def geodesic_size(size: int) -> int:
    return PATH_HEAD + (MAX_MODES + 2) * size


@inlined
def entry_of(layout: Pointer, index: int) -> Pointer:
    return at(layout, LAYOUT_HEAD + index * ENTRY_SIZE)


@inlined
def geodesic_of(layout: Pointer, data: Pointer, index: int) -> Pointer:
    return at(data, entry_of(layout, index)[GEODESIC])


@inlined
def neighbours_of(law: Pointer) -> Pointer:
    return at(law, LAW_HEAD + law[LINKS] * LINK_SIZE)


@inlined
def momenta_of(geodesic: Pointer, size: int) -> Pointer:
    """The typical size of each entry of p = W^-1 v, for a path of this energy."""
    return at(geodesic, PATH_HEAD + MAX_MODES * size)


@inlined
def reaches_of(geodesic: Pointer, size: int) -> Pointer:
    """How large each state may be before rounding makes the polynomials meaningless."""
    return at(geodesic, PATH_HEAD + (MAX_MODES + 1) * size)
