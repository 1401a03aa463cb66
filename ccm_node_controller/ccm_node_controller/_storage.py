"""What a robot keeps on disk: its share, its stops and its place."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from ccm_core import InputError
from ccm_core.internal import (
    FLEET_WIDE,
    Field,
    Share,
    StopEntry,
    StopKind,
    new_source,
    read_stops,
    read_text,
    summary_of,
    write_text,
)
from ccm_node_controller._estimation.origin import Place, pose_distance
from ccm_node_controller._robot_stops import RobotMemory
from ccm_node_controller._supervisor.causes import Cause, Reason

_MOST_BYTES = 2**22  # in a file of stops
_SAVE_METRES = 0.01  # a smaller move is not saved


def _make_folder(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent}: cannot keep files there: {error.strerror}") from None


class Storage:
    def __init__(self, share_file: str, agent: str, fleet: str = "") -> None:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        domain = os.environ.get("ROS_DOMAIN_ID") or "0"
        usual = home / "ccm" / f"{domain}{fleet}" / f"{agent}.json"
        path = Path(share_file).expanduser() if share_file else usual
        self.share_path = None if share_file == "none" else path

    def load_share(self) -> Share | None:
        path = self.share_path
        return Share.load(path) if path and os.path.exists(path) else None

    def save_share(self, share: Share) -> None:
        if self.share_path:
            _make_folder(self.share_path)
            share.save(self.share_path)


def _read_memory(field: Field) -> RobotMemory:
    def reason(own: Field) -> Reason:
        return Reason(
            Cause.__members__.get(own["cause"].text(), Cause.POSE_JUMP), own["text"].text()
        )

    def place(own: Field) -> Place:
        poses = ([float(n.exact()) for n in own[key].elements(3)] for key in Place._fields[:3])
        origin, pose, given = map(tuple, poses)
        speed, is_over = float(own["speed"].exact()), own["is_run_over"].value is True
        return Place(origin, pose, given, speed, is_over, own["lost"].text())

    # A stop may be as new as the restart, so no resume from before that can end it.
    stops = tuple(stop._replace(age=0.0) for stop in read_stops(field["stops"]))
    return RobotMemory(
        stops, field["protective_stop"].unless_null(reason), field["place"].unless_null(place)
    )


def _as_json(memory: RobotMemory) -> str:
    stops, reason, place = memory
    return json.dumps(
        {
            "stops": [stop._asdict() for stop in stops],
            "protective_stop": reason and {"cause": reason.cause.name, "text": reason.text},
            "place": place and place._asdict(),
        }
    )


def _marks(memory: RobotMemory) -> set[str]:
    """The words of the file that marks a stop."""
    marks = {"fleet" if s.kind in FLEET_WIDE else "robot" for s in memory.stops if s.stands}
    return marks | ({"protective"} if memory.protective_stop else set())


class MemoryFile:
    """Beside the share: a `.memory` file, which a thread writes since a disk may be slow, and a
    `.stopped` file that exists during a stop. That is made at once, and needs no free space."""

    def __init__(self, share_path: Path | None, warn: Callable[[str], object]) -> None:
        self._is_off, self._warn = share_path is None, warn
        self._path, self._marker = (Path(f"{share_path}.{end}") for end in ("memory", "stopped"))
        self._queue: SimpleQueue[RobotMemory] = SimpleQueue()
        self._gist: object = None
        self._marks: set[str] | None = None
        self._pose: tuple[float, ...] = (0.0, 0.0, 0.0)
        self._has_failed = False
        if not self._is_off:
            Thread(target=self._write, daemon=True).start()

    def load(self) -> RobotMemory:
        """A file that is empty or damaged still means a stop."""
        memory, marks = RobotMemory(), set[str]()
        if self._is_off:
            return memory
        try:
            if os.path.exists(self._path):
                text = read_text(self._path, _MOST_BYTES)
                memory = _read_memory(Field.parse(text, str(self._path)))
            if os.path.exists(self._marker):
                words = read_text(self._marker, _MOST_BYTES).split()
                marks = set(words or _marks(memory) or ["robot"]) - _marks(memory)
        except InputError as error:
            self._warn(f"starts stopped, as it cannot read what it saved: {error}")
            marks = {"robot"}
        if "protective" in marks:
            memory = memory._replace(protective_stop=Cause.POSE_JUMP("it did before its restart"))
        kinds = {StopKind.FLEET if m == "fleet" else StopKind.ROBOT for m in marks - {"protective"}}
        owner = "someone, before a restart"
        more = (StopEntry(new_source(), kind, owner, 1) for kind in kinds)
        return memory._replace(stops=(*memory.stops, *more))

    def keep(self, memory: RobotMemory) -> None:
        """Save it if it has news."""
        if self._is_off:
            return
        if self._marks != (marks := _marks(memory)):
            self._marks = marks
            with suppress(InputError, OSError):  # the thread meets the same fault, and reports it
                _make_folder(self._marker)
                self._marker.write_text(" ".join(sorted(marks))) if marks else self._marker.unlink()
        stops, reason, place = memory
        gist = (
            summary_of(stops),
            reason and reason.cause,
            place and (place.origin, place.is_run_over, place.lost),
        )
        has_moved = place and pose_distance(place.pose, self._pose) > _SAVE_METRES
        if has_moved or self._has_failed or gist != self._gist:
            self._gist, self._pose = gist, place.pose if place else self._pose
            self._queue.put(memory)

    def _write(self) -> None:
        while True:
            memory = self._queue.get()
            if not self._queue.empty():
                continue
            try:
                _make_folder(self._path)
                write_text(self._path, _as_json(memory))
                self._has_failed = False
            except (InputError, OSError) as error:
                if not self._has_failed:
                    self._warn(f"a restart may lose this robot's place: {error}")
                self._has_failed = True
                # The old file's block needs no free space, and a torn file means a stop.
                with suppress(OSError), open(self._path, "r+", encoding="utf-8") as file:
                    file.write(_as_json(memory))
                    file.truncate()
