"""A nav_msgs/Path as rostopic and PlotJuggler write it: all of its poses in one row."""

import math
import re
from collections import defaultdict
from itertools import pairwise

from ccm_model.internal import Agent, Network
from ccm_planning._common.types import Samples
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.formats.table import table_in
from ccm_planning._io.sources import choose_topic
from ccm_planning._io.tables.cells import number_in
from ccm_planning._io.tables.table import TextTable

_OF_A_POSE = re.compile(r"(.*)[./]poses[.\[/]?([0-9]{1,9})\]?[./](.*)")
_MARK = re.compile(r"[./]poses[.\[/]?0\]?[./]")
_POSITION = re.compile(r"(.*?)(?:/pose)?/(?:pose/position|transform/translation)/x")
_Poses = dict[int, dict[str, int]]  # for each pose, the column of each of its fields


def _paths(table: TextTable) -> dict[str, _Poses]:
    """The columns of each topic's path. A topic of single poses has an empty entry."""
    paths: dict[str, _Poses] = defaultdict(lambda: defaultdict(dict))
    for column, title in enumerate(table.titles):
        if found := _OF_A_POSE.fullmatch(title):
            paths[found[1]][int(found[2])][found[3].replace("/", ".")] = column
        elif found := _POSITION.fullmatch(title):
            paths[found[1]] = {}
    return paths


def _points(cells: list[str], poses: _Poses, is_open: bool) -> list[list[str]]:
    """The cells of each pose. If `is_open`, as from rostopic, a row may outgrow the header."""
    fields = list(poses[min(poses)])
    rows = [[poses[k].get(field, len(cells)) for field in fields] for k in sorted(poses)]
    while is_open and rows[-1][-1] + len(fields) < len(cells):
        rows.append([column + len(fields) for column in rows[-1]])
    found = ([cells[column] if column < len(cells) else "" for column in row] for row in rows)
    return [own for own in found if any(own)]


def _longest(table: TextTable, topic: str, poses: _Poses) -> TextTable:
    """The longest of the topic's paths, as a table with a row for each pose."""
    fields = list(poses[min(poses)])
    axes = [k for k, field in enumerate(fields) if "position." in field]

    def points(row: int) -> list[list[str]]:
        return _points(table.cells(row), poses, topic == "field")

    def length(row: int) -> float:
        positions = ([number_in(own[k]) or 0.0 for k in axes] for own in points(row))
        return sum(step for pair in pairwise(positions) if (step := math.dist(*pair)) > 0)

    lengths = [(own, row) for row in range(len(table.rows)) if (own := length(row))]
    if not lengths:
        table.fail("no row holds a path of two poses or more")
    row = max(lengths)[1]
    # Cells may hold any delimiter but this one.
    rows = ["\x1f".join(own) for own in points(row)]
    path = TextTable(table.origin, fields, rows, range(1, len(rows) + 1), "\x1f")
    path.topic, path.is_path = topic, True
    if len(lengths) > 1:
        path.notes.append(f"took the longest of {len(lengths)} paths, on line {table.lines[row]}")
    return path


class PathRowFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return bool(_MARK.search(text, 0, max(text.find("\n"), 0)))

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        table, choice = table_in(network, origin), agent.reference.choice
        paths = once(network, origin, "paths", lambda: _paths(table))
        topic = next(iter(paths), "")
        if len(paths) > 1:
            topic = choose_topic(origin, list(paths), agent.name, choice.topic, choice.robot)
        if paths.get(topic):
            table = once(network, origin, (topic,), lambda: _longest(table, topic, paths[topic]))
        return samples_in(table, agent, network)
