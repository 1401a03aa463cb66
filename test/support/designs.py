"""Designs that are solved once for all of `run-groups`' processes."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


@cache
def _folder():
    if not (folder := os.environ.get("CCM_TEST_DESIGNS")):
        atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(prefix="ccm-designs-"))
    return Path(folder)


def solved_once(name, model, gain):
    """The path of the model's design. One name must always mean one model."""
    path = _folder() / f"{name}_{gain}.json"
    if not path.exists():  # a design is saved whole or not at all
        from ccm_synthesis import synthesize

        synthesize(model, gain=gain).save(path)
    return path
