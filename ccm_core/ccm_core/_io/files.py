"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ccm_core._errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNDECODABLE = "\N{REPLACEMENT CHARACTER}"
PICTURE_ENDINGS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def read_text(path: PathLike, most_bytes: int) -> str:
    """Read UTF-8, UTF-16 or UTF-32 text with any line ending.

    Bytes of a legacy code page become `UNDECODABLE`: harmless in a comment, and refused by
    the readers anywhere else, since the code page cannot be known.
    """
    too_large = InputError(f"{path}: the file is over the limit of {most_bytes // 2**20} MiB")
    try:
        with open(path, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > most_bytes:
                raise too_large
            data = file.read(size + 1)
            if len(data) > size:  # a pipe states no size
                data += file.read(most_bytes - size)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    if len(data) > most_bytes:
        raise too_large
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def check_writable(path: PathLike) -> None:
    """Refuse an output path before the work that would fill it."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"{path}: cannot write the file: it is a folder")
    if not target.parent.is_dir() and not os.path.exists(path):
        raise InputError(f"{path}: cannot write the file: there is no folder {target.parent}")
    if not os.access(path if _is_stream(path) else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot write the file: permission denied")


def check_ending(path: PathLike, endings: tuple[str, ...]) -> None:
    if Path(path).suffix.lower() not in endings:
        raise InputError(f"{path}: the file's name must end in one of {', '.join(endings)}")


def check_new_folder(path: PathLike) -> None:
    if os.path.lexists(Path(path)):
        raise InputError(f"{Path(path)}: it exists; name a new folder")
    check_writable(path)


def _is_stream(path: PathLike) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` in one step if the block succeeds."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".ccm-{secrets.token_hex(6)}{target.suffix}")
    try:
        if _is_stream(path):
            yield Path(path)
            return
        yield scratch
        with open(scratch, "rb") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(stat.S_IMODE(target.stat().st_mode))
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}") from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def cache_folder() -> Path:
    """Where ccm keeps, for this user, what it can make again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ccm"
