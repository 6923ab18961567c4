"""The physical view of a quadrature point. The Piola transform lives here alone."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from parales.arrays import Array
from parales.forms.calculus import derivatives
from parales.forms.domain import Domain
from parales.forms.expression import (
    FIELDS,
    ONE,
    TESTS,
    ZERO,
    Expression,
    apply,
    expression,
    from_tree,
    leaf,
    substitute,
)
from parales.forms.grid import ELEMENTS, End, Place
from parales.formula.formula import Formula, tree_of
from parales.space import Field, element_size


class Jet(NamedTuple):
    """What a leaf takes of a field in the box: of an unknown, by its number, or of any `Field`.

    `part` is its "value"; along `axis` its "derivative", its "jump" (that of the first derivative
    that is not continuous) or its "sample" two elements from a face; or a number for each "cell".
    """

    field: int | Field
    part: str = "value"
    axis: int | None = None


def trial_function(jet: Jet) -> Expression:
    return leaf("trial", jet, FIELDS)


def test_function(jet: Jet) -> Expression:
    return leaf("test", jet, TESTS)


class Point:
    """Everything that a form may use, as expressions or arrays of them, in Cartesian components.

    `u` and `v` are the velocity and its test function; `scalars` and `tests` hold those of the
    scalars, by name. With `mapped` false, the fields are taken as on a box, whatever the domain.
    """

    def __init__(self, domain: Domain, place: Place = ELEMENTS, *, mapped: bool = True) -> None:
        self._domain, self._place, self._axes = domain, place, range(domain.dimension)
        self._curved = domain.geometry.curved and mapped
        self.t = domain.time.symbol
        names = list(enumerate(domain.names))[domain.dimension :]
        self.scalars = {name: trial_function(Jet(unknown)) for unknown, name in names}
        self.tests = {name: test_function(Jet(unknown)) for unknown, name in names}
        #: Physical volume per volume of the box, and ∂ξₐ/∂xⱼ as [a, j].
        self.volume = self._metric("volume") if self._curved else ONE
        self._inverse = self._matrix("inverse")
        piola = self._matrix("piola")
        self.u = piola @ np.array([trial_function(Jet(c)) for c in self._axes])
        self.v = piola @ np.array([test_function(Jet(c)) for c in self._axes])
        #: The velocity of the mesh, and that of the fluid relative to it.
        self.frame, self.relative = domain.frame, self.u - domain.frame

    def _metric(self, name: str, *index: int) -> Expression:
        return leaf("datum", (name, index), 2 ** len(self._axes) - 1)

    def _matrix(self, name: str) -> Array:
        def entry(i: int, j: int) -> Expression:
            return self._metric(name, i, j) if self._curved else expression(i == j)

        return np.array([[entry(i, j) for j in self._axes] for i in self._axes])

    def _along(self, name: str, axis: int) -> Expression:
        along = self._domain.space.axes[axis]
        if name != "coordinate" and along.uniform:
            return expression(along.widths[0])
        return leaf("datum", (name, (axis,)), 1 << axis)

    @cached_property
    def x(self) -> Array:
        """The position in the laboratory."""
        if self._domain.geometry.curved:
            return np.array([self._metric("position", axis) for axis in self._axes])
        position = np.array([self._along("coordinate", axis) for axis in self._axes])
        for axis in np.flatnonzero(self._domain.frame).tolist():
            along = self._domain.space.axes[axis]
            moved = position[axis] + self._domain.frame[axis] * self.t
            turns = apply("floor", (moved - along.breakpoints[0]) / along.length)
            position[axis] = moved - along.length * turns
        return position

    def value(self, formula: Formula) -> Expression:
        """A formula of x, y, z, t, u, v, w and the scalars."""
        names = {**dict(zip("uvw", self.u, strict=False)), **self.scalars, "t": self.t}
        return from_tree(tree_of(formula), names | dict(zip("xyz", self.x, strict=False)))

    @cached_property
    def fluid(self) -> Expression:
        """The share of the element that no body fills."""
        return ONE if self._domain.fluid is None else self.value(self._domain.fluid)

    def vector(self, formulas: tuple[Formula, ...]) -> Array:
        return np.array([self.value(formula) for formula in formulas])

    def given(self, face: Any) -> Array:
        """The velocity of a wall or an inflow, on it."""
        signal = [self.field(field) for field in self._domain.signal_fields.get(face.end, ())]
        return self.vector(face.velocity) + signal if signal else self.vector(face.velocity)

    def field(self, field: Field, part: str = "value") -> Expression:
        """A field that is no unknown: a spline in the box, or with "cell" a number an element."""
        return trial_function(Jet(field, part))

    def load(self, field: Field, part: str = "value") -> Expression:
        """The test function by which a form adds its integrals to such a field."""
        return test_function(Jet(field, part))

    def grad(self, quantity: Any) -> Array:
        """The gradient of a field or a test function: [i, j] is ∂uᵢ/∂xⱼ."""

        def along(axis: int) -> Array:
            def of_leaf(node: Expression) -> Expression:
                if node.operation == "datum" and node.value[0] == "piola":
                    return self._metric("piola_derivative", *node.value[1], axis)
                return _part_of(node, "derivative", axis) or ZERO

            return np.array(derivatives(np.ravel(quantity).tolist(), of_leaf)).reshape(
                np.shape(quantity)
            )

        return np.asarray(np.stack([along(axis) for axis in self._axes], -1) @ self._inverse)

    def jump(self, quantity: Any) -> Any:
        """[[∂^(α+1)]] across a facet, along its own parameter. The normal component has none."""
        axis = self._place.axis

        def replace(node: Expression) -> Expression:
            part = _part_of(node, "jump", axis)
            return ZERO if part and node.value.field == axis else part or node

        return np.frompyfunc(lambda entry: substitute(entry, replace), 1, 1)(quantity)

    def sample(self, quantity: Any) -> Any:
        """On a face of a box: a field's value two elements away. Jacobians hold it fixed."""

        def replace(node: Expression) -> Expression:
            return _part_of(node, "sample", self._place.axis) or node

        return np.frompyfunc(lambda entry: substitute(entry, replace), 1, 1)(quantity)

    @cached_property
    def widths(self) -> Array:
        """The element's physical width along each axis of the box."""
        return np.array([self._along("width", a) / self._across(a) for a in self._axes])

    @cached_property
    def edges(self) -> Array:
        """The element's edges, as [component, axis of the box]."""
        return np.asarray(self._matrix("jacobian") * [self._along("width", a) for a in self._axes])

    def distance(self, face: End) -> Expression:
        """From a face. On a curved domain it is right only near the face."""
        axis, side = face
        end = float(self._domain.space.axes[axis].breakpoints[-side])
        gap = self._along("coordinate", axis) - end
        return abs(gap) / self._across(axis)

    @cached_property
    def averaging(self) -> Expression:
        """The factor that turns an integral over one element or facet into its mean in the box."""
        sides = [self._along("width", a) for a in self._axes if a != self._place.axis]
        return ONE / apply("*", self.measure, *sides)

    def crossings(self, velocity: Array) -> Array:
        """The elements that a velocity crosses in unit time, along each axis of the box."""
        return np.asarray(
            np.abs(self._inverse @ velocity) / [self._along("width", a) for a in self._axes]
        )

    def _across(self, axis: int) -> Expression:
        """|∇ξ|, the face metric: how much thinner a layer is in the domain than in the box."""
        return apply("sqrt", self._inverse[axis] @ self._inverse[axis])

    @property
    def _normal_axis(self) -> int:
        assert self._place.axis is not None, "only facets and faces have a normal"
        return self._place.axis

    @cached_property
    def n(self) -> Array:
        """The unit normal, which points out of a face."""
        sign = -1 if self._place.side == 0 else 1
        return np.asarray(sign * self._inverse[self._normal_axis] / self._across(self._normal_axis))

    @cached_property
    def facet_width(self) -> Expression:
        """In the box: the mean width of a facet's two elements, or that of a face's one."""
        return self._along(
            "facet_width" if self._place.side is None else "width", self._normal_axis
        )

    @cached_property
    def box_h(self) -> Expression:
        """The element size h across a facet or at a face, measured in the box."""
        return element_size(self.facet_width, len(self._axes))

    @cached_property
    def h(self) -> Expression:
        return self.box_h / self._across(self._normal_axis)

    def tangential(self, vector: Array) -> Array:
        return np.asarray((np.eye(len(self._axes)) - np.outer(self.n, self.n)) @ vector)

    @cached_property
    def measure(self) -> Expression:
        """dx or ds, over that of the box."""
        axis = self._place.axis
        return self.volume if axis is None else apply("*", self.volume, self._across(axis))


def _part_of(node: Expression, part: str, axis: int | None) -> Expression | None:
    """Another part of the field or test function whose value this leaf is, if it is one."""
    if node.operation not in ("trial", "test"):
        return None
    if node.value.part != "value":
        raise TypeError(f"only a field's value has a {part}")
    return leaf(node.operation, Jet(node.value.field, part, axis), node.depends)
