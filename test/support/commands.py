"""Running the `ccm` command as a user does."""

import io
import os
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout

import psutil

from ccm import _cli

CCM = (sys.executable, "-m", "ccm")


def _checked(result, status):
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def ccm_process(*arguments, status=0, cwd=None, env=None, timeout=200):
    """Run it, and require this exit status and no traceback."""
    options = {"capture_output": True, "text": True, "cwd": cwd, "env": env, "timeout": timeout}
    return _checked(subprocess.run([*CCM, *map(str, arguments)], check=False, **options), status)


def survivors(processes):
    """Those that have not ended within 10 s."""
    _, alive = psutil.wait_procs(processes, timeout=10)
    return [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


def ccm(*arguments, status=0, cwd=None):
    """The same in this process, which saves a second or two. Not for commands that join ROS."""
    words, before, out, err = list(map(str, arguments)), os.getcwd(), io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings(record=True) as warned:
        os.chdir(cwd or before)
        try:
            code = _cli._run(words)
        except SystemExit as ending:
            code = ending.code
        finally:
            os.chdir(before)
    for warning in warned:
        if not issubclass(warning.category, DeprecationWarning | ResourceWarning):
            print(f"{warning.category.__name__}: {warning.message}", file=err)
    return _checked(
        subprocess.CompletedProcess(words, code, out.getvalue(), err.getvalue()), status
    )
