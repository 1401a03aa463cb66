from ._algebra import monomials as monomials
from ._algebra.chart import Chart as Chart, charts_of as charts_of
from ._algebra.defined import (
    DefinedSpace as DefinedSpace,
    DefiningLifter as DefiningLifter,
    Ranges as Ranges,
    is_periodic as is_periodic,
)
from ._algebra.lifting import Lifter as Lifter, jacobian as jacobian
from ._algebra.poly import (
    UNKNOWN_MASK as UNKNOWN_MASK,
    ExpansionError as ExpansionError,
    Matrix as Matrix,
    Poly as Poly,
    Rational as Rational,
    exponent_of as exponent_of,
    fraction as fraction,
    mask_of as mask_of,
    plus as plus,
    product as product,
    rational as rational,
    times as times,
    transposed as transposed,
    variables_in as variables_in,
)
from ._algebra.space import Space as Space, Terms as Terms, table_terms as table_terms
from ._attempts import (
    AttemptError as AttemptError,
    InfeasibleError as InfeasibleError,
    SolverFailureError as SolverFailureError,
    TooLargeError as TooLargeError,
)
from ._compiled import compiled as compiled
from ._equations import (
    _formulas as _formulas,
    _is_exactly as _is_exactly,
    equations_of as equations_of,
    states_the_dynamics as states_the_dynamics,
)
from ._fixed_parts import (
    motion_of as motion_of,
    reverse_content as reverse_content,
    reversing as reversing,
    speed_rate_of as speed_rate_of,
    start_of as start_of,
)
from ._guarantees import (
    Guarantees as Guarantees,
    excursions as excursions,
    room_around_reference as room_around_reference,
    worst_first as worst_first,
)
from ._inequalities.bounds import BoundObligations as BoundObligations, half_width as half_width
from ._inequalities.claims import (
    rate_obligations as rate_obligations,
    rho_direction as rho_direction,
    size_obligations as size_obligations,
    tube_obligations as tube_obligations,
)
from ._inequalities.contraction import (
    Contraction as Contraction,
    Family as Family,
    Placed as Placed,
    coupling_field as coupling_field,
    gain_change as gain_change,
    metric_change as metric_change,
)
from ._inequalities.domain import domain_obligations as domain_obligations
from ._inequalities.layout import Layout as Layout
from ._inequalities.obligation import (
    Assembly as Assembly,
    Frame as Frame,
    Obligation as Obligation,
    row_offsets as row_offsets,
)
from ._inequalities.plant import (
    Actuation as Actuation,
    ProofPlant as ProofPlant,
    ProofPlants as ProofPlants,
    known_ranges as known_ranges,
)
from ._inequalities.standalone import Claim as Claim, Hold as Hold, Standalone as Standalone
from ._methods import (
    CELLS as CELLS,
    METHODS as METHODS,
    SUM_OF_SQUARES as SUM_OF_SQUARES,
    labelled as labelled,
    shortfall as shortfall,
)
from ._methods.cells.check import Cells as Cells, cell_certificate as cell_certificate
from ._methods.cells.cutting import LEAF as LEAF, BadCellError as BadCellError
from ._methods.cells.definite import first_indefinite as first_indefinite
from ._methods.cells.grouping import (
    Grouping as Grouping,
    UnboundedError as UnboundedError,
    axes_of as axes_of,
    usual_degree as usual_degree,
)
from ._methods.cells.taylor import Expansion as Expansion
from ._methods.cells.tensor import CellTensor as CellTensor
from ._methods.identity import (
    Identity as Identity,
    Indices as Indices,
    gram_indices as gram_indices,
)
from ._methods.method import ProofMethod as ProofMethod
from ._methods.sampling import identity_at as identity_at
from ._methods.sum_of_squares.check import Squares as Squares, corners as corners
from ._methods.sum_of_squares.relaxation import SumOfSquares as SumOfSquares
from ._on_cells import (
    hold_obligations as hold_obligations,
    hold_problem as hold_problem,
    plants_of as plants_of,
    stated_period as stated_period,
)
from ._stated_values import OddNumberError as OddNumberError, StatedValues as StatedValues
from ._verification import (
    ResidualError as ResidualError,
    Verdict as Verdict,
    check as check,
    matching_layout as matching_layout,
    obligations_of as obligations_of,
)
