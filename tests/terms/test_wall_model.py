"""The wall model, against its laws solved by SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from parales import Case, InputError
from tests.matrix_free.helpers import march
from tests.solvers import started
from tests.terms.helpers import ROUTES

HEIGHT = 0.5  # of two elements


def layer(normal=2, side="min", velocity=(3, 4, 0), viscosity=1e-5, **wall):
    """A stream over one modelled wall. It is sheared, and has `velocity` at the sampling height."""
    name = "xyz"[normal]
    distance = name if side == "min" else f"(1 - {name})"
    return {
        "mesh": {"box": [[0, 1]] * 3, "elements": [4 if a == normal else 2 for a in range(3)]},
        "fluid": {"viscosity": viscosity},
        "boundary": dict.fromkeys("xyz", "periodic")
        | {name: "slip", f"{name}_{side}": {"kind": "wall", "model": "log-law", **wall}},
        "initial": {"velocity": [f"{part}*(0.5 + {distance})" for part in velocity]},
        "time": {"end": 1},
    }


def reichardt(y):
    return np.log(1 + 0.41 * y) / 0.41 + 7.3 * (1 - np.exp(-y / 11) - y / 11 * np.exp(-y / 3))


def smooth_friction(speed, viscosity):
    return brentq(lambda u: u * reichardt(HEIGHT * u / viscosity) - speed, 1e-9, 1e4)


@pytest.mark.parametrize("viscosity", 10.0 ** np.arange(-9, 1.1, 0.5))
def test_a_smooth_wall_follows_reichardts_law(viscosity):
    row = started(layer(viscosity=viscosity)).diagnostics()
    stress = smooth_friction(5, viscosity) ** 2
    found = row["force_x_z_min"], row["force_y_z_min"]
    assert found == pytest.approx((0.6 * stress, 0.8 * stress), rel=1e-4)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("side", ["min", "max"])
@pytest.mark.parametrize("normal", range(3))
def test_a_rough_moving_wall_on_any_face_slows_the_fluid_by_its_force(normal, side, precision):
    along = np.roll([0, 1, 0], normal)
    case = layer(normal, side, 7 * along, roughness=1e-3)
    case["boundary"][f"{'xyz'[normal]}_{side}"]["velocity"] = (2 * along).tolist()
    solver, axis = started(case, {"solver.precision": precision}), int(along.argmax())
    before = solver.velocity[axis].mean()
    force = march(solver, 0.01, 1)[f"force_{'xyz'[axis]}_{'xyz'[normal]}_{side}"]
    assert force[0] == pytest.approx((0.41 * 5 / np.log(HEIGHT / 1e-3)) ** 2, rel=1e-5)
    assert before - solver.velocity[axis].mean() == pytest.approx(0.01 * force.mean(), rel=5e-3)


def similarity(speed, condition, value, roughness=1e-3):
    """u_τ and the flux, from the gradients of Businger and Dyer."""

    def resistance(zeta, power):
        def gradient(log_y):
            local = zeta * np.exp(log_y) / HEIGHT
            return 1 + 5 * local if zeta > 0 else (1 - 16 * local) ** -power

        return quad(gradient, np.log(roughness), np.log(HEIGHT))[0] / 0.41

    def fluxes(zeta):
        friction = speed / resistance(zeta, 1 / 4)
        return friction, value if condition == "flux" else value * friction / resistance(
            zeta, 1 / 2
        )

    return fluxes(brentq(lambda z: z + 0.41 * HEIGHT * fluxes(z)[1] / fluxes(z)[0] ** 3, -10, 0.6))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("condition", "value"), [("value", 40), ("value", -3), ("flux", 0.8), ("flux", -0.02)]
)
def test_buoyancy_corrects_the_fluxes_as_monin_and_obukhov_say(condition, value, route):
    scalar = {"diffusivity": 0, "buoyancy": [0, 0, 1], "boundary": {"z_min": {condition: value}}}
    changes = {"scalars.b": scalar, "solver.backend": route}
    history = march(started(layer(velocity=(5, 0, 0), roughness=1e-3), changes), 1e-5, 1)
    friction, flux = similarity(5, condition, value)
    assert abs(friction / similarity(5, condition, 0)[0] - 1) > 0.02
    assert history["force_x_z_min"][0] == pytest.approx(friction**2, rel=1e-4)
    assert history["b_mean"][1] == pytest.approx(1e-5 * flux, rel=1e-3)
    if condition == "value":
        assert history["b_flux_z_min"][0] == pytest.approx(flux, rel=1e-4)


def test_a_smooth_wall_passes_heat_as_kader_says_and_by_conduction_at_rest():
    scalar = {"scalars.T": {"diffusivity": 1e-5 / 0.7, "boundary": {"z_min": {"value": 2}}}}
    friction = smooth_friction(5, 1e-5)
    theta_plus = 2.12 * np.log(1 + HEIGHT * friction / 1e-5) + 3.731  # his offset at Pr = 0.7
    row = started(layer(), scalar).diagnostics()
    assert row["T_flux_z_min"] == pytest.approx(2 * friction / theta_plus, rel=1e-3)
    row = started(layer(velocity=(0, 0, 0)), scalar).diagnostics()
    assert row["T_flux_z_min"] == pytest.approx(2 / HEIGHT * 1e-5 / 0.7, rel=0.02)


def test_one_end_keeps_the_model_of_its_axis():
    wall = {"kind": "wall", "model": "log-law", "roughness": 0.01}
    faces = {"x": "periodic", "y": "periodic", "z": wall, "z_max": {"velocity": [1, 0, 0]}}
    case = Case.load(layer() | {"boundary": faces})
    assert (case.boundary["z_max"].model, case.boundary["z_max"].roughness) == ("log-law", 0.01)
    assert not case.physics_differences(Case.from_toml(case.to_toml()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary.z_min.model": None, "boundary.z_min.roughness": 0.1}, "only a wall model"),
        ({"boundary.z_min.kind": "slip"}, "a slip face takes none"),
        ({"boundary.z_min.roughness": 0.3}, "under half of the height"),
        ({"fluid.viscosity": 0}, "needs a viscosity"),
        ({"time.scheme": "steady"}, "unsteady flow in a box"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        Case.load(layer(), changes)
