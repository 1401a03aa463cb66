"""The initial errors from which a design's inputs should not saturate."""

from collections import Counter
from fractions import Fraction

from ccm_proof.internal import Lifter, NetworkLayout, half_width

InitialErrors = Counter[tuple[int, tuple[float, ...]]]
"""How many agents with each law start with each error."""
_PUSH = Fraction(1, 30)  # of a time constant, for which a full input makes a usual error


def initial_errors(layout: NetworkLayout) -> InitialErrors:
    """The distinct errors with which agents start, where their references say so directly."""
    errors = InitialErrors()
    for name, agent in layout.network.agents.items():
        pairs = zip(agent.kind.type.states, agent.initial, strict=True)
        error = tuple(value - agent.reference.initial.get(state, 0.0) for state, value in pairs)
        if any(error) and not (agent.reference.states or agent.reference.file):
            errors[layout.law_of[name], error] += 1
    return errors


def usual_errors(layout: NetworkLayout, rate: Fraction) -> InitialErrors:
    """What a short push of each limited input would leave, in the middle of the region.

    With no start to cover, the smallest errors come from gains that saturate at almost nothing.
    """
    errors = InitialErrors()
    for law, chart in enumerate(layout.charts):
        b = Lifter([chart], 0).columns(chart.kind.type.input_columns, 0)
        for index, limits in enumerate(chart.kind.input_limits):
            column = (
                b[row, index].terms.get(0, 0) if (row, index) in b else 0
                for row in range(chart.size)
            )
            size = float(half_width(limits) * _PUSH / rate) if limits else 0.0
            if any(error := tuple(size * float(entry) for entry in column)):
                errors[law, error] = 1
    return errors
