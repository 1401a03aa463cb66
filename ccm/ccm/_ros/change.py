"""`ccm change`."""

from typing import Any

from ccm._fleet.table import printable
from ccm._ros.call import Call
from ccm._ros.console import Console
from ccm_core import InputError, NoCertificateError, RunError
from ccm_core.internal import endpoints
from ccm_core.internal.ros import message_type, qos
from ccm_model.internal import Network, parse_with_files


def running_model(console: Console) -> Network:
    """That of the design which the station serves."""
    topic, heard = endpoints.DESIGN, list[Any]()
    name = topic.name(fleet=console.fleet)
    console.node.create_subscription(
        message_type(topic.type), name, heard.append, qos(topic.delivery)
    )
    console.wait(lambda: heard)
    if not heard:
        raise console.no_fleet("station")
    files = dict(zip(heard[-1].file_names, heard[-1].file_texts, strict=False))
    return parse_with_files(heard[-1].model, "the running model", files)


def _can_reply(console: Console, client: Any) -> bool:
    """Asks with a file that has no text, which the station refuses at once and to no effect."""
    probe = Call(client, client.srv_type.Request(file_names=[""]), is_safe_to_repeat=True)

    def is_answered() -> bool:
        probe.send_if_due()
        return probe.is_answered

    console.wait(is_answered)
    return probe.is_answered


def change_model(console: Console, network: Network) -> None:
    """The fleet runs on with its old design until the new one is proved."""
    fleet, service = console.fleet, endpoints.SYNTHESIZE
    client = console.node.create_client(message_type(service.type), service.name(fleet=fleet))
    if not _can_reply(console, client):
        raise console.no_fleet("station")
    files = {"file_names": list(network.files), "file_texts": list(network.files.values())}
    answer = client.call_async(client.srv_type.Request(model=network.text, **files))
    while not answer.done() and client.service_is_ready():
        console.wait(answer.done)
    if not answer.done():
        raise RunError("the station went away before it answered")
    result = answer.result()
    message = "\n".join(map(printable, result.message.splitlines()))
    if not result.certified:
        kind = InputError if result.reason == "bad_input" else NoCertificateError
        raise kind(f"{message}\nthe fleet keeps its design")
    print(message)
    print(
        "unless the model means the same, the robots halt and change over; "
        "one that joins from afar needs `ccm resume`"
    )
