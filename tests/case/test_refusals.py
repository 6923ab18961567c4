"""What cannot run is refused as the case is read, by its key."""

import copy
import math
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parales import Case, InputError, limits
from parales.case.schema import all_keys

REFUSALS = [
    ("mesh.elements", 0, "at least 1"),
    ("mesh.elements", -4, "at least 1"),
    ("mesh.elements", True, "needs a number"),
    ("mesh.elements", [8, 8], "needs 3 counts"),
    ("mesh.elements", 10**400, "finite"),
    ("mesh.elements", limits.ELEMENTS_PER_AXIS + 1, "at most"),
    ("mesh.degree", limits.DEGREE + 1, "at most 5"),
    ("mesh.continuity", 1, "at most 0"),
    ("mesh.box", [[0, 1], [1, 1], [0, 1]], "is empty"),
    ("mesh.box", [[0, 1], [2, 1], [0, 1]], "is empty"),
    ("mesh.box", [[0, 1], [0, math.inf], [0, 1]], "finite"),
    ("mesh.grading.x", "s + sin(2*pi*s)", "not monotone"),
    ("mesh.grading.x", "2*s", "0 at s = 0 and 1 at s = 1"),
    ("mesh.grading.x", "max(0, 2*s - 1)", "no width"),
    ("fluid.reynolds", math.nan, "finite"),
    ("fluid.reynolds", 0, "above 0"),
    ("fluid.viscosity", -1, "at least 0"),
    ("fluid.force", "manufactured", "[exact]"),
    ("fluid.force", ["1/(t - 3.3)", 0, 0], "not finite near t = 3.3."),
    ("fluid.bulk_velocity", 1, "periodic"),
    ("boundary.x_max", "periodic", "only one end"),
    ("boundary.x_min", "inflow", "needs a velocity"),
    ("boundary.x_min", {"kind": "wall", "velocity": [1, 0, 0]}, "cannot move across"),
    ("initial.velocity", ["log(x)", 0, 0], "not finite at x = 0"),
    ("initial.velocity", ["sqrt(2 - y)", 0, 0], "not finite at y ="),
    ("initial.velocity", ["1/(x - 1)", 0, 0], "not finite near x = 1"),
    ("initial.velocity", ["y/(x - 1)**2", 0, 0], "not finite near x = 1,"),
    ("initial.velocity", ["sin(x)*(x - y - 0.1)**-1", 0, 0], "not finite near"),
    ("initial.velocity", ["sin(y)*tan(0.9*x)", 0, 0], "not finite near x = 1.74533"),
    ("initial.velocity", [lambda x: x.missing, 0, 0], "AttributeError"),
    ("initial.random.spectrum", "1 - k", "is negative"),
    ("method.delta", -1, "at least 0"),
    ("time.end", -1, "at least 0"),
    ("time.step", 0, "above 0"),
    ("time.step", 1e-300, "steps"),
    ("output.probes", [[1, 1, 4]], "z = 4, outside"),
    ("output.probes", [[1, 1, 1]] * (limits.PROBES + 1), "at most"),
    ("output.snapshots", range(limits.SNAPSHOTS + 1), "at most"),
    ("output.snapshots", [-1], "at least 0"),
    ("parameters", {"a": "b", "b": "a"}, "depends on itself"),
    ("scalars.u", {"diffusivity": 1}, "cannot name a scalar"),
]


@pytest.mark.parametrize(("key", "value", "cause"), REFUSALS, ids=[row[0] for row in REFUSALS])
def test_the_message_names_the_key_and_the_cause(key, value, cause):
    with pytest.raises(InputError) as refusal:
        Case.load("taylor-green", {key: value})
    assert key in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    "formula", ["sin(x - 1)/(x - 1)", "where(x > 2, 1/(x - 1), 0)", "1/(1 + x**2)", "tan(x/4)"]
)
def test_a_formula_that_only_looks_singular_is_taken(formula):
    case = Case.load("taylor-green", {"initial.velocity": [0, formula, 0]})
    assert case.initial.velocity[1].text == formula


def test_monstrous_input_is_refused_under_caps_on_memory_and_time(python, tmp_path):
    script = """
        import resource
        from pathlib import Path
        from parales import Case
        from parales import InputError

        plain = Case.load("taylor-green").to_toml()
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 29, 1 << 29))
        with open("huge.toml", "wb") as file:
            file.truncate(1 << 33)
        chain = "x"
        for _ in range(45):
            chain = f"(0 < {chain} < 1)"
        texts = [
            plain.replace("1600", '"9**9**9"'),
            plain.replace("1600", "9" * 100_000),
            plain.replace("1600", "[" * 100_000),
            plain.replace("sin(x)", chain),
            "a" + ".a" * 400_000 + " = 1",
            "a = " + "1" * 500_000 + "x",
        ]
        for number, text in enumerate(texts):
            Path(f"{number}.toml").write_text(text)
        for path in sorted(Path().iterdir()):
            try:
                Case.load(path)
            except InputError as error:
                print(len(str(error)) < 400)
    """
    assert python(script, cwd=tmp_path).stdout.split() == ["True"] * 7


BASE = tomllib.loads(Case.load("taylor-green", {"mesh.elements": 4}).to_toml())
KEYS = sorted({key.replace("NAME", "c").replace("FACE", "y_max") for key in all_keys()})
WORDS = ["auto", "wall", "periodic", "steady", "petsc", "x", "s", "1/x", "2*pi", "", "<callable f>"]
VALUES = st.recursive(
    st.sampled_from(WORDS) | st.integers(-1, 4) | st.floats() | st.booleans() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["x", "kind", "value", "?"]), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(max_examples=250)
@given(st.sampled_from(KEYS + sorted(BASE)), VALUES)
def test_any_value_is_refused_in_one_line_or_survives_being_written(key, value):
    before = copy.deepcopy(BASE)
    try:
        case = Case.load(BASE, {key: value})
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert Case.from_toml(case.to_toml()).physics_differences(case) == []
    assert before == BASE
