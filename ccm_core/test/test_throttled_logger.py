from ccm_core._io.throttled_logger import ThrottledLogger


def test_a_minute_of_flicker_takes_a_few_lines_and_its_end_is_told():
    chronicle = ThrottledLogger()
    conditions = ["ab"[step % 2] for step in range(1200)] + ["a"] * 100
    lines = [chronicle.line(text, text, step / 20) for step, text in enumerate(conditions)]
    assert lines[:2] == ["a", "b"]
    assert len(told := [line for line in lines if line]) <= 7
    assert told[-1].startswith("a (after ")


def test_news_is_told_at_once_amid_flicker_and_a_steady_condition_only_once():
    chronicle = ThrottledLogger()
    for step in range(50):
        chronicle.line(step % 2, "flicker", step / 20)
    assert chronicle.line("stopped", "stopped", 2.5).startswith("stopped")
    assert not any(chronicle.line("stopped", "stopped", now) for now in range(3, 100))
