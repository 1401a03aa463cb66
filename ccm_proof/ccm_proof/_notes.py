"""What a checked design claims of its speeds, its period and its delay, in figures and words."""

import math
from collections.abc import Iterator

from ccm_core.internal import DesignData, Law, Range
from ccm_model.internal import Kind
from ccm_proof._parts import Part
from ccm_proof._stated_values import StatedValues
from ccm_proof._structures.figures import structure_notes

_MAX_NOTES = 12  # lines; the rest are counted


def _figures(law: Law) -> dict[str, float]:
    assert law.speed_rate is not None
    state = law.speed_rate.state
    figures = {"slope": law.speed_rate.slope, "growth_at_rest": law.speed_rate.growth}
    figures["loss_in_bends"] = law.speed_rate.bend
    figures["forward_from"], figures["top_speed"] = law.metric.region[state]
    if law.reverse:
        figures["reverse_from"], figures["reverse_to"] = law.reverse.metric.region[state]
    return figures


def speed_rates(content: DesignData) -> dict[str, dict[str, float]] | None:
    laws = {name: content.law(name) for name in content.members}
    return {name: _figures(law) for name, law in laws.items() if law.speed_rate} or None


def _of_speed(law: Law) -> Iterator[str]:
    assert law.speed_rate is not None
    speed, f = law.metric.states[law.speed_rate.state], _figures(law)
    slope, growth = f["slope"], f["growth_at_rest"]
    loss = f"{growth:.3g}" + f" - {f['loss_in_bends']:.3g} curvature^2" * bool(f["loss_in_bends"])
    line = (
        f"the rate follows the speed: it is {slope:.4g} {speed} - {loss} "
        f"for {speed} in [{f['forward_from']:g}, {f['top_speed']:g}]"
    )
    if law.reverse:
        line += (
            f", and in reverse gear -{slope:.4g} {speed} - {loss} "
            f"for {speed} in [{f['reverse_from']:g}, {f['reverse_to']:g}]; "
            "each change of gear starts the bound anew"
        )
    yield line
    if f["forward_from"] <= 0:
        where = "with straight wheels" if f["loss_in_bends"] else "or turning on the spot"
        yield (
            f"at rest {where}, convergence is not claimed: only that the error is "
            f"at most the overshoot times exp({growth:.3g} t) times what it was. "
            f"Errors shrink at speeds over {growth / slope:.3g}"
        )


def assumed_ranges(law: Law) -> dict[int, Range]:
    """The range that the proof assumes of each input, where that is not the model's own limits."""
    pairs = zip(law.proved_inputs, law.input_limits, strict=False)
    return {
        index: own
        for index, (own, limits) in enumerate(pairs)
        if math.isfinite(own[1] - own[0]) and (law.changed_rows or own != limits)
    }


def input_names(law: Law) -> list[str]:
    """What the gains set: the inputs, or after a change of inputs the rates of some states."""
    return [f"{law.metric.states[row]}'" for row in law.changed_rows] or list(law.inputs)


def _of_inputs(law: Law) -> Iterator[str]:
    names = input_names(law)
    if law.changed_rows:
        line = f"the gains set {', '.join(names)}, and the robot solves for {', '.join(law.inputs)}"
        yield line + ", for which it needs its neighbours' states" * law.cancels_neighbours
    assumed = [
        f"{names[k]} in [{low:g}, {high:g}]" for k, (low, high) in assumed_ranges(law).items()
    ]
    if assumed:
        yield f"the proof takes {', '.join(assumed)}; a step that needs more is unproved"


def _of_timing(kind: Kind, sampled_rate: float | None) -> str:
    assert kind.timing is not None
    timing = kind.timing
    line = f"designed for {timing.words()}, which the proof does not cover"
    if sampled_rate is not None:
        line = f"rate {sampled_rate:g} is proved for inputs held up to {timing.period:g} s"
        if timing.delay:
            line += f"; designed for a delay of {timing.delay:g} s too, which is not"
    if missing := " or ".join(timing.assumed):
        line += f". The model states no {missing}, so an ordinary base is assumed"
    return line


def _of_part(part: Part) -> Iterator[str]:
    content, sampled_rate = part.content, StatedValues(part.content).sampled_rate
    yield from structure_notes(part)
    for index, name in content.example.items():
        law, kind = content.laws[index], part.network.agents[name].kind
        own = [*(_of_speed(law) if law.speed_rate else ()), *_of_inputs(law)]
        own += [_of_timing(kind, sampled_rate)] if law.motion else []
        if law.equations and law.equations.varying:
            own.append(f"one law and one proof cover a range of {', '.join(law.equations.varying)}")
        if kind.quirks.dead_bands:
            own.append(
                "commands within the dead band go out as pulses, which the proof does not cover"
            )
        yield from (f"{kind.type.name}: {line}" for line in own)


def notes(parts: list[Part]) -> tuple[str, ...]:
    lines = dict.fromkeys(line for part in parts for line in _of_part(part))
    more = len(lines) - _MAX_NOTES
    return (*tuple(lines)[:_MAX_NOTES], *[f"and {more} more, for other types"] * (more > 0))
