"""The recorder node: writes the fleet's topics to a rosbag2 with MCAP storage."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from ccm_core import InputError
from ccm_core.internal import check_new_folder, endpoints
from ccm_core.internal.ros import CcmNode, message_type, qos, run_node
from ccm_model.internal import network_from
from ccm_station._ros.fleet_topics import sensor_topic
from ccm_station._settings import RecorderSettings

_DEPTH, _DRAIN_SECONDS = 1000, 2.0


def _type_store() -> Any:
    """The standard types, and ccm's from the definitions that are installed with ccm_msgs."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    import ccm_msgs

    folders = (prefix / "share/ccm_msgs/msg" for prefix in Path(ccm_msgs.__file__).parents)
    folder = next(folder for folder in folders if folder.is_dir())
    store, types = get_typestore(Stores.LATEST), dict[str, Any]()
    for file in folder.glob("*.msg"):
        types |= get_types_from_msg(file.read_text(encoding="utf-8"), f"ccm_msgs/msg/{file.stem}")
    store.register(types)
    return store


class RecorderNode(CcmNode[RecorderSettings]):
    def __init__(self) -> None:
        super().__init__("recorder", RecorderSettings, "/ccm")
        try:
            from rosbags.rosbag2 import StoragePlugin, Writer
        except ImportError:
            raise InputError("recording needs rosbags: pip install rosbags") from None
        network = network_from(self.settings.model, self.settings.design)
        check_new_folder(self.settings.bag)
        self._store = _type_store()
        self._writer = Writer(self.settings.bag, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._written = 0
        for topic in (endpoints.CLOCK, endpoints.DIAGNOSTICS):
            self._record(topic, "", topic.type)
        for name, agent in network.agents.items():
            for topic in (
                endpoints.METRIC,
                endpoints.REFERENCE,
                endpoints.STATE,
                endpoints.COMMAND,
            ):
                self._record(topic, name, topic.type)
            if agent.kind.type.drive:
                twist = (
                    endpoints.CMD_VEL if self.settings.stamped_twist else endpoints.BODY_VELOCITY
                )
                self._record(endpoints.CMD_VEL, name, twist.type)
        self._unheard = {
            endpoints.COMMAND.name(name): (sensor_topic(network, name), name)
            for name in network.agents
        }

    def _record(self, topic: endpoints.Endpoint, robot: str, kind: str) -> None:
        connection = self._writer.add_connection(topic.name(robot), kind, typestore=self._store)
        profile = qos(endpoints.LATCHED if topic is endpoints.METRIC else endpoints.LATEST, _DEPTH)
        self.create_subscription(
            message_type(kind),
            topic.name(robot),
            partial(self._write, connection),
            profile,
            raw=True,
        )

    def _write(self, connection: Any, data: bytes) -> None:
        self._writer.write(connection, time.time_ns(), data)
        self._written += 1
        # The simulator starts once the sensors have their listeners, so listen to a robot's only
        # when its controller is heard.
        if found := self._unheard.pop(connection.topic, None):
            sensor, robot = found
            self._record(sensor, robot, sensor.type)

    def finish(self) -> None:
        deadline, before = time.monotonic() + _DRAIN_SECONDS, -1
        while before < self._written and time.monotonic() < deadline:
            before = self._written
            self.executor.spin_once(0.05)
        self._writer.close()


def main() -> None:
    run_node(RecorderNode)
