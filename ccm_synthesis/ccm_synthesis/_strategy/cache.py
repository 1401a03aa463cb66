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
from ccm_core import CcmError, Design, InputError
from ccm_core.internal import DesignData, cache_folder, content_of
from ccm_model.internal import Network
from ccm_proof.internal import member_of, reads_neighbours
from ccm_synthesis._content import aspects_of
from ccm_synthesis._strategy.request import SearchRequest

_MAX_ENTRIES = 1000  # the least recently used are removed
_MAX_KINDS = 200  # in a group that is remembered


@cache
def _release() -> bytes:
    """A digest of the code that finds designs, so that a better release solves again."""
    folders = (Path(package.__path__[0]) for package in (ccm_model, ccm_proof, ccm_synthesis))
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()


def _folder() -> Path:
    return Path(os.environ.get("CCM_CACHE") or cache_folder() / "designs")


def _path(network: Network, request: SearchRequest) -> Path:
    if len(network.kinds) > _MAX_KINDS:
        raise InputError("describing so many kinds takes longer than a search")
    kinds = {kind: k for k, kind in enumerate(network.kinds)}
    agents = (
        network.agents.values()
        if network.has_consensus or any(map(reads_neighbours, kinds))
        else ()
    )
    graph = [(a.name, kinds[a.kind], a.neighbours, a.links, a.agrees) for a in agents]
    text = repr(([aspects_of(kind) for kind in kinds], graph, request.options, request.rate))
    return _folder() / f"{hashlib.sha256(_release() + text.encode()).hexdigest()[:32]}.json"


def recalled(network: Network, request: SearchRequest) -> DesignData | None:
    """The design that was found for these kinds and options, with this network's agents."""
    with suppress(CcmError, OSError, RuntimeError):
        content = content_of(Design.load(path := _path(network, request)))
        path.touch()
        first, members = next(iter(content.members.values())), {}
        for name, agent in network.agents.items():
            was = content.members.get(name, first)
            members[name] = member_of(
                agent, was.law, was.parameters, was.relayed, was.amplification
            )
        return replace(content, members=members)
    return None


def remember(content: DesignData, network: Network, request: SearchRequest) -> None:
    """The cache only saves time, so a failure to write it is no error."""
    with suppress(CcmError, OSError, RuntimeError):
        _folder().mkdir(parents=True, exist_ok=True)
        Design(replace(content, model_text="", model_files={})).save(_path(network, request))
        for old in sorted(_folder().glob("*.json"), key=os.path.getmtime)[:-_MAX_ENTRIES]:
            old.unlink()
