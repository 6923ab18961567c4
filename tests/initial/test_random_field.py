import numpy as np
import pytest
from numpy import pi

from parales.analysis.spectra import shell_spectrum
from parales.errors import InputError
from parales.space import waves
from parales.splines import Axis
from tests.analysis.helpers import make_case, mean_square
from tests.initial.helpers import initial_field


def field_of(lengths, elements, boundary, degree=1, mesh=None, **random):
    random = random if "table" in random else {"spectrum": "k**2*exp(-k/2)", **random}
    case = make_case(lengths, elements, boundary, None, degree, mesh, initial={"random": random})
    return initial_field(case)


def spectrum_of(velocity):
    return shell_spectrum(velocity, range(len(velocity)))


@pytest.mark.parametrize(
    ("lengths", "elements", "boundary", "degree"),
    [
        ([2 * pi] * 3, 16, "periodic", 1),
        ([3, 6, 3], [8, 15, 9], "periodic", 2),
        ([pi] * 3, 8, "slip", 1),
        ([2 * pi] * 2, 24, "periodic", 3),
        ([2 * pi] * 3, [16, 16, 1], "periodic", 1),
    ],
)
def test_shells_hold_the_spectrum_and_nothing_diverges(lengths, elements, boundary, degree):
    velocity = field_of(lengths, elements, boundary, degree)
    k, energy = (part[2:7] for part in spectrum_of(velocity))
    assert energy == pytest.approx(k**2 * np.exp(-k / 2), rel=1e-8)
    if boundary == "periodic":
        points = np.random.default_rng(0).random((50, len(lengths))) * lengths
        slopes = np.eye(3, dtype=int)
        assert np.abs(sum(map(lambda u, d: u.at(points, d), velocity, slopes))).max() < 1e-7


def test_the_components_share_the_energy():
    velocity = field_of([2 * pi] * 3, 24, "periodic")
    points = np.random.default_rng(0).random((20_000, 3)) * 2 * pi
    stresses = np.cov([u.at(points) for u in velocity])
    assert stresses / stresses.trace() == pytest.approx(np.eye(3) / 3, abs=0.03)


def test_a_table_is_a_power_law_between_rows_and_zero_beyond():
    table = [[8, 0], [2, 1], [6, 1 / 9]]
    _, energy = spectrum_of(field_of([2 * pi] * 2, 24, "periodic", table=table))
    expected = [0, 0, 1, 4 / 9, 4 / 16, 4 / 25, 1 / 9, 1 / 18, 0, 0]
    assert energy[:10] == pytest.approx(expected, abs=1e-9)


def test_the_seed_picks_the_field_and_a_finer_mesh_keeps_it():
    def values(elements, seed):
        velocity = field_of(
            [2 * pi] * 3, elements, "periodic", 3, table=[[1, 1], [2, 1]], seed=seed
        )
        return np.array([u.at([[1, 2, 3], [4, 0.5, 6]]) for u in velocity])

    assert values(12, 1) == pytest.approx(values(16, 1), abs=0.01)
    assert np.abs(values(12, 1) - values(12, 2)).max() > 0.5


def test_a_disturbance_has_its_rms_and_fades_at_walls():
    graded = {"grading": {"y": "(1 - cos(pi*s))/2"}}
    walls = ["periodic", "wall", "periodic"]
    velocity = field_of([2 * pi, 2, pi], [12, 24, 8], walls, 3, graded, rms=0.1)
    assert mean_square(dict(zip("uvw", velocity, strict=True))) == pytest.approx(3 * 0.1**2)
    lines = np.linspace(0, 6, 20), [0, 2], np.linspace(0, 3, 20)
    assert max(np.abs(u.on_grid(lines)).max() for u in velocity) < 1e-4


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("elements", "degree", "continuity"), [(12, 1, 0), (9, 2, 1), (8, 3, 0)])
def test_a_long_axis_sums_the_same_waves_by_ffts(
    elements, degree, continuity, periodic, monkeypatch
):
    axis = Axis(np.linspace(1, 4, elements + 1), degree, continuity, periodic)
    direct = waves.Waves(axis, 1e3)
    monkeypatch.setattr(waves, "_SHORTEST_FAST", 1)
    fast = waves.Waves(axis, 1e3)
    amplitudes = np.random.default_rng(0).normal(size=(len(direct), 3))
    for kind in (0, 1):
        assert fast.transfer(kind) == pytest.approx(direct.transfer(kind), abs=1e-12)
        wanted = direct.synthesis(kind, amplitudes)
        assert fast.synthesis(kind, amplitudes) == pytest.approx(wanted, abs=1e-12)
        for way in (direct, fast):
            assert amplitudes.T @ way.analysis(kind, wanted) == pytest.approx(wanted.T @ wanted)


@pytest.mark.parametrize(
    ("random", "mesh", "message"),
    [
        ({"table": [[100, 1], [200, 1]]}, None, "carries only k = 1 to 3"),
        ({}, {"map": ["xi", "eta + 0.1*sin(xi)"]}, "set the level with rms"),
    ],
)
def test_refusals(random, mesh, message):
    with pytest.raises(InputError, match=message):
        field_of([2 * pi] * 2, 8, "periodic", 1, mesh, **random)
