"""Python libraries. Each is judged by importing what ccm imports of it."""

import re
import sys
from collections.abc import Iterator
from importlib import import_module, metadata
from typing import NamedTuple

from ccm._doctor.finding import NOTE, OK, PROBLEM, Finding


class Library(NamedTuple):
    name: str
    """Its name on PyPI."""
    module: str
    oldest: str = ""
    use: str = ""
    """The feature that needs it; empty if ccm cannot do without it."""


LIBRARIES = (
    Library("numpy", "numpy.linalg", "1.26"),
    Library("scipy", "scipy.linalg", "1.11"),
    Library("sympy", "sympy", "1.12"),
    Library("mpmath", "mpmath"),
    Library("lazy-loader", "lazy_loader", "0.3"),
    Library("threadpoolctl", "threadpoolctl"),
    Library("numba", "numba", "0.58"),
    Library("pyyaml", "yaml"),
    Library("matplotlib", "matplotlib", "3.6"),
    Library("cvxpy", "cvxpy", "1.6"),
    Library("clarabel", "clarabel", "0.11"),
    Library("gmpy2", "gmpy2", use="faster proofs"),
    Library("rosbags", "rosbags.rosbag2", "0.10.11", "bags"),
    Library("mcap", "mcap.reader", "1.5", "bags"),
    Library("zstandard", "zstandard", use="reading bags"),
    Library("mujoco", "mujoco", "3", "the MuJoCo backend"),
    Library("distributed", "distributed", use="--scheduler"),
)


def _numbers(version: str) -> list[int]:
    return [int(word) for word in re.findall(r"\d+", version)]


def _version(library: Library) -> str:
    """The version of the imported copy. One from a source tree or from apt may state none."""
    if stated := getattr(sys.modules[library.module.partition(".")[0]], "__version__", ""):
        return str(stated)
    try:
        return metadata.version(library.name)
    except metadata.PackageNotFoundError:
        return ""


def examine(library: Library) -> Finding:
    name, level = library.name, NOTE if library.use else PROBLEM
    need = f"needed only for {library.use}" if library.use else "ccm needs it"
    wanted = f'"{name}>={library.oldest}"' if library.oldest else name
    missing = Finding(level, name, f"missing; {need}", f"pip install {wanted}")
    try:
        # Any folder with the right name imports, as a namespace package with no file.
        if not getattr(import_module(library.module), "__file__", None):
            return missing
    except Exception as error:  # a library that was built for another NumPy raises anything
        own = (library.module, library.module.partition(".")[0])
        if isinstance(error, ModuleNotFoundError) and error.name in own:
            return missing
        cause = (str(error).strip() or type(error).__name__).splitlines()[0]
        state = f"installed, but does not import ({cause}); {need}"
        return Finding(level, name, state, f"pip install --force-reinstall {wanted}")
    version = _version(library)
    if version and _numbers(version) < _numbers(library.oldest):
        state = f"{version} is older than {library.oldest}; {need}"
        return Finding(level, name, state, f"pip install {wanted}")
    return Finding(OK, name, version or "installed")


def library_findings() -> Iterator[Finding]:
    found = [examine(library) for library in LIBRARIES]
    yield from found
    if any(finding.level == PROBLEM for finding in found):
        return
    from ccm_synthesis.internal import mosek_problem

    if (problem := mosek_problem()) is None:
        yield Finding(OK, "MOSEK", "licensed; `--solver mosek` picks it")
    else:
        fix = (
            "optional: pip install mosek, and put a licence in ~/mosek/mosek.lic "
            "or name it in MOSEKLM_LICENSE_FILE"
        )
        yield Finding(NOTE, "MOSEK", f"{problem}; Clarabel is the default solver", fix)
