"""Looking for a request that does work, and reporting how that search ended."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ccm_core import InputError
from ccm_model.internal import DOWN, Network, round_decimal
from ccm_synthesis._diagnosis.obstruction import find_obstruction
from ccm_synthesis._diagnosis.regions import described, smaller_networks
from ccm_synthesis._monitor import OutOfTimeError
from ccm_synthesis._sos.programs.hierarchy import Hierarchy
from ccm_synthesis._sos.search import SosSearch

ADVICE_SECONDS = 60  # the longest search for one piece of advice
# Fractions of the rate to try, each a little over so that it rounds down to a short number.
_RATE_FRACTIONS = ("0.901", "0.501", "0.2001", "0.05001")
OUT_OF_TIME = "Time ran out while looking for {}; a longer --time-limit may find that."

Candidate = tuple[Network, Fraction, str]
"""A network, a rate, and the advice to give if that is proved."""


@dataclass
class Adviser:
    """Collects lines of advice, each of which it has tried."""

    search: SosSearch
    lines: list[str] = field(default_factory=list)
    is_helpful: bool = False
    """Whether something was found that works."""
    is_cut_short: bool = False

    def look_for(
        self, what: str, trials: Iterable[Candidate], fraction: float = 0.45, verb: str = "works"
    ) -> None:
        """Add a line on `what`, such as "lower rate". It may take `fraction` of the time left."""
        search, given, count = self.search, self.search.hierarchy, 0
        seconds = fraction * search.engine.monitor.seconds_left
        engine = search.engine.briefly(min(seconds, ADVICE_SECONDS))
        side = replace(search.feasibility_only(), engine=engine)
        try:
            for network, rate, advice in trials:
                count += 1
                works = search.other_method(network, rate, side.engine.monitor)
                if not works:
                    with suppress(InputError):
                        hierarchy = Hierarchy(network, given.degree, given.latency_fraction)
                        side = replace(side, hierarchy=hierarchy, failures=[])
                        works = bool(side.first_proved(hierarchy.usual_levels(), rate))
                if works:
                    self.lines.append(advice)
                    self.is_helpful = True
                    return
        except OutOfTimeError:
            self.is_cut_short = True
            self.lines.append(
                OUT_OF_TIME.format(f"a {what}")
                if seconds < ADVICE_SECONDS
                else f"Looking for a {what} was given up after {ADVICE_SECONDS} s; one may work."
            )
        else:
            if count > 1:
                self.lines.append(f"No {what} {verb}, of the {count} that were tried.")
            elif count:
                self.lines.append(f"The one {what} that was tried failed too.")


def lower_rates(
    network: Network, ceiling: Fraction, fractions: tuple[str, ...] = _RATE_FRACTIONS
) -> Iterator[Candidate]:
    for fraction in fractions if ceiling > 0 else ():
        if (rate := round_decimal(ceiling * Fraction(fraction), DOWN, 2)) >= 1e-12:
            yield network, rate, f"Try --rate {float(rate):g}, which is proved on this region."


def smaller_regions(search: SosSearch, rate: Fraction, is_obstructed: bool) -> Iterator[Candidate]:
    """Trials on smaller regions. Those that still have an obstruction are left out."""
    for network in smaller_networks(search.hierarchy):
        with suppress(InputError):
            if is_obstructed and find_obstruction(Hierarchy(network), rate, search.engine.monitor):
                continue
            advice = f"Try this region, on which rate {float(rate):g} is proved: "
            yield network, rate, advice + described(network)
