"""Every released name, argument, flag, message field and launch argument is still there."""

import pytest

from support.released import RELEASES, breaks, interface, recorded


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_program_written_against_a_release_finds_all_that_it_uses(release):
    assert breaks(recorded(release, "interface"), interface.survey()) == []


def test_the_first_release_is_recorded():
    assert "ffe72cd" in [release.name for release in RELEASES]


def released(design, duration=None, *, seed=0): ...
def extended(design=None, duration=None, extra=1, *, seed=0, more=2): ...
def renamed(design, seconds=None, *, seed=0): ...
def inserted(design, extra=1, duration=None, *, seed=0): ...
def reseeded(design, duration=None, *, seed=1): ...
def demanding(design, duration=None, *, seed=0, more): ...


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (extended, []),
        (renamed, ["duration: positional or keyword", "duration at 1", "duration = None"]),
        (inserted, ["duration at 1"]),
        (reseeded, ["seed = 0"]),
        (demanding, ["f now needs more"]),
    ],
)
def test_only_a_change_that_breaks_a_caller_is_a_break(later, expected):
    found = breaks({"f": interface.signature(released)}, {"f": interface.signature(later)})
    assert [line.removeprefix("f lost: ") for line in found] == expected


def test_a_removal_and_a_narrower_range_are_breaks():
    def accepting(low, high):
        return {"node": {"offers": [], "ranges": {"period": [low, high]}}}

    assert breaks(accepting(0, 1), accepting(0, 2)) == []
    assert breaks(accepting(0, 1), accepting(0.1, 1)) == ["node narrowed period"]
    assert breaks(accepting(0, 1), {}) == ["node is gone"]
