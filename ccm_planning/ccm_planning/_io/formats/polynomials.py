"""Crazyswarm's trajectories: a row for each piece, with its duration and its polynomials."""

import re
from collections import defaultdict

import numpy as np
from numpy.polynomial import polynomial

from ccm_core import InputError
from ccm_core.internal import Array
from ccm_model.internal import Agent, Network, split_unit
from ccm_planning._common.types import Samples
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.tables.layout import Match, find_table
from ccm_planning._io.tables.table import TextTable

_TERM = re.compile(r"(x|y|z|yaw)\^([0-9]{1,2})")
_MARK = re.compile(r"(?i)\bx\^0\b.{1,5000}\bduration\b|\bduration\b.{1,5000}\bx\^0\b")
_MAX_STEP = 0.01  # s, between samples
_STEPS_IN_A_PIECE = 10  # at least, in a piece of median duration
_MAX_STEPS = 200_000  # over the whole trajectory
_MAX_GAPS = (0.5, 0.05, 0.05, 0.05)  # closed between pieces: in position and 3 derivatives
_ROUNDING = 0.005  # m or rad; a smaller jump is closed without a note
# On [0, 1], row k has a k-th derivative of 1 at 1. Its others up to the third are 0 at both ends.
_BLENDS = np.pad(
    np.array([[35, -84, 70, -20], [-15, 39, -34, 10], [15, -42, 39, -12], [-1, 3, -3, 1]])
    / [[1], [1], [6], [6]],
    ((0, 0), (4, 0)),
)


def _joined(terms: Array, durations: Array, is_angle: bool) -> tuple[Array, Array]:
    """The polynomials in each piece's own time from 0 to 1, and the jump after each piece.

    Rounded coefficients leave small gaps, which would be jolts in a quadrotor's attitude.
    """
    terms = np.pad(terms, ((0, max(8 - len(terms), 0)), (0, 0)))
    scaled, jumps = terms * durations ** np.arange(len(terms))[:, None], []
    for order, blend in enumerate(_BLENDS):
        slope = polynomial.polyder(terms, order)
        jumps.append(slope[0, 1:] - polynomial.polyval(durations, slope, tensor=False)[:-1])
        if is_angle and order == 0:
            jumps[0] = np.angle(np.exp(1j * jumps[0]))
        gaps = np.where(np.abs(jumps[-1]) <= _MAX_GAPS[order], jumps[-1], 0)
        scaled[:8, :-1] += blend[:, None] * gaps * durations[:-1] ** order
    return scaled, jumps[0]


def _numbers(table: TextTable) -> tuple[Array, dict[str, Array]]:
    """The durations, and for each axis a row of coefficients for each power."""
    terms, durations = defaultdict[str, dict[int, Array]](dict), None
    for column, title in enumerate(table.titles):
        name = split_unit(title)[0].lower()
        if not ((term := _TERM.fullmatch(name)) or name == "duration"):
            if title and table.holds_numbers(column):
                table.fail("expected duration, or a coefficient such as x^0", column=column)
            continue
        if (gaps := np.isnan(values := table.numbers(column))).any():
            table.refuse_cell(int(gaps.argmax()), column)
        if term:
            terms[term[1]][int(term[2])] = values
        elif ((durations := values) <= 0).any():
            table.fail("a piece must last some time", int(np.argmax(values <= 0)), column)
    if durations is None or not table.rows:
        table.fail("expected a row for each piece, under duration, x^0, x^1 and so on")
    table.check_decimal_marks(range(len(table.titles)))
    for axis, own in terms.items():
        if missing := set(range(max(own))) - own.keys():
            table.fail(f"the column '{axis}^{min(missing)}' is missing")
    return durations, {axis: np.array([own[k] for k in sorted(own)]) for axis, own in terms.items()}


def _sampled(text: str, origin: str) -> TextTable:
    table = find_table(text, origin, lambda cell: Match.NAME if "^" in cell else Match.NOT)
    if table is None:
        raise InputError(f"{origin}:1: expected a row for each piece, under the header")
    durations, terms = _numbers(table)
    ends = np.cumsum(durations)
    step = min(_MAX_STEP, float(np.median(durations)) / _STEPS_IN_A_PIECE)
    times = np.linspace(0, ends[-1], round(min(ends[-1] / step, _MAX_STEPS)) + 1)
    pieces = np.searchsorted(ends[:-1], times, side="right")
    fractions, columns = 1 - (ends[pieces] - times) / durations[pieces], {"t [s]": times}
    notes = [f"its {len(durations)} polynomial pieces last {ends[-1]:.4g} s"]
    for axis, own in terms.items():
        scaled, jumps = _joined(own, durations, axis == "yaw")
        if (is_far := ~(np.abs(jumps) <= _MAX_GAPS[0])).any():
            row = int(is_far.argmax())
            problem = f"{axis} jumps by {jumps[row]:.3g} from the end of the piece before"
            table.fail(problem, row + 1)
        if (sizes := np.abs(jumps)).max(initial=0) > _ROUNDING:
            line = table.lines[sizes.argmax() + 1]
            notes.append(
                f"{axis} jumps by up to {sizes.max():.2g}, at line {line}; "
                "the piece before each jump is bent to close it"
            )
        title = "orientation.yaw" if axis == "yaw" else f"position.{axis}"
        columns[title] = polynomial.polyval(fractions, scaled[:, pieces], tensor=False)
    rows = [",".join(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist()]
    sampled = TextTable(origin, list(columns), rows, table.lines[pieces], ",", table.header_line)
    sampled.notes = notes
    return sampled


class PolynomialFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return bool(_MARK.search(text, 0, 10_000))

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        table = once(network, origin, "pieces", lambda: _sampled(text, origin))
        return samples_in(table, agent, network)
