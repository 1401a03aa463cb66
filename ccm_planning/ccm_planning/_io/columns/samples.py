"""From a table to one agent's rows."""

import numpy as np

from ccm_core.internal import Array, shorten
from ccm_model.internal import Agent, Network, Samples
from ccm_planning._io.cache import once
from ccm_planning._io.columns.attitude import check_radians, read_attitude
from ccm_planning._io.columns.conversion import Converter
from ccm_planning._io.columns.header import Header
from ccm_planning._io.columns.quantities import BASES
from ccm_planning._io.columns.reading import Reading
from ccm_planning._io.columns.repeats import first_at_each_time
from ccm_planning._io.columns.robots import Owners
from ccm_planning._io.columns.times import clock_of
from ccm_planning._io.columns.titles import AXES, QUATERNION, Heading
from ccm_planning._io.columns.unused import check_leftovers, check_plane, left_out
from ccm_planning._io.columns.velocities import read_velocities
from ccm_planning._io.sources import listing
from ccm_planning._io.tables.table import Sheet

_TIMES = ("t", "arrival")
_READ = (*BASES, *QUATERNION)
_RECORDED = 20


def _assign(reading: Reading, header: Header, own: list[Heading], is_chosen: bool) -> None:
    """One column for each meaning: the model's choice, or a state's name, or a usual name."""

    def rank(heading: Heading) -> int:
        if heading in header.fixed:
            return 0
        return (
            1 if heading.state and (heading.source or not is_chosen) else 3 - bool(heading.source)
        )

    chosen: dict[str | None, Heading] = {}
    for heading in sorted(own, key=rank):
        meaning = header.meaning(heading)
        if not heading.state and meaning not in _READ:
            continue
        if header.is_turned and rank(heading) and meaning in _READ and meaning not in AXES:
            continue
        if not heading.state and not heading.is_mapped:
            is_place = meaning in reading.roles.axes[:2] and meaning != "z"
            if not reading.sheet.holds_numbers(heading.column) and not is_place:
                continue
        first = chosen.setdefault(meaning, heading)
        is_read = heading.state or meaning in reading.roles.states or meaning == "speed"
        if first is not heading and rank(first) == rank(heading) and is_read:
            if heading.state or first.text == heading.text:
                reading.sheet.fail(
                    f"the column {reading.name(heading)} appears twice; choose by number, as in "
                    f"`columns: {{{heading.state or meaning}: {first.column + 1}}}`"
                )
            if not (first.unit or heading.unit) or first.unit == heading.unit:
                reading.sheet.fail(
                    f"both {reading.name(first)} and {reading.name(heading)} may be the {meaning}; "
                    f"choose, as in `columns: {{{meaning}: {reading.spelled(first)}}}`"
                )
            chosen[meaning] = first if first.unit else heading
    for meaning, heading in chosen.items():
        if heading.state or meaning in reading.roles.axes:
            reading.given[heading.state or reading.roles.states[meaning or ""]] = heading
        elif meaning:
            reading.usual[meaning] = heading


def _drop_empty_rows(reading: Reading) -> None:
    """Those of other topics or robots, those where tracking was lost, and a last one cut short."""
    sheet, rows = reading.sheet, reading.rows
    places = [reading.given.get(reading.roles.states[axis]) for axis in reading.roles.axes]
    keys = [*filter(None, places)] or [*reading.given.values()] or [*reading.usual.values()]
    if sheet.may_be_cut and len(rows) > _RECORDED and rows[-1] == len(sheet.rows) - 1:
        read = max(
            (h.column for h in (*reading.given.values(), *reading.usual.values())), default=0
        )
        if len(sheet.cells(int(rows[-1]))) <= read < len(sheet.cells(int(rows[-2]))):
            reading.notes.append(f"left out line {sheet.lines[-1]}, which is cut short")
            rows = rows[:-1]
    is_empty = np.all([np.isnan(sheet.numbers(key.column)[rows]) for key in keys], axis=0)
    if keys and is_empty.any():
        if not keys[0].source:
            count, line = int(is_empty.sum()), sheet.lines[rows[is_empty.argmax()]]
            reading.notes.append(
                f"left out {count:,} row{'s' * (count > 1)} with no value of "
                f"{reading.name(keys[0])}, first on line {line}"
            )
        rows = rows[~is_empty]
    reading.rows = rows
    for quantity, heading in list(reading.usual.items()):
        if not sheet.has_text(heading.column) and not heading.is_mapped:
            gaps = np.isnan(sheet.numbers(heading.column)[rows])
            if gaps.all() or (gaps.any() and heading.source.startswith("/")):
                del reading.usual[quantity]


def _check_frame(reading: Reading, own: list[Heading]) -> None:
    for heading in (heading for heading in own if heading.quantity == "frame"):
        reading.used.add(heading.column)
        if not reading.sheet.has_text(heading.column):
            continue
        labels, codes = reading.sheet.labels(heading.column)
        known: dict[str, int] = {"": 0}
        codes = np.array([known.setdefault(k.strip('/"'), len(known)) for k in labels])[codes]
        frames, codes = list(known), codes[reading.rows]
        if not codes.any():
            continue
        first = codes[np.argmax(codes > 0)]
        if (is_other := (codes > 0) & (codes != first)).any():
            at = int(is_other.argmax())
            reading.fail(
                heading,
                f"the frame changes from {shorten(frames[first])} to {shorten(frames[codes[at]])}. "
                "Transform the poses to one frame; if the two are the same, add "
                f"`columns: {{ignore: {reading.spelled(heading)}}}`",
                at,
            )
        reading.notes.append(f"took its frame, {shorten(frames[first])}, as the fleet's")


def _renamed(reading: Reading) -> list[str]:
    pairs = [
        f"{state} from "
        + ("the quaternion" if heading.quantity in QUATERNION else reading.name(heading))
        for state, heading in reading.sources.items()
        if not (heading.state or heading.is_mapped or heading.quantity in AXES)
    ]
    return [f"took {listing(pairs)}"] if pairs else []


def _read(header: Header, owners: Owners, agent: Agent, source: str, robot: str | None) -> Samples:
    sheet, roles, choice = header.sheet, header.roles, agent.reference.choice
    reading = Reading(sheet, header.type, roles, owners.rows(robot), notes=list(sheet.notes))
    sources = dict.fromkeys(("", source, *_own_sources(header, agent)))
    own = [heading for key in sources for heading in header.by_source.get(key, ())]
    own += [heading for heading in header.fixed if heading.source not in sources]
    _assign(reading, header, own, bool(choice.robot or choice.topic))
    if owners.column:
        reading.used.add(owners.column.column)
        if robot not in (agent.name, choice.robot) and owners.column.quantity != "child":
            reading.notes.append(f"took the rows where {reading.name(owners.column)} is {robot}")
        if robot == agent.name and owners.unclaimed:
            reading.notes.append(f"left out the rows of {listing(map(shorten, owners.unclaimed))}")
    if source and not header.is_agents(source):
        reading.notes.append(f"took the columns of {source[:100]}")
    _drop_empty_rows(reading)
    if len(reading.rows) < 2:
        whose = f" for {shorten(robot or source)}" if robot or source else ""
        sheet.fail(f"at least two rows{whose} must follow the header")
    convert = Converter(reading)
    for state, heading in reading.given.items():
        reading.put(state, convert(heading, roles.units.get(state)), heading)
    check_plane(reading)
    _check_frame(reading, own)
    clock = clock_of(reading, [h for h in own if h.quantity in _TIMES and not h.state])
    times = clock.elapsed if clock else None
    if (yaw := reading.field("yaw")) is not None:
        heading = reading.sources[roles.states["yaw"]]
        check_radians(reading, heading, yaw, times)
        if heading.unit and not np.array_equal(yaw, reading.numbers(heading)):
            reading.columns[roles.states["yaw"]] = np.unwrap(yaw)
    read_attitude(reading, convert, times)
    speeds = read_velocities(reading, convert, clock is not None)
    if speeds is None and clock is None:
        speeds = _commanded_speed(reading)
    others = (key for key in owners.no_ones if key not in sources)
    rest = [*own, *(heading for key in others for heading in header.by_source[key])]
    rest = [heading for heading in rest if heading.column not in reading.used]
    check_leftovers(reading, rest, clock is not None)
    if not reading.columns.keys() & set(header.type.states):
        sheet.fail(
            f"no column gives a state of {shorten(agent.name)}: {listing(header.type.states)}. "
            f"Name one, as in `columns: {{{header.type.states[0]}: NAME}}`"
        )
    sheet.check_decimal_marks(sorted(reading.used))
    kept = first_at_each_time(reading, clock) if clock else slice(None)
    notes = (*reading.notes, *_renamed(reading), *convert.notes(), *left_out(reading, rest, source))
    return Samples(
        clock.start + clock.elapsed[kept] if clock else None,
        {state: values[kept] for state, values in reading.columns.items()},
        sheet.lines[reading.rows][kept].tolist(),
        None if speeds is None else speeds[kept],
        tuple(f"{sheet.origin}: {note}" for note in notes),
        clock.elapsed[kept] if clock else None,
    )


def _commanded_speed(reading: Reading) -> Array | None:
    """Of a robot whose speed is an input."""
    drive = reading.type.drive
    if drive is None or "linear_x" in drive.odometry or "linear_x" not in drive.twist:
        return None
    return reading.columns.get(reading.type.inputs[drive.twist.index("linear_x")])


def _own_sources(header: Header, agent: Agent) -> tuple[str, ...]:
    """As in `robot1.theta` beside a shared `x` and `y`."""
    choice = agent.reference.choice
    return () if choice.robot or choice.topic else header.sources_named(agent.name)


def samples_in(sheet: Sheet, agent: Agent, network: Network) -> Samples:
    choice, origin = agent.reference.choice, sheet.origin

    def interpret() -> tuple[Header, Owners]:
        header = Header(sheet, agent.kind.type, choice.columns, network.agents)
        return header, Owners(header, network.agents)

    header, owners = once(network, origin, (sheet, agent.kind.type, choice.columns), interpret)
    if len(sheet.rows) < 2:
        sheet.fail(
            f"at least two {'poses are needed' if sheet.topic else 'rows must follow the header'}"
        )
    source, robot = owners.source(agent), owners.robot(agent)
    key = header, source, robot, robot == agent.name, _own_sources(header, agent), choice
    return once(network, origin, key, lambda: _read(header, owners, agent, source, robot))
