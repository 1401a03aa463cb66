import time

import pytest

from ccm_core.internal import StopEntry, StopKind, StopLedger
from ccm_node_controller._estimation.origin import Place
from ccm_node_controller._robot_stops import RobotMemory
from ccm_node_controller._storage import MemoryFile
from ccm_node_controller._supervisor.causes import Cause

STOP = StopEntry("a", StopKind.PUBLISHER, "/box", made=3)
PLACE = Place((1.0, 2.0, 0.5), (0.3, 0.0, 0.1), (0.0, 0.0, 0.0), 0.2, False, "it veered")


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def loaded(folder, warn=pytest.fail):
    return MemoryFile(folder / "robot1.json", warn).load()


def test_stops_and_the_place_come_back_and_an_ended_stop_leaves_no_mark(tmp_path):
    file, reason = MemoryFile(tmp_path / "robot1.json", pytest.fail), Cause.FACING_AWAY(120)
    file.keep(RobotMemory((STOP,), reason, PLACE))
    assert loaded(tmp_path).stops[0].stands  # at once
    until((tmp_path / "robot1.json.memory").exists)
    (stop,), *rest = loaded(tmp_path)
    assert (stop[:5], rest) == (STOP[:5], [reason, PLACE])
    file.keep(RobotMemory((STOP._replace(ended=3),)))
    until(lambda: not loaded(tmp_path).stops[0].stands)
    assert [path.name for path in tmp_path.iterdir()] == ["robot1.json.memory"]


@pytest.mark.parametrize(
    ("words", "kinds"),
    [
        ("fleet", ["fleet"]),
        ("fleet robot", ["fleet", "robot"]),
        ("", ["robot"]),
        ("\0?", ["robot"]),
    ],
)
def test_a_stop_file_alone_means_a_stop_whatever_it_says(tmp_path, words, kinds):
    (tmp_path / "robot1.json.stopped").write_text(words)
    assert sorted(stop.kind for stop in loaded(tmp_path).stops if stop.stands) == kinds


@pytest.mark.parametrize("text", ["", "[]", '{"stops": [], "protective_stop": null, "place": 1}'])
def test_a_damaged_memory_means_a_stop(tmp_path, text):
    (tmp_path / "robot1.json.memory").write_text(text)
    warnings = []
    assert loaded(tmp_path, warnings.append).stops[0].stands
    assert "robot1.json.memory" in warnings[0]


def test_a_folder_that_cannot_be_written_is_reported_once_and_tried_again(tmp_path):
    (folder := tmp_path / "home").touch()
    warnings = []
    file, memory = MemoryFile(folder / "robot1.json", warnings.append), RobotMemory(place=PLACE)
    until(lambda: file.keep(memory) or warnings)
    for _ in range(5):
        file.keep(memory)
        time.sleep(0.005)
    folder.unlink()
    until(lambda: file.keep(memory) or loaded(folder).place)
    assert len(warnings) == 1


@pytest.mark.parametrize("has_memory", [True, False])
def test_a_restart_does_not_make_a_stop_older_than_an_earlier_resume(tmp_path, has_memory):
    MemoryFile(tmp_path / "robot1.json", pytest.fail).keep(RobotMemory((STOP._replace(age=1),)))
    until((memory := tmp_path / "robot1.json.memory").exists)
    if not has_memory:
        memory.unlink()
    station = StopLedger(lambda: 100.0)
    station.merge(loaded(tmp_path).stops)
    assert not station.made_by(98.0)
    assert station.made_by(100.0)
