"""What killed processes leave in Fast DDS's shared memory, and how a node starts despite it."""

import re
import resource
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FOLDER = Path("/dev/shm")  # Linux's shared memory
_PORT = re.compile(r"fast(dds|rtps)_port\d+")  # the file of a port; the second is Fast DDS 2's
_INITIALISED = 2  # Boost.Interprocess's first word of a segment, once the segment is made
_MAKING_SECONDS = 2.0  # after which Fast DDS itself takes the maker of a port for dead
_SEGMENT_BYTES = 2**20  # twice what each process takes for its messages


def _is_half_made(port: Path) -> bool:
    with open(port, "rb", buffering=0) as file:
        return int.from_bytes(file.read(4), sys.byteorder) < _INITIALISED


def remove_half_made_ports(folder: Path = _FOLDER) -> None:
    """Fast DDS waits for ever to open a port whose maker was killed before it had finished."""
    for port in folder.glob("fast*_port*"):
        with suppress(OSError):
            if _PORT.fullmatch(port.name) and _is_half_made(port):
                made = port.stat()
                time.sleep(_MAKING_SECONDS - min(abs(time.time() - made.st_mtime), _MAKING_SECONDS))
                if _is_half_made(port) and port.stat().st_ino == made.st_ino:
                    port.unlink()


@contextmanager
def sparing_full_shared_memory() -> Iterator[None]:
    """With no room for its segment, Fast DDS dies silently of SIGBUS.

    If it is refused the file instead, it goes on by UDP.
    """
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    memory = shutil.disk_usage(_FOLDER) if _FOLDER.is_dir() else None
    if memory and memory.total and memory.free < _SEGMENT_BYTES:
        print(f"warning: {_FOLDER} is full, so only UDP is used", file=sys.stderr)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
