"""The codes that ParaLES races, run from programs that the user has built.

Each writes its own input file into a folder, and reads its results from there.
"""

import os
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

NEVER = 10**8


def find_program(path: Path, name: str) -> Path:
    """`path` itself, or the first program of that name below it."""
    for candidate in [path] if path.is_file() else sorted(path.rglob(name)):
        if candidate.is_file() and os.access(candidate, os.X_OK):
            return candidate.resolve()
    raise SystemExit(f"{path} is neither a built {name} nor a folder that holds one.")


def namelists(groups: dict[str, dict[str, Any]]) -> str:
    """As Fortran reads them. A list fills an array in the order of its storage."""

    def written(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(written, value))
        return "FT"[value] if isinstance(value, bool) else repr(value)

    return "".join(
        f"&{name}\n" + "".join(f"{key} = {written(v)}\n" for key, v in group.items()) + "/\n"
        for name, group in groups.items()
    )


def _require_precision(program: Path, found: str, wanted: str) -> None:
    if found != wanted:
        raise SystemExit(f"{program} computes in {found} precision, but this race is in {wanted}.")


class Xcompact3d:
    """Its implicit LES of the Taylor-Green vortex at Re = 1600, to t = 10."""

    def __init__(self, path: Path, precision: str) -> None:
        self._program, self.precision = find_program(path, "xcompact3d"), precision

    @staticmethod
    def _step(elements: int) -> float:
        """0.7 Δx. Beyond 48³ the hyperviscosity limits it, to a multiple of Δx²."""
        return 0.7 * pi / elements * min(1.0, 48 / elements)

    def arguments(self, elements: int, folder: Path) -> list[str]:
        """Sixth-order compact differences with hyperviscosity, RK3, and no field output."""
        step = self._step(elements)
        basic = {"itype": 2, "p_row": 0, "p_col": 0, "re": 1600.0, "iin": 1}
        basic |= {"dt": step, "ifirst": 1, "ilast": round(10 / step)}
        basic |= {"ilesmod": 1, "ivisu": 0, "ipost": 1}
        for axis in "xyz":  # ends of kind 1 slip freely
            basic |= {f"n{axis}": elements + 1, f"{axis}l{axis}": pi}
            basic |= {f"ncl{axis}1": 1, f"ncl{axis}n": 1}
        schemes = {"ifirstder": 4, "isecondder": 5, "itimescheme": 5, "nu0nu": 10.0, "cnu": 0.1}
        groups = {
            "BasicParam": basic,
            "NumOptions": schemes,
            "InOutParam": {"nvisu": 1} | dict.fromkeys(("icheckpoint", "ioutput", "ilist"), NEVER),
            "Statistics": {"nstat": 1},
            "LESModel": {"jles": 4},
            "CASE": {},
        }
        (folder / "input.i3d").write_text(namelists(groups))
        return [str(self._program), "input.i3d"]

    def dissipation(self, elements: int, folder: Path) -> tuple[np.ndarray, np.ndarray]:
        """Its total dissipation. It writes every tenth step, so a cubic spline fills the gaps."""
        history = folder / "time_evol.dat"
        digits = len(history.read_text().split()[1])  # 12 after the point in double, or else 6
        _require_precision(self._program, "double" if digits > 15 else "single", self.precision)
        time, _, _, total, _ = np.loadtxt(history, unpack=True)
        if not np.isfinite(total).all():
            raise SystemExit(f"{self._program} blew up on {elements}³.")
        time += self._step(elements)  # a row holds the end of a step, under the time of its start
        times = np.linspace(time[0], time[-1], 1000)
        return times, CubicSpline(time, total)(times)


class CaNS:
    """Its channel at a bulk Re of 2793, in single precision. Its z is normal to the walls."""

    REYNOLDS = 2793.0
    FRAME = 0.7

    def __init__(self, path: Path) -> None:
        self._program = find_program(path, "cans")

    def arguments(self, elements: int, end: float, ranks: int, folder: Path) -> list[str]:
        """In a moving frame, with implicit diffusion across the channel and no field output."""
        flow = {"ng": [elements] * 3, "l": [2 * pi, pi, 2.0], "gtype": 1, "gr": 3.2}
        flow |= {"visci": self.REYNOLDS, "inivel": "iop", "is_wallturb": True}
        flow |= {"cfl": 0.95, "dtmax": 1e5, "time_max": end, "stop_type": [False, True, False]}
        flow |= {"restart": False, "icheck": 10, "iout0d": 10, "iout1d": 100}
        flow |= {"iout2d": 0, "iout3d": 0, "isave": 0}
        flow |= {"cbcvel": [*"PPPPDD"] * 3, "cbcpre": [*"PPPPNN"], "bcpre": [0.0] * 6}
        flow |= {"bcvel": [0.0] * 4 + [-self.FRAME] * 2 + [0.0] * 12, "bforce": [0.0] * 3}
        flow |= {"is_forced": [True, False, False], "velf": [1 - self.FRAME, 0.0, 0.0]}
        flow |= {"dims": [ranks, 1], "ipencil_axis": 1}  # no rank splits the implicit axis
        groups = {
            "dns": flow,
            "numerics": {"is_impdiff": True, "is_impdiff_1d": True},
            "other_options": {"is_debug": False, "is_timing": False},
            "io": {"io_backend": "mpiio"},
        }
        (folder / "data").mkdir()
        (folder / "input.nml").write_text(namelists(groups))
        return [str(self._program)]

    def reynolds_tau(self, start: float, end: float, folder: Path) -> float:
        """From its mean pressure gradient, which equals u_τ² in these units."""
        history = folder / "data" / "forcing.out"
        digits = len(history.read_text().split()[0])  # 16 after the point in double, or else 8
        _require_precision(self._program, "double" if digits > 18 else "single", "single")
        time, gradient = np.loadtxt(history, usecols=(0, 1), unpack=True)
        if end - time[-1] > 2 * np.diff(time).max():  # it exits with 0 when it gives up
            raise SystemExit(f"{self._program} stopped at t = {time[-1]:g}, before {end:g}.")
        weights = np.diff(time, prepend=0) * (time > start)
        return self.REYNOLDS * float(np.sqrt(-np.average(gradient, weights=weights)))
