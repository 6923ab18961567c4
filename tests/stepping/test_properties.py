"""Seeded laminar cases: accuracy in time, and results that hold however a case is written."""

import re

import numpy as np
import pytest

from tests.stepping.laminar import Draw, differences, error_in_time, history


@pytest.mark.parametrize("seed", [2, 3, 5, 120, 352, 408])
def test_the_history_is_that_of_steps_ten_times_shorter(seed):
    assert error_in_time(seed)[0] < 0.02


@pytest.mark.petsc
def test_so_is_that_of_the_petsc_route():
    case = Draw(2).case()
    found = history(case, {"solver.backend": "petsc", "time.max_step": 1})
    assert max(differences(found, history(case, None, found["time"], parts=2)).values()) < 0.02


def mapped(entry, change):
    """The same tables and lists, with `change` applied to each value."""
    if isinstance(entry, dict):
        return {key: mapped(value, change) for key, value in entry.items()}
    return [mapped(value, change) for value in entry] if isinstance(entry, list) else change(entry)


def agree(found, wanted):
    """The steps may differ a little, so only the last rows are compared."""
    assert len(found["time"]) == pytest.approx(len(wanted["time"]), rel=0.15, abs=1)
    found = {name: np.append(wanted[name][:-1], found[name][-1]) for name in wanted}
    assert max(differences(found, wanted).values()) < 1e-3


def with_axes_turned(seed):
    """The case with its first axis as y, and so on cyclically. In 2-D, that is a mirror image."""
    dimension = Draw(seed).dimension
    case = Draw(seed, "yxzvuw" if dimension == 2 else "yzxvwu").case()
    tables = [case["mesh"], case["fluid"], case["initial"], *case.get("scalars", {}).values()]
    for table in (*tables, *(face for face in case["boundary"].values() if face != "periodic")):
        for key in {"elements", "force", "velocity", "buoyancy", "rotation"} & {*table}:
            mirrored = key == "rotation" and dimension == 2
            table[key] = (
                [-o for o in table[key]] if mirrored else [table[key][-1], *table[key][:-1]]
            )
    return case


def permuted_histories(seed):
    case, turned = Draw(seed).case(), with_axes_turned(seed)
    for own in (case, turned):
        own["fluid"].pop("bulk_velocity", None)  # which is along x
    back = dict(zip("yzx" if Draw(seed).dimension == 3 else "yx", "xyz", strict=False))
    found = {
        "_".join(back.get(word, word) for word in name.split("_")): column
        for name, column in history(turned).items()
    }
    return found, history(case)


@pytest.mark.parametrize("seed", [2, 7, 19])
def test_permuting_the_axes_changes_nothing(seed):
    agree(*permuted_histories(seed))


def rescaled_histories(seed, length=1e-2, time=3e3):
    case, speed = Draw(seed).case(), length / time
    units = dict.fromkeys("xyz", length) | dict.fromkeys("uvw", speed) | {"t": time}

    def scaled(entry, unit):
        def formula(text):
            inner = re.sub(r"\b[xyzuvwt]\b", lambda name: f"({name[0]}/{units[name[0]]})", text)
            return f"{unit}*({inner})"

        return mapped(
            entry, lambda value: formula(value) if isinstance(value, str) else unit * value
        )

    other = Draw(seed).case()
    factors = {"box": length, "velocity": speed, "bulk_velocity": speed, "flux": speed, "end": time}
    factors |= {
        "viscosity": length * speed,
        "diffusivity": length * speed,
        "value": 1,
        "initial": 1,
    }
    factors |= {"force": speed / time, "buoyancy": speed / time}
    factors |= {"rotation": 1 / time, "source": 1 / time}

    def visit(table):
        for key, entry in table.items():
            if isinstance(entry, dict):
                visit(entry)
            elif key in factors:
                table[key] = scaled(entry, factors[key])

    visit(other)
    columns = {"time": time, "energy": speed**2, "enstrophy": time**-2, "c_flux": speed}
    columns |= dict.fromkeys(("dissipation", "power"), speed**2 / time)
    columns |= {"force": speed**2 * length ** (Draw(seed).dimension - 1), "pressure": speed / time}
    found = {
        name: column / next((unit for start, unit in columns.items() if name.startswith(start)), 1)
        for name, column in history(other).items()
    }
    return found, history(case)


@pytest.mark.parametrize("seed", [3, 5, 7])
def test_rescaling_the_units_changes_nothing(seed):
    agree(*rescaled_histories(seed))


def shifted_histories(seed, constant=300):
    draw = Draw(seed)
    case = draw.case()
    scalar = draw.scalar(case["boundary"]) | {"buoyancy": [0] * draw.dimension}
    shifted = mapped(scalar, lambda value: value)
    shifted["source"] = re.sub(r"\bc\b", f"(c - {constant})", scalar["source"])
    shifted["initial"] += f" + {constant}"
    for face in (face for face in shifted["boundary"].values() if "value" in face):
        face["value"] += f" + {constant}"
    found, wanted = (history(case | {"scalars": {"c": own}}) for own in (shifted, scalar))
    return found | {name: found[name] - constant for name in ("c_mean", "c_min", "c_max")}, wanted


@pytest.mark.parametrize("seed", [2, 5, 7])
def test_adding_a_constant_to_a_passive_scalar_changes_nothing_else(seed):
    agree(*shifted_histories(seed))
