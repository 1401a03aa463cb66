"""The theorem that a checked design proves: its figures for each robot, and its assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ccm_core.internal import DesignData, Law, Range
from ccm_model.internal import Kind, region_of
from ccm_proof._guarantees import affects, root_above
from ccm_proof._inequalities.layout import CONSENSUS, NetworkLayout, components
from ccm_proof._notes import assumed_ranges, input_names
from ccm_proof._parts import Part
from ccm_proof._standalone_proof import stated_period
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.cascade import STRING
from ccm_proof._structures.figures import spread
from ccm_proof._verdict import Verdict, summary

_MAX_LISTED = 12  # entries, or agents of one; the rest are counted
_CLAIM = (
    "proved, along any reference x*: |x(t) - x*(t)| <= overshoot exp(-rate t) |x(0) - x*(0)|, "
    "in the model's units"
)


def overshoot_of(stated: StatedValues, laws: Iterable[int]) -> float:
    """sqrt(cond W) at most, over agents with these laws."""
    units = [(law, stated.scaling.units[law]) for law in laws]
    lowest = min(stated.number(f"lower {law}") * min(scales) ** 2 for law, scales in units)
    highest = max(stated.number(f"upper {law}") * max(scales) ** 2 for law, scales in units)
    return root_above(highest / lowest) if highest < lowest * 10**300 else math.inf


def robots_of(
    part: Part, layout: NetworkLayout, least: Mapping[int, float]
) -> list[dict[str, Any]]:
    """The entries of `Verdict.robots`. No law's overshoot is put below its entry in `least`."""
    content, agents, stated = part.content, part.network.agents, StatedValues(part.content)
    law_of, structure = layout.law_of, stated.structure
    pairs = ((name, other) for name, agent in agents.items() for other in agent.neighbours)
    coupled = components(
        agents, (p for p in pairs if structure or affects(content, part.network, *p))
    )
    alike: dict[tuple[frozenset[int], bool, float], list[str]] = {}
    for group in coupled:
        laws = frozenset(map(law_of.__getitem__, group))
        alike.setdefault((laws, len(group) > 1, spread(part, structure, group)), []).extend(group)
    entries: dict[tuple[int, float, bool], dict[str, Any]] = {}
    is_string = stated.has_number(f"{STRING} gain")
    for (laws, is_coupled, factor), names in alike.items():
        overshoot = overshoot_of(stated, laws) * (root_above(factor) if factor > 1 else 1)
        overshoot = max([overshoot, *(least.get(law, 0.0) for law in laws)])
        for name in names:
            if (key := (law_of[name], overshoot, is_coupled)) not in entries:
                entries[key] = {
                    "agents": [],
                    "is_coupled": is_coupled,
                    "structure": structure or "sum-separable",
                    "rate": float(content.rate),
                    "overshoot": overshoot if overshoot < math.inf else None,
                    "string_gain": float(stated.stage_gain(STRING)) if is_string else None,
                    "sampled_rate": stated.sampled_rate,
                    **_premises(content.law(name), layout.charts[law_of[name]].kind),
                }
            entries[key]["agents"].append(name)
    merged: dict[str, dict[str, Any]] = {}
    for entry in entries.values():
        first = merged.setdefault(repr(entry | {"agents": []}), entry)
        first["agents"] += entry["agents"] if first is not entry else []
    return list(merged.values())


def _named(names: Sequence[str], ranges: Iterable[Range]) -> dict[str, list[float] | None]:
    pairs = zip(names, ranges, strict=False)
    return {name: list(ends) if math.isfinite(ends[1] - ends[0]) else None for name, ends in pairs}


def _premises(law: Law, kind: Kind) -> dict[str, Any]:
    assumed, states = assumed_ranges(law), law.metric.states
    inputs = _named(law.inputs, law.input_limits)
    inputs |= _named([input_names(law)[k] for k in assumed], assumed.values())
    bounds = map(float, kind.disturbance_bounds)
    return {
        "type": kind.type.name,
        "parameters": {name: [*map(float, ends)] for name, ends in kind.varying.items()},
        "region": _named(states, region_of(kind)),
        "relative_region": {n: r for n, r in _named(states, law.relative_region).items() if r},
        "input_ranges": inputs,
        "disturbances": dict(zip(kind.type.disturbances, bounds, strict=True)),
        "period": stated_period(kind),
        "delay": kind.timing.delay if kind.timing else None,
    }


def assumptions(robots: Sequence[Mapping[str, Any]], content: DesignData) -> tuple[str, ...]:
    members = content.members.values()

    def some(key: str) -> bool:
        return any(entry[key] for entry in robots)

    lines = {
        "the robots obey the model's equations, and the reference is a solution of them": True,
        "each robot knows its state exactly, and its input acts with no delay": True,
        "the geodesic from each robot's reference to its state stays in the region": True,
        "neighbours' geodesics stay within the relative region": some("relative_region"),
        "the inputs stay in their ranges, as they build up along that geodesic": any(
            any(entry["input_ranges"].values()) for entry in robots
        ),
        "coupled robots all run their feedback, and hear their neighbours at once": some(
            "is_coupled"
        ),
        "the feedback is continuous, where no rate is proved for a period": not all(
            entry["sampled_rate"] for entry in robots
        ),
        "with a period, the bound is from one sample to a later one": some("sampled_rate"),
        "the disturbances are zero; within their bounds, the tubes hold instead": some(
            "disturbances"
        ),
        "a rate that follows the speed enters as its mean over the time, in one gear": any(
            law.speed_rate for law in content.laws
        ),
        "under consensus, a leader's input is zero; otherwise the others trail it": any(
            entry["structure"] == CONSENSUS for entry in robots
        )
        and not all(member.neighbours for member in members),
        "a trail is a solution for its follower; nothing is claimed of a manual robot": any(
            member.guidance and member.guidance.role != CONSENSUS for member in members
        ),
    }
    return tuple(line for line, applies in lines.items() if applies)


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MAX_LISTED
    return ", ".join(items[:_MAX_LISTED]) + f" and {more:,} more" * (more > 0)


def _ranges(ranges: Mapping[str, Sequence[float] | None], form: str = "{}") -> str:
    bounded = [f"{form.format(n)} in [{r[0]:g}, {r[1]:g}]" for n, r in ranges.items() if r]
    free = [name for name, ends in ranges.items() if not ends]
    return ", ".join(bounded + [f"any {', '.join(free)}"] * bool(free)) or "none"


def _robot_lines(entry: Mapping[str, Any], verdict: Verdict) -> Iterator[str]:
    names, overshoot, period = entry["agents"], entry["overshoot"], entry["period"]
    whose = "with all that are coupled" if entry["is_coupled"] else "each by itself"
    yield f"  {_listed(names)} ({entry['type']}), {whose}:"
    rate = f"{entry['rate']:g}" + " at top speed" * (names[0] in (verdict.speed_rates or {}))
    if plans := [own for name in names if (own := (verdict.plan_rates or {}).get(name))]:
        worst = min(plans, key=lambda own: own["rate"])
        rate = f"{worst['rate']:.2g} at the plan's mean speed of {worst['speed']:.2g}, and {rate}"
    yield f"    rate: {rate}"
    yield f"    overshoot: {f'at most {overshoot:.4g}' if overshoot else 'no bound'}"
    yield f"    region: {_ranges(entry['region'])}"
    if entry["parameters"]:
        yield f"    parameters: {_ranges(entry['parameters'])}"
    if entry["relative_region"]:
        yield f"    relative region: {_ranges(entry['relative_region'], 'other.{0} - {0}')}"
    yield f"    input ranges: {_ranges(entry['input_ranges'])}"
    if bounds := entry["disturbances"]:
        yield f"    disturbances: {_ranges({name: (-b, b) for name, b in bounds.items()})}"
    held = f"proved at rate {entry['sampled_rate']:g}" if entry["sampled_rate"] else "not proved"
    yield f"    period: {f'{period:g} s, {held}' if period else 'none is stated'}"


def theorem(verdict: Verdict) -> Iterator[str]:
    """All that a verdict says of the proof, as lines of text."""
    yield summary(verdict)
    if not verdict.certified:
        return
    yield _CLAIM
    for entry in verdict.robots[:_MAX_LISTED]:
        yield from _robot_lines(entry, verdict)
    if more := sum(len(entry["agents"]) for entry in verdict.robots[_MAX_LISTED:]):
        yield f"  and {more:,} more robots, which `ccm verify --json` lists"
    for title, lines in (("assumed", verdict.assumptions), ("only estimated", verdict.estimates)):
        yield from [f"{title}:"] * bool(lines)
        yield from (f"  {line}" for line in lines)
    yield from (note for note in verdict.notes if note not in verdict.estimates)
