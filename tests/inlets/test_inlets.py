"""Synthetic turbulence and replayed planes."""

from math import pi

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

from parales import Case, InputError, Simulation
from parales.inlets import signals_of
from parales.parallel.communicator import Communicator
from parales.space import space_of
from tests.bodies.helpers import rows_until
from tests.solvers import started


def duct(elements=(4, 24, 24), **inlet):
    dimension = len(elements)
    given = {} if "from_run" in inlet else {"velocity": [2, 0, 0][:dimension]}
    faces = {"x_min": {"kind": "inflow", **given, **inlet}, "x_max": "outflow"}
    return Case.load({
        "mesh": {"box": [[0, 1], [0, 4], [0, 4]][:dimension], "elements": list(elements)},
        "fluid": {"viscosity": 0.01},
        "boundary": faces | dict(zip("yz"[: dimension - 1], ("periodic", "slip"), strict=False)),
        "initial": {"velocity": [2, 0, 0][:dimension]},
        "time": {"end": 1},
    })  # fmt: skip


def signal_of(case):
    return signals_of(case, space_of(case, Communicator()).axes)[0, 0]


def sampled(case, times, lines):
    """The signal, as [component, time, y, z]."""
    signal, axes = signal_of(case), space_of(case, Communicator()).axes
    found = []
    for component, frames in enumerate(zip(*map(signal, times), strict=True)):
        y, z = (axes[a].bases[a == component].collocation(lines[a - 1]) for a in (1, 2))
        found.append(y @ np.array(frames)[:, 0] @ z.T)
    return np.array(found)


LINE = np.arange(40) / 10


def test_the_stresses_and_the_length_are_those_given():
    given = {"rms": [0.2, "0.05 + 0.025*z", 0.1], "uv": "-0.1*(0.05 + 0.025*z)", "length": 0.5}
    u, v, w = sampled(duct(turbulence=given), np.arange(500) * 0.25, (LINE, LINE))
    profile = 0.05 + 0.025 * LINE
    assert (u.std(), w.std()) == approx((0.2, 0.1), rel=0.03)
    assert v.std(axis=(0, 1)) == approx(profile, rel=0.06)
    assert (u * v / profile).mean() == approx(-0.1, rel=0.05)
    at_one_length = np.exp(-pi / 4)
    assert (u[1:] * u[:-1]).mean() / u.var() == approx(at_one_length, abs=0.04)
    assert (w[..., 5:] * w[..., :-5]).mean() / w.var() == approx(at_one_length, abs=0.04)


def test_a_length_may_vary_and_stretch():
    given = {"rms": 0.1, "length": "where(z < 2, 0.35, 0.7)", "stretch": 2}
    u = sampled(duct(turbulence=given), np.arange(400) * 0.35, (LINE, [*LINE[3:13], *LINE[27:37]]))[
        0
    ]
    u = u.reshape(400, -1, 2, 10).swapaxes(2, 3).reshape(400, -1, 2)  # the two halves
    assert u.std(axis=(0, 1)) == approx([0.1, 0.1], rel=0.06)
    correlations = (u[1:] * u[:-1]).mean(axis=(0, 1)) / u.var(axis=(0, 1))
    assert correlations == approx(np.exp(-pi / 4 * np.array([1, 0.25])), abs=0.05)


@pytest.mark.parametrize("elements", [(6, 16), (4, 8, 8)])
def test_the_flux_is_kept_and_the_budget_closes(elements):
    case = duct(elements, turbulence={"rms": 0.3, "length": 0.8})
    solver, signal = started(case, {"time.step": 0.01, "time.max_step": 0.01}), signal_of(case)
    history = rows_until(solver, 0.4)
    assert solver.velocity[0].mean() == approx(2, abs=1e-13)
    assert history["divergence"].max() < 1e-12
    at_face = solver.velocity[0].owned[:1]
    assert at_face == approx(2 + signal(0.4)[0], abs=1e-13) and at_face.std() > 0.1
    gain = trapezoid(history["power"] - history["dissipation"], history["time"])
    assert history["energy"][-1] - history["energy"][0] == approx(gain, rel=0.01)


@pytest.fixture(scope="module")
def precursor(tmp_path_factory):
    """A wave that the stream carries, v = sin(2π(x - 2t))/5, on a mesh that moves."""
    return Simulation(Case.load({
        "mesh": {"box": [[0, 1], [0, 4]], "elements": [16, 5], "degree": 2},
        "fluid": {"viscosity": 0},
        "boundary": {"x": "periodic", "y": "periodic"},
        "initial": {"velocity": [2, "sin(2*pi*x)/5"]},
        "method": {"frame": [1.5, 0]},
        "time": {"end": 1.2},
        "output": {"planes": {"inlet": {"normal": "x", "position": 0, "interval": 0.025}}},
    }), tmp_path_factory.mktemp("precursor")).run().path  # fmt: skip


def test_a_replay_on_another_mesh_carries_the_wave_in(precursor):
    case = duct((40, 3), from_run=precursor, start=0.1)
    solver = started(case, {"fluid.viscosity": 1e-6, "mesh.degree": 2})
    rows_until(solver, 0.8)
    x = np.linspace(0, 0.8, 9)
    found = solver.velocity[1].at(np.stack([x, 0 * x + 1], -1))
    assert found == approx(np.sin(2 * pi * (x - 2 * 0.9)) / 5, abs=2e-3)
    assert solver.velocity[0].mean() == approx(2, abs=1e-13)


def test_rates_are_the_derivatives_and_records_repeat(precursor):
    looped = signal_of(duct((4, 6), from_run=precursor, repeat=True).replace({"time.end": 9}))
    synthetic = signal_of(duct((4, 16), turbulence={"rms": 1, "length": 0.5}))
    for signal, time in ((looped, 0.31), (looped, 1.21), (synthetic, 0.31)):
        difference = (signal(time + 1e-6)[1] - signal(time - 1e-6)[1]) / 2e-6
        assert signal(time, True)[1] == approx(difference, abs=1e-5)
    assert looped(0.31 + 2 * 1.225)[1] == approx(looped(0.31)[1])


@pytest.mark.parametrize(
    ("inlet", "changes", "words"),
    [
        ({"turbulence": {"rms": 0.1}}, {}, "length: is missing"),
        ({"turbulence": {"rms": 0.1, "length": 0.01}}, {}, "cannot hold smaller eddies"),
        ({"turbulence": {"rms": "y - 1", "length": 1}}, {}, "not negative"),
        ({"turbulence": {"rms": 0.1, "length": 1, "uv": 0.02}}, {}, "no flow has these stresses"),
        ({"turbulence": {"rms": 0.1, "length": 1}, "kind": "wall"}, {}, "an inflow does"),
        ({"turbulence": {"rms": 0.1, "length": 1}}, {"time.scheme": "steady"}, "matrix-free"),
        ({"plane": "inlet"}, {}, "Add from_run"),
        ({"from_run": "absent"}, {}, "no run folder"),
        ({"from_run": ..., "plane": "exit"}, {}, "Choose from inlet"),
        ({"from_run": ..., "start": 0.5}, {}, "lasts for 0.7"),
        ({"from_run": ..., "start": 5}, {}, "nothing to replay"),
        ({"from_run": ..., "velocity": [1, 0]}, {}, "cannot stand beside"),
        ({"from_run": ...}, {"mesh.box": [[0, 1], [0, 3]]}, "whole number of planes"),
    ],
)
def test_refusals(precursor, inlet, changes, words):
    inlet = {key: precursor if value is ... else value for key, value in inlet.items()}
    with pytest.raises(InputError, match=words):
        signal_of(duct((4, 8), **inlet).replace(changes))


SCRIPT = """
    import numpy as np
    import parales
    from mpi4py import MPI
    from tests.inlets.test_inlets import duct

    world, points = MPI.COMM_WORLD, np.random.default_rng(0).uniform(0, 1, (20, 3)) * [1, 4, 4]
    output = {"output": {"snapshots": [0.1], "planes": {"a": {"normal": "x"}}}}
    output["time"] = {"end": 0.2, "step": 0.025}
    synthetic = duct((3, 9, 4), turbulence={"rms": 0.2, "length": "1 + z/4"}).replace(output)
    replay = duct((9, 4, 5), from_run="whole0").replace(output)

    def result(case, out, comm):
        found = parales.Simulation(case, out, comm=comm).run().snapshot().at(points)
        return np.array(list(found.values()))

    for number, case in enumerate([synthetic, replay]):
        whole = result(case, f"whole{number}", world)
        result(case.replace({"time.end": 0.1}), f"parts{number}", world)
        assert np.array_equal(result(case, f"parts{number}", world), whole)
        if world.rank == number:
            assert np.abs(result(case, f"alone{number}", MPI.COMM_SELF) - whole).max() < 1e-10
"""


def test_three_ranks_agree_with_one_and_resume_exactly(mpi, tmp_path):
    mpi(3, SCRIPT, cwd=tmp_path)
    assert len(list(tmp_path.glob("alone*"))) == 2
