"""The state of reading one agent's columns from a table."""

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from ccm_core.internal import Array
from ccm_model.internal import AgentType
from ccm_planning._common.types import Indices
from ccm_planning._io.columns.roles import StateRoles
from ccm_planning._io.columns.titles import Title
from ccm_planning._io.tables.table import TextTable


@dataclass
class Reading:
    """The agent's rows, the columns that are left to read, and the values read so far."""

    table: TextTable
    type: AgentType
    roles: StateRoles
    rows: Indices
    by_state: dict[str, Title] = field(default_factory=dict)  # by the state or input they name
    by_quantity: dict[str, Title] = field(default_factory=dict)  # by quantity, such as yaw
    columns: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, Title] = field(default_factory=dict)  # where each of `columns` came from
    used: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def name(self, title: Title) -> str:
        return self.table.name(title.column)

    def spelled(self, title: Title) -> str:
        """The column as the model's `columns` setting would name it."""
        is_plain = title.text and not {*title.text} & {*"[]{},#%:'\""}
        is_unique = self.table.titles.count(title.text) == 1
        return title.text[:80] if is_plain and is_unique else str(title.column + 1)

    def fail(self, title: Title, problem: str, at: int | None = None) -> NoReturn:
        """Refuse the column. `at` is an index among this agent's rows."""
        self.table.fail(problem, None if at is None else int(self.rows[at]), title.column)

    def numbers(self, title: Title) -> Array:
        """The column's values as written, with no conversion. This marks it as used."""
        values = self.table.numbers(title.column)[self.rows]
        if (gaps := np.isnan(values)).any():
            self.table.refuse_cell(int(self.rows[gaps.argmax()]), title.column)
        self.used.add(title.column)
        return values

    def put(self, state: str, values: Array, title: Title) -> None:
        self.columns[state], self.sources[state] = values, title

    def field(self, quantity: str) -> Array | None:
        return self.columns.get(self.roles.states.get(quantity, ""))

    def positions(self) -> list[Array]:
        return [values for axis in self.roles.axes if (values := self.field(axis)) is not None]

    def lacks(self, quantity: str) -> bool:
        """Whether the type has such a state, and no column has given it yet."""
        return quantity in self.roles.states and self.field(quantity) is None

    def steps(self) -> Array | None:
        """The displacement in the plane from each row to the next, as complex numbers."""
        x, y = self.field("x"), self.field("y")
        return None if x is None or y is None else np.diff(x + 1j * y)
