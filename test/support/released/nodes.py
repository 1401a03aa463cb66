"""The topics, services and parameters of live nodes, each started as `ros2 run` starts it."""

import math
import re
import sys

from rclpy.parameter import parameter_value_to_python

from ccm._fleet.process import Process
from support.released import ROOT
from support.released.interface import executables

_RUN = (
    "import sys; from importlib.metadata import EntryPoint; "
    "EntryPoint('', sys.argv.pop(1), '').load()()"
)
_BUILT_IN = re.compile(r"/rosout|parameter|type_description|use_sim_time")
# Each is a package, an executable, its node, and the saved design that it gets.
CASES = (
    "ccm_node_controller controller /robot1/controller three_agent",
    "ccm_node_controller controller /robot1/controller diff_drive",
    "ccm_synthesis synthesis /ccm/synthesis three_agent",
    "ccm_sim simulator /ccm/simulator three_agent",
    "ccm_sim simulator /ccm/simulator diff_drive",
    "ccm_sim bases /ccm/bases diff_drive",
    "ccm_sim reference /ccm/reference diff_drive",
    "ccm_sim recorder /ccm/recorder diff_drive",
    "ccm_station reference /ccm/reference diff_drive",
    "ccm_station recorder /ccm/recorder diff_drive",
)


def ros2_run(package, executable, **parameters):
    words = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
    words += ["-r", "__ns:=/robot1"] * (executable == "controller")
    target = executables()[package, executable]
    return Process(executable, (sys.executable, "-c", _RUN, target, "--ros-args", *words))


class LiveNode:
    def __init__(self, graph, case):
        package, executable, self._path, design = case.split()
        given = {"design": ROOT / "test" / "data" / f"{design}.json"}
        given |= {"bag": graph.folder / "bag"} if executable == "recorder" else {}
        given |= {"mirror": "true"} if executable == "simulator" else {}
        graph.start(ros2_run(package, executable, **given))
        self._graph = graph
        # A node answers only once it spins, and by then it has declared everything.
        self._parameters, self._ranges = self._read_parameters(given)

    def _ask(self, service, kind, **fields):
        name, kind = f"{self._path}/{service}", f"rcl_interfaces/srv/{kind}"
        return self._graph.result(self._graph.request(name, kind, **fields))

    def _read_parameters(self, given):
        listed = self._ask("list_parameters", "ListParameters").result.names
        names, offers, ranges = [name for name in listed if not _BUILT_IN.search(name)], [], {}
        for about in self._ask(
            "describe_parameters", "DescribeParameters", names=names
        ).descriptors:
            name = about.name
            values = self._ask("get_parameters", "GetParameters", names=[name]).values
            value = parameter_value_to_python(values[0]) if values else None
            offers.append(f"parameter {name}" + f" = {value!r}" * (name not in given))
            offers += [f"parameter {name} can be changed"] * (not about.read_only)
            choices = filter(None, about.additional_constraints.split(", "))
            offers += [f"parameter {name} may be {choice}" for choice in choices]
            if type(value) in (int, float):
                ends = [
                    (r.from_value, r.to_value)
                    for r in (*about.floating_point_range, *about.integer_range)
                ]
                ranges[name] = ends[0] if ends else (-math.inf, math.inf)
        return offers, ranges

    def _endpoints(self):
        observer, (namespace, name) = self._graph.node, self._path.rsplit("/", 1)
        for topic, _ in observer.get_topic_names_and_types():
            for verb, ends in (
                ("publishes", observer.get_publishers_info_by_topic(topic)),
                ("reads", observer.get_subscriptions_info_by_topic(topic)),
            ):
                for end in ends:
                    if (end.node_namespace, end.node_name) == (namespace, name):
                        qos = (
                            f"{end.qos_profile.reliability.name}, {end.qos_profile.durability.name}"
                        )
                        yield f"{verb} {topic}: {end.topic_type}, {qos.lower()}"
        if (name, namespace) in observer.get_node_names_and_namespaces():
            for service, kinds in observer.get_service_names_and_types_by_node(name, namespace):
                yield f"serves {service}: {kinds[0]}"

    def survey(self):
        """What discovery has shown so far."""
        endpoints = sorted({line for line in self._endpoints() if not _BUILT_IN.search(line)})
        return {"offers": endpoints + self._parameters, "ranges": self._ranges}
