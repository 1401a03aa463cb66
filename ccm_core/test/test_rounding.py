import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ccm_core import Design
from ccm_core._design.design import content_of
from ccm_core._design.law import Link
from ccm_core._design.rounding import _RoundedMatrix, rounding_of, rounding_problem
from ccm_core._design.table import Feature, PolynomialTable, feature_values


@pytest.fixture(scope="module")
def content(saved):
    return content_of(Design.load(saved("diff_drive")))


def with_law(content, **changes):
    return replace(content, laws=(replace(content.laws[0], **changes),))


def with_metric(content, **changes):
    return with_law(content, metric=replace(content.laws[0].metric, **changes))


def plus_nothing(table, size, count=7, row=0, column=0):
    """Adds size (sin^2 + cos^2 - 1), which changes no exact value."""
    terms, pad = dict(table.terms), (0,) * (count - 7)
    for powers, sign in (((2, 0), 1), ((0, 2), 1), ((0, 0), -1)):
        key = row, column, (0, 0, 0, 0, 0, *powers, *pad)
        terms[key] = terms.get(key, 0) + sign * Fraction(size)
    return replace(table, terms=terms)


def times(table, factor):
    return replace(table, terms={key: value * factor for key, value in table.terms.items()})


def test_every_saved_design_passes(saved):
    paths = [*saved("any").parents[1].glob("data/*.json")]
    paths += saved("any").parents[1].glob("releases/*/designs/*.json")
    assert len(paths) > 10
    assert {rounding_problem(content_of(Design.load(path))) for path in paths} == {""}


@pytest.mark.parametrize(("size", "is_lost"), [(1e3, False), (1e16, True)])
@pytest.mark.parametrize("part", ["W", "rho", "y", "direction", "link rho", "link y", "reverse"])
def test_huge_terms_that_cancel_are_found_in_every_table(content, part, size, is_lost):
    law, link, what = content.laws[0], content.links[0, 0], "the gain"
    if part == "W":
        changed, what = with_metric(content, w=plus_nothing(law.metric.w, size)), "W"
    elif part == "reverse":
        changed = with_law(content, reverse=replace(law, rho=plus_nothing(law.rho, size)))
    elif part.startswith("link"):
        tables = {"rho": link.rho, "y": link.y}
        tables[part[5:]] = plus_nothing(tables[part[5:]], size, 14)
        changed, what = replace(content, links={(0, 0): Link(**tables)}), "the gain on a neighbour"
    else:
        changed = with_law(content, **{part: plus_nothing(getattr(law, part), size)})
    problem = rounding_problem(changed)
    assert problem.startswith("robot1: ") == (f" {what} " in problem) == is_lost
    assert rounding_of(changed.share("robot1")).problem == problem.removeprefix("robot1: ")


@pytest.mark.parametrize(("size", "is_lost"), [(0, False), (1e3, False), (1e16, True)])
def test_a_gain_with_no_direction_is_judged_by_its_usual_size(content, size, is_lost):
    """One input's gain passes through zero, and the other has none."""
    y = plus_nothing(PolynomialTable(2, 5, {(0, 0, (0, 0, 0, 1, 0, 0, 0)): Fraction(1)}), size)
    free = with_law(content, rho=PolynomialTable(1, 1), direction=PolynomialTable(2, 5), y=y)
    assert bool(rounding_problem(free)) == is_lost


@pytest.mark.parametrize(("power", "is_lost"), [(-330, 1), (-200, 1), (-90, 0), (90, 0), (290, 1)])
def test_a_metric_must_fit_in_doubles(content, power, is_lost):
    law, factor = content.laws[0], Fraction(10) ** power
    scaled = with_metric(content, w=times(law.metric.w, factor))
    problem = rounding_problem(with_law(scaled, rho=times(law.rho, factor)))
    assert ("W is out of range" in problem) == bool(problem) == is_lost


def test_a_change_of_units_changes_nothing(content):
    law, units = content.laws[0], [Fraction(10) ** power for power in (9, -9, 0, 0, 0)]
    terms = {(r, c, e): v * units[r] * units[c] for (r, c, e), v in law.metric.w.terms.items()}
    before, after = (
        rounding_of(each.share("robot1")).error
        for each in (content, with_metric(content, w=PolynomialTable(5, 5, terms)))
    )
    assert after == pytest.approx(before, rel=0.1, abs=0)


@pytest.mark.parametrize(("width", "is_lost"), [(1e-6, True), (1e3, False)])
def test_a_region_must_be_wider_than_its_rounding(content, width, is_lost):
    region = ((1e9, 1e9 + width), *content.laws[0].metric.region[1:])
    problem = rounding_problem(with_metric(content, region=region))
    assert ("cannot resolve the region of x" in problem) == bool(problem) == is_lost


def test_a_narrow_dip_in_w_is_found(content):
    dip = {0: Fraction(9, 100) + Fraction(1, 10**20), 1: Fraction(-6, 10), 2: Fraction(1)}
    terms = {(0, 0, (0, 0, 0, power, 0, 0, 0)): value for power, value in dip.items()}
    terms |= {(k, k, (0,) * 7): Fraction(1) for k in range(1, 5)}
    assert " at v = 0.4" in rounding_problem(with_metric(content, w=PolynomialTable(5, 5, terms)))


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_against_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    centres = [Fraction(10 ** int(random.integers(9)), 3) for _ in range(2)]
    features = [Feature(k, "identity", centre, Fraction(1, 7)) for k, centre in enumerate(centres)]
    terms = {
        (0, 0, tuple(random.integers(9, size=2).tolist())): Fraction(random.normal()) * 10**k / 3
        for k in range(12)
    }
    states = np.array(centres, dtype=float) + random.uniform(-1, 1, (5, 2)) / 7
    values, bounds = _RoundedMatrix(PolynomialTable(1, 1, terms), features).at(
        feature_values(features, states)
    )
    for state, value, bound in zip(states, values.ravel(), bounds.ravel(), strict=True):
        exact = [(Fraction(x) - f.centre) / f.scale for x, f in zip(state, features, strict=True)]
        true = sum(c * math.prod(map(pow, exact, powers)) for (_, _, powers), c in terms.items())
        assert abs(Fraction(value) - true) <= bound
