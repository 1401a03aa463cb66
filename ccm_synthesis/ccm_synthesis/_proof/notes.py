"""What a checked design claims of its speeds, its period and its delay, in figures and words."""

from collections.abc import Iterator

from ccm_core.internal import Content, Law
from ccm_model.internal import Kind
from ccm_synthesis._proof.inequalities.layout import Layout

_MOST_NOTES = 12


def _figures(law: Law) -> dict[str, float]:
    assert law.speed_rate is not None
    state = law.speed_rate.state
    figures = {"slope": law.speed_rate.slope, "growth_at_rest": law.speed_rate.growth}
    figures["loss_in_bends"] = law.speed_rate.bend
    figures["forward_from"], figures["top_speed"] = law.metric.region[state]
    if law.reverse:
        figures["reverse_from"], figures["reverse_to"] = law.reverse.metric.region[state]
    return figures


def speed_rates(content: Content) -> dict[str, dict[str, float]] | None:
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


def _of_timing(kind: Kind) -> str:
    assert kind.timing is not None
    timing = kind.timing
    line = f"designed for {timing.words()}, which the proof does not cover"
    if timing.assumed:
        line += (
            f". The model states no {' or '.join(timing.assumed)}, so an ordinary base is assumed"
        )
    return line


def notes(content: Content, layout: Layout) -> tuple[str, ...]:
    lines: dict[str, None] = {}
    for law, chart in zip(content.laws, layout.charts, strict=True):
        own = [*(_of_speed(law) if law.speed_rate else ())]
        own += [_of_timing(chart.kind)] if law.motion else []
        lines |= dict.fromkeys(f"{chart.kind.type.name}: {line}" for line in own)
    return tuple(lines)[:_MOST_NOTES]
