"""Loads MuJoCo, which is an optional dependency."""

import os
from typing import Any

from ccm_core import InputError


def load_mujoco() -> Any:
    os.environ.setdefault("MUJOCO_GL", "disable")
    try:
        import mujoco
    except ImportError:
        raise InputError("the MuJoCo backend needs its extra: pip install mujoco") from None
    return mujoco
