import pytest
import sympy
from hypothesis import given, settings, strategies as st

from ccm_core import InputError
from ccm_model._file.expression import Scope, parse_expression
from ccm_model._symbols import symbol

NAMES = ("x", "y", "I", "E", "gamma", "lambda", "θ", "sin")
x, y = symbol(0, "x"), symbol(0, "y")


def parse(text):
    return parse_expression(
        text, Scope({n: symbol(0, n) for n in NAMES}, frozenset("x"), {}), "f:7"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("x**-2", x**-2),
        ("2^3^2 / 4/2", 64),
        ("1e-3*x + .1", x / 1000 + sympy.Rational(1, 10)),
        ("\N{MINUS SIGN}x \N{EN DASH} 2\N{MULTIPLICATION SIGN}y²", -x - 2 * y**2),
        (
            "I*E + lambda*gamma",
            symbol(0, "I") * symbol(0, "E") + symbol(0, "lambda") * symbol(0, "gamma"),
        ),
        ("sin(\N{GREEK THETA SYMBOL})*sin", sympy.sin(symbol(0, "θ")) * symbol(0, "sin")),
        ("cos(pi)*x", -x),
    ],
)
def test_an_expression_means_exactly_what_was_typed(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2x", r"write 2\*x"),
        ("x y", r"write x\*y"),
        ("gama", "did you mean 'gamma'"),
        ("sqr(x)", "did you mean 'sqrt'"),
        ("0,5*x", "decimals take a point"),
        ("(x + y", r"'\)' should follow"),
        ("other.x", "inside neighbour_sum"),
        ("neighbour_sum(other.q)", "unknown state of a neighbour 'q'"),
        ("neighbour_sum(neighbor_sum(x))", "cannot stand inside"),
        ("x/0", "divides by zero"),
        ("sqrt(-1)", "no real value"),
        ("__import__('os').system('true')", "unknown function"),
        ("x.__class__", "expected an operator"),
        ("9^9^9", "limit"),
        ("10^10^10", "limit"),
        ("((x + y)^20)^20", "degree is over the limit"),
        ("1e999999999", "limit"),
        ("exp(exp(exp(9)))", "limit"),
        ("(" * 100 + "x" + ")" * 100, "nested deeper"),
        pytest.param("x+" * 9000 + "x", "characters", id="long"),
    ],
)
def test_a_bad_expression_is_named_with_its_place(text, cause):
    with pytest.raises(InputError, match=f"^f:7: .*{cause}"):
        parse(text)


TOKENS = [
    *"xy+-*/^().,09 ",
    "**",
    "1e9",
    "24",
    "sin(",
    "exp(",
    "sqrt(",
    "log(",
    "tan(",
    "pi",
    "neighbour_sum(",
    "other.x",
    "²",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_an_expression_or_an_input_error(text):
    try:
        assert isinstance(parse(text), sympy.Expr)
    except InputError as error:
        assert str(error).startswith("f:7: ")


@given(
    st.recursive(
        st.sampled_from(["x", "y", "2", "0.5"]),
        lambda inner: (
            st.tuples(inner, st.sampled_from(["+", "-", "*", "* -"]), inner).map(" ".join)
            | inner.map("({})".format)
        ),
        max_leaves=8,
    )
)
def test_precedence_agrees_with_sympy(text):
    difference = parse(text) - sympy.nsimplify(
        sympy.parse_expr(text, {"x": x, "y": y}), rational=True
    )
    assert sympy.expand(difference) == 0
