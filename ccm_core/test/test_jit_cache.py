import resource
import subprocess
import sys

import pytest

PROGRAM = """
import numba
from ccm_core.internal import cached_if_possible
def answer():
    return {}
print(cached_if_possible(numba.njit, answer)())
"""


@pytest.mark.slow
@pytest.mark.timed
def test_a_cache_with_no_room_stops_nothing_and_leaves_no_stale_code(tmp_path):
    def run(**options):
        command = [sys.executable, "-B", tmp_path / "program.py"]
        return subprocess.check_output(command, text=True, timeout=120, **options)

    def room_for_only_the_index():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    (tmp_path / "program.py").write_text(PROGRAM.format(1))
    assert run() == "1\n"
    index, code = (next(tmp_path.rglob(ending)) for ending in ("*.nbi", "*.nbc"))
    assert index.stat().st_size < 2000 < code.stat().st_size
    (tmp_path / "program.py").write_text(PROGRAM.format(22))
    assert [run(preexec_fn=room_for_only_the_index), run()] == ["22\n", "22\n"]
