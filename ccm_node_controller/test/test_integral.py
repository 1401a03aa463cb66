"""The feedback integral, against a quadrature that shares no code with the kernel."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial import Legendre, legendre

from ccm_core import Design
from ccm_core.internal import Feature, Link, PolynomialTable, content_of, feature_values
from ccm_node_controller import Controller
from ccm_node_controller._controller import controller_for
from ccm_node_controller._kernel.layout import CONVERGED, STATUS
from support.metrics import CURVED, FLAT, X, share_with

pytestmark = pytest.mark.lengthy

WHOLE = (-math.inf, math.inf)


def terms_by_definition(controller, share, pieces=400):
    """[node, input] of the sum and of its size. Pieces are also cut where a path meets an edge."""
    metrics = {share.agent: share.law.metric} | {n: m for n, (m, _) in share.neighbours.items()}
    s, cuts, paths = np.linspace(0, 1, 600), [*np.linspace(0, 1, pieces + 1)], {}
    for name, metric in metrics.items():
        columns = controller._group.path(name, len(s)).T
        paths[name] = [Legendre.fit(s, column, 34).trim(1e-13) for column in columns]
        for path, ends in zip(paths[name], metric.region, strict=True):
            roots = [root for end in ends if abs(end) < math.inf for root in (path - end).roots()]
            cuts += [root.real for root in roots if abs(root.imag) < 1e-9 and 0 < root.real < 1]
    (points, weights), cuts = legendre.leggauss(10), np.sort(cuts)
    halves = np.diff(cuts)[:, None] / 2
    s, weights = (cuts[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()
    features, momenta = {}, {}
    for name, metric in metrics.items():
        states = np.column_stack([path(s) for path in paths[name]]).clip(
            *np.transpose(metric.region)
        )
        slopes = np.column_stack([path.deriv()(s) for path in paths[name]])
        features[name] = feature_values(metric.features, states)
        momenta[name] = np.linalg.solve(metric.dual(states), slopes[..., None])
    law, own = share.law, features[share.agent]
    terms = [(law.y.evaluate(own), share.agent)]
    terms.append((law.rho.evaluate(own) * law.direction.evaluate(own), share.agent))
    for name, (_, link) in share.neighbours.items():
        both = np.hstack([own, features[name]])
        terms.append((link.y.evaluate(both), name))
        terms.append((link.rho.evaluate(both) * law.direction.evaluate(own), share.agent))
    values = sum(gain @ momenta[name] for gain, name in terms)
    sizes = sum(np.abs(gain) @ np.abs(momenta[name]) for gain, name in terms)
    return weights[:, None] * values[..., 0], weights[:, None] * sizes[..., 0]


def integral_by_definition(controller, share):
    """And the integral of its size."""
    return (terms.sum(axis=0) for terms in terms_by_definition(controller, share))


def random_table(random, rows, columns, count, degree):
    terms = {}
    for _ in range(6):
        powers = random.multinomial(random.integers(degree + 1), random.dirichlet([0.3] * count))
        key = int(random.integers(rows)), int(random.integers(columns)), tuple(powers.tolist())
        terms[key] = Fraction(random.normal())
    return PolynomialTable(rows, columns, terms)


def random_share(random, w, degree, region):
    """The last state is an angle, which W does not read."""
    share = share_with(w)
    plain = share.law.metric
    angle = [Feature(2, function, Fraction(0), Fraction(1)) for function in ("sin", "cos")]
    terms = {(r, c, (*e, 0, 0)): value for (r, c, e), value in plain.w.terms.items()}
    features = (*plain.features[:2], replace(plain.features[2], scale=Fraction(30)), *angle)
    metric = replace(plain, region=region, features=features, w=PolynomialTable(3, 3, terms))
    law = replace(
        share.law,
        metric=metric,
        inputs=("u", "v"),
        input_limits=(WHOLE, WHOLE),
        rho=random_table(random, 1, 1, 5, degree),
        direction=random_table(random, 2, 3, 5, 1),
        y=random_table(random, 2, 3, 5, degree),
    )
    link = Link(random_table(random, 1, 1, 10, degree), random_table(random, 2, 3, 10, degree))
    return replace(share, law=law, neighbours={"other": (metric, link)})


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("degree", [2, 24])
@pytest.mark.parametrize(
    ("w", "turn"),
    [(FLAT.subs(X, 0), 0.3), (FLAT.subs(X, 0), 30), (FLAT, 30), (CURVED, 0.3), (CURVED, 2)],
    ids=["constant", "constant, many turns", "flat, many turns", "curved", "curved, far"],
)
@pytest.mark.parametrize("has_edge", [False, True], ids=["inside", "across the edge"])
def test_any_gain_is_integrated_to_the_tolerance(seed, degree, w, turn, has_edge):
    random = np.random.default_rng([seed, degree, int(turn), has_edge])
    edge = (-turn / 3, turn / 4) if has_edge else WHOLE
    share = random_share(random, w, degree, (WHOLE, WHOLE, edge))
    controller = controller_for(share, max_iterations=200)
    states, references = (
        {name: random.uniform([-1, -1, 0.4], 1) * [1, 1, side] for name in ("robot", "other")}
        for side in (turn, -turn)
    )
    found = controller.step(states, references)
    exact, size = integral_by_definition(controller, share)
    assert (np.abs(found - exact) <= 1e-8 * size).all()
    report, has_paths = controller.report, (controller._group.field(STATUS) == CONVERGED).all()
    assert has_paths or (w, turn) == (CURVED, 2)  # a few of those need more than degree 33
    assert (report.converged, report.proved) == (has_paths, has_paths and not has_edge)


@pytest.mark.parametrize("share_outside", [1e-3, 0.5, 0.999])
def test_a_kink_is_seen_however_near_it_is_to_an_end(share_outside):
    share = share_with(FLAT[:1, :1] * 7 / 16, (X,))
    metric = replace(share.law.metric, region=((-1.0, 1 - share_outside),))
    law = replace(share.law, metric=metric, rho=PolynomialTable(1, 1, {(0, 0, (1,)): Fraction(-2)}))
    found = controller_for(replace(share, law=law)).step({"robot": [1.0]}, {"robot": [0.0]})
    assert found[0] == pytest.approx((1 - share_outside**2) / 2, rel=1e-8)


def test_a_gain_that_cancels_along_the_path_is_no_failure_to_converge():
    share = share_with(FLAT)
    law = replace(share.law, rho=PolynomialTable(1, 1, {(0, 0, (1, 0, 0)): Fraction(1)}))
    controller = controller_for(replace(share, law=law))
    assert abs(controller.step({"robot": [1, 0, 1]}, {"robot": [-1, 0, 0]})[0]) < 1e-9
    assert controller.report.proved


def assuming(share, *ranges):
    law = replace(share.law, proved_inputs=ranges)
    return controller_for(replace(share, law=law), max_iterations=200)


@pytest.mark.parametrize("seed", [2])
@pytest.mark.parametrize("degree", [2, 24])
@pytest.mark.parametrize(
    ("w", "turn"),
    [(FLAT.subs(X, 0), 0.3), (FLAT, 10), (CURVED, 0.3)],
    ids=["constant", "flat, some turns", "curved"],
)
def test_the_input_along_the_geodesic_is_judged_as_by_dense_samples(seed, degree, w, turn):
    random = np.random.default_rng([seed, degree, int(turn)])
    share = random_share(random, w, degree, (WHOLE,) * 3)
    given = [
        {name: random.uniform([-1, -1, 0.4], 1) * [1, 1, side] for name in ("robot", "other")}
        for side in (turn, -turn)
    ]
    free, start = controller_for(share, max_iterations=200), np.array([0.3, -2.0])
    found = free.step(*given, start)
    pieces = terms_by_definition(free, share, 2000)[0].reshape(2000, -1, 2).sum(axis=1)
    inputs = np.cumsum([start, *pieces], axis=0)
    roomy = np.column_stack([inputs.min(axis=0), inputs.max(axis=0)])
    roomy += (steps := 1e-3 * np.diff(roomy) * [-1, 1])
    controller = assuming(share, *map(tuple, roomy))
    assert controller.step(*given, start) == pytest.approx(found, rel=1e-9)
    assert controller.report.proved
    for end in np.eye(4).reshape(4, 2, 2):
        controller = assuming(share, *map(tuple, roomy - 2 * end * steps))
        assert controller.step(*given, start) == pytest.approx(found, rel=1e-9)
        report = controller.report
        assert (report.inputs_in_range, report.proved, report.converged) == (False, False, True)


@pytest.mark.parametrize(
    ("start", "ends", "is_inside"),
    [
        (0, (-0.09 - 1e-7, math.inf), True),
        (0, (-0.09 + 1e-7, math.inf), False),
        (1, (-math.inf, 1.4 + 1e-9), True),
        (1, (1.1, 2), False),
    ],
)
def test_a_dip_of_the_input_between_the_nodes_is_found(start, ends, is_inside):
    """x runs from -0.3 to 0.7 under a gain of 2 x, so u(s) = u* + (s - 0.3)^2 - 0.09."""
    share = share_with(FLAT[:1, :1] * 7 / 16, (X,))
    share = replace(
        share, law=replace(share.law, rho=PolynomialTable(1, 1, {(0, 0, (1,)): Fraction(-4)}))
    )
    controller = assuming(share, ends)
    assert controller.step({"robot": [0.7]}, {"robot": [-0.3]}, [start]) == pytest.approx(
        start + 0.4
    )
    assert controller.report.inputs_in_range == controller.report.proved == is_inside


@pytest.mark.parametrize(("error", "is_inside"), [(0.0, True), (0.1, True), (-0.1, False)])
def test_a_feedforward_on_the_edge_is_inside_unless_the_feedback_leads_out(error, is_inside):
    controller = assuming(share_with(FLAT[:1, :1], (X,)), (0.0, 1.0))
    controller.step({"robot": [error]}, {"robot": [0.0]}, [1.0])
    assert controller.report.proved == is_inside


@pytest.fixture(scope="module")
def pendulum(saved):
    return Design.load(saved("verdicts/far_angle"))


@pytest.mark.parametrize("angle", [0.1, 3, 2 * math.pi, 50, -333, 1000])
def test_a_pendulum_many_turns_from_its_reference_gets_the_right_input(pendulum, angle):
    controller = Controller(pendulum, "m")
    found = controller.step({"m": [angle, 0]}, {"m": [0, 0]})
    exact, _ = integral_by_definition(controller, content_of(pendulum).share("m"))
    assert found == pytest.approx(exact, rel=1e-9)
    assert angle != 50 or round(found[0], 1) == -119.7
    assert controller.report.proved


def test_an_integral_that_needs_more_work_than_allowed_is_unproved(pendulum):
    for iterations, is_enough in ((1, False), (30, True)):
        controller = Controller(pendulum, "m", max_iterations=iterations)
        assert np.isfinite(controller.step({"m": [1000, 0]}, {"m": [0, 0]})).all()
        assert controller.report.converged == controller.report.proved == is_enough
