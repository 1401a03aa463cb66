from ._api import theorem as theorem
from ._margins import (
    ReferenceGuarantees as ReferenceGuarantees,
    check_with_margins as check_with_margins,
    excursions as excursions,
    worst_first as worst_first,
)
from ._model import Model as Model, model_of as model_of, network_in as network_in
from ._monitor import counting_from as counting_from
from ._reuse import adapted as adapted, with_dynamics as with_dynamics
from ._sampled.subdivision import BadCellError as BadCellError, cell_certificate as cell_certificate
from ._settings import (
    SYNTHESIS_NODE as SYNTHESIS_NODE,
    TIME_LIMIT as TIME_LIMIT,
    SynthesisSettings as SynthesisSettings,
)
from ._solvers.conic import mosek_problem as mosek_problem
from ._timing.checking import (
    longest_trial_period as longest_trial_period,
    timing_words as timing_words,
)
from ._timing.estimates import TimingEstimates as TimingEstimates
