"""The synthesis node's parameters."""

from dataclasses import dataclass

from ccm_core.internal import AUTOMATIC, GAIN_CHOICES, GAIN_HELP, setting

SYNTHESIS_NODE = "ccm_synthesis._ros.node"
TIME_LIMIT = 900.0  # s, the default for one synthesis


@dataclass(frozen=True)
class SynthesisSettings:
    model: str = setting(
        "", "A model file to solve at the start, and for requests that bring none."
    )
    design: str = setting(
        "", "A saved design to check and serve at the start, in place of solving."
    )
    output: str = setting("", "Where to write each design that is served.")
    rate: str = setting("", "A number, or `max`; empty means the model's.", live=True)
    gain: str = setting(AUTOMATIC, GAIN_HELP, choices=GAIN_CHOICES, live=True)
    solver: str = setting(
        "auto",
        "`auto` is Clarabel. If the solver fails, another is tried.",
        choices=("auto", "clarabel", "mosek", "scs"),
        live=True,
    )
    time_limit: float = setting(
        TIME_LIMIT, "The most seconds for one synthesis.", (0.01, 1e7), live=True
    )
    serve_stop: bool = setting(
        True,
        "Whether to serve `/ccm/stop` and `/ccm/resume`, for a fleet with no reference or "
        "simulator node. ccm's commands and launch files turn it off.",
    )
