import os
import sys
import time

from ccm_core._interface.shared_memory import remove_half_made_ports


def word(value):
    return value.to_bytes(4, sys.byteorder) + bytes(60)


def test_only_ports_that_were_never_finished_are_removed(tmp_path):
    half_made = {"fastdds_port7000": b"", "fastdds_port7001": word(1), "fastrtps_port7411": word(0)}
    others = {"fastdds_port7002": word(2), "fastdds_port7002_el": b"", "fastdds_0123abcd": b""}
    for name, data in (half_made | others).items():
        (tmp_path / name).write_bytes(data)
        os.utime(tmp_path / name, (0, 0))
    remove_half_made_ports(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == others.keys()


def test_a_port_that_is_being_made_is_given_time(tmp_path, monkeypatch):
    (port := tmp_path / "fastdds_port7000").write_bytes(word(1))
    monkeypatch.setattr(time, "sleep", lambda seconds: seconds > 0 and port.write_bytes(word(2)))
    remove_half_made_ports(tmp_path)
    assert port.exists()
