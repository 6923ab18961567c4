"""Which weak forms a case needs, on which points, and with what data."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

from parales.assembled import products
from parales.assembled.grid import Grid, Jet
from parales.assembled.layout import Layout
from parales.case import Case, Formula
from parales.case.boundary import OPEN, PRESCRIBED, End
from parales.space.geometry import Geometry
from parales.splines import points_per_element
from parales.terms.nitsche import penalty

Term = tuple[Any, float]  # an integral and its factor

_BACKFLOW = 0.5  # takes out just the energy that backflow would bring in


class _FaceData(NamedTuple):
    integral: Any
    grid: Grid
    formulas: Sequence[Formula]


class Terms:
    """The integrals of one case on one rank's block, grouped by what they do to the energy.

    Fields are the velocity components, then the scalars.
    """

    def __init__(self, case: Case, layout: Layout, geometry: Geometry) -> None:
        self._case, self._layout = case, layout
        self._space = space = layout.space
        self._grid = cache(partial(Grid, space, geometry))
        self._curved = geometry.curved
        self._scalars = dict(enumerate(case.scalars.values(), start=space.dimension))
        self._count = points_per_element(space.degree, case.method.quadrature)
        self.nonlinear_grid = self._grid(self._count)
        self.linear_grid = self._grid(space.degree + 2)
        self.mass: list[Term] = []
        #: Linear, and proportional to the viscosity or a diffusivity.
        self.diffusion: dict[str, list[Term]] = {"viscous": [], "wall": [], "scalars": []}
        self.transport: dict[str, list[Term]] = {
            group: [] for group in ("convection", "skeleton", "open", "buoyancy", "scalars")
        }
        #: Not part of the equations: (|u|²/2, w), and forms that measure the flow.
        self.head: list[Term] = []
        self.curl: list[Term] = []
        self.wall_loss: list[Term] = []
        #: For each of this rank's faces, the shear on it; and its share of each scalar's flux.
        self.shear: dict[End, list[Term]] = defaultdict(list)
        self.face_head: dict[End, list[Term]] = defaultdict(list)
        self.conduction: dict[tuple[int, End], list[Term]] = defaultdict(list)
        self._diffusivities: list[tuple[Any, float]] = []
        self._face_data: list[_FaceData] = []
        self._add_elements()
        for axis in range(space.dimension):
            if case.method.delta:
                self._add_facets(axis)
            for side in (0, 1):
                if space.segments[axis].at_face[side]:
                    self._add_face(axis, side)
        self.soften(1.0)
        self._time: float | None = None

    def soften(self, factor: float) -> None:
        """Multiply the viscosity and every diffusivity by `factor`."""
        self.softening = factor
        for integral, diffusivity in self._diffusivities:
            integral.set(diffusivity=factor * diffusivity)

    def set_time(self, time: float) -> None:
        for integral, grid, formulas in self._face_data:
            if self._time is None or any("t" in formula.variables for formula in formulas):
                values = [formula(**grid.metric().coordinates, t=time) for formula in formulas]
                integral.set(given=grid.data([penalty(self._space.degree, grid.sizes), *values]))
        self._time = time

    def couplings(self) -> dict[tuple[int, int], list[int]]:
        """The pairs of fields in the Jacobian, each with the axes across which both jump."""
        axes = range(self._space.dimension)
        jumping = axes if self._case.method.delta else range(0)
        blocks = {
            (c, d): [a for a in jumping if a not in (c, d) and (c == d or self._curved)]
            for c, d in product(axes, axes)
        }
        for field, scalar in self._scalars.items():
            blocks[field, field] = list(jumping)
            for c in axes:
                blocks[field, c] = []
                if scalar.buoyancy[c] or (self._curved and any(scalar.buoyancy)):
                    blocks[c, field] = []
        return blocks

    def _add_elements(self) -> None:
        grid, dimension = self.linear_grid, self._space.dimension

        def linear(form: str, jets: list[Jet], parts: list[products.Part], sign: int = 1) -> Any:
            integral = grid.integral(form, jets, jets).set(strength=sign)
            return integral if self._curved else products.Products(self._layout, integral, parts)

        value, gradient = grid.velocity("value"), grid.velocity("gradient")
        self.mass.append((linear("mass", value, products.mass(range(dimension))), 1.0))
        viscous = linear("viscous", gradient, products.strain(dimension, 1))
        self.diffusion["viscous"].append((viscous, self._case.viscosity))
        self.curl.append((linear("viscous", gradient, products.strain(dimension, -1), -1), 1.0))
        for field, scalar in self._scalars.items():
            own, slope = grid.scalar(field, "value"), grid.scalar(field, "gradient")
            self.mass.append((linear("scalar mass", own, products.mass([field])), 1.0))
            diffusion = linear("scalar diffusion", slope, products.diffusion(field, dimension))
            self.diffusion["scalars"].append((diffusion, scalar.diffusivity))
            if any(scalar.buoyancy):
                lift = grid.integral("buoyancy", own, value).set(given=grid.data(scalar.buoyancy))
                self.transport["buoyancy"].append((lift, 1.0))

        grid = self._grid(points_per_element(self._space.degree, "exact"))
        head = grid.integral("head", grid.velocity("value"), grid.scalar(0, "value"))
        self.head.append((head, 1.0))

        grid = self.nonlinear_grid
        value = grid.velocity("value")
        convection = grid.integral("convection", grid.velocity("value", "curl"), value)
        self.transport["convection"].append((convection, 1.0))
        for field in self._scalars:
            own = grid.scalar(field, "value", "gradient")
            self.transport["scalars"].append(
                (grid.integral("scalar convection", value + own, own), 1)
            )

    def _add_facets(self, axis: int) -> None:
        case, grid = self._case, self._grid(self._count, axis)
        order = case.continuity + 1
        strength = case.method.delta * 10.0 ** -(order + 1) * grid.sizes ** (2 * order)
        given = grid.data([grid.sizes, strength])

        def add(group: str, form: str, jump: list[Any], diffusivity: float) -> None:
            integral = grid.integral(form, grid.velocity("value") + jump, jump).set(given=given)
            self._diffusivities.append((integral, diffusivity))
            self.transport[group].append((integral, 1.0))

        add("skeleton", "skeleton", grid.velocity("jump"), case.viscosity)
        for field, scalar in self._scalars.items():
            add("scalars", "scalar skeleton", grid.scalar(field, "jump"), scalar.diffusivity)

    def _add_face(self, axis: int, side: int) -> None:
        case, face = self._case, self._case.face(axis, side)
        data = [*face.velocity[:axis], *face.velocity[axis + 1 :]]
        data += [scalar.face(axis, side).formula for scalar in self._scalars.values()]
        rule = "accurate" if any(formula.variables - {"t"} for formula in data) else "exact"
        grid = self._grid(points_per_element(self._space.degree, rule), axis, side)
        value, both = grid.velocity("value"), grid.velocity("value", "gradient")

        def with_data(integral: Any, formulas: Sequence[Formula]) -> Any:
            self._face_data.append(_FaceData(integral, grid, formulas))
            return integral

        def wall(form: str, outputs: list[Jet], strength: float = 1.0) -> Term:
            integral = grid.integral(form, both, outputs).set(strength=strength)
            return with_data(integral, face.velocity), case.viscosity

        if face.kind in PRESCRIBED:
            self.shear[axis, side].append(wall("nitsche", value, strength=0))
            head = grid.integral("outflow", both, value).set(diffusivity=0)
            self.face_head[axis, side].append((head, 1.0))
        if face.kind in PRESCRIBED and not case.has_strong_walls:
            self.diffusion["wall"].append(wall("nitsche", both))
            self.wall_loss.append(wall("wall loss", grid.scalar(0, "value"), face.kind == "wall"))
        if face.kind in OPEN:
            upwind = with_data(grid.integral("upwind", value, value), face.velocity)
            upwind.set(strength=1 if face.kind == "inflow" else _BACKFLOW)
            self.transport["open"].append((upwind, 1.0))
        if face.kind == "outflow":
            outflow = grid.integral("outflow", both, value)
            self._diffusivities.append((outflow, case.viscosity))
            self.transport["open"].append((outflow, 1.0))

        for field, scalar in self._scalars.items():
            kind, formula = scalar.face(axis, side)
            own, with_slope = grid.scalar(field, "value"), grid.scalar(field, "value", "gradient")
            if kind == "value":
                nitsche = grid.integral("scalar nitsche", with_slope, with_slope)
                term = with_data(nitsche, [formula]), scalar.diffusivity
                self.diffusion["scalars"].append(term)
                self.conduction[field, (axis, side)].append(term)
            if face.kind in OPEN:
                crossing = grid.integral("scalar open", value + own, own).set(strength=1)
                entering = formula if kind == "value" else Formula(0)
                self.transport["scalars"].append((with_data(crossing, [entering]), 1.0))
