"""A case's bodies on one mesh: their constraints, and the forces and fluxes on them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain
from parales.formula import Formula
from parales.terms.bodies.constraint import Constraint
from parales.terms.bodies.interior import Interior, on_bodies
from parales.terms.bodies.patches import Patches
from parales.terms.bodies.shapes import Solid
from parales.terms.bodies.survey import Survey

#: For each component of a torque r × f, the pair (i, j) in rᵢ fⱼ - rⱼ fᵢ.
_TORQUES = {2: {"z": (0, 1)}, 3: {"x": (1, 2), "y": (2, 0), "z": (0, 1)}}


def survey_of(case: CaseView, domain: Domain) -> tuple[Patches, Interior, Survey]:
    """The geometry alone. Collective."""
    solid = Solid(case, domain.space.comm)
    patches = Patches(solid, domain.space)
    interior = Interior(solid, patches.cut_cells, domain)
    return patches, interior, Survey(case, solid, patches, interior)


class Immersion:
    """A *tally* has a row for each body: a vector, its moment, and a number a held scalar."""

    def __init__(self, case: CaseView, domain: Domain) -> None:
        self._case, self._domain, self._comm = case, domain, domain.space.comm
        self.patches, self.interior, self.survey = survey_of(case, domain)
        dimension, bodies = domain.dimension, list(case.bodies.values())
        self._axes, self._torques = range(dimension), _TORQUES[dimension]
        #: For each unknown that is held, its value on each body, or None if it is free there.
        self.given: dict[int, Sequence[Formula | None]] = {
            axis: [body.velocity[axis] for body in bodies] for axis in self._axes
        }
        self._scalars = {
            unknown: name
            for unknown, name in enumerate(case.scalars, start=dimension)
            if any(name in body.scalars for body in bodies)
        }
        self.given |= {
            u: [b.scalars.get(name) for b in bodies] for u, name in self._scalars.items()
        }
        self.shape = len(bodies), dimension + len(self._torques) + len(self._scalars)
        self._slides = not all(part.is_zero for body in bodies for part in body.velocity)
        self._varies = any(f and "t" in f.variables for given in self.given.values() for f in given)
        self.constraints = [
            self._velocity_constraint(),
            *map(self._scalar_constraint, self._scalars),
        ]
        self._weights = self.patches.areas * self.patches.counted
        self._centres = self._find_centres()

    @cached_property
    def fluid_fraction(self) -> Formula:
        fraction = self.interior.fluid_fraction
        return Formula(fraction if len(self._axes) == 3 else lambda x, y: fraction(x, y))

    def _velocity_constraint(self) -> Constraint:
        """Direction 0 follows each facet's normal, so that a uniform pressure moves nothing."""
        *_, normals, owners = self.patches.quadrature()
        frames = np.concatenate([normals[:, None], self.patches.tangents[owners]], axis=1)
        directions = {axis: frames[..., axis] for axis in self._axes}
        viscosities = [None, *[self._case.viscosity] * (len(self._axes) - 1)]
        return Constraint(self.patches, self._domain, directions, viscosities)

    def _scalar_constraint(self, unknown: int) -> Constraint:
        held = np.array([value is not None for value in self.given[unknown]])[self.patches.bodies]
        diffusivity = self._case.scalars[self._scalars[unknown]].diffusivity
        return Constraint(self.patches, self._domain, {unknown: np.ones(1)}, [diffusivity], held)

    def _find_centres(self) -> Array:
        """Those of the torques: by default, the centroid of each surface."""
        moments = self._by_body(self.patches.bodies, self.patches.centres.T * self._weights)
        centroids = self._comm.sum(moments) / self.survey.areas.clip(min=1e-300)[:, None]
        pairs = zip(self._case.bodies.values(), centroids, strict=True)
        return np.array(
            [centroid if body.centre is None else body.centre for body, centroid in pairs]
        )

    def _by_body(self, bodies: Array, columns: Sequence[Array] | Array) -> Array:
        return np.stack([np.bincount(bodies, c, self.shape[0]) + 0.0 for c in columns], -1)

    # What the surface prescribes

    def _values_at(self, time: float) -> Array:
        bodies, centres = self.patches.bodies, self.patches.centres
        return np.stack([on_bodies(f, bodies, centres, time) for f in self.given.values()], -1)

    @cached_property
    def _steady_values(self) -> Array:
        return self._values_at(0.0)

    def _values(self, time: float) -> Array:
        """Of the held unknowns, as [patch, unknown]."""
        return self._values_at(time) if self._varies else self._steady_values

    def targets(self, time: float) -> list[Array]:
        """For each constraint."""
        velocity, scalars = np.hsplit(self._values(time), [len(self._axes)])
        targets = np.zeros_like(velocity)
        if self._slides:
            targets[:, 1:] = np.einsum("pta,pa->pt", self.patches.tangents, velocity)
        return [targets, *scalars.T[..., None]]

    def sliding_rate(self, time: float) -> float:
        """The CFL rate of the surfaces' own velocity, on this rank."""
        if not self._slides:
            return 0.0
        crossings = np.abs(self._values(time)[:, : len(self._axes)]) / self.patches.widths
        return float(crossings.sum(axis=1).max(initial=0.0))

    def wall_units(self) -> Array:
        """Δ⁺: each body's mean of Δ u_τ/ν, with Δ the elements' depth across it. Collective."""
        friction = np.linalg.norm(self.constraints[0].integral[:, 1:], axis=1)
        sizes = self.patches.depths * np.sqrt(friction) / self._case.viscosity
        return np.asarray(self.survey.over_patches(sizes) / self.survey.areas)

    # Tallies

    def _with_moment(self, vector: Sequence[Array], levers: Array) -> list[Array]:
        pairs = self._torques.values()
        return [*vector, *(levers[:, i] * vector[j] - levers[:, j] * vector[i] for i, j in pairs)]

    @cached_property
    def _unit_resultants(self) -> Array:
        """The force and torque of a unit multiplier, as [column, patch, direction]."""
        patches, centres = self.patches, self._centres[self.patches.bodies]
        moments = patches.normal_moments - centres[:, :, None] * patches.normals[:, None]
        torques = (moments[:, i, j] - moments[:, j, i] for i, j in self._torques.values())
        along = patches.tangents.transpose(1, 2, 0)
        tangential = (self._with_moment(list(t), patches.centres - centres) for t in along)
        directions = np.stack([[*patches.normals.T, *torques], *tangential], -1)
        return np.asarray(directions * self._weights[:, None])

    def resultants(self, blocks: Blocks, time: float) -> Array:
        """The tally of the multipliers, less the forces on the fluid inside. Collective."""
        velocity, *scalars = (constraint.multipliers for constraint in self.constraints)
        columns = [*np.einsum("cpd,pd->cp", self._unit_resultants, velocity)]
        columns += [fluxes[:, 0] * self._weights for fluxes in scalars]
        tally = self._by_body(self.patches.bodies, columns)
        if forces := self._forces_inside(blocks, time):
            tally -= self._inside(forces, [np.zeros_like(forces[0])] * len(scalars))
        return self._comm.sum(tally)

    def _forces_inside(self, blocks: Blocks, time: float) -> list[Array]:
        """Buoyancy, and forces along closed axes, act in the solid too, to stay gradients."""
        case, interior = self._case, self.interior
        forces = {a: f for a, f in enumerate(case.force) if not (f.is_zero or case.periodic[a])}
        buoyant = {name: s.buoyancy for name, s in case.scalars.items() if any(s.buoyancy)}
        if not (forces or buoyant):
            return []
        needed = set(buoyant).union(*(force.variables for force in forces.values()))
        names = enumerate(self._domain.names)
        values = {
            name: interior.values(blocks, unknown) for unknown, name in names if name in needed
        }
        values |= zip("xyz", interior.points.T, strict=False)
        total = np.zeros(interior.points.T.shape)
        for axis, force in forces.items():
            total[axis] += force(**values, t=time)
        for name, buoyancy in buoyant.items():
            total += np.outer(buoyancy, values[name])
        return list(total)

    def contents(self, blocks: Blocks, time: float) -> Array:
        """The tally of the momentum and the scalars inside, where those can change. Collective."""
        tally, driven = np.zeros(self.shape), self._case.fluid.bulk_velocity is not None
        if changing := [*self._axes] * self._slides + [*self._scalars]:
            values = [
                self.interior.solid_values(blocks, unknown, given, time)
                if unknown in changing
                else np.zeros(len(self.interior.volumes))
                for unknown, given in self.given.items()
            ]
            tally = self._inside(values[: len(self._axes)], values[len(self._axes) :])
        if driven and not self._slides:
            tally[:, 0] = self.interior.flows(blocks)
        return self._comm.sum(tally) if changing or driven else tally

    @cached_property
    def _levers(self) -> Array:
        return np.asarray(self.interior.places - self._centres[self.interior.bodies])

    def _inside(self, vector: Sequence[Array], scalars: Sequence[Array]) -> Array:
        columns = [*self._with_moment(vector, self._levers), *scalars]
        return self._by_body(self.interior.bodies, [c * self.interior.volumes for c in columns])

    def columns(self, tally: Array) -> dict[str, float]:
        """A scalar's flux is the mean one into the fluid, as on a face of the box."""
        titles = [f"force_{'xyz'[axis]}" for axis in self._axes]
        titles += [f"torque_{axis}" for axis in self._torques]
        columns: dict[str, float] = {}
        rows = zip(
            self._case.bodies.items(), tally.tolist(), self.survey.areas.tolist(), strict=True
        )
        for (name, body), row, area in rows:
            columns |= {f"{title}_{name}": value for title, value in zip(titles, row, strict=False)}
            fluxes = zip(self._scalars.values(), row[len(titles) :], strict=True)
            columns |= {
                f"{s}_flux_{name}": -flux / (area or 1) for s, flux in fluxes if s in body.scalars
            }
        return columns
