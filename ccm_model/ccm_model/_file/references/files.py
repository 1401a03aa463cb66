"""The text of each reference file, which a design keeps."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from ccm_core import InputError
from ccm_core.internal import size_limits
from ccm_model._network import Agent

FileReader = Callable[[str, list[Agent]], str]
"""Gives the text of a reference file, from its name and the agents that follow it."""


def read_files(agents: Iterable[Agent], text_of: FileReader) -> dict[str, str]:
    readers, files, size = defaultdict[str, list[Agent]](list), {}, 0
    for agent in agents:
        if agent.reference.file is not None:
            readers[agent.reference.file].append(agent)
    for name, own in readers.items():
        try:
            files[name] = text_of(name, own)
            if (size := size + len(files[name])) > size_limits.ALL_CSV_BYTES:
                limit = size_limits.ALL_CSV_BYTES // 2**20
                raise InputError(f"the reference files together are over the limit of {limit} MiB")
        except InputError as error:
            raise InputError(f"{own[0].reference.place}: {error}") from None
    return files
