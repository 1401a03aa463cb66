"""Shares, plans and progress reports as messages."""

from array import array
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ccm_core._design.bytecode import Bytecode, Operation
from ccm_core._design.drive import headings_of
from ccm_core._design.guidance import Guidance
from ccm_core._design.law import Law, Metric
from ccm_core._design.share import Share
from ccm_core._design.table import FUNCTIONS, PolynomialTable
from ccm_core._plan.messages import Plan, ProgressReport
from ccm_msgs import msg


def _table_message(table: PolynomialTable) -> msg.PolynomialMatrix:
    return msg.PolynomialMatrix(
        rows=[row for row, _, _ in table.terms],
        columns=[column for _, column, _ in table.terms],
        exponents=[power for _, _, exponents in table.terms for power in exponents],
        coefficients=[float(value) for value in table.terms.values()],
    )


def _metric_message(agent: str, metric: Metric, headings: Iterable[int]) -> msg.AgentMetric:
    return msg.AgentMetric(
        agent=agent,
        state_names=list(metric.states),
        region_low=[low for low, _ in metric.region],
        region_high=[high for _, high in metric.region],
        features=[
            msg.Feature(
                state=f.state,
                function=FUNCTIONS.index(f.function),
                centre=float(f.centre),
                scale=float(f.scale),
            )
            for f in metric.features
        ],
        w=_table_message(metric.w),
        headings=list(headings),
        parameter_names=list(metric.parameters),
        parameter_values=list(metric.parameters.values()),
    )


def _bytecode_message(program: Bytecode) -> msg.Program:
    return msg.Program(
        constants=[float(value) for value in program.constants],
        steps=[
            code
            for name, *operands in program.steps
            for code in (Operation[name.upper()], *operands)
        ],
        results=list(program.results),
    )


def _premise_fields(law: Law) -> dict[str, list[Any]]:
    fields = {}
    if law.proved_inputs or law.changed_rows or law.relative_region:
        fields["premises"] = [
            msg.Premises(
                input_low=[low for low, _ in law.proved_inputs],
                input_high=[high for _, high in law.proved_inputs],
                changed_rows=list(law.changed_rows),
                relative_low=[low for low, _ in law.relative_region],
                relative_high=[high for _, high in law.relative_region],
            )
        ]
    if given := law.equations:
        rates, summands = _bytecode_message(given.rates), _bytecode_message(given.summands)
        equations = msg.Equations(rates=rates, summands=summands, others=list(given.others))
        fields["equations"] = [equations]
    return fields


def _feedback_fields(agent: str, law: Law) -> dict[str, Any]:
    return {
        "metric": _metric_message(agent, law.metric, headings_of(law.drive)),
        **{name: _table_message(getattr(law, name)) for name in ("rho", "direction", "y")},
        **_premise_fields(law),
    }


def _optional_fields(agent: str, law: Law) -> dict[str, list[Any]]:
    fields = {}
    if motion := law.motion:
        channels = [msg.Channel(field=name, **asdict(c)) for name, c in motion.channels.items()]
        fields["motion"] = [
            msg.Motion(
                delay=motion.delay,
                rates=_table_message(motion.rates),
                channels=channels,
                wheelbase=motion.wheelbase,
                **motion.quirks.to_json(),
            )
        ]
    if law.speed_rate:
        fields["speed_rate"] = [msg.SpeedRate(**asdict(law.speed_rate))]
    if law.reverse and law.reverse.speed_rate:
        rate = msg.SpeedRate(**asdict(law.reverse.speed_rate))
        reverse = msg.ReverseLaw(**_feedback_fields(agent, law.reverse), speed_rate=rate)
        fields["reverse"] = [reverse]
    return fields


def _gain_message(share: Share, name: str) -> msg.NeighbourGain:
    metric, link = share.gains[name]
    return msg.NeighbourGain(
        metric=_metric_message(name, metric, share.headings_of(name)),
        rho=_table_message(link.rho),
        y=_table_message(link.y),
    )


def _guidance_message(guidance: Guidance) -> msg.Guidance:
    offsets = [value for own in guidance.offsets for value in own]
    return msg.Guidance(**asdict(guidance) | {"offsets": offsets})


def share_message(share: Share, tube: Iterable[float] = ()) -> msg.MetricShare:
    law, drive = share.law, share.law.drive
    return msg.MetricShare(
        design_id=share.design_id,
        rate=share.rate,
        max_period=law.max_period,
        input_names=list(law.inputs),
        input_low=[low for low, _ in law.input_limits],
        input_high=[high for _, high in law.input_limits],
        neighbours=[_gain_message(share, name) for name in share.neighbours],
        relayed=[_gain_message(share, name) for name in share.relayed],
        relays=list(share.relays),
        guidance=[_guidance_message(share.guidance)] if share.guidance else [],
        amplification=share.amplification,
        tube=list(tube),
        odometry_fields=list(drive.odometry) if drive else [],
        twist_fields=list(drive.twist) if drive else [],
        twist_integrated=list(drive.integrated) if drive else [],
        start=list(share.start),
        model_id=share.model_id,
        radius=share.radius,
        peers=[
            msg.Peer(name=name, radius=peer.radius, size=peer.size, axes=list(peer.axes))
            for name, peer in share.peers.items()
        ],
        unheard=[_metric_message(n, m, share.headings_of(n)) for n, m in share.unheard.items()],
        uncoupled=list(share.uncoupled),
        **_feedback_fields(share.agent, law),
        **_optional_fields(share.agent, law),
    )


def plan_message(plan: Plan) -> Any:
    bodies = [msg.Body(**body._asdict()) for body in plan.nearby]
    return msg.Plan(**plan._replace(rows=array("d", plan.rows), nearby=bodies)._asdict())


def fill_progress_report(message: Any, report: ProgressReport) -> None:
    for name, value in report._asdict().items():
        setattr(message, name, value if isinstance(value, str | float) else array("d", value))
