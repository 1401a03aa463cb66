"""A table's header for one type of agent, with the model's `columns` setting applied."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from ccm_core.internal import shorten, unknown_name
from ccm_model.internal import Agent, ColumnMapping, split_unit
from ccm_planning._io.columns.roles import StateRoles, roles_of
from ccm_planning._io.columns.titles import AXES, QUATERNION, Title, describe
from ccm_planning._io.tables.table import TextTable


def _in_context(titles: list[Title], roles: StateRoles) -> list[Title]:
    """Reinterpret the titles whose meaning depends on the others, such as q0 or theta."""
    names = {split_unit(title.text)[0].lower(): title for title in titles}
    changes: dict[str, str] = {}
    if {"q0", "q1", "q2", "q3"} <= names.keys():
        changes |= dict(zip(("q0", "q1", "q2", "q3"), QUATERNION, strict=True))
    if {"phi", "theta", "psi"} <= names.keys():
        changes |= {"phi": "roll", "theta": "pitch"}
    for name, quantity in changes.items():
        if not names[name].state or (name == "theta" and roles.states.get("yaw") == name):
            titles[names[name].column] = replace(names[name], state=None, quantity=quantity)
    # Beside vx, vy may be in the world's frame, though a base has that name for its own.
    across = {title.source for title in titles if title.quantity == "vx"}
    return [
        replace(h, state=None, quantity="vy") if h.state == "vy" and h.source in across else h
        for h in titles
    ]


class Header:
    """What each column means for one type of agent, grouped by robot or topic."""

    def __init__(self, table: TextTable, agent: Agent, agents: Collection[str]) -> None:
        agent_type, mapped = agent.kind.type, agent.reference.choice.columns
        self.table, self.type, self.roles = table, agent_type, roles_of(agent_type)
        self._names = (*agent_type.states, *agent_type.inputs)
        self._exact_agents, self.agents = agents, {name.lower() for name in agents}
        described = [describe(*own, self._names, self.agents) for own in enumerate(table.titles)]
        self._described = _in_context(described, self.roles)
        if not (mapped or any(table.titles)):
            example = ", ".join(("t", *agent_type.states)[: len(table.titles)])
            table.fail(
                f"there is no header row; add one, or say in the reference what its "
                f"{len(table.titles)} columns are, as in `columns: [{example}]`"
            )
        self._titles = dict(enumerate(self._described))
        self.is_turned = False  # whether `columns` swaps or flips axes, which voids orientations
        self._apply(mapped)
        self.by_source: dict[str, list[Title]] = defaultdict(list)
        for title in self._titles.values():
            self.by_source[title.source].append(title)
        self._spellings: dict[str, list[str]] = defaultdict(list)
        for source in self.by_source:
            self._spellings[source if source in agents else source.lower()].append(source)
        self.pose_sources = self._sources_of_poses()

    def meaning(self, title: Title) -> str | None:
        """The quantity in a column, or else its state or input."""
        return title.quantity or self.roles.quantity(title.state or "") or title.state

    def _columns(self, entry: ColumnMapping, meaning: str | None) -> list[int]:
        titles, wanted = self.table.titles, entry.column
        if not wanted:
            if found := [h.column for h in self._described if self.meaning(h) == meaning]:
                return found
            wanted = entry.meaning
        if wanted.isdecimal() and wanted not in titles:
            if not 1 <= int(wanted[:18]) <= len(titles):
                self.table.fail(f"`columns` names column {wanted[:18]}, of {len(titles)}")
            return [int(wanted) - 1]
        for spelled in (str, lambda text: split_unit(text.lstrip("#% "))[0].lower()):
            if found := [k for k, text in enumerate(titles) if spelled(text) == spelled(wanted)]:
                if len(found) > 1 and entry.meaning != "ignore":
                    self.table.fail(
                        f"the column {shorten(wanted)} appears twice; "
                        f"give its number in `columns`, as in `{entry.meaning}: {found[0] + 1}`"
                    )
                return found
        self.table.fail(f"in `columns`: {unknown_name('column', wanted, filter(None, titles))}")

    def _apply(self, entries: tuple[ColumnMapping, ...]) -> None:
        taken: dict[int, str] = {}
        for entry in entries:
            state = entry.meaning if entry.meaning in self._names else None
            named = Title(0, "", "", state, None if state else entry.meaning)
            meaning = self.meaning(named)
            for column in self._columns(entry, meaning):
                if taken.setdefault(column, entry.meaning) != entry.meaning:
                    problem = f"`columns` has it as both {taken[column]} and {entry.meaning}"
                    self.table.fail(problem, column=column)
                if entry.meaning == "ignore":
                    self._titles.pop(column, None)
                    continue
                old = self._described[column]
                is_other = self.meaning(old) in AXES and self.meaning(old) != meaning
                self.is_turned |= meaning in ("x", "y") and (is_other or entry.scale < 0)
                is_stated = bool(entry.unit) or abs(entry.scale) != 1
                self._titles[column] = replace(
                    old if not entry.column and self.meaning(old) == meaning else named,
                    column=column,
                    text=old.text,
                    source=old.source if meaning in AXES or not entry.column else "",
                    unit=entry.unit if is_stated else old.unit or split_unit(old.text)[1],
                    scale=entry.scale,
                    is_mapped=True,
                    has_models_unit=is_stated,
                )
        pinned = [e for e in entries if e.column and e.meaning != "ignore"]
        # The columns that the model names. They apply whichever robot they belong to.
        self.fixed = [
            title
            for column, title in self._titles.items()
            if any(taken.get(column) == entry.meaning for entry in pinned)
        ]

    def _sources_of_poses(self) -> list[str]:
        """The sources with the most position columns; for a type with none, those with a state."""
        counts = {
            source: len({self.meaning(title) for title in own} & {*self.roles.axes[:2]})
            for source, own in self.by_source.items()
        }
        if most := max(counts.values(), default=0):
            return [s for s in counts if counts[s] == most or (counts[s] and self.is_agent_name(s))]
        return [
            source
            for source, own in self.by_source.items()
            if any(h.state in self.type.states or h.quantity in self.roles.states for h in own)
        ]

    def is_agent_name(self, source: str) -> bool:
        return source.lower() in self.agents

    def sources_named(self, agent: str) -> tuple[str, ...]:
        """The sources that spell this name in any case, unless they are another agent's name."""
        keys = dict.fromkeys((agent, agent.lower()))
        found = (source for key in keys for source in self._spellings.get(key, ()))
        return tuple(own for own in found if own == agent or own not in self._exact_agents)
