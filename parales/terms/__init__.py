"""The terms of the equations: one module for each physical effect or boundary condition.

    (u̇, v) + (θ̇, w) - (P, ∇·v) = Σ forms,    ∇·u = 0

Both routes' residuals, the step limit, the history and the checkpoint loop over `TERMS`.
docs/architecture.md tells how to add one.
"""

from parales.terms.bodies import Bodies
from parales.terms.bulk_velocity import BulkVelocity
from parales.terms.buoyancy import Buoyancy
from parales.terms.constant_power import ConstantPower
from parales.terms.convection import Convection
from parales.terms.eddy_viscosities import Smagorinsky, Vreman, Wale
from parales.terms.force import BodyForce
from parales.terms.frame import MovingFrame
from parales.terms.inflow import Inflow
from parales.terms.jump_viscosity import JumpViscosity
from parales.terms.outflow import Outflow
from parales.terms.rotation import Rotation
from parales.terms.scalar_bounds import ScalarBounds
from parales.terms.scalar_faces import ScalarFaces
from parales.terms.scalar_source import ScalarSource
from parales.terms.scalar_transport import ScalarTransport
from parales.terms.skeleton import Skeleton
from parales.terms.term import Term
from parales.terms.viscosity import Viscosity
from parales.terms.wall_model import WallModel
from parales.terms.walls import Walls

TERMS: list[type[Term]] = [
    Convection,
    Viscosity,
    Skeleton,
    JumpViscosity,
    Smagorinsky,
    Vreman,
    Wale,
    MovingFrame,
    Walls,
    WallModel,
    Inflow,
    Outflow,
    ScalarTransport,
    ScalarFaces,
    ScalarSource,
    ScalarBounds,
    BodyForce,
    BulkVelocity,
    ConstantPower,
    Buoyancy,
    Rotation,
    Bodies,
]
