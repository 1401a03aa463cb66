"""Advice after a refusal. Each piece is text for the model or a flag, and was proved as that text.

A trial edits the model's file, reads it again, and runs the same search as the user would. So the
user who takes the advice gets the design that the trial found.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

from ccm_core import CcmError, NoCertificateError
from ccm_model.internal import (
    DOWN,
    SHORTEST_PERIOD,
    Network,
    Timing,
    parse_with_files,
    read_document,
    round_decimal,
)
from ccm_proof.internal import subnetwork
from ccm_synthesis._diagnosis.regions import smaller_regions
from ccm_synthesis._errors import RefusalError
from ccm_synthesis._monitor import OutOfTimeError, SearchMonitor

_ADVICE_SECONDS = 60  # the longest search for one piece of advice
# Fractions of the rate to try, each a little over so that it rounds down to a short number.
_RATE_FRACTIONS = ("0.901", "0.601", "0.4001", "0.2501", "0.1501", "0.05001", "0.01001")
_TIMING_FRACTIONS = (0.5, 0.2, 0.1, 0.05, 0.02, 0.005)  # of the period and the delay, to try
_OUT_OF_TIME = "Time ran out while looking for {}; a longer --time-limit may find that."

Solve = Callable[[Network, Fraction | None, SearchMonitor], object]
"""Runs the user's request on a network, at another rate if one is given. It raises a refusal."""


@dataclass(frozen=True)
class Change:
    """Something that a user could change, and the words that advise it."""

    words: str
    entries: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    """YAML for the model, by the keys that lead to it."""
    rate: Fraction | None = None
    simpler: "Change | None" = None
    """One that is better advice, if it works too."""

    def __str__(self) -> str:
        entries = (f"{'.'.join(keys)}: {text}" for keys, text in self.entries.items())
        return self.words + "; ".join(entries)

    def applied_to(self, network: Network) -> Network:
        if not self.entries:
            return network
        document = read_document(network.text, network.name).plain() | {"name": network.name}
        for (*keys, last), text in self.entries.items():
            place = document
            for key in keys:
                place = place[key]
            place[last] = read_document(text, "the advice").plain()
        text = json.dumps(document, ensure_ascii=False, indent=1)
        return parse_with_files(text, network.name, network.files)


def lower_rates(ceiling: Fraction) -> list[Fraction]:
    rates = (round_decimal(ceiling * Fraction(f), DOWN, 2) for f in _RATE_FRACTIONS if ceiling > 0)
    return [rate for rate in rates if rate >= 1e-12]


def _rates(refusal: RefusalError) -> list[Change]:
    words = "Try --rate {:g}, which is proved on this region."
    return [Change(words.format(float(rate)), rate=rate) for rate in lower_rates(refusal.ceiling)]


def _regions(network: Network, refusal: RefusalError) -> list[Change]:
    def change(regions: Mapping[str, str], simpler: Change | None = None) -> Change:
        words = f"Try this region, on which rate {float(refusal.rate):g} is proved: "
        return Change(words, {("types", n, "region"): r for n, r in regions.items()}, None, simpler)

    return [
        change(every, change(needed) if needed != every else None)
        for needed, every in smaller_regions(network, subnetwork(network, refusal.agents))
    ]


def _timings(network: Network, refusal: RefusalError) -> Iterator[Change]:
    kinds = {network.agents[name].kind for name in refusal.agents}
    timings = (kind.timing for kind in kinds if kind.timing)
    slowest = max(timings, key=lambda timing: timing.period + timing.delay)
    types = read_document(network.text, network.name).child("types").mapping("name")
    for fraction in _TIMING_FRACTIONS:
        period, delay = (
            seconds and float(round_decimal(Fraction(seconds * fraction * 1.0001), DOWN, 2))
            for seconds in (slowest.period, slowest.delay)
        )
        entries: dict[tuple[str, ...], str] = {
            (key,) if types[name].child(key).is_empty else ("types", name, key): f"{value:g}"
            for name in sorted({kind.type.name for kind in kinds})
            for key, value in (("period", period), ("delay", delay))
            if value
        }
        if not 0 < period < SHORTEST_PERIOD:
            yield Change(f"This rate does with {Timing(period, delay).words()}: ", entries)


class Adviser:
    """Adds lines to a refusal. Whenever time runs out, the monitor has what was found so far."""

    def __init__(
        self, network: Network, refusal: RefusalError, solve: Solve, monitor: SearchMonitor
    ) -> None:
        self._network, self._refusal, self._solve, self._monitor = network, refusal, solve, monitor
        self._lines, self._is_helpful = [str(refusal)], False

    def advised(self) -> NoCertificateError:
        network, refusal = self._network, self._refusal
        self._monitor.at_deadline = self._error(_OUT_OF_TIME.format("advice that works"))
        self._monitor.report(f"{self._lines[0].splitlines()[0]} Looking for what does work")
        self.look_for("lower rate", _rates(refusal), 0.45)
        if not refusal.is_for_timing:
            what = "smaller region around the starts and the references"
            self.look_for(what, _regions(network, refusal), 0.9)
        elif not self._is_helpful:
            self.look_for("shorter period or delay", list(_timings(network, refusal)), 0.9)
        return self._error(*[refusal.hint] * bool(refusal.hint and not self._is_helpful))

    def _error(self, *more: str) -> NoCertificateError:
        refusal = self._refusal
        return NoCertificateError("\n".join([*self._lines, *more]), refusal.reason, refusal.witness)

    def _works(self, change: Change, monitor: SearchMonitor) -> bool:
        with suppress(CcmError):
            self._solve(change.applied_to(self._network), change.rate, monitor)
            self._monitor.at_deadline = self._error(str(change))
            return True
        monitor.poll()  # a search that was cut short shows nothing
        return False

    def look_for(self, what: str, changes: Sequence[Change], fraction: float) -> None:
        """Add a line on `what`. It may take `fraction` of the time that is left.

        The changes ask for less and less, so bisection finds the first that works.
        """
        seconds = fraction * self._monitor.seconds_left
        monitor = self._monitor.briefly(min(seconds, _ADVICE_SECONDS))
        self._monitor.step = f"looking for a {what}"
        low, high, best, count = 0, len(changes), None, 0
        line = f"Looking for a {what} was given up after {_ADVICE_SECONDS} s; one may work."
        line = _OUT_OF_TIME.format(f"a {what}") if seconds < _ADVICE_SECONDS else line
        with suppress(OutOfTimeError):
            while low < high:
                middle, count = (low + high) // 2, count + 1
                if self._works(changes[middle], monitor):
                    high, best = middle, changes[middle]
                else:
                    low = middle + 1
            if best and best.simpler and self._works(best.simpler, monitor):
                best = best.simpler
            line = f"No {what} works, of the {count} that were tried."
            line = f"The one {what} that was tried failed too." if count == 1 else line
        self._lines += [str(best or line)] * bool(changes)
        self._is_helpful |= bool(best)
        self._monitor.at_deadline = self._error()
