"""Reading one agent's rows from a table: the steps of this folder in order."""

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent, Network
from ccm_planning._common.types import Samples
from ccm_planning._io.cache import once
from ccm_planning._io.columns.attitude import check_radians, read_attitude
from ccm_planning._io.columns.header import Header
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.robots import RobotSelector
from ccm_planning._io.columns.roles import SI_UNITS
from ccm_planning._io.columns.times import first_at_each_time, timeline_of
from ccm_planning._io.columns.titles import AXES, QUATERNION, Title
from ccm_planning._io.columns.unused import check_plane, check_unused, left_out
from ccm_planning._io.columns.velocities import read_velocities
from ccm_planning._io.sources import listing
from ccm_planning._io.tables.table import TextTable

_TIMES = ("t", "arrival")
_READ = (*SI_UNITS, *QUATERNION)
_MIN_RECORDED_ROWS = 20  # a longer table may have a last line that is cut short


def _assign(reading: Reading, header: Header, own: list[Title], is_chosen: bool) -> None:
    """Choose one column for each meaning: the model's choice, a state's name or a common name."""

    def rank(title: Title) -> int:
        if title in header.fixed:
            return 0
        return 1 if title.state and (title.source or not is_chosen) else 3 - bool(title.source)

    chosen: dict[str | None, Title] = {}
    for title in sorted(own, key=rank):
        meaning = header.meaning(title)
        if not title.state and meaning not in _READ:
            continue
        if header.is_turned and rank(title) and meaning in _READ and meaning not in AXES:
            continue
        if not title.state and not title.is_mapped:
            is_position = meaning in reading.roles.axes[:2] and meaning != "z"
            if not reading.table.holds_numbers(title.column) and not is_position:
                continue
        first = chosen.setdefault(meaning, title)
        is_read = title.state or meaning in reading.roles.states or meaning == "speed"
        if first is not title and rank(first) == rank(title) and is_read:
            if title.state or first.text == title.text:
                reading.table.fail(
                    f"the column {reading.name(title)} appears twice; choose by number, as in "
                    f"`columns: {{{title.state or meaning}: {first.column + 1}}}`"
                )
            if not (first.unit or title.unit) or first.unit == title.unit:
                reading.table.fail(
                    f"both {reading.name(first)} and {reading.name(title)} may be the {meaning}; "
                    f"choose, as in `columns: {{{meaning}: {reading.spelled(first)}}}`"
                )
            chosen[meaning] = first if first.unit else title
    for meaning, title in chosen.items():
        if title.state or meaning in reading.roles.axes:
            reading.by_state[title.state or reading.roles.states[meaning or ""]] = title
        elif meaning:
            reading.by_quantity[meaning] = title


def _drop_empty_rows(reading: Reading) -> None:
    """Drop rows of other topics or robots, rows where tracking was lost, and a cut last row."""
    table, rows = reading.table, reading.rows
    positions = [reading.by_state.get(reading.roles.states[axis]) for axis in reading.roles.axes]
    states, quantities = [*reading.by_state.values()], [*reading.by_quantity.values()]
    keys = [*filter(None, positions)] or states or quantities
    if table.may_be_cut and len(rows) > _MIN_RECORDED_ROWS and rows[-1] == len(table.rows) - 1:
        read = max((title.column for title in states + quantities), default=0)
        if len(table.cells(int(rows[-1]))) <= read < len(table.cells(int(rows[-2]))):
            reading.notes.append(f"left out line {table.lines[-1]}, which is cut short")
            rows = rows[:-1]
    is_empty = np.all([np.isnan(table.numbers(key.column)[rows]) for key in keys], axis=0)
    if keys and is_empty.any():
        if not keys[0].source:
            count, line = int(is_empty.sum()), table.lines[rows[is_empty.argmax()]]
            reading.notes.append(
                f"left out {count:,} row{'s' * (count > 1)} with no value of "
                f"{reading.name(keys[0])}, first on line {line}"
            )
        rows = rows[~is_empty]
    reading.rows = rows
    for quantity, title in list(reading.by_quantity.items()):
        if not table.has_text(title.column) and not title.is_mapped:
            gaps = np.isnan(table.numbers(title.column)[rows])
            if gaps.all() or (gaps.any() and title.source.startswith("/")):
                del reading.by_quantity[quantity]


def _check_frame(reading: Reading, own: list[Title]) -> None:
    for title in (title for title in own if title.quantity == "frame"):
        reading.used.add(title.column)
        if not reading.table.has_text(title.column):
            continue
        labels, codes = reading.table.labels(title.column)
        known: dict[str, int] = {"": 0}
        codes = np.array([known.setdefault(k.strip('/"'), len(known)) for k in labels])[codes]
        frames, codes = list(known), codes[reading.rows]
        if not codes.any():
            continue
        first = codes[np.argmax(codes > 0)]
        if (is_other := (codes > 0) & (codes != first)).any():
            at = int(is_other.argmax())
            reading.fail(
                title,
                f"the frame changes from {shorten(frames[first])} to {shorten(frames[codes[at]])}. "
                "Transform the poses to one frame; if the two are the same, add "
                f"`columns: {{ignore: {reading.spelled(title)}}}`",
                at,
            )
        reading.notes.append(f"took its frame, {shorten(frames[first])}, as the fleet's")


def _renamed(reading: Reading) -> list[str]:
    pairs = [
        f"{state} from "
        + ("the quaternion" if title.quantity in QUATERNION else reading.name(title))
        for state, title in reading.sources.items()
        if not (title.state or title.is_mapped or title.quantity in AXES)
    ]
    return [f"took {listing(pairs)}"] if pairs else []


def _read(selector: RobotSelector, agent: Agent, source: str, robot: str | None) -> Samples:
    header, choice = selector.header, agent.reference.choice
    table, roles = header.table, header.roles
    reading = Reading(table, header.type, roles, selector.rows(robot), notes=list(table.notes))
    sources = dict.fromkeys(("", source, *_own_sources(header, agent)))
    own = [title for key in sources for title in header.by_source.get(key, ())]
    own += [title for title in header.fixed if title.source not in sources]
    _assign(reading, header, own, bool(choice.robot or choice.topic))
    if selector.column:
        reading.used.add(selector.column.column)
        if robot not in (agent.name, choice.robot) and selector.column.quantity != "child":
            reading.notes.append(f"took the rows where {reading.name(selector.column)} is {robot}")
        if robot == agent.name and selector.unclaimed:
            names = listing(map(shorten, selector.unclaimed))
            reading.notes.append(f"left out the rows of {names}")
    if source and not header.is_agent_name(source):
        reading.notes.append(f"took the columns of {source[:100]}")
    _drop_empty_rows(reading)
    if len(reading.rows) < 2:
        owner = f" for {shorten(robot or source)}" if robot or source else ""
        table.fail(f"at least two rows{owner} must follow the header")
    for state, title in reading.by_state.items():
        reading.put(state, reading.converted(title, roles.units.get(state)), title)
    check_plane(reading)
    _check_frame(reading, own)
    timeline = timeline_of(reading, [h for h in own if h.quantity in _TIMES and not h.state])
    times = timeline.elapsed if timeline else None
    if (yaw := reading.field("yaw")) is not None:
        title = reading.sources[roles.states["yaw"]]
        check_radians(reading, title, yaw, times)
        if title.unit and not np.array_equal(yaw, reading.numbers(title)):
            reading.columns[roles.states["yaw"]] = np.unwrap(yaw)
    read_attitude(reading, times)
    speeds = read_velocities(reading, timeline is not None)
    if speeds is None and timeline is None:
        speeds = _commanded_speed(reading)
    others = (key for key in selector.unowned_sources if key not in sources)
    rest = [*own, *(title for key in others for title in header.by_source[key])]
    rest = [title for title in rest if title.column not in reading.used]
    check_unused(reading, rest, timeline is not None)
    if not reading.columns.keys() & set(header.type.states):
        table.fail(
            f"no column gives a state of {shorten(agent.name)}: {listing(header.type.states)}. "
            f"Name one, as in `columns: {{{header.type.states[0]}: NAME}}`"
        )
    table.check_decimal_marks(sorted(reading.used))
    kept = first_at_each_time(reading, timeline) if timeline else slice(None)
    units = [remark.format(listing(names)) for remark, names in reading.remarks.items()]
    notes = (*reading.notes, *_renamed(reading), *units, *left_out(reading, rest, source))
    return Samples(
        timeline.start + timeline.elapsed[kept] if timeline else None,
        {state: values[kept] for state, values in reading.columns.items()},
        table.lines[reading.rows][kept].tolist(),
        None if speeds is None else speeds[kept],
        tuple(f"{table.origin}: {note}" for note in notes),
        timeline.elapsed[kept] if timeline else None,
    )


def _commanded_speed(reading: Reading) -> Array | None:
    """The speed column of a robot whose speed is an input."""
    drive = reading.type.drive
    if drive is None or "linear_x" in drive.odometry or "linear_x" not in drive.twist:
        return None
    return reading.columns.get(reading.type.inputs[drive.twist.index("linear_x")])


def _own_sources(header: Header, agent: Agent) -> tuple[str, ...]:
    """The sources that are named for the agent, as `robot1.theta` beside a shared `x` and `y`."""
    choice = agent.reference.choice
    return () if choice.robot or choice.topic else header.sources_named(agent.name)


def samples_in(table: TextTable, agent: Agent, network: Network) -> Samples:
    choice, origin = agent.reference.choice, table.origin
    layout = table, agent.kind.type, choice.columns
    selector = once(network, origin, layout, lambda: RobotSelector(table, agent, network.agents))
    if len(table.rows) < 2:
        needed = "poses are needed" if table.topic else "rows must follow the header"
        table.fail(f"at least two {needed}")
    source, robot = selector.source(agent), selector.robot(agent)
    key = selector, source, robot, robot == agent.name, _own_sources(selector.header, agent), choice
    return once(network, origin, key, lambda: _read(selector, agent, source, robot))
