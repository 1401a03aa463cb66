"""The state of reading one agent's columns from a table."""

from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import AgentType, unit_of
from ccm_planning._common.types import Indices
from ccm_planning._io.columns.roles import StateRoles
from ccm_planning._io.columns.titles import Title
from ccm_planning._io.tables.table import TextTable

_IMAGE_UNITS = ("px", "pixel", "pixels", "cell", "cells")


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
    remarks: dict[str, list[str]] = field(default_factory=dict)  # on units, each with its columns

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

    def with_gaps(self, title: Title) -> Array:
        """The column's numbers in this agent's rows, with NaN where a cell is empty."""
        return self.table.numbers(title.column)[self.rows]

    def holds_numbers(self, title: Title) -> bool:
        if self.table.has_text(title.column):
            return self.table.holds_numbers(title.column)
        return not np.isnan(self.with_gaps(title)).all()

    def numbers(self, title: Title) -> Array:
        """The column's values as written, with no conversion. This marks it as used."""
        if (gaps := np.isnan(values := self.with_gaps(title))).any():
            self.table.refuse_cell(int(self.rows[gaps.argmax()]), title.column)
        self.used.add(title.column)
        return values

    def converted(self, title: Title, base: str | None) -> Array:
        """The column's values in the model's unit, which is `base` if that is known."""
        if base and base.startswith("m") and not self.roles.is_metric:
            base = None
        factor, remark = self._conversion(title, base)
        if remark:
            self.remarks.setdefault(remark, []).append(self.name(title))
        return self.numbers(title) * (factor * title.scale)

    def _conversion(self, title: Title, base: str | None) -> tuple[float, str]:
        """The factor, and a remark for the user with {} in place of the columns' names."""
        is_speed = base == "m/s" and title.unit.lower() in ("ms", "cms", "mms")
        unit = unit_of(f"{title.unit[:-1]}/s" if is_speed else title.unit)
        if base and (unit.base != base if unit else title.unit.lower() in _IMAGE_UNITS):
            self.fail(
                title,
                f"it is in {shorten(title.unit)}, where the model has {base}; "
                "give its `unit`, and any `scale`, under the reference's `columns`",
            )
        if title.has_models_unit:
            return unit.factor if unit else 1.0, ""
        if title.unit in ("", "-"):
            return 1.0, ""
        if not base and unit and unit.factor == 1:
            return 1.0, "took {} to be in the model's own units"
        if not base:
            return 1.0, (
                "did not convert {}, as the model's own units are not known; "
                "a `unit` under `columns` converts to m, rad and s"
            )
        if not unit:
            return 1.0, f"took {{}} to be in {base}, as the unit is none that ccm knows"
        return unit.factor, f"converted {{}} to {base}" * (unit.factor != 1)

    def put(self, state: str, values: Array, title: Title) -> None:
        self.columns[state], self.sources[state] = values, title

    def field(self, quantity: str) -> Array | None:
        return self.columns.get(self.roles.states.get(quantity, ""))

    def positions(self) -> list[Array]:
        return [values for axis in self.roles.axes if (values := self.field(axis)) is not None]

    def lacks(self, quantity: str) -> bool:
        """Whether the type has such a state, and no column has given it yet."""
        return quantity in self.roles.states and self.field(quantity) is None

    def is_mapped(self, quantity: str) -> bool:
        """Whether the model's `columns` names a column for this quantity."""
        return quantity in self.by_quantity and self.by_quantity[quantity].is_mapped

    def steps(self) -> Array | None:
        """The displacement in the plane from each row to the next, as complex numbers."""
        x, y = self.field("x"), self.field("y")
        return None if x is None or y is None else np.diff(x + 1j * y)
