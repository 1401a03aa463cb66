import pytest

from ccm_node_controller._estimation.stamp_filter import DROPPED, FRESH, REPEAT, StampFilter


def offer(stream, sent, arrived):
    return stream.offer(round(sent * 1e9), arrived, timeout=0.25)


@pytest.mark.parametrize("skew", [-600, 0, 600])
def test_skew_changes_nothing(skew):
    stream = StampFilter()
    times = [
        (1000 + skew + sent, 1000 + arrived)
        for sent, arrived in [
            (0, 0.01),
            (0.1, 0.11),
            (0.1, 0.12),
            (0.05, 0.13),
            (0.2, 0.9),
            (0.9, 1.0),
        ]
    ]
    assert [offer(stream, *pair) for pair in times] == [
        FRESH,
        FRESH,
        REPEAT,
        DROPPED,
        DROPPED,
        FRESH,
    ]
    assert stream.age(1001.0) == pytest.approx(0.09, abs=0.002)


def test_a_backlog_that_arrives_in_a_burst_is_dropped():
    stream = StampFilter()
    offer(stream, 10, 10)
    assert {offer(stream, 10 + k / 100, 15 + k * 1e-4) for k in range(1, 400)} == {DROPPED}
    assert offer(stream, 15.05, 15.05) == FRESH


@pytest.mark.parametrize("jump", [-300, -0.5, 300])
def test_a_sender_whose_clock_jumps_is_believed_again_by_its_third_message(jump):
    stream = StampFilter()
    offer(stream, 1000, 5)
    verdicts = [offer(stream, 1000 + jump + k / 100, 5 + k / 100) for k in range(1, 6)]
    assert verdicts[2:] == [FRESH] * 3
    assert stream.age(5.05) < 0.01


def test_one_stamp_from_the_far_future_does_not_shut_a_sender_out():
    stream = StampFilter()
    offer(stream, 1e9, 5)
    assert [offer(stream, 7 + k / 100, 5 + k / 100) for k in range(1, 5)][-1] == FRESH


def test_clocks_that_drift_apart_stay_fresh():
    stream = StampFilter()
    assert {offer(stream, 1 + k * 0.9999, k) for k in range(20_000)} == {FRESH}


def test_messages_with_no_stamp_are_aged_by_their_arrival():
    stream = StampFilter()
    assert [offer(stream, 0, now) for now in (1, 2, 30)] == [FRESH] * 3
    assert stream.age(30.5) == 0.5


def test_a_wait_at_stamp_zero_does_not_make_the_stamps_after_it_late():
    stream = StampFilter()
    for sent, arrived in [(0, 5), (0, 5.05), (0.02, 5.25), (0.04, 5.27)]:
        assert offer(stream, sent, arrived) == FRESH
    assert stream.age(5.27) < 0.001
