import itertools

import pytest

from ccm_core import InputError
from ccm_core._interface.stops import StopEntry, StopKind, StopLedger, reported_stops, stops_as_json


def ledger(*entries, clock=lambda: 0.0):
    made = StopLedger(clock)
    for entry in entries:
        made.merge([entry])
    return made


def owners(stops):
    return sorted(stop.owner for stop in stops)


def test_a_resume_ends_the_stops_that_it_names_in_any_order_and_no_later_one():
    first = StopEntry("a", StopKind.FLEET, "Ann", made=1)
    other = StopEntry("b", StopKind.FLEET, "Bob", made=1)
    resume = [first._replace(ended=1), other._replace(ended=1)]
    for order in itertools.permutations([first, other, *resume, first._replace(made=2)]):
        assert owners(ledger(*order, *order[:2]).standing()) == ["Ann"]


@pytest.mark.parametrize(("words", "stands"), [("TF", 0), ("FT", 1), ("TFT", 1), ("TTFF", 0)])
def test_a_publishers_last_word_counts_whenever_it_arrives(words, stands):
    for order in itertools.permutations(enumerate(words, 1)):
        own = ledger()
        for number, word in (*order, *order):
            own.hear_publisher("box", number, word == "T")
            own.hear_publisher("another", 100 + number, False)
        assert len(own.standing()) == stands


def test_a_publisher_that_was_given_up_for_gone_and_comes_back_stops_the_robot_again():
    own = ledger()
    own.hear_publisher("box", 7, True)
    own.end(own.standing())
    assert not own.standing()
    own.hear_publisher("box", 7, True)
    assert own.standing()
    own.hear_publisher("box", 8, False)
    assert not own.standing()


def test_a_stop_is_older_than_a_resume_only_if_its_age_shows_that_whatever_the_clocks():
    time = 0.0
    robot, console = ledger(clock=lambda: time - 5e8), ledger(clock=lambda: time + 40)
    robot.make("a", StopKind.FLEET, "before")
    time = 3.0
    robot.make("b", StopKind.FLEET, "after")
    time = 4.0
    report = stops_as_json(robot.standing())
    time = 4.5
    console.merge(reported_stops(report))
    assert owners(console.made_by(40 + 2.0)) == ["before"]


def test_standing_stops_are_never_forgotten_and_ended_ones_are():
    ended = (StopEntry(str(k), StopKind.FLEET, "", 1, 1) for k in range(1000))
    own = ledger(StopEntry("a", StopKind.FLEET, "Ann", 1), *ended)
    assert owners(own.standing()) == ["Ann"]
    assert len(own.entries()) < 300


def test_a_robots_report_ends_no_stop():
    assert reported_stops(stops_as_json([StopEntry("a", StopKind.FLEET, "", 1, 9)]))[0].stands
    with pytest.raises(InputError, match=r"0\.kind: expected a kind of stop"):
        reported_stops('[{"kind": "other"}]')
