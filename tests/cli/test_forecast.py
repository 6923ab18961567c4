"""`parales check` predicts the steps within a factor of 1.5."""

import re

import pytest

from parales import Case, Simulation
from parales.forecast.steps import predicted_steps
from tests.warnings.helpers import FAULTS

SMALL = {
    "taylor-green": {"mesh.elements": 12},
    "isotropic-decay": {"mesh.elements": 16},
    "isotropic-forced": {"mesh.elements": 12, "time.end": 15, "statistics": None},
    "heated-cavity": {"mesh.elements": 10},
}


@pytest.mark.parametrize("name", SMALL)
def test_a_built_in_case_on_a_small_mesh(name, tmp_path):
    case = Case.load(name, SMALL[name] | {"output": None})
    steps = Simulation(case, tmp_path).run().summary["steps"]
    assert steps / 1.5 <= predicted_steps(case) <= 1.5 * steps


def test_a_graded_channel(command):
    words = [FAULTS / "step-count.toml", "--set", "output={}"]
    words += ["--set", "solver.precision=single", "--set", "statistics.start=39"]
    predicted = int(re.search(r"about (\d+) steps", command("check", *words).stdout)[1])
    steps = int(re.search(r"after (\d+) steps", command("run", *words).stdout)[1])
    assert steps / 1.5 <= predicted <= 1.5 * steps


@pytest.mark.parametrize(
    ("words", "advised"),
    [
        ([FAULTS / "step-count.toml"], True),
        ([FAULTS / "step-count.toml", "--set", "method.preset=les"], False),
        ([FAULTS / "step-count.toml", "--set", "fluid.reynolds=10"], False),
        ([FAULTS / "oblique-channel.toml", "--set", "fluid.viscosity=1e-5"], False),
        (["taylor-green"], True),
        (["taylor-green", "--set", "mesh.elements=256"], False),
        (["rayleigh-benard"], False),
    ],
)
def test_the_preset_is_advised_for_unresolved_turbulence_alone(words, advised, command):
    assert ('method.preset = "les"' in command("check", *words).stdout) == advised
