from ._api import Verdict as Verdict, synthesize as synthesize, verify as verify
from ._export import export as export
from ._model import Model as Model, neighbour_sum as neighbour_sum, other as other
