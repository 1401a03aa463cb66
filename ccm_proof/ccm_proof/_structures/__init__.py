"""Proofs that use the structure of a network, where Young's inequality on each link fails.

docs/concepts/networks.md derives each. A proof names its structure, or none for Young's inequality.
"""

from ccm_proof._inequalities.layout import (
    CASCADE,
    CONSENSUS,
    DIFFUSIVE,
    GROUP,
    MAX_SEPARABLE,
)
from ccm_proof._inequalities.standalone import Standalone
from ccm_proof._structures.cascade import Cascade
from ccm_proof._structures.consensus import Agreement
from ccm_proof._structures.edges import Diffusive, MaxSeparable
from ccm_proof._structures.group import SharedMetric

STRUCTURES: dict[str, type[Standalone]] = {
    "": Standalone,
    CASCADE: Cascade,
    DIFFUSIVE: Diffusive,
    MAX_SEPARABLE: MaxSeparable,
    GROUP: SharedMetric,
    CONSENSUS: Agreement,
}
