"""Hosts in network namespaces of their own, joined by a bridge in yet another."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

# Shared memory would carry messages past the network, so each host but the first,
# which may run several processes, gets its own.
_PRIVATE_MEMORY = (
    "unshare",
    "--mount",
    "sh",
    "-c",
    'mount -t tmpfs none /dev/shm && exec "$@"',
    "sh",
)


def _ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True, timeout=20)


class Hosts:
    """Nothing here touches the machine's own network. Raises OSError where it is not permitted."""

    def __init__(self, names):
        self._names, self._made = names, []

    def _namespace(self, name):
        return f"ccm{os.getpid()}{name}"

    def _add(self, name):
        _ip("netns", "add", self._namespace(name))
        self._made.append(self._namespace(name))
        return self._made[-1]

    def __enter__(self):
        if not all(map(shutil.which, ("ip", "nft", "unshare"))):
            raise OSError("iproute2, nftables or unshare is missing")
        try:
            switch = self._add("switch")
            _ip("-n", switch, "link", "add", "hub", "up", "type", "bridge", "mcast_snooping", "0")
            for index, name in enumerate(self._names, 1):
                host = self._add(name)
                _ip(
                    "-n",
                    switch,
                    "link",
                    "add",
                    f"port{index}",
                    "up",
                    "master",
                    "hub",
                    "type",
                    "veth",
                    "peer",
                    "name",
                    "wifi",
                    "netns",
                    host,
                )
                _ip("-n", host, "address", "add", f"10.77.0.{index}/24", "dev", "wifi")
                for device in ("lo", "wifi"):
                    _ip("-n", host, "link", "set", device, "up")
                _ip("-n", host, "route", "add", "224.0.0.0/4", "dev", "wifi")
                self.lose(name, 0)
            subprocess.run(
                [*self.prefix(self._names[-1]), "true"], check=True, capture_output=True, timeout=20
            )
        except subprocess.CalledProcessError as error:
            self.__exit__()
            raise OSError(error.stderr.decode().strip()) from None
        return self

    def __exit__(self, *_):
        for namespace in self._made:
            _ip("netns", "delete", namespace)

    def prefix(self, name):
        return (
            "ip",
            "netns",
            "exec",
            self._namespace(name),
            "env",
            "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
            *(_PRIVATE_MEMORY if name != self._names[0] else ()),
        )

    def lose(self, name, percent):
        """Drop this share of the packets that reach a host; at 100, of those that leave it too."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        leaving = 'oifname "wifi" drop;' if percent == 100 else ""
        rules = f"""flush ruleset
        table inet faults {{
          chain arriving {{ type filter hook input priority 0; iifname "wifi" {chance} drop; }}
          chain leaving {{ type filter hook output priority 0; {leaving} }}
        }}"""
        self._filter(name, rules)

    def hide_readers_from(self, name):
        """Drop the announcements of other hosts' readers, until the next `lose`."""
        # An RTPS DATA submessage from the writer that makes them, wherever it stands in the packet.
        drops = (
            f"@th,{8 * byte},32 0x00001000 @th,{8 * (byte + 8)},32 0x000004c2 drop;"
            for byte in range(32, 120, 4)
        )
        arriving = " ".join(f'iifname "wifi" meta l4proto udp {drop}' for drop in drops)
        chain = f"chain hiding {{ type filter hook input priority 0; {arriving} }}"
        self._filter(name, f"table inet faults {{\n{chain}\n}}")

    def _filter(self, name, rules):
        command = ["ip", "netns", "exec", self._namespace(name), "nft", "-f", "-"]
        subprocess.run(command, input=rules.encode(), check=True, capture_output=True, timeout=20)


@contextmanager
def hosts_or_skip(*names):
    with ExitStack() as stack:
        try:
            hosts = stack.enter_context(Hosts(names))
        except OSError as error:
            pytest.skip(f"network namespaces are not permitted here: {error}")
        yield hosts
