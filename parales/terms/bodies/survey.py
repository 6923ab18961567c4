"""Whether the mesh can hold the bodies: refusals, and the elements across each."""

from collections.abc import Iterator
from math import prod

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.errors import InputError
from parales.terms.bodies.interior import Interior, on_bodies, own_part
from parales.terms.bodies.patches import Patches
from parales.terms.bodies.shapes import FLUID, Shape, Solid
from parales.terms.bodies.thin_parts import thin_part_warnings
from parales.terms.term import faces_of_kind

_THINNEST = 0.75  # elements, as 2 volume/area: a plate's thickness, or a third of a ball's
_MOST_NORMAL = 0.15  # of a surface's speed, in the mean square: facets are not quite tangent
_MOST_BLOCKED = 0.01  # of an inflow's flux
_VERTICES_GATHERED = 2**22
_TIMES = np.array([0, 0.137, 0.419, 0.733, 1])  # of the run, at which velocities are tried


class Survey:
    """Collective. It raises an InputError if the bodies cannot be used as given."""

    def __init__(self, case: CaseView, solid: Solid, patches: Patches, interior: Interior) -> None:
        self._case, self._solid, self._patches = case, solid, patches
        space, cut_cells, count = patches.space, patches.cut_cells, len(solid.shapes)
        self._vertices = cut_cells.vertices[own_part(cut_cells, space, vertices=True)]
        #: The surface and the volume of each body.
        self.areas = self.over_patches(np.ones(len(patches)))
        self.volumes = space.comm.sum(np.bincount(interior.bodies, interior.volumes, count) + 0.0)
        #: The number of elements that each spans along each axis, as [body, axis].
        self.spans = self._spans()
        #: 2 volume/area, in elements across the surface.
        self.thicknesses = 2 * self.volumes / self.over_patches(patches.depths).clip(min=1e-300)
        for problem in (self._sizes, self._velocities, self._inflows, self._passage):
            for text in problem():
                raise InputError(text)

    def warnings(self) -> list[str]:
        """Collective."""
        return thin_part_warnings(self._solid, self._patches.space)

    def over_patches(self, values: Array) -> Array:
        """The integral over each body's surface."""
        patches = self._patches
        own = values * patches.areas * patches.counted
        return patches.space.comm.sum(
            np.bincount(patches.bodies, own, len(self._solid.shapes)) + 0.0
        )

    def _spans(self) -> Array:
        space, index = self._patches.space, np.nonzero(self._vertices != FLUID)
        bodies, spans = self._solid.bodies[self._vertices[index]], []
        for along, segment in zip(index, space.segments, strict=True):
            reached = np.zeros((len(self._solid.shapes), segment.axis.elements + 1))
            reached[bodies, along + segment.elements.start] = 1
            reached = space.comm.max(reached)[:, : -1 if segment.axis.periodic else None]
            spans.append(np.minimum(reached.sum(axis=1), segment.axis.elements))
        return np.asarray(np.stack(spans, -1).astype(int))

    def _sizes(self) -> Iterator[str]:
        for body, shape in enumerate(self._solid.shapes):
            if self.volumes[body] >= (1 - 1e-9) * self._patches.space.volume:
                advice = self._extent(shape) or "It must be negative in the body alone."
                yield f"{shape.key}: the body fills the whole box. {advice}"
        for body, shape in enumerate(self._solid.shapes):
            if not self.spans[body].all():
                advice = self._extent(shape) or "It must be negative in the body."
                yield (
                    f"{shape.key}: the body holds no mesh vertex. It lies outside the box or "
                    f"in another body, or it is thinner than an element. {advice}"
                )
            if self.thicknesses[body] < _THINNEST or not self.volumes[body]:
                yield (
                    f"{shape.key}: the body is thinner than the mesh can hold: twice its volume "
                    f"over its area is {self.thicknesses[body]:.2g} elements, and must be at least "
                    f"{_THINNEST}. Refine the mesh, or grade it towards the body."
                )

    def _extent(self, shape: Shape) -> str:
        if (bounds := shape.bounds()) is None:
            return ""
        own, box = (
            " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in ends)
            for ends in (bounds, self._case.box)
        )
        return (
            f"Its surface spans {own}, and the box {box}. If the file is in other units, set "
            f"bodies.{shape.name}.scale."
        )

    def _velocities(self) -> Iterator[str]:
        patches, shapes = self._patches, self._solid.shapes
        if all(part.is_zero for shape in shapes for part in shape.body.velocity):
            return
        across, speed = np.zeros((2, len(patches)))
        for time in _TIMES * self._case.time.end:
            given = zip(*(shape.body.velocity for shape in shapes), strict=True)
            velocity = np.array(
                [on_bodies(f, patches.bodies, patches.centres, time) for f in given]
            )
            across += (velocity * patches.normals.T).sum(axis=0) ** 2
            speed += (velocity**2).sum(axis=0)
        totals = zip(shapes, self.over_patches(across), self.over_patches(speed), strict=True)
        for shape, normal, whole in totals:
            if not np.isfinite(whole):
                yield f"bodies.{shape.name}.velocity: is not finite on the surface."
            if normal > _MOST_NORMAL**2 * whole:
                yield (
                    f"bodies.{shape.name}.velocity: {np.sqrt(normal / whole):.0%} of it is across "
                    "the surface. A body keeps its place, so its surface can only slide along "
                    "itself. For a body that travels, let the fluid move past it."
                )

    def _inflows(self) -> Iterator[str]:
        case = self._case
        for face in faces_of_kind(case, "inflow"):
            axis, side = face.end
            lines = [case.breakpoints(along) for along in range(case.dimension)]
            widths = [np.ones(1) if a == axis else np.diff(x) for a, x in enumerate(lines)]
            lines = [(x[1:] + x[:-1]) / 2 for x in lines]
            lines[axis] = np.array([case.box[axis][side]])
            images = self._solid.images_on(lines)
            grid = dict(zip("xyz", np.ix_(*lines), strict=False))
            speeds = (np.abs(face.velocity[axis](**grid, t=t)) for t in _TIMES * case.time.end)
            gusts = (
                np.abs(face.turbulence.rms[axis](**grid)) * len(_TIMES) if face.turbulence else 0
            )
            flux = np.asarray((sum(speeds) + gusts) * prod(np.ix_(*widths)))
            if (blocked := flux * (images != FLUID)).sum() > _MOST_BLOCKED * flux.sum():
                shape = self._solid.shapes[self._solid.bodies[images.flat[blocked.argmax()]]]
                yield (
                    f"{shape.key}: the body blocks the inflow at {face.name}: "
                    f"{blocked.sum() / flux.sum():.0%} of its flux would enter the solid. Move the "
                    "body, or use where() to make the inflow's velocity and any rms zero there."
                )

    def _passage(self) -> Iterator[str]:
        """Fluid that enters, or that is driven at a given rate, must have a way through."""
        case, space = self._case, self._patches.space
        if not faces_of_kind(case, "inflow") and case.fluid.bulk_velocity is None:
            return
        # Vertices are pooled on a large mesh. That may open a way, but closes none.
        pool = int(np.ceil((prod(space.elements) / _VERTICES_GATHERED) ** (1 / space.dimension)))
        fluid, starts = self._vertices == FLUID, []
        for axis, part in enumerate(space.decomposition.elements):
            pooled = np.arange(part.start, part.stop + 1) // pool
            fluid = np.logical_or.reduceat(fluid, np.unique(pooled, return_index=True)[1], axis)
            starts.append(pooled[0])
        whole = np.zeros([count // pool + 1 for count in space.elements] * space.comm.is_root, bool)
        for corner, block in space.comm.gather((starts, fluid)):
            whole[tuple(map(slice, corner, np.add(corner, block.shape)))] |= block
        if closed := space.comm.broadcast(space.comm.is_root and _dead_end(case, whole)):
            yield f"bodies: they block {closed}. Leave a gap of a few elements for the fluid."


def _dead_end(case: CaseView, fluid: Array) -> str:
    """The flow that finds no way through the fluid vertices, if any."""
    from scipy.ndimage import label

    regions, _ = label(fluid, np.ones([3] * fluid.ndim))
    driven = case.fluid.bulk_velocity is not None
    for axis in np.flatnonzero(case.periodic).tolist()[driven:]:
        while (apart := regions.take(0, axis) != regions.take(-1, axis)).any():
            pairs = [regions.take(side, axis)[apart] for side in (0, -1)]
            if not (joined := np.flatnonzero(np.minimum(*pairs))).size:
                break
            regions[regions == pairs[1][joined[0]]] = pairs[0][joined[0]]

    def at(axis: int, side: int) -> set[int]:
        return set(np.unique(regions.take(-side, axis)).tolist()) - {0}

    if driven:
        return "" if at(0, 0) & at(0, 1) else "the flow along x that fluid.bulk_velocity asks for"
    exits = faces_of_kind(case, "outflow")
    for face in faces_of_kind(case, "inflow"):
        others = exits or [other for other in faces_of_kind(case, "inflow") if other is not face]
        if others and not any(at(*face.end) & at(*other.end) for other in others):
            return f"the way from the inflow at {face.name} to {others[0].name}"
    return ""
