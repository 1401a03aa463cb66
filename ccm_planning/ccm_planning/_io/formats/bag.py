"""The poses of a rosbag2, from the text that they became when the model was loaded."""

from ccm_core import InputError
from ccm_model.internal import Agent, Network, Samples
from ccm_planning._io.bags.poses import FIRST_LINE, PATH, TOPIC_LINE, topic_for
from ccm_planning._io.cache import once
from ccm_planning._io.columns.samples import samples_in
from ccm_planning._io.formats.format import ReferenceFormat
from ccm_planning._io.tables.table import Sheet


def _topics(text: str, origin: str) -> dict[str, Sheet]:
    """A row's line is the number of its message, or of its pose in a path."""
    sheets = {}
    for block in text.rstrip("\n").split(TOPIC_LINE)[1:]:
        title, _, table = block.partition("\n")
        topic, kind, remark, *_ = *title.split(" ", 2), "", ""
        header, *rows = table.split("\n")
        sheet = Sheet(origin, header.split(","), rows, range(1, len(rows) + 1))
        sheet.topic, sheet.is_path = topic, kind == PATH
        sheet.notes.append(f"took {remark or 'the poses'} on {topic}")
        sheets[topic] = sheet
    if not sheets:
        raise InputError(f"{origin}: no topic holds a path")
    return sheets


class BagFormat(ReferenceFormat):
    def recognises(self, text: str) -> bool:
        return text.startswith(FIRST_LINE)

    def read(self, text: str, origin: str, agent: Agent, network: Network) -> Samples:
        sheets = once(network, origin, "topics", lambda: _topics(text, origin))
        return samples_in(sheets[topic_for(origin, list(sheets), agent)], agent, network)
