"""A five-stage Runge-Kutta scheme, for turbulence at k = 1.

    uᵢ = u₀ + Δt (bᵢ k₁ + aᵢ kᵢ),    kᵢ = f(uᵢ₋₁),    i = 1, ..., 5

It follows Kinnmark and Gray's schemes, which reach far along the imaginary axis: 3.89, to RK4's
2.83. Those have b = 0. Here every stage takes a share of k₁, so that the turbulence model can be
evaluated in k₁ alone and still damp every wave, whatever its phase after a step. The scheme is of
second order, and of third for linear terms.

Where it is safe, stages 1 and 3 are not projected. Stage 3 then subtracts the pressure gradient
that stage 2 found. Stage 1 needs none, as its error reaches the result only through four more.
"""

from collections.abc import Callable

import numpy as np

from parales.case.boundary import ends_of
from parales.matrix_free.implicit import Ratios
from parales.matrix_free.stability import Amplification
from parales.matrix_free.system import SemiDiscreteSystem

_A = (0.0, 0.24, 2 / 9, 0.45, 5 / 6)
_B = (0.3, 0.144, 2 / 9, 0.15, 1 / 6)
#: The model's weight in k₁. It is RK4's too, so k₁ can be found before a scheme is chosen.
MODEL_WEIGHT = 1 / _B[-1]
AMPLIFICATION = Amplification((1, 1, 1 / 2, 1 / 6, 0.032, 0.006), (1, 0.75, 0.5, 0.072, 0.036))
#: Δt/τ of implicit diffusion. The error grows with τ, and with convection 3.4 is unstable.
IMPLICIT_RATIOS = Ratios(least=2.7, first=3.0, most=3.25, ladder=1.15)

_NEARLY_CUBES = 1.5  # the widest element over the thinnest
_VISCOUS = 0.2  # the rate of diffusion over the CFL rate


def fastest_flow_with_three_projections(system: SemiDiscreteSystem, diffusion: float) -> float:
    """The CFL rate up to which two stages may go without a projection. It may be zero.

    Their divergence would make a uniform scalar uneven. And without the pressure, ω × u turns the
    velocity at the rate |ω|. That is unstable unless the CFL rate bounds |ω|, as on near cubes
    away from walls and bodies, and viscosity damps the shortest waves.
    """
    widths = np.concatenate([axis.widths for axis in system.space.axes])
    if (
        system.case.scalars
        or system.case.bodies
        or ends_of(system.case, "wall")
        or widths.max() > _NEARLY_CUBES * widths.min()
    ):
        return 0.0
    return diffusion / _VISCOUS


def five_stage_step(
    system: SemiDiscreteSystem,
    start: float,
    end: float,
    project_all: bool,
    absorb: Callable[[float], None],
) -> None:
    """The register "sum" keeps u₁, and "rate" the part of u₃ that is known before u₂'s projection.

    `absorb` is called after each projection that enters the result, with its share over Δt.
    """
    step, shares = end - start, [a + b for a, b in zip(_A, _B, strict=True)]
    times = [start, *(start + share * step for share in shares[:-1]), end]

    def stage(index: int, project: bool, **mix: dict[str, float]) -> None:
        system.evaluate(times[index], 0.0 if index else MODEL_WEIGHT)
        if project:
            # An implicit stage carries the force that holds the bulk velocity, nearly enough.
            carried = index < 4 and system.stage is not system.explicit
            system.update(mix, system.prescribed(times[index + 1], bulk=not carried))
        else:
            system.update_unprojected(mix)

    def combination(index: int, first: str = "sum") -> dict[str, float]:
        share = _B[index] / _B[0]
        return {"base": 1 - share, first: share, "tendency": _A[index] * step}

    stage(0, project_all, state={"state": 1, "tendency": _B[0] * step}, base={"state": 1})
    second = combination(1, first="state")
    if project_all:
        absorb(_B[-1] / _B[0] / step)
        stage(1, True, state=second, sum={"state": 1})
        stage(2, True, state=combination(2))
    else:
        pressure, third = shares[2] / shares[1], combination(2, first="state")
        rest = {"tendency": third.pop("tendency"), "state": pressure, "rate": 1.0}
        known = {name: third.get(name, 0.0) - pressure * second[name] for name in second}
        stage(1, True, state=second, sum={"state": 1}, rate=known)
        stage(2, False, state=rest)
    stage(3, True, state=combination(3))
    stage(4, True, state=combination(4))
    absorb(1 / step)
