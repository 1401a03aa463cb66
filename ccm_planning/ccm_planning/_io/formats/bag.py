"""The poses of a rosbag2, from the text that they became when the model was loaded."""

from ccm_core import InputError
from ccm_model.internal import Agent, Network
from ccm_planning._common.types import Samples
from ccm_planning._io.bags.poses import FIRST_LINE, PATH, TOPIC_LINE, topic_for
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.tables.table import TextTable


def _topics(text: str, origin: str) -> dict[str, TextTable]:
    """A table for each topic. A row's line number is that of its message, or pose in a path."""
    tables = {}
    for block in text.rstrip("\n").split(TOPIC_LINE)[1:]:
        first_line, _, body = block.partition("\n")
        topic, kind, remark, *_ = *first_line.split(" ", 2), "", ""
        header, *rows = body.split("\n")
        table = TextTable(origin, header.split(","), rows, range(1, len(rows) + 1))
        table.topic, table.is_path = topic, kind == PATH
        table.notes.append(f"took {remark or 'the poses'} on {topic}")
        tables[topic] = table
    if not tables:
        raise InputError(f"{origin}: no topic holds a path")
    return tables


class BagFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return text.startswith(FIRST_LINE)

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        tables = once(network, origin, "topics", lambda: _topics(text, origin))
        return samples_in(tables[topic_for(origin, list(tables), agent)], agent, network)
