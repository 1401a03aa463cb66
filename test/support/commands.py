"""Running the `ccm` command as a user does."""

import subprocess
import sys

CCM = (sys.executable, "-m", "ccm")


def ccm(*arguments, status=0, cwd=None, env=None, timeout=200):
    """Run it, and require this exit status and no traceback."""
    result = subprocess.run(
        [*CCM, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=env,
        timeout=timeout,
        check=False,
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result
