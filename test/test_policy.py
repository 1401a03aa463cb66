"""The SROS 2 policy, against what the live nodes use. DDS matches its names as fnmatch does."""

from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest

from ccm._fleet.process import Process
from ccm_core.internal import endpoints
from support.commands import CCM, ccm

pytestmark = pytest.mark.timed

ROBOTS = ("robot1", "robot2", "robot3")
QUERIES = {
    "publish": "publisher",
    "subscribe": "subscriber",
    "reply": "service",
    "request": "client",
}


def permission(file, *arguments):
    ccm("policy", *arguments, "-o", file)
    policy = ElementTree.parse(file)

    def is_allowed(enclave, verb, name):
        if "/_action/" in name:
            verb = "execute" if verb in ("publish", "reply") else "call"
            name = name.partition("/_action/")[0]
        path = f"enclaves/enclave[@path='{enclave}']/profiles/profile/*[@{verb}='ALLOW']/*"
        return any(fnmatchcase(name, rule.text) for rule in policy.findall(path))

    return is_allowed


def in_use(observer):
    return {
        (namespace, verb, name)
        for node, namespace in observer.get_node_names_and_namespaces()
        if node != observer.get_name()
        for verb, role in QUERIES.items()
        for name, _ in getattr(observer, f"get_{role}_names_and_types_by_node")(node, namespace)
    }


def test_each_machine_may_do_all_that_its_nodes_do_and_no_robot_commands_another(graph, saved):
    options = {"backend": "hardware", "namespace": "north", "record": str(graph.folder / "bag")}
    graph.start(*graph.processes(design=str(saved("diff_drive")), **options))
    graph.start(Process("status", (*CCM, "status", "--watch", "--namespace", "north")))
    last = {
        ("/north/ccm", "reply", "/north/ccm/synthesize/_action/send_goal"),
        *(("/north/ccm", "publish", f"/north/{robot}/reference") for robot in ROBOTS),
        *(("/north/ccm", "subscribe", f"/north/{robot}/odom") for robot in ROBOTS),
        *((f"/north/{robot}", "publish", f"/north/{robot}/cmd_vel") for robot in ROBOTS),
        ("/north/robot2", "subscribe", "/north/robot1/state"),
    }
    graph.until(lambda: "robot3 " in graph.log() and last <= in_use(graph.node))
    is_allowed = permission(graph.folder / "policy.xml", "diff_drive", "--namespace", "north")
    used = in_use(graph.node)
    assert {"/rosout", "/parameter_events"} <= {name for _, _, name in used}
    assert {use for use in used if not is_allowed(*use)} == set()

    for service in endpoints.SERVICES:
        name = service.name("robot2", "/north")
        assert is_allowed("/north/ccm", "request", name)
        assert not any(is_allowed("/north/robot1", verb, name) for verb in ("request", "reply"))
    for topic in (endpoints.HALT, endpoints.RELEASE):
        assert is_allowed("/north/ccm", "publish", topic.name(fleet="/north"))
    others = {topic.name("robot2", "/north") for topic in endpoints.TOPICS}
    others |= {"/north/robot1/metric", "/north/robot1/reference", "/south/robot1/cmd_vel"}
    allowed = {name for name in others if is_allowed("/north/robot1", "publish", name)}
    assert allowed == {"/north/diagnostics", "/north/ccm/station_echo"}
