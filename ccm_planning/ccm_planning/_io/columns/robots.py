"""Selecting one agent's columns and rows in a table that holds several robots or topics."""

import re
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ccm_core.internal import shorten
from ccm_model.internal import Agent
from ccm_planning._common.types import Indices
from ccm_planning._io.columns.header import Header
from ccm_planning._io.columns.titles import AXES, Title, source_of
from ccm_planning._io.sources import choose_topic, listing, numbered_as, owned_by, parts_of
from ccm_planning._io.tables.cells import number_in
from ccm_planning._io.tables.table import TextTable


def _plain(label: str) -> str:
    """A label without quotes or decimals: numpy.savetxt writes robot 1 as 1.0e+00."""
    value = number_in(label)
    return str(int(value)) if value is not None and value.is_integer() else label.strip('"')


class RobotSelector:
    """Finds which robot's columns and rows an agent takes."""

    def __init__(self, table: TextTable, agent: Agent, agents: Collection[str]) -> None:
        """It serves every agent with the type and the `columns` setting of this one."""
        self.header, self._table, self._agents = Header(table, agent, agents), table, agents

    def names_an_agent(self, source: str) -> bool:
        return any(map(self.header.is_agent_name, parts_of(source)))

    @cached_property
    def unowned_sources(self) -> list[str]:
        """The sources that are named for no agent."""
        return [source for source in self.header.by_source if not self.names_an_agent(source)]

    def source(self, agent: Agent) -> str:
        """The robot or topic whose columns the agent takes. Columns with no source apply to all."""
        header, choice = self.header, agent.reference.choice
        sources, robot = header.pose_sources, None if self.column else choice.robot
        for title in header.fixed:
            if header.meaning(title) in AXES:
                return title.source
        if self._table.topic or not sources:
            return ""
        if choice.topic is not None and sources != [""]:
            topic = source_of(f"{choice.topic}/")
            return choose_topic(self._table.origin, sources, agent.name, topic, robot)
        name = robot or agent.name
        own = [name] if name in sources else owned_by(name, sources, self._agents)
        own = own or numbered_as(name, sources, [robot] if robot else self._agents)
        if robot and not own and sources != [""]:
            self._table.fail(f"no column is {shorten(robot)}'s; it has those of {listing(sources)}")
        if not own:
            free = [source for source in sources if not self.names_an_agent(source)]
            is_alone = len(sources) == 1 and (free or sources[0].startswith("/"))
            own = sources if is_alone else free if len(free) > 1 or free == [""] else []
        if len(own) == 1:
            return own[0]
        names = own or sources
        first = next(source for source in names if source)
        key = "topic" if first.startswith("/") else "robot"
        if "" in names:
            pair = (h for h in header.by_source[""] if header.meaning(h) in header.roles.axes)
            fix = f"columns: {{{', '.join(f'{header.meaning(h)}: {h.column + 1}' for h in pair)}}}"
        else:
            fix = f"{key}: {first}"
        found = listing(self._example(source) for source in names)
        self._table.fail(
            (
                f"{agent.name} could follow any of {found}"
                if own
                else f"no column gives a state of {shorten(agent.name)}, only such as {found}"
            )
            + f"; choose in the reference, as in `{fix}`"
        )

    def _example(self, source: str) -> str:
        header = self.header
        own = [h for h in header.by_source[source] if h.state or h.quantity in header.roles.states]
        return source if source.startswith("/") else self._table.name(own[0].column)

    def _names_robots(self, title: Title) -> bool:
        is_named = title.quantity in ("robot", "label", "child")
        if title.state or not (is_named or self._table.has_text(title.column)):
            return False
        if title.quantity not in (None, "robot", "label", "child"):
            return False
        labels, codes = self._table.labels(title.column)
        filled = [_plain(label) for label in labels[:1000] if label]
        if title.quantity == "robot":
            return bool(filled)
        if len(filled) < 2:
            return False
        if title.quantity == "child" or (
            "" not in labels and sum(map(self.names_an_agent, filled)) > 1
        ):
            return True
        # An id or a name may as well be that of a waypoint or of a segment.
        stems = {re.sub(r"[0-9]+$", "", label) for label in filled}
        is_mixed = np.count_nonzero(np.diff(codes)) >= 2 * len(labels)
        is_alike = len(stems) == 1 or is_mixed or any(map(self.names_an_agent, filled))
        return is_named and "" not in labels and is_alike and np.bincount(codes).min() > 1

    @cached_property
    def column(self) -> Title | None:
        """The column that says which robot each row belongs to."""
        shared = self.header.by_source.get("", [])
        order = {"robot": 0, "child": 1}
        ranked = sorted(shared, key=lambda h: (not h.is_mapped, order.get(h.quantity or "", 2)))
        return next(filter(self._names_robots, ranked), None)

    @cached_property
    def _rows(self) -> dict[str, Indices]:
        assert self.column
        labels, codes = self._table.labels(self.column.column)
        if "" in labels and len(labels) == 2:
            labels = [max(labels)] * 2
        if "" in labels:
            self._table.refuse_cell(int(np.argmax(codes == labels.index(""))), self.column.column)
        known: dict[str, int] = {}
        codes = np.array([known.setdefault(_plain(own), len(known)) for own in labels])[codes]
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        return dict(zip(known, groups, strict=True))

    def robot(self, agent: Agent) -> str | None:
        """The robot whose rows the agent takes, in a table with a row for each robot and time."""
        if self.column is None:
            return None
        labels, robot = list(self._rows), agent.reference.choice.robot
        name = robot or agent.name
        own = [name] if name in self._rows else owned_by(name, labels, self._agents)
        own = own or ([] if robot else numbered_as(name, labels, self._agents))
        if len(own) == 1 or (len(labels) == 1 and not robot):
            return (own or labels)[0]
        self._table.fail(
            f"it has rows for {listing(map(shorten, labels))}, and none that are clearly "
            f"{name[:100]}'s. Choose in the reference, as in `robot: {labels[0][:60]}`; if "
            f"they are all one robot's, add `columns: {{ignore: {self.column.column + 1}}}`",
            column=self.column.column,
        )

    def rows(self, robot: str | None) -> Indices:
        return np.arange(len(self._table.rows)) if robot is None else self._rows[robot]

    @cached_property
    def unclaimed(self) -> list[str]:
        """The robots that have rows, but are not named for any agent."""
        labels = self._rows if self.column and len(self._rows) > 1 else ()
        return [own for own in labels if not (own.isdecimal() or self.names_an_agent(own))]
