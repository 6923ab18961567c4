"""Couette and Poiseuille flows between immersed surfaces, wherever they lie on the mesh."""

from math import hypot, pi
from pathlib import Path

from parales import Case
from validation.rows import Row, finished

#: Of the bodies from the mesh's vertices, in elements.
OFFSETS = ((0.0, 0.0), (0.5, 0.5), (0.21, 0.67))


def couette(across: int, offset: tuple[float, float]) -> Case:
    """Radii of 1 and 2, with `across` elements in the gap. The torque is 16πν/3."""
    x, y = (f"({name} - {by / across})" for name, by in zip("xy", offset, strict=True))
    r, half = f"hypot({x}, {y})", 2 + 3 / across
    spin = f"(4/max({r}, 1)**2 - 1)/3"
    return Case.load({
        "mesh": {"box": [[-half, half]] * 2, "elements": 4 * across + 6},
        "fluid": {"viscosity": 1},
        "boundary": {"x": "slip", "y": "slip"},
        "initial": {"velocity": [f"-{y}*{spin}", f"{x}*{spin}"]},
        "bodies": {"inner": {"shape": f"{r} - 1", "velocity": [f"-{y}", x]},
                   "outer": {"shape": f"2 - {r}"}},
        "time": {"end": 0.3},
    })  # fmt: skip


def pipe(across: int, offset: tuple[float, float]) -> Case:
    """A radius of 1 and a bulk velocity of 1, which take a pressure gradient of 8ν."""
    r, half = "hypot(y - {}, z - {})".format(*(2 * by / across for by in offset)), 1 + 6 / across
    return Case.load({
        "mesh": {"box": [[0, 2], *[[-half, half]] * 2], "elements": [2, *[across + 6] * 2]},
        "fluid": {"viscosity": 1, "bulk_velocity": 1},
        "boundary": {"x": "periodic", "y": "slip", "z": "slip"},
        "initial": {"velocity": [f"2 - 2*{r}**2", 0, 0]},
        "bodies": {"pipe": {"shape": f"1 - {r}"}},
        "time": {"end": 0.4},
    })  # fmt: skip


def slot(across: int, offset: tuple[float, float]) -> Case:
    """A width of 1 at a slope of 1 in 3, across both seams. The force gives a mean speed of 1."""
    slant = hypot(1, 3)
    count = round((across + 5) * slant / 3)
    period = 3 * count / across / slant  # from one slot to the next
    height = f"((3*y - x)/{slant} - {offset[1] / across})"
    distance = f"abs(asin(sin(pi*{height}/{period})))*{period / pi}"
    along = 3 / slant, 1 / slant
    return Case.load({
        "mesh": {"box": [[0, 3 * count / across], [0, count / across]],
                 "elements": [3 * count, count]},
        "fluid": {"viscosity": 1, "force": [12 * part for part in along]},
        "boundary": {"x": "periodic", "y": "periodic"},
        "initial": {"velocity": [f"{6 * part}*(0.25 - ({distance})**2)" for part in along]},
        "bodies": {"walls": {"shape": f"0.5 - {distance}"}},
        "time": {"end": 0.3},
    })  # fmt: skip


#: Each flow, and its measure over the exact one, from the last row of the history.
FLOWS = {
    "Couette torque": (couette, lambda row: -row["torque_z_inner"] / (16 * pi / 3)),
    "pipe flow rate": (pipe, lambda row: 8 / row["pressure_gradient"]),
    "slot flow rate": (slot, lambda row: row["power"] / 12),
}


def check(folder: Path, quick: bool) -> list[Row]:
    rows, sizes = [], (6, 12) if quick else (12, 24)
    for title, (flow, ratio) in FLOWS.items():
        errors = []
        for across in sizes:
            runs = (
                finished(flow(across, offset), folder / f"{flow.__name__}-{across}-{place}")
                for place, offset in enumerate(OFFSETS)
            )
            last = ({name: run.history[name][-1] for name in run.history} for run in runs)
            errors.append(max(100 * abs(ratio(row) - 1) for row in last))
        rows += [
            Row(f"{title}: worst error in %, {sizes[1]} across", errors[1], 1.5, "at most"),
            Row(f"{title}: the same, {sizes[0]} across", errors[0], errors[1], "at least"),
        ]
    return rows
