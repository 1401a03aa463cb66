"""Saying why there is no design, and what does work."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from ccm_core import CcmError, InputError, NoCertificateError
from ccm_model.internal import DOWN, NEAREST, Bounds, Kind, Network, round_decimal
from ccm_synthesis._attempts import InfeasibleError, SolverFailureError, TooLargeError
from ccm_synthesis._search.programs.hierarchy import Hierarchy, too_large
from ccm_synthesis._search.refusal.obstruction import Obstruction
from ccm_synthesis._search.search import Search

_ADVICE_SECONDS = 60
_SHARES = ("0.901", "0.501", "0.2001", "0.05001")
_Resize = Callable[[Kind, int], Bounds | None]


def refusal(search: Search, rate: Fraction, obstruction: Obstruction | None) -> CcmError:
    network = search.hierarchy.network
    by_kind = {type(error): (level, error) for level, error in search.failures}
    if obstruction:
        reason, message = "none_exists", f"none exists on this region, at any degree: {obstruction}"
    elif InfeasibleError in by_kind:
        degree = max(
            level.degree for level, error in search.failures if isinstance(error, InfeasibleError)
        )
        reason = "none_found"
        message = f"none found up to degree {degree} of W; one may exist at a higher --degree"
        if search.gain != "neighbour" and any(t.sums for t in network.types):
            message += ", or with --gain neighbour"
    elif SolverFailureError in by_kind:
        reason = "solver_failure"
        message = (
            f"solver failure, which says nothing of the model: {by_kind[SolverFailureError][1]}. "
            "Another --solver may do better"
        )
    else:
        return too_large(network.name, by_kind[TooLargeError][1])
    lines = [f"no certificate for {network.name} at rate {float(rate):g}: {message}."]
    if search.hierarchy.has_smooth_input and not obstruction:
        lines.append(
            "B holds a smooth term, with which a polynomial W can seldom meet the Killing "
            "condition. If B can be inverted, take B u as the input."
        )
    search.engine.control.report("looking for a rate or a region that does work")
    advice = [*lower_rate(search, rate, obstruction), *_smaller_region(search, rate, obstruction)]
    lines += advice or ["No lower rate or smaller region that was tried works either."]
    return NoCertificateError("\n".join(lines), reason)


def side_search(search: Search) -> Search:
    return replace(search, engine=search.engine.briefly(_ADVICE_SECONDS), failures=[])


def lower_rate(
    search: Search,
    rate: Fraction,
    obstruction: Obstruction | None,
    shares: tuple[str, ...] = _SHARES,
) -> Iterator[str]:
    if obstruction and obstruction.decay <= 0:
        return
    ceiling, side = Fraction(obstruction.decay) if obstruction else rate, side_search(search)
    with suppress(NoCertificateError):
        for share in shares:
            lower = round_decimal(ceiling * Fraction(share), DOWN, 2)
            if side.first_proved(side.hierarchy.usual_levels(), lower):
                yield f"Try --rate {float(lower):g}, which is proved on this region."
                return


def _smaller_region(
    search: Search, rate: Fraction, obstruction: Obstruction | None
) -> Iterator[str]:
    network, side = search.hierarchy.network, side_search(search)
    if any(kind.gear or kind.type.has_data_sheet for kind in network.kinds):
        return  # its region is not the user's to shrink
    for resize in _resizings(search.hierarchy, obstruction):
        kinds = {
            kind: replace(
                kind, region=tuple(resize(kind, state) for state in range(len(kind.region)))
            )
            for kind in network.kinds
        }
        if all(new.region == old.region for old, new in kinds.items()):
            continue
        agents = {
            name: replace(agent, kind=kinds[agent.kind]) for name, agent in network.agents.items()
        }
        smaller = replace(network, agents=agents)
        try:
            hierarchy = Hierarchy(smaller, hold_share=search.hierarchy.hold_share)
            found = replace(side, hierarchy=hierarchy).first_proved(hierarchy.usual_levels(), rate)
        except InputError:
            continue
        except NoCertificateError:
            return
        if found:
            yield f"Try this region, on which rate {float(rate):g} is proved: {_describe(smaller)}"
            return


def _resizings(hierarchy: Hierarchy, obstruction: Obstruction | None) -> Iterator[_Resize]:
    """Ever smaller boxes about the middle; then, for an obstruction, one end of each range."""

    def shrunk(share: Fraction) -> _Resize:
        def resize(kind: Kind, state: int) -> Bounds | None:
            if bounds := kind.region[state]:
                return _part(bounds, (1 - share) / 2, (1 + share) / 2)
            needs_bounds = state in hierarchy.unbounded_nonlinear_states(hierarchy.charts[kind])
            return (-10 * share, 10 * share) if needs_bounds else None

        return resize

    def upper_end(name: str) -> _Resize:
        def resize(kind: Kind, state: int) -> Bounds | None:
            bounds = kind.region[state]
            return (
                _part(bounds, Fraction(2, 3), Fraction(1))
                if bounds and kind.type.states[state] == name
                else bounds
            )

        return resize

    yield from (shrunk(Fraction(1, divisor)) for divisor in (2, 4, 10, 50))
    yield from map(upper_end, obstruction.state if obstruction else ())


def _part(bounds: Bounds, start: Fraction, end: Fraction) -> Bounds:
    low, high = (bounds[0] + share * (bounds[1] - bounds[0]) for share in (start, end))
    short = round_decimal(low, NEAREST, 3), round_decimal(high, NEAREST, 3)
    return short if short[0] < short[1] else (low, high)


def _describe(network: Network) -> str:
    regions: dict[str, None] = {}
    for kind in network.kinds:
        pairs = zip(kind.type.states, kind.region, strict=True)
        ranges = ", ".join(
            f"{name}: [{float(r[0]):.15g}, {float(r[1]):.15g}]" for name, r in pairs if r
        )
        regions[f"types.{kind.type.name}.region: {{{ranges}}}"] = None
    return "; ".join(list(regions)[:6])
