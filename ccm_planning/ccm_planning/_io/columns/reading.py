"""One agent's reading of a table, as it goes along."""

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import AgentType
from ccm_planning._io.columns.quantities import Roles
from ccm_planning._io.columns.titles import Heading
from ccm_planning._io.tables.table import Rows, Sheet


@dataclass
class Reading:
    sheet: Sheet
    type: AgentType
    roles: Roles
    rows: Rows
    given: dict[str, Heading] = field(default_factory=dict)
    """By the state or input that the heading or the model names."""
    usual: dict[str, Heading] = field(default_factory=dict)
    """By quantity, until it is taken."""
    columns: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, Heading] = field(default_factory=dict)
    """Where each of `columns` came from."""
    used: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def name(self, heading: Heading) -> str:
        return self.sheet.name(heading.column)

    def spelled(self, heading: Heading) -> str:
        """As `columns` would name it."""
        is_plain = heading.text and not {*heading.text} & {*"[]{},#%:'\""}
        is_unique = self.sheet.headings.count(heading.text) == 1
        return heading.text[:80] if is_plain and is_unique else str(heading.column + 1)

    def fail(self, heading: Heading, problem: str, at: int | None = None) -> NoReturn:
        """`at` counts among this agent's rows."""
        self.sheet.fail(problem, None if at is None else int(self.rows[at]), heading.column)

    def numbers(self, heading: Heading) -> Array:
        """As they are written."""
        values = self.sheet.numbers(heading.column)[self.rows]
        if (gaps := np.isnan(values)).any():
            self.sheet.refuse_cell(int(self.rows[gaps.argmax()]), heading.column)
        self.used.add(heading.column)
        return values

    def put(self, state: str, values: Array, heading: Heading) -> None:
        self.columns[state], self.sources[state] = values, heading

    def field(self, quantity: str) -> Array | None:
        return self.columns.get(self.roles.states.get(quantity, ""))

    def lacks(self, quantity: str) -> bool:
        """Whether the type has such a state, and no column has given it yet."""
        return quantity in self.roles.states and self.field(quantity) is None

    def steps(self) -> Array | None:
        """From each row to the next in the plane, as complex numbers."""
        x, y = self.field("x"), self.field("y")
        return None if x is None or y is None else np.diff(x + 1j * y)
