"""The designs of uncoupled groups, kept on disk so that a changed fleet solves only what changed.

An entry is only a candidate: it is checked again before it is used.
"""

import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import ccm_model
import ccm_proof
import ccm_synthesis
from ccm_core import CcmError, Design
from ccm_core.internal import DesignData, cache_folder, content_of
from ccm_model.internal import Network
from ccm_proof.internal import reads_neighbours
from ccm_synthesis._content import aspects_of, members_of
from ccm_synthesis._strategy.request import SearchRequest

_MAX_ENTRIES = 1000  # the least recently used are removed


@cache
def _release() -> bytes:
    """A digest of the code that finds designs, so that a better release solves again."""
    folders = (Path(package.__path__[0]) for package in (ccm_model, ccm_proof, ccm_synthesis))
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()


def _folder() -> Path:
    return Path(os.environ.get("CCM_CACHE") or cache_folder() / "designs")


def _path(network: Network, request: SearchRequest) -> Path:
    kinds = {kind: k for k, kind in enumerate(network.kinds)}
    agents = network.agents.values() if any(map(reads_neighbours, kinds)) else ()
    graph = [(agent.name, kinds[agent.kind], agent.neighbours) for agent in agents]
    text = repr(([aspects_of(kind) for kind in kinds], graph, request.options, request.rate))
    return _folder() / f"{hashlib.sha256(_release() + text.encode()).hexdigest()[:32]}.json"


def recalled(network: Network, request: SearchRequest) -> DesignData | None:
    """The design that was found for these kinds and options, with this network's agents."""
    with suppress(CcmError, OSError, RuntimeError):
        content = content_of(Design.load(path := _path(network, request)))
        path.touch()
        law_of = {name: getattr(content.members.get(name), "law", 0) for name in network.agents}
        return replace(content, members=members_of(network, law_of))
    return None


def remember(content: DesignData, network: Network, request: SearchRequest) -> None:
    """The cache only saves time, so a failure to write it is no error."""
    with suppress(CcmError, OSError, RuntimeError):
        _folder().mkdir(parents=True, exist_ok=True)
        Design(replace(content, model_text="", model_files={})).save(_path(network, request))
        for old in sorted(_folder().glob("*.json"), key=os.path.getmtime)[:-_MAX_ENTRIES]:
            old.unlink()
