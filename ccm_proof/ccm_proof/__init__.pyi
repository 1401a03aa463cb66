from ._verdict import Verdict as Verdict
from ._verification import verify as verify
