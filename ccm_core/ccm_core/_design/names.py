"""The rule for the names of agents and fleets, which become ROS namespaces."""

import re

from ccm_core._errors import InputError, shorten

_ROS_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
_RESERVED = ("ccm",)
_MAX_LENGTH = 100  # characters


def agent_name_problem(name: str) -> str | None:
    """Why `name` cannot name an agent, or None if it can."""
    if name in _RESERVED:
        return f"'{name}' is ccm's own ROS namespace"
    if len(name) > _MAX_LENGTH or not _ROS_TOKEN.fullmatch(name):
        return (
            "ROS forbids it as a namespace: start with an ASCII letter, then use letters, "
            f"digits and single inner underscores, {_MAX_LENGTH} characters at most"
        )
    return None


def fleet_namespace(text: str) -> str:
    """The prefix of a fleet's topics: /north for `north`, and empty for no namespace."""
    tokens = text.strip("/").split("/") if text.strip("/") else []
    for token in tokens:
        if problem := agent_name_problem(token):
            raise InputError(f"{shorten(text)} cannot name a fleet: {problem}")
    return "".join(f"/{token}" for token in tokens)


def topic_problem(name: str) -> str:
    """Why ROS would refuse `name` as a topic's name; empty if it is valid."""
    if re.fullmatch(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII) and len(name) < 200:
        return ""
    return f"{shorten(name)} is no topic's name, such as /robot1/odom"
