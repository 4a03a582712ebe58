"""SLEPc's MFN solvers, restarted Arnoldi ('krylov') and substepped Arnoldi ('expokit'), in one process."""

import numpy as np
from mass import square, without_mass
from petsc4py import PETSc
from slepc4py import SLEPc

IS_COMPLEX = np.issubdtype(PETSc.ScalarType, np.complexfloating)

# The default of 100 restarts stops short on long times; the suite's time cap is the only limit.
RESTARTS = 1_000_000


def version(job):
    slepc, petsc = (".".join(map(str, library.Sys.getVersion())) for library in (SLEPc, PETSc))
    return f"{slepc}, PETSc {petsc}, {'complex' if IS_COMPLEX else 'real'} build"


class Shell:
    """A SciPy operator as the context of a PETSc matrix."""

    def __init__(self, operator):
        self.operator = operator

    def mult(self, matrix, x, y):
        y.array[:] = self.operator @ x.array_r


def petsc_matrix(B, comm):
    if not hasattr(B, "indptr"):
        return PETSc.Mat().createPython(B.shape, Shell(B), comm=comm).setUp()
    csr = (B.indptr, B.indices, B.data.astype(PETSc.ScalarType, copy=False))
    return PETSc.Mat().createAIJWithArrays(B.shape, csr, comm=comm)


def solve(indptr, indices, data, v, t, job):
    # A complex build would solve a real problem too, but at a handicap.
    if isinstance(t, complex) != IS_COMPLEX:
        raise ImportError(f"no {'real' if IS_COMPLEX else 'complex'} build of SLEPc")
    comm = PETSc.COMM_SELF
    B, v, restore = without_mass(square(indptr, indices, data), v, job)
    A = petsc_matrix(B, comm)
    y = np.empty(len(v), PETSc.ScalarType)
    b = PETSc.Vec().createWithArray(v.astype(PETSc.ScalarType, copy=False), comm=comm)
    x = PETSc.Vec().createWithArray(y, comm=comm)

    solver = SLEPc.MFN().create(comm)
    solver.setOperator(A)
    solver.setType(job["variant"])
    solver.setTolerances(job["rtol"], RESTARTS)
    if "dimension" in job:
        solver.setDimensions(job["dimension"])
    function = solver.getFN()
    function.setType(job.get("function", "exp"))
    function.setScale(t)
    solver.solve(b, x)

    counts = {"note": f"{solver.getIterationNumber()} cycles of dimension {solver.getDimensions()}"}
    for handle in (function, solver, x, b, A):
        handle.destroy()
    return restore(y), counts
