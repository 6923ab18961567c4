"""Averaging statistics with their mirror images, in a channel or a duct."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import prod

import numpy as np

from parales.analysis.averages import Averages
from parales.arrays import Array
from parales.case import Case, Formula
from parales.case.boundary import face_name
from parales.case.scalars import Scalar
from parales.errors import InputError
from parales.terms.buoyancy import buoyant_scalars

_ASYMMETRY = 0.1  # of a mean's range: more than this is no statistical error
_UNSIGNED = ("flatness", "spectrum", "correlation")
_IN_ORDER = {"v_u": "u_v", "w_u": "u_w", "w_v": "v_w"}

#: The name and the sign of the image of each part of a dataset's name.
_Images = dict[str, tuple[str, int]]


@dataclass(frozen=True)
class Reflection:
    """In the middle of one axis, as "y", or in the diagonal between two, as "yz"."""

    axes: str

    def __str__(self) -> str:
        return f"the middle of {self.axes}" if len(self.axes) == 1 else "the diagonal"

    def direction(self, axis: str) -> tuple[str, int]:
        """The axis that `axis` goes to, and with which sign."""
        if len(self.axes) == 1:
            return axis, -1 if axis == self.axes else 1
        return self.axes.replace(axis, "") if axis in self.axes else axis, 1

    def array(self, values: Array, along: str) -> Array:
        """The image of an array whose first indices run along the named axes."""
        places = [along.index(axis) for axis in self.axes if axis in along]
        if len(self.axes) == 1:
            return np.flip(values, places)
        return values.swapaxes(*places) if len(places) == 2 else values


def mirror_image(averages: Averages, reflection: Reflection) -> Averages:
    """The statistics of the reflected flow, in which every scalar keeps its sign."""
    signs = dict.fromkeys(averages.scalars, 1)
    images: dict[str, Array] = {}
    for name, source, sign, along in _images(averages, reflection, signs):
        values, errors = (reflection.array(each, along) for each in averages.with_error(source))
        images |= {name: sign * values, f"error/{name}": errors}
    return replace(averages, datasets=averages.datasets | images)


def folded(averages: Averages, case: Case, fold: bool | None) -> tuple[Averages, list[Reflection]]:
    """The averages over a flow and its images, and the reflections that were used.

    With `fold` None, those are used that the case has and the mean velocity shows, in a flow
    along walls. With True, all that the mesh and the kinds of its faces allow.
    """
    if fold is False:
        return averages, []
    possible, used = list(_reflections_of_the_mesh(averages, case)), []
    if fold and not possible:
        raise InputError(
            "--fold needs a box, and a kept axis that has a symmetric mesh and the same kind of "
            "face at both ends."
        )
    closed = "".join(name for name, wraps in zip("xyz", case.periodic, strict=False) if not wraps)
    developed = averages.kept == closed and any(case.periodic)
    for reflection in possible:  # each fold lessens the noise that could hide the next symmetry
        if fold or (developed and _is_symmetric(case, reflection) and _shows(averages, reflection)):
            signs = {
                n: (1, -1) if fold else _parity(s, reflection) for n, s in case.scalars.items()
            }
            averages = _fold(averages, reflection, signs)
            used.append(reflection)
    return averages, used


def _reflections_of_the_mesh(averages: Averages, case: Case) -> Iterator[Reflection]:
    if case.mesh.map is not None:
        return
    kinds, lines = {}, {}
    for name in averages.kept:
        axis = "xyz".index(name)
        line = averages.datasets[f"points/{name}"] - np.mean(case.box[axis])
        low, high = (case.face(axis, side).kind for side in (0, 1))
        if low == high and low in ("wall", "slip") and _same_line(line, -line[::-1]):
            kinds[name], lines[name] = low, line
            yield Reflection(name)
    for a, b in combinations(lines, 2):
        if kinds[a] == kinds[b] and _same_line(lines[a], lines[b]):
            yield Reflection(a + b)


def _same_line(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, 0, 1e-9 * np.abs(first).max())


def _is_symmetric(case: Case, reflection: Reflection) -> bool:
    """Whether walls bound the flow, and nothing in the case tells it from its image."""
    axes = ["xyz".index(name) for name in reflection.axes]
    faces = [case.face(axis, side) for axis, side in product(axes, (0, 1))]
    reflected = {*reflection.axes, *("uvw"[axis] for axis in axes), *case.scalars}

    def keeps(vector: tuple[Formula, ...]) -> bool:
        uniform = not any(part.variables & reflected for part in vector)
        return uniform and all(vector[axis].is_zero for axis in axes)

    return (
        all(face.kind == "wall" for face in faces)
        and len({(face.velocity, face.model, face.roughness) for face in faces}) == 1
        and not np.any(case.fluid.rotation)
        and not case.bodies
        and all(keeps(face.velocity) for face in case.boundary.values())
        and keeps(case.force)
        and not buoyant_scalars(case)
    )


def _parity(scalar: Scalar, reflection: Reflection) -> tuple[int, ...]:
    """The signs that the case lets a scalar's image have: 1 if even, -1 if odd about a level."""
    ends = [face for name, face in scalar.boundary.items() if name[0] in reflection.axes]
    others = [face for name, face in scalar.boundary.items() if name[0] not in reflection.axes]
    formulas = [scalar.source, *(face.formula for face in scalar.boundary.values())]
    if any(formula.variables & set(reflection.axes) for formula in formulas):
        return ()
    if all(face == ends[0] for face in ends):
        return (1,)
    held = len(ends) == 2 and all(f.kind == "value" and not f.formula.variables for f in ends)
    insulated = all(face.kind == "flux" and face.formula.is_zero for face in others)
    return (-1,) if held and insulated and scalar.source.is_zero else ()


def _shows(averages: Averages, reflection: Reflection) -> bool:
    image = mirror_image(averages, reflection).datasets
    means = [f"mean/{name}" for name in averages.components]
    gap = max(np.abs(image[name] - averages.datasets[name]).max() / 2 for name in means)
    return bool(gap <= _ASYMMETRY * max(np.ptp(averages.datasets[name]) for name in means))


def _fold(
    averages: Averages, reflection: Reflection, allowed: Mapping[str, tuple[int, ...]]
) -> Averages:
    """A scalar whose mean shows none of its `allowed` signs stays as it is."""
    signs, levels = {}, {}
    for name in averages.scalars:
        mean = averages.datasets[f"mean/{name}"]
        image = reflection.array(mean, averages.kept)
        sign = 1 if np.std(mean - image) <= np.std(mean + image) else -1
        if sign in allowed[name] and np.std(mean - sign * image) <= _ASYMMETRY * np.ptp(mean):
            signs[name], levels[name] = sign, np.mean(mean - sign * image)
    found = {}
    for name, source, sign, along in _images(averages, reflection, signs):
        values, errors = averages.with_error(name)
        image, image_errors = (
            reflection.array(each, along) for each in averages.with_error(source)
        )
        scalar = name.removeprefix("mean/") if name.startswith("mean/") else _held_scalar(name)
        found[name] = (values + sign * image + levels.get(scalar, 0)) / 2
        # The halves are taken to be independent, except where a point is its own image.
        index = np.arange(np.size(values)).reshape(np.shape(values))
        own = (reflection.array(index, along) == index) & (source == name)
        found[f"error/{name}"] = np.where(own, errors, np.hypot(errors, image_errors) / 2)
    return replace(averages, datasets=averages.datasets | found)


def _held_scalar(name: str) -> str:
    """The scalar whose value on a wall a dataset is, if any."""
    return name.rpartition("/")[2].removesuffix("_value") if name.endswith("_value") else ""


def _images(
    averages: Averages, reflection: Reflection, scalars: Mapping[str, int]
) -> Iterator[tuple[str, str, int, str]]:
    """For each dataset that has an image: its name, the image's name, sign and axes."""
    directions = {axis: reflection.direction(axis) for axis in "xyz"}
    fields = {"uvw"["xyz".index(a)]: ("uvw"["xyz".index(b)], s) for a, (b, s) in directions.items()}
    fields |= {"p": ("p", 1), **{name: (name, sign) for name, sign in scalars.items()}}

    def joined(first: _Images, second: _Images) -> _Images:
        pairs = product(first.items(), second.items())
        return {f"{a}_{b}": (f"{c}_{d}", s * t) for (a, (c, s)), (b, (d, t)) in pairs}

    pairs = joined(fields, fields) | {"k": ("k", 1)}
    pairs = {k: (_IN_ORDER.get(image, image), sign) for k, (image, sign) in pairs.items()}
    on_walls = {"p": ("p", 1)} | joined({"shear": ("shear", 1)}, directions)
    on_walls |= joined(fields, {what: (what, 1) for what in ("flux", "value")})
    faces = {}
    for (axis, (image, sign)), side in product(directions.items(), (0, 1)):
        image_name = face_name("xyz".index(image), side if sign > 0 else 1 - side)
        faces[face_name("xyz".index(axis), side)] = image_name, 1
    same = {axis: (axis, 1) for axis in "xyz"}
    #: For each group, the images of the parts of a name after it.
    tables: dict[str, tuple[_Images, ...]] = {
        **dict.fromkeys(("mean", "skewness", "flatness"), (fields,)),
        **dict.fromkeys(("covariance", "budget", "residual", "pressure_strain"), (pairs,)),
        **dict.fromkeys(("spectrum", "correlation"), (same, fields)),
        "gradient": (joined(fields, directions),),
        "wall": (faces, on_walls),
    }
    for name in averages.datasets:
        group, *parts = name.split("/")
        found = [table.get(part) for table, part in zip(tables.get(group, ()), parts, strict=False)]
        if found and (images := [image for image in found if image]) == found:
            words, signs = zip(*images, strict=True)
            source = "/".join([group, *words, *parts[len(words) :]])
            along = averages.kept.replace(words[0][0], "") if group == "wall" else averages.kept
            if source in averages.datasets:
                yield name, source, 1 if group in _UNSIGNED else prod(signs), along
