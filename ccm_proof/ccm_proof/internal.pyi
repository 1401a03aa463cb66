from ._algebra import poly as poly
from ._algebra.chart import (
    Chart as Chart,
    charts_of as charts_of,
    is_periodic as is_periodic,
    name_of as name_of,
)
from ._algebra.compiled import compiled as compiled
from ._algebra.defined import DefinedSpace as DefinedSpace, DefiningLifter as DefiningLifter
from ._algebra.lifting import Lifter as Lifter, jacobian as jacobian, moved as moved
from ._algebra.poly import ExpansionError as ExpansionError, Poly as Poly, rational as rational
from ._algebra.space import Space as Space, Terms as Terms, table_terms as table_terms
from ._equations import equations_of as equations_of
from ._fixed_parts import (
    member_of as member_of,
    motion_of as motion_of,
    reversing as reversing,
    speed_rate_of as speed_rate_of,
)
from ._guarantees import (
    SAFETY as SAFETY,
    Guarantees as Guarantees,
    affects as affects,
    root_above as root_above,
)
from ._inequalities import sos_proof as sos_proof
from ._inequalities.bounds import BoundObligations as BoundObligations, half_width as half_width
from ._inequalities.closed_loop import (
    Claim as Claim,
    QuadraticForm as QuadraticForm,
    ZeroOrderHold as ZeroOrderHold,
)
from ._inequalities.contraction import (
    Contraction as Contraction,
    InequalityVariant as InequalityVariant,
    PlacedTables as PlacedTables,
    along as along,
    coupling_field as coupling_field,
    metric_change as metric_change,
    named_errors as named_errors,
)
from ._inequalities.domain import domain_obligations as domain_obligations
from ._inequalities.layout import (
    CASCADE as CASCADE,
    DIFFUSIVE as DIFFUSIVE,
    GROUP as GROUP,
    MAX_SEPARABLE as MAX_SEPARABLE,
    NetworkLayout as NetworkLayout,
    components as components,
)
from ._inequalities.obligation import (
    BlockSum as BlockSum,
    Obligation as Obligation,
    Scaling as Scaling,
)
from ._inequalities.plant import (
    Actuation as Actuation,
    ProofPlant as ProofPlant,
    ProofPlants as ProofPlants,
)
from ._inequalities.standalone import Standalone as Standalone
from ._matching import matching_parts as matching_parts, routes_of as routes_of
from ._methods import (
    BERNSTEIN as BERNSTEIN,
    CHECKS as CHECKS,
    SUM_OF_SQUARES as SUM_OF_SQUARES,
    shortfall as shortfall,
    sos as sos,
)
from ._methods.bernstein.check import LEAF as LEAF, MAX_DEPTH as MAX_DEPTH, halves as halves
from ._methods.bernstein.grouping import (
    Grouping as Grouping,
    OversizeError as OversizeError,
    UnboundedError as UnboundedError,
    axes_of as axes_of,
)
from ._methods.bernstein.tensor import (
    Cell as Cell,
    CellEnclosure as CellEnclosure,
    CellTensor as CellTensor,
)
from ._notes import assumed_ranges as assumed_ranges
from ._parts import (
    Part as Part,
    parts_of as parts_of,
    reads_neighbours as reads_neighbours,
    subnetwork as subnetwork,
    uncoupled_groups as uncoupled_groups,
)
from ._standalone_proof import (
    hold_obligations as hold_obligations,
    hold_problem as hold_problem,
    plants_of as plants_of,
    state_tube_obligations as state_tube_obligations,
    stated_period as stated_period,
)
from ._stated_values import BadNumberError as BadNumberError, StatedValues as StatedValues
from ._structures import STRUCTURES as STRUCTURES
from ._structures.cascade import STRING as STRING, Cascade as Cascade, stages_of as stages_of
from ._structures.consensus import laplacians_of as laplacians_of
from ._structures.figures import (
    amplifications as amplifications,
    joint_metric as joint_metric,
)
from ._structures.group import (
    SharedMetric as SharedMetric,
    groups_of as groups_of,
    links_within as links_within,
    teams_of as teams_of,
)
from ._structures.links import PlacedLinks as PlacedLinks
from ._structures.premises import (
    constant_gains as constant_gains,
    graph_problem as graph_problem,
    times_metric as times_metric,
)
from ._structures.state_tubes import (
    allows_state_tubes as allows_state_tubes,
    gain_of as gain_of,
    in_metrics as in_metrics,
)
from ._theorem import theorem as theorem
from ._verdict import Verdict as Verdict, summary as summary
from ._verification import (
    Poll as Poll,
    ResidualError as ResidualError,
    check as check,
    obligations_of as obligations_of,
)
from ._witness import (
    Witness as Witness,
    derivatives as derivatives,
    slow_decay as slow_decay,
    whole_drift as whole_drift,
)
