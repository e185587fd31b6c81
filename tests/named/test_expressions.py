import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.core.variable import Binary, Choice

from pymoo_mofahl import Levels, NamedProblem, Output, Range

VARIABLES = {
    **{name: Range(-9, 9) for name in ("a", "yield", "flow rate", "\u03bb")},
    "metal": Choice(options=["tin", "a"]),
    "size": Levels(["small", "medium", "large"]),
    "on": Binary(),
    "idle": Range(1, 3),
}
DESIGN = {
    "a": 2.0,
    "yield": -3.0,
    "flow rate": 0.5,
    "\u03bb": 0.0,
    "metal": "a",
    "size": "medium",
    "on": True,
}


def value(formula, **design):
    outputs = {"y": Output("min", formula=formula), "twice": Output(formula="2 * a")}
    problem = NamedProblem(VARIABLES, outputs, lambda x: {}, when={"idle": "not on"})
    return problem.evaluate(DESIGN | design)[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-a ** 2 + yield * 2 - 1", -11),
        ("a^3 / `flow rate` + 'flow rate' + \u03bb", 16.5),
        ("max(a, 1, yield) + min(abs(yield), 7) + sqrt(4) + log(exp(1))", 8),
        ("ceil(0.1 * 3 / 0.1) + floor(0.3 / 0.1) + nonzero(a, \u03bb, yield)", 8),
        ("(metal == 'a') + ('tin' != metal) + (size > 'small') + (size >= 'large')", 3),
        ("(1 < a <= 2) + (a > 5 or not yield > 0) + (on and a == 3) + (on == true)", 3),
        ("twice + a", 6),
        ("a + 5 * idle + 1 / idle + (idle > 0) + min(idle, 7)", 9),
        (" + ".join(["a"] * 300), 600),
    ],
)
def test_a_formula_gives_its_value(formula, expected):
    assert value(formula) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("yeild + 1", "unknown name 'yeild'; did you mean 'yield'"),
        ("flow rate * 2", "`flow rate`"),
        ("sin(a)", "unknown function 'sin'"),
        ("__import__('os')", "unknown"),
        ("a.real", "cannot hold '.'"),
        ("[a][0]", "cannot hold"),
        ("a if on else 1", "incomplete"),
        ("a = 2", "write =="),
        ("9**9**9", "too large"),
        ("metal * 2", "as a number"),
        ("metal == 'zinc'", "no option of metal"),
        ("metal < 'tin'", "orders the options"),
        ("y + 1", "circle"),
        ("abs(" * 50 + "a" + ")" * 50, "limit of 40"),
        ("(" * 400 + "a" + ")" * 400, "limit of 40"),
        ("a+" * 10**5 + "a", "limit of 1,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_in_one_line(formula, message):
    with pytest.raises(ValueError, match=message) as caught:
        value(formula)
    assert len(str(caught.value)) < 250


arithmetic = st.recursive(
    st.sampled_from(["a", "b", "2", "0.5"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from(["+", "-", "*", "<", ">="]), part)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part)
        | st.builds("-{}".format, part)
    ),
    max_leaves=10,
)


@given(arithmetic, st.integers(-8, 8), st.integers(-8, 8))
def test_arithmetic_is_pythons(text, a, b):
    expected = float(eval(text, {"a": a / 4, "b": b / 4}))
    assert value(text.replace("b", "yield"), a=a / 4, **{"yield": b / 4}) == pytest.approx(expected)


@given(
    st.lists(
        st.sampled_from(
            [*"a+-*/()<=,.'`[:\\\n\0\u00b2", "not ", " or ", "1e9", "min", "metal", "**"]
        )
    )
)
def test_any_text_is_read_or_refused_with_a_value_error(tokens):
    with contextlib.suppress(ValueError):
        assert isinstance(value("".join(tokens)), np.floating)
