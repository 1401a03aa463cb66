from ccm._fleet.table import Report, printable, status_table


def test_the_table_has_every_robot_in_order_and_names_the_silent():
    values = {"mode": "tracking", "proved": "true", "position_error": "0.0042", "energy": "nan"}
    reports = {"robot10": Report(99.5, "", values), "robot2": Report(90.0, "", values)}
    rows = [
        line.split() for line in status_table({"robot1", *reports}, reports, 100.0).splitlines()
    ]
    assert [row[:2] for row in rows[1:]] == [
        ["robot1", "silent"],
        ["robot2", "silent"],
        ["robot10", "tracking"],
    ]
    assert rows[2][-3:] == ["10", "s", "ago"]
    assert rows[3][2:5] == ["yes", "4.2", "-"]


def test_text_from_the_network_cannot_steer_the_terminal():
    assert printable("é\x1b[2J\n") == "é?[2J?"
