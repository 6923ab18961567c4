import pytest
from matplotlib.figure import Figure
from numpy import pi

import parales
from tests.analysis.helpers import VORTEX, make_case, make_run
from tests.post.streaming import swinging_case


@pytest.fixture
def figures(monkeypatch):
    """The figures that a command saves. They are kept for the test, and not written."""
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: saved.append(figure))
    return saved


@pytest.fixture(scope="session")
def vortex(tmp_path_factory):
    """The Taylor-Green vortex on a graded mesh, decaying as exp(-t)."""
    mesh = {"grading": {"y": "s + sin(2*pi*s)/30"}}
    case = make_case([pi] * 3, [7, 6, 5], "slip", VORTEX, degree=3, mesh=mesh)
    return make_run(tmp_path_factory.mktemp("runs") / "vortex", case, times=(0.0, 0.25))


@pytest.fixture(scope="session")
def cells(tmp_path_factory):
    """The 2-D flow ψ = sin x sin y exp(-t)."""
    case = make_case([2 * pi, pi], [12, 6], "slip", ["sin(x)*cos(y)", "-cos(x)*sin(y)"], degree=3)
    return make_run(tmp_path_factory.mktemp("runs") / "cells", case)


@pytest.fixture(scope="session")
def annulus(tmp_path_factory):
    """A swirl between two cylinders, u = (1 - r²/4)(-y, x)."""
    swirl = ["-y*(1 - (x**2 + y**2)/4)", "x*(1 - (x**2 + y**2)/4)", 0]
    mesh = {"map": ["xi*cos(eta)", "xi*sin(eta)", "zeta"]}
    case = make_case([(0.5, 1), 2 * pi, 1], [3, 6, 1], ["wall", "periodic", "slip"], swirl, 4, mesh)
    return make_run(tmp_path_factory.mktemp("runs") / "annulus", case, times=(0.0, 0.01))


@pytest.fixture(scope="session")
def swinging(tmp_path_factory):
    return parales.Simulation(swinging_case(), tmp_path_factory.mktemp("runs") / "swinging").run()
