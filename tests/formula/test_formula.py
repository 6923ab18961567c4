import cmath
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parales import Formula, InputError, limits
from parales.formula.tree import ARGUMENTS, FUNCTIONS

X = np.linspace(0.1, 0.9, 7)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 + 3*4", 14),
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("8/4*2", 4),
        ("1 - 2 - 3", -4),
        ("2^3", 8),
        ("2*3^2", 18),
        ("3² + 2³", 17),
        ("2*π", 2 * math.pi),
        ("2 × 3 − 1", 5),
        ("1.5D2 + .5 + 1.", 151.5),
        ("ln(e)", 1),
        ("arctan2(1, 1)", math.pi / 4),
        ("min(3, 1, 2) + max(1, 5)", 6),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("where(1 >= 2, 10, 20)", 20),
    ],
)
def test_constants_have_their_usual_values(text, value):
    assert Formula(text)() == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("2x", "operator such as"),
        ("sin x", "in brackets"),
        ("sin(x", "is missing"),
        ("1,5", "comma is ambiguous"),
        ("sine(x)", "Did you mean sin?"),
        ("X", "Did you mean x?"),
        ("atan2(x)", "takes 2 arguments"),
        ("", "missing at the end"),
        ("1/0", "not finite"),
        ("9**9**9", "not finite"),
        ("x + sqrt(-1)", "not finite"),
        ("(" * 60 + "x" + ")" * 60, f"limit of {limits.FORMULA_NESTING}"),
        ("-" * 5000 + "x", f"limit of {limits.FORMULA_NESTING}"),
        ("x+" * limits.FORMULA_LENGTH + "x", f"limit is {limits.FORMULA_LENGTH}"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_explained(text, advice):
    with pytest.raises(InputError) as refusal:
        Formula(text)
    assert advice in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "__import__('os').mkdir('made')",
        "x.__class__",
        "[x for x in (1, 2)]",
        "(lambda: 1)()",
        "1; import os",
        "x if x else y",
    ],
)
def test_python_is_not_a_formula(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        Formula(text)
    assert not list(tmp_path.iterdir())


def test_a_long_series_is_no_deep_tree():
    terms = range(1, 1001)
    series = Formula("+".join(f"sin({n}*x)/{n}" for n in terms))
    np.testing.assert_allclose(series(x=X), sum(np.sin(n * X) / n for n in terms), rtol=1e-12)


def test_the_result_is_no_larger_than_its_variables():
    formula = Formula("sin(x) + 0*y")
    assert formula.variables == {"x"}
    assert formula(x=X[:, None], y=X[None, :]).shape == (7, 1)


def test_a_formula_can_be_sent_to_another_process():
    formula = Formula("a*sin(x)", parameters={"a": 2})
    assert pickle.loads(pickle.dumps(formula)) == Formula("2*sin(x)")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_its_derivative(name):
    first = "x + 1" if name == "acosh" else "x > 0.45" if name == "where" else "x"
    arguments = [first, "x*x + 0.2", "sin(x)"][: ARGUMENTS.get(name, (1,))[0]]
    formula = Formula(f"x*{name}({', '.join(arguments)})")
    difference = (formula(x=X + 1e-6) - formula(x=X - 1e-6)) / 2e-6
    np.testing.assert_allclose(formula.derivative("x")(x=X), difference, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "at", "first", "second"),
    [
        ("x**x", 2, 4 * (1 + math.log(2)), 4 * (1 + math.log(2)) ** 2 + 2),
        ("x**3 - 2**x", -1, 3 - math.log(2) / 2, -6 - math.log(2) ** 2 / 2),
        ("(x + 1)/(x - 1)/x", 2, -7 / 4, 15 / 4),
        ("*".join(["x"] * 200), 1, 200, 200 * 199),
        ("max(" + ", ".join(f"{n}*x - {n * n}" for n in range(200)) + ")", 14, 7, 0),
        ("abs(" * 40 + "x**3" + ")" * 40, -1, -3, 6),
        ("exp(-sqrt(x^2 + y^2)^2) + hypot(x, y)^4", 0, 0, -2),
        ("x*x + sqrt(y)", 0, 0, 2),
        ("where(x < 1, x*x, 1/(1/(x/0)))", 0.5, 1, 2),
    ],
    ids=lambda value: str(value)[:24],
)
def test_derivatives_match_closed_forms(text, at, first, second):
    slope = Formula(text).derivative("x")
    assert slope(x=at, y=0) == pytest.approx(first, rel=1e-13)
    assert slope.derivative("x")(x=at, y=0) == pytest.approx(second, rel=1e-13)


def test_a_derivative_that_grows_past_the_limits_is_refused():
    formula = Formula("1 - x*x/tan(" * 45 + "x" + ")**x" * 45)
    with pytest.raises(InputError, match="too deeply nested to differentiate"):
        formula.derivative("x").derivative("x")


def test_a_callable_takes_its_variables_by_name_and_has_a_derivative():
    formula = Formula(lambda t, y: t * np.sin(y))
    assert formula.variables == {"t", "y"}
    np.testing.assert_allclose(formula.derivative("y")(x=0, y=X, t=2), 2 * np.cos(X), rtol=1e-10)


def _compound(parts):
    binary = st.tuples(parts, st.sampled_from(["+", "-", "*", "/"]), parts).map(" ".join)
    unary = st.tuples(st.sampled_from(["-", "", "sin", "tanh", "abs"]), parts)
    return binary | unary.map("{0[0]}({0[1]})".format) | parts.map("({})**2".format)


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["x", "y", "pi", "2.0", "0.3"]), _compound, max_leaves=8))
def test_formulas_mean_what_they_mean_in_python(text):
    point = {"x": 0.7310585, "y": 1.6180339}
    try:
        expected = eval(text, {"sin": math.sin, "tanh": math.tanh, "pi": math.pi, **point})
    except ZeroDivisionError:
        return
    assert Formula(text)(**point) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(["x", "y", "pi", "2.0", "0.3"]), _compound, max_leaves=8))
def test_derivatives_match_a_complex_step(text):
    text, step = text.replace("abs", "sin"), 1e-30
    names = {"sin": cmath.sin, "tanh": cmath.tanh, "pi": math.pi, "y": 1.6180339}
    try:
        expected = eval(text, names | {"x": 0.7310585 + step * 1j}).imag / step
    except ZeroDivisionError:
        return
    found = Formula(text).derivative("x")(x=0.7310585, y=1.6180339)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-11)


PIECES = [*"xyt()+-*/^<>=!,. 0129eE_π²'\"[]\\\n\0é٣", "**", "sin(", "where(", "min(", "1e308"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_a_formula_or_is_refused_in_one_line(text):
    try:
        formula = Formula(text)
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert formula(x=X, y=X, t=0.5).dtype == float
        assert formula.derivative("x")(x=X, y=X, t=0.5).dtype == float


def test_sech_vanishes_far_away_without_overflow():
    np.testing.assert_allclose(Formula("sech(x)")(x=[0, 1, 1e4]), [1, 2 / (math.e + 1 / math.e), 0])
