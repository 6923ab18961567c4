"""Seeded random cases, and ways to march a solver and read it."""

import numpy as np

GRADINGS = ("s", "s", "s*(1 + s)/2", "(1 - cos(pi*s))/4 + s/2")


def waves(rng, dimension):
    """A formula with no symmetry, of period 2 along every axis."""

    def wave():
        phases = (f"{rng.integers(0, 3)}*{axis}" for axis in "xyz"[:dimension])
        return f"{rng.normal() / 2:.3f}*sin(pi*({' + '.join(phases)}) + {rng.uniform(0, 6):.3f})"

    return " + ".join(wave() for _ in range(3))


def random_case(seed, kinds=("periodic", "slip", "wall", "moving"), elements=(3, 7)):
    """Sections for `Case.load`. Seeds 0 to 9 cover both dimensions at every degree."""
    rng = np.random.default_rng(seed)
    dimension, degree = 2 + seed % 2, 1 + seed // 2 % 5
    axes = "xyz"[:dimension]
    boundary = {}
    for normal, axis in enumerate(axes):
        if rng.choice(kinds) == "periodic":
            boundary[axis] = "periodic"
            continue
        for end in ("min", "max"):
            kind = str(rng.choice([kind for kind in kinds if kind != "periodic"]))
            sliding = [0 if at == normal else waves(rng, dimension) for at in range(dimension)]
            moving = {"kind": "wall", "velocity": sliding}
            boundary[f"{axis}_{end}"] = moving if kind == "moving" else kind
    small = degree > 3 and dimension == 3
    return {
        "mesh": {
            "box": [[0, 2]] * dimension,
            "elements": rng.integers(elements[0], elements[1] - 2 * small, dimension).tolist(),
            "degree": degree,
            "continuity": int(rng.choice([degree - 1, rng.integers(degree)])),
            "grading": {axis: str(rng.choice(GRADINGS)) for axis in axes},
        },
        "fluid": {"viscosity": 10 ** rng.uniform(-3, -1.3)},
        "boundary": boundary,
        "initial": {"velocity": [waves(rng, dimension) for _ in axes]},
        "method": {"delta": rng.uniform(0, 2), "quadrature": str(rng.choice(["reduced", "exact"]))},
        "time": {"end": 1, "implicit": False},
    }


def march(solver, end, steps=None):
    """In equal steps, or in the solver's own. Returns each step's diagnostics."""
    rows, start = [solver.diagnostics()], solver.time
    while solver.time < end:
        if steps:
            solver.advance(start + (end - start) * len(rows) / steps if len(rows) < steps else end)
        else:
            solver.advance(min(end, solver.time + solver.stable_step()))
        rows.append(solver.diagnostics())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def coefficients(solver):
    fields = [*solver.velocity, *solver.scalars.values()]
    return np.concatenate([field.owned for field in fields], axis=None)


def samples(solver, count=12):
    """The fields and the pressure at seeded points. Collective."""
    ends = np.array([axis.breakpoints[[0, -1]] for axis in solver.space.axes])
    points = np.random.default_rng(0).uniform(*ends.T, (count, len(ends)))
    fields = [*solver.velocity, *solver.scalars.values(), solver.pressure()]
    return np.array([field.at(points) for field in fields])
