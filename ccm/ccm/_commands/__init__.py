"""One function for each command, which `_cli` looks up by name. Each imports only what it needs."""

# ruff: noqa: F401
from ccm._commands.designs import export, synthesize, verify
from ccm._commands.field import (
    change,
    doctor,
    policy,
    resume,
    robot,
    station,
    status,
    stop,
    test_drive,
)
from ccm._commands.models import expand, gazebo, new, rviz, schema
from ccm._commands.recordings import identify, report
from ccm._commands.runs import bases, demo, simulate
