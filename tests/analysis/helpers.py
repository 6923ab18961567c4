"""Run folders with a known flow in them, made without a solver."""

import json

import numpy as np

from parales.analysis.snapshot import Snapshot
from parales.arrays import apply_along
from parales.case import Case
from parales.parallel.communicator import Communicator
from parales.space import Field, Quadrature, space_of
from parales.space.geometry import Geometry
from parales.stepping.solver import COLUMNS, State
from parales.storage.folder import RunFolder
from parales.storage.state_file import write_state
from tests.space.helpers import add_load

VORTEX = ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0]


def make_case(lengths, elements, boundary, velocity=None, degree=1, mesh=None, **sections):
    """`lengths` gives each axis's length, or its two ends."""
    axes = "xyz"[: len(lengths)]
    kinds = [boundary] * len(axes) if isinstance(boundary, str) else boundary
    box = [list(ends) if isinstance(ends, tuple) else [0, ends] for ends in lengths]
    return Case.load(
        {
            "mesh": {"box": box, "elements": elements, "degree": degree, **(mesh or {})},
            "fluid": {"viscosity": 0.01},
            "boundary": dict(zip(axes, kinds, strict=True)),
            "initial": {"velocity": velocity or [0] * len(axes)},
            "time": {"end": 1},
            **sections,
        }
    )


def _field(space, kinds, whole):
    field = Field(space, kinds)
    field.owned[...] = whole[field.owned_slices]
    field.update_halo()
    return field


def projected(case, comm=None, pressure=lambda x, **_: x):
    """The L² projections of the initial velocity's components, and of a pressure."""
    alone, space = space_of(case, Communicator()), space_of(case, comm or Communicator())
    loads, geometry = [*alone.velocity(), alone.scalar()], Geometry(alone.axes, case.mesh.map)
    rule = Quadrature(alone, case.degree + 3)
    metric = geometry.at(np.ix_(*rule.points))
    velocity = [part(**metric.coordinates, t=0.0) for part in case.initial.velocity]
    values = [*metric.box_velocity(velocity), pressure(**metric.coordinates)]
    for part, load in zip(values, loads, strict=True):
        add_load(rule, part, load)
    fields = {}
    for name, load in zip([*"uvw"[: case.dimension], "p"], loads, strict=True):
        load.sum_halo()
        whole = load.owned
        for index, (axis, kind) in enumerate(zip(alone.axes, load.kinds, strict=True)):
            whole = apply_along(np.linalg.inv(axis.bases[kind].mass), whole, index)
        fields[name] = _field(space, load.kinds, whole)
    return fields


def noise(case, comm=None, seed=0):
    """A velocity of random coefficients, which crosses no closed face."""
    space, random = space_of(case, comm or Communicator()), np.random.default_rng(seed)
    fields = {}
    for axis, (name, empty) in enumerate(zip("uvw", space.velocity(), strict=False)):
        whole = random.standard_normal(empty.global_shape)
        if not case.periodic[axis]:
            np.moveaxis(whole, axis, 0)[[0, -1]] = 0
        fields[name] = _field(space, empty.kinds, whole)
    return fields


def snapshot_of(case, fields=None):
    return Snapshot(State(0.0, 0, fields or projected(case)), case)


def mean_square(fields):
    space = fields["u"].space
    velocity = [fields[name] for name in "uvw"[: space.dimension]]
    rule = Quadrature(space, space.degree + 2)
    total = sum(slab.integral(slab.values(field) ** 2) for slab in rule for field in velocity)
    return space.comm.sum(total) / space.volume


def make_run(path, case, times=(0.0, 1.0)):
    """A finished run in which the initial velocity decays as exp(-t)."""
    folder, fields = RunFolder(path), projected(case)
    path.mkdir(parents=True)
    folder.case.write_text(case.to_toml())
    for step, time in enumerate(times):
        decayed = {
            name: Field(field.space, field.kinds, field.coefficients * np.exp(-time))
            for name, field in fields.items()
        }
        write_state(folder.snapshot(step, time), State(time, step, decayed), case)
    time = np.linspace(0, times[-1], 101)
    energy = mean_square(fields) / 2 * np.exp(-2 * time)
    columns = {"step": np.arange(101), "time": time, "dt": 0 * time + time[1]}
    columns |= dict.fromkeys(COLUMNS, 0 * time)
    columns |= {"energy": energy, "dissipation": 2 * energy, "enstrophy": energy}
    columns |= {"dissipation_resolved": 1.5 * energy, "dissipation_model": 0.5 * energy}
    table = np.column_stack(list(columns.values()))
    np.savetxt(folder.history, table, delimiter=",", header=",".join(columns), comments="")
    summary = {"status": "finished", "time": times[-1], "steps": 100, "timers": {"residual": 1.0}}
    folder.summary.write_text(json.dumps(summary))
    return path
