"""The linear solvers behind solver.method, as PETSc options and the matrices that they act on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.assembled.cost import is_iterative
from parales.assembled.equations import AssembledEquations
from parales.assembled.library import multiply, petsc, petsc_comm
from parales.assembled.projection import ConstrainedProjection

# τ, as the ratio of the augmentation's diagonal to the Jacobian's. A larger one makes the Schur
# approximation better and the factorisation less accurate.
_AUGMENTATION = 1e7

_SCHUR = {
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "fieldsplit_velocity_ksp_type": "preonly",
    "fieldsplit_pressure_ksp_type": "preonly",
}


def _factorisation(prefix: str, ranks: int) -> dict[str, object]:
    """The best sparse LU that this PETSc has. Its own runs whole on every rank."""
    options: dict[str, object]
    if petsc().Sys.hasExternalPackage("mumps"):
        options = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        # A large τ makes sound pivots look small, and putting them off would overrun the workspace.
        options |= {"mat_mumps_cntl_1": 1e-10, "mat_mumps_icntl_14": 50}
    elif petsc().Sys.hasExternalPackage("superlu_dist"):
        options = {"pc_type": "lu", "pc_factor_mat_solver_type": "superlu_dist"}
    elif ranks == 1:
        options = {"pc_type": "lu", "pc_factor_zeropivot": 0}
    else:
        options = {"pc_type": "redundant", "redundant_pc_factor_zeropivot": 0}
    return {prefix + name: value for name, value in options.items()}


class LinearSolver(ABC):
    """The Jacobian [[A, Cᵀ], [C, 0]] as `operator`, and a way to precondition it."""

    options: dict[str, object]
    #: How many Krylov iterations a new Jacobian and its preconditioner are worth.
    cost = 15
    #: Whether old factors can precondition a new Jacobian.
    keeps_factors = False

    def __init__(self, equations: AssembledEquations) -> None:
        self._equations, self._constraint = equations, equations.constraint
        self.operator = self._nest(equations.matrix.mat, None)
        self.preconditioner = self.operator

    def _nest(self, velocity: Any, pressure: Any) -> Any:
        blocks = [[velocity, self._constraint.transposed], [self._constraint.mat, pressure]]
        return petsc().Mat().createNest(blocks, comm=petsc_comm(self._equations.space.comm))

    def _fields(self) -> list[tuple[str, Any]]:
        return list(zip(("velocity", "pressure"), self.operator.getNestISs()[0], strict=True))

    @abstractmethod
    def update(self, diagonal: Array, shift: float) -> None:
        """Follow a new Jacobian."""

    def set_up(self, ksp: Any) -> None:  # noqa: B027 (most solvers need nothing here)
        """Finish what options cannot say, once the first `update` is done."""


class _Apply:
    """A PETSc preconditioner from a function of arrays."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function

    def apply(self, _: Any, source: Any, result: Any) -> None:
        result.array[:] = self._function(source.array_r)


class Kronecker(LinearSolver):
    """Fieldsplit with fast diagonalisation for both blocks: nothing sparse is factorised."""

    def __init__(self, equations: AssembledEquations, projection: ConstrainedProjection) -> None:
        super().__init__(equations)
        self._projection = projection
        self.options = _SCHUR | {
            "ksp_type": "fgmres",
            "ksp_gmres_restart": 60,
            "pc_fieldsplit_schur_precondition": "self",
            "fieldsplit_velocity_pc_type": "python",
            "fieldsplit_pressure_pc_type": "python",
        }

    def update(self, diagonal: Array, shift: float) -> None:
        self._shift = shift

    def set_up(self, ksp: Any) -> None:
        projection, viscosity = self._projection, self._equations.case.viscosity
        inverses = (
            lambda vector: projection.separable.solve_diffusion(vector, self._shift),
            lambda rows: -projection.solve_schur(rows, self._shift, viscosity),
        )
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*self._fields())
            ksp.pc.setUp()
            for inner, inverse in zip(ksp.pc.getFieldSplitSubKSP(), inverses, strict=True):
                if inner.pc.getType() == "python":
                    inner.pc.setPythonContext(_Apply(inverse))


class _Regularised(LinearSolver):
    """Preconditions with [[A, Cᵀ], [C, -1/τ]], which no pressure mode makes singular."""

    def __init__(self, equations: AssembledEquations) -> None:
        super().__init__(equations)
        self.cost = 15 if equations.space.dimension == 2 else 60

    def _penalties(self, diagonal: Array) -> Array:
        """τ for each row of C."""
        squares = self._constraint.mat.copy()
        rows = self._constraint.rows
        squares.setValuesCSR(*squares.getValuesCSR()[:2], np.square(rows.data))
        squares.assemble()
        compliance = multiply(squares, 1 / diagonal)
        squares.destroy()
        return np.asarray(_AUGMENTATION / np.where(compliance > 0, compliance, 1.0))

    def _diagonal_matrix(self, values: Array, reused: Any = None) -> Any:
        mat = reused
        if mat is None:
            sizes, comm = (len(values), None), petsc_comm(self._equations.space.comm)
            mat = petsc().Mat().createAIJ((sizes, sizes), nnz=(1, 0), comm=comm)
        mat.setDiagonal(self._vector(values))
        mat.assemble()
        return mat

    def _vector(self, values: Array) -> Any:
        vector = self._constraint.mat.createVecLeft()
        vector.array[:] = values
        return vector


class Augmented(_Regularised):
    """Eliminates the pressure first. Its Schur complement, A + τ CᵀC, is formed and factorised.

    One Richardson iteration on this is one round of the iterated penalty method.
    """

    def __init__(self, equations: AssembledEquations, outer: str) -> None:
        super().__init__(equations)
        self.options = _SCHUR | _factorisation("fieldsplit_velocity_", equations.space.comm.size)
        self.options |= {
            "ksp_type": outer,
            "ksp_norm_type": "unpreconditioned",
            "pc_fieldsplit_schur_precondition": "a11",
            "fieldsplit_pressure_pc_type": "jacobi",
        }
        self.keeps_factors = outer == "fgmres"
        if self.keeps_factors:
            self.options["ksp_gmres_restart"] = 60
        self._augmented: Any = None
        self._compliance: Any = None

    def update(self, diagonal: Array, shift: float) -> None:
        penalties, constraint = self._penalties(diagonal), self._constraint
        weighted = constraint.mat.copy()
        weighted.diagonalScale(self._vector(penalties))
        augmentation = constraint.transposed.matMult(weighted)
        structure, jacobian = petsc().Mat.Structure, self._equations.matrix.mat
        self._compliance = self._diagonal_matrix(-1 / penalties, self._compliance)
        if self._augmented is None:
            self._augmented = jacobian.copy()
            if constraint.flow_rate is not None:  # its row couples a whole cross-section
                self._augmented.axpy(0.5, augmentation, structure.DIFFERENT)
            self.preconditioner = self._nest(self._augmented, self._compliance)
        if constraint.flow_rate is None:
            jacobian.copy(self._augmented, structure.SAME)
        else:
            self._augmented.zeroEntries()
            self._augmented.axpy(1.0, jacobian, structure.SUBSET)
        self._augmented.axpy(1.0, augmentation, structure.SUBSET)
        self.preconditioner.assemble()
        weighted.destroy()
        augmentation.destroy()

    def set_up(self, ksp: Any) -> None:
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*reversed(self._fields()))


class Direct(_Regularised):
    """One LU factorisation of the whole system. GMRES refines away the regularisation."""

    def __init__(self, equations: AssembledEquations) -> None:
        super().__init__(equations)
        self.options = {"ksp_type": "fgmres"} | _factorisation("", equations.space.comm.size)
        has = petsc().Sys.hasExternalPackage
        if has("mumps") and not has("metis"):
            # MUMPS would order by PORD, which takes ten times as long as the factorisation itself
            # on a saddle-point matrix. AMD is quick, and fills less.
            self.options["mat_mumps_icntl_7"] = 0

    def update(self, diagonal: Array, shift: float) -> None:
        compliance = self._diagonal_matrix(-1 / self._penalties(diagonal))
        whole = self._nest(self._equations.matrix.mat, compliance).convert("aij", petsc().Mat())
        if self.preconditioner is self.operator:
            self.preconditioner = whole
        else:
            whole.copy(self.preconditioner, petsc().Mat.Structure.SAME)
            whole.destroy()


def linear_solver(equations: AssembledEquations, projection: ConstrainedProjection) -> LinearSolver:
    method = equations.case.solver.method
    if is_iterative(equations.case):
        return Kronecker(equations, projection)
    if method == "direct":
        return Direct(equations)
    return Augmented(equations, "fgmres" if method == "fieldsplit" else "richardson")
