"""The budgets of the Reynolds stresses, the turbulent kinetic energy and each scalar's variance.

The solver gives the tendency T of each group of its terms, as a spline. A group changes ⟨a′b′⟩ at
the rate W = ⟨a′ T_b′ + b′ T_a′⟩, and the W of all groups add up to ∂⟨a′b′⟩/∂t at every point. With
means A, B and U, and a diffusivity ν:

    production           −⟨a′ u_j′⟩ ∂_j B − ⟨b′ u_j′⟩ ∂_j A
    mean_convection      −U_j ∂_j ⟨a′b′⟩
    turbulent_transport  −∂_j ⟨a′ b′ u_j′⟩, which is the rest of convection's W
    dissipation          −2ν ⟨∂_j a′ ∂_j b′⟩
    viscous_transport    ν ∇² ⟨a′b′⟩, which is the rest of diffusion's W
    pressure, model, sources    their W

No term is found as what the others leave over, so their sum is a real check.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from parales.arrays import Array, apply_along
from parales.banded import BandedCholesky
from parales.case import Case
from parales.routes import term_tendencies
from parales.space import Field
from parales.statistics.averager import Averager, Evaluator
from parales.statistics.grid import AveragingGrid
from parales.stepping.solver import VELOCITY_NAMES, Solver, State
from parales.terms.tendencies import GROUPS

_Key = tuple[Any, ...]


class Budgets:
    """Raw moments, side by side along the last axis of one array. See `Moments` for `levels`."""

    def __init__(
        self, case: Case, averager: Averager, levels: Mapping[str, float], solver: Solver
    ) -> None:
        self._averager, self._levels, self._solver = averager, levels, solver
        self._tendencies = term_tendencies(solver)
        self.grid = averager.grid
        self._velocity, self._scalars = velocity, scalars = averager.components, sorted(levels)
        self._diffusivities = dict.fromkeys(velocity, case.viscosity)
        self._diffusivities |= {name: case.scalars[name].diffusivity for name in scalars}
        self._stresses = list(combinations_with_replacement(velocity, 2))
        self._pairs = [*self._stresses, *((name, name) for name in scalars)]
        self._convecting = (
            list(averager.directions) if _has_mean_convection(case, self.grid) else []
        )
        names, axes = (*velocity, *scalars), range(len(velocity))
        self._keys: list[_Key] = [
            *(("mean", name) for name in (*names, "p")),
            *(("gradient", *key) for key in product(names, axes)),
            *(("tendency", *key) for key in product(names, GROUPS)),
            *(("product", *pair) for pair in (*self._stresses, *product(velocity, scalars))),
            *(("pressure_strain", *pair) for pair in self._stresses),
            *(("gradient_product", *pair) for pair in self._pairs),
            *(("work", *pair, group) for pair, group in product(self._pairs, GROUPS)),
            *(("product_gradient", *pair, j) for pair, j in product(self._pairs, self._convecting)),
        ]
        self.width = len(self._keys)
        self._smooth = _Smoother(self.grid) if len(self.grid.kept) == 1 else None

    def sample(self, state: State) -> Array:
        """Collective."""
        driving = self._solver.diagnostics().get("pressure_gradient", 0.0)
        tendencies = self._tendencies(state.fields["p"], driving)
        return self._averager.average(lambda slab: self._columns(slab, state.fields, tendencies))

    def _columns(
        self,
        slab: Evaluator,
        fields: Mapping[str, Field],
        tendencies: Mapping[str, Mapping[str, Field]],
    ) -> list[Array]:
        def operands(of: Mapping[str, Field], vector: Any, scalar: Any) -> dict[str, Any]:
            parts = vector([of[name] for name in VELOCITY_NAMES[: len(self._velocity)]])
            found = dict(zip(self._velocity, parts, strict=True))
            return found | {name: scalar(of[name]) for name in self._scalars}

        values = operands(fields, slab.vector, lambda _: None)
        values |= {
            n: slab.scalar(fields[n], self._levels.get(n, 0.0)) for n in (*self._scalars, "p")
        }
        gradients = operands(fields, slab.vector_gradient, slab.gradient)
        found: dict[_Key, Array] = {("mean", name): slab.mean(v) for name, v in values.items()}
        for name, parts in gradients.items():
            found |= {("gradient", name, j): slab.mean(part) for j, part in enumerate(parts)}
        for a, b in (*self._stresses, *product(self._velocity, self._scalars)):
            found["product", a, b] = slab.product(values[b], values[a])

        def symmetric(term: Callable[[str, str], Array], a: str, b: str) -> Array:
            return 2 * term(a, b) if a == b else term(a, b) + term(b, a)

        def pressure_times(a: str, b: str) -> Array:
            return slab.product(gradients[a][self._velocity.index(b)], values["p"])

        for a, b in self._stresses:
            found["pressure_strain", a, b] = symmetric(pressure_times, a, b)
        for a, b in self._pairs:
            found["gradient_product", a, b] = np.sum(
                list(map(slab.product, gradients[a], gradients[b])), axis=0
            )
        for j in self._convecting:
            rates = {name: parts[j] for name, parts in gradients.items()}
            found |= self._work(slab, values, rates, "product_gradient", j)
        for group in GROUPS:
            rates = operands(tendencies[group], slab.vector, slab.scalar)
            found |= {("tendency", name, group): slab.mean(rate) for name, rate in rates.items()}
            found |= self._work(slab, values, rates, "work", group)
        return [found[key] for key in self._keys]

    def _work(
        self,
        slab: Evaluator,
        values: Mapping[str, Any],
        rates: Mapping[str, Any],
        moment: str,
        index: Any,
    ) -> dict[_Key, Array]:
        """⟨a rate_b + b rate_a⟩ for each pair."""
        found = {}
        for a, b in self._pairs:
            first = slab.product(rates[b], values[a])
            second = first if a == b else slab.product(rates[a], values[b])
            found[moment, a, b, index] = first + second
        return found

    def derive(self, averages: Array) -> dict[str, Array]:
        """The terms, by their names in statistics.h5. Collective."""
        raw = dict(zip(self._keys, np.moveaxis(averages, -1, 0), strict=True))
        budgets = {f"{a}_{b}": self._terms(raw, a, b) for a, b in self._pairs}
        normal = [budgets[f"{name}_{name}"] for name in self._velocity]
        budgets["k"] = {term: sum(each[term] for each in normal) / 2 for term in normal[0]}
        found: dict[str, Any] = {}
        for name, terms in budgets.items():
            found |= {f"budget/{name}/{term}": values for term, values in terms.items()}
            found[f"residual/{name}"] = sum(terms.values())
        for a, b in self._stresses:
            strain = sum(raw["gradient", c, self._velocity.index(d)] for c, d in ((a, b), (b, a)))
            found[f"pressure_strain/{a}_{b}"] = (
                raw["pressure_strain", a, b] - raw["mean", "p"] * strain
            )
        if self._smooth is not None:
            found = dict(zip(found, self._smooth(list(found.values())), strict=True))
        return found

    def _terms(self, raw: Mapping[_Key, Array], a: str, b: str) -> dict[str, Any]:
        def centred(moment: str, factor: str, index: Any) -> Array:
            """From ⟨a f_b + b f_a⟩ to the same of the fluctuations."""
            means = raw["mean", a] * raw[factor, b, index] + raw["mean", b] * raw[factor, a, index]
            return np.asarray(raw[moment, a, b, index] - means)

        def flux(name: str, j: int) -> Array:
            carrier = self._velocity[j]
            pair = (carrier, name) if ("product", carrier, name) in raw else (name, carrier)
            return np.asarray(raw["product", *pair] - raw["mean", name] * raw["mean", carrier])

        work = {group: centred("work", "tendency", group) for group in GROUPS}
        production, convection = np.zeros_like(work["model"]), np.zeros_like(work["model"])
        gradients = raw["gradient_product", a, b].copy()
        for j in self._averager.directions:
            production -= flux(a, j) * raw["gradient", b, j] + flux(b, j) * raw["gradient", a, j]
            gradients -= raw["gradient", a, j] * raw["gradient", b, j]
        for j in self._convecting:
            convection -= raw["mean", self._velocity[j]] * centred(
                "product_gradient", "gradient", j
            )
        dissipation = -2 * self._diffusivities[a] * gradients
        return {
            "production": production,
            "dissipation": dissipation,
            "model": work["model"],
            "turbulent_transport": work["convection"] - production - convection,
            **({"pressure": work["pressure"]} if a in self._velocity else {}),
            "viscous_transport": work["viscous"] - dissipation,
            **({"mean_convection": convection} if self._convecting else {}),
            "sources": work["sources"],
        }

    def positions(self) -> dict[str, Array]:
        return {}


def _has_mean_convection(case: Case, grid: AveragingGrid) -> bool:
    """In a box, the mean flow along a lone kept axis is that through either end of it."""
    if case.mesh.map is not None or len(grid.kept) > 1:
        return True
    crossed = {
        axis
        for axis, side in product(range(case.dimension), (0, 1))
        if (face := case.face(axis, side)).kind == "outflow" or not face.velocity[axis].is_zero
    }
    return any(case.periodic[axis] or crossed for axis in grid.kept)


class _Smoother:
    """The L² projection of profiles onto the pressure's splines, which keeps their integrals.

    The derivatives of a spline of low degree jump, and would give each term a saw-tooth.
    """

    def __init__(self, grid: AveragingGrid) -> None:
        segment = grid.space.segments[grid.kept[0]]
        points, weights = (table.ravel() for table in segment.axis.gauss(grid.count))
        basis = segment.axis.bases[0]
        values = basis.sparse_collocation(points)
        self._tests, self._mass = values.T * weights, BandedCholesky(basis.sparse_mass)
        self._line, self._shape = segment.line, grid.shape
        self._values = values[
            segment.elements.start * grid.count : segment.elements.stop * grid.count
        ]

    def __call__(self, profiles: Sequence[Array]) -> Array:
        """[profile, *grid.shape]. Collective."""
        own = np.reshape(profiles, (len(profiles), -1))
        loads = apply_along(self._tests, np.nan_to_num(np.hstack(self._line.allgather(own))), 1)
        smooth = apply_along(self._values, self._mass.solve(loads, 1), 1)
        return np.where(np.isnan(own), np.nan, smooth).reshape(-1, *self._shape)
