"""What a robot keeps on disk, so that it can restart with no synthesis node."""

import os
from collections.abc import Collection
from pathlib import Path

from ccm_core import InputError
from ccm_core.internal import Share, read_text, write_text
from ccm_node_controller._supervisor.machine import StopScope


class Storage:
    """A share file, and beside it a file that exists while the robot is stopped."""

    def __init__(self, share_file: str, agent: str, fleet: str = "") -> None:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        usual = home / "ccm" / f"{domain}{fleet}" / f"{agent}.json"
        self._is_off = share_file == "none"
        self._share = Path(share_file).expanduser() if share_file else usual
        self._stops = self._share.with_name(self._share.name + ".stopped")

    def load_share(self) -> Share | None:
        return None if self._is_off or not os.path.exists(self._share) else Share.load(self._share)

    def load_stops(self) -> set[StopScope]:
        """A file that is empty or damaged still means a stop."""
        if self._is_off or not os.path.exists(self._stops):
            return set()
        words = read_text(self._stops, 2**20).split() or [""]
        return {StopScope.FLEET if w == StopScope.FLEET.value else StopScope.ROBOT for w in words}

    def save_share(self, share: Share) -> None:
        if self._prepare():
            share.save(self._share)

    def save_stops(self, stops: Collection[str]) -> None:
        if self._prepare(remove=None if stops else self._stops) and stops:
            write_text(self._stops, " ".join(stops))

    def _prepare(self, remove: Path | None = None) -> bool:
        if self._is_off:
            return False
        try:
            self._share.parent.mkdir(parents=True, exist_ok=True)
            if remove:
                remove.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{self._share.parent}: cannot keep the share there: {error.strerror}"
            ) from None
        return True
