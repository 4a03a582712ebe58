"""Solvers for a sparse system S x = b, set up for many right sides."""

import numpy as np
from scipy.sparse.linalg import splu


def superlu(S):
    """On meshes, minimum degree on S + Sᵀ with diagonal pivots leaves far less fill than SuperLU's default.

    Relaxed supernodes make it very slow on some meshes, and `relax=1` turns them off.
    """
    return splu(S.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.001, relax=1, options={"SymmetricMode": True})


def load(name):
    """Imports the library of a solver, and gives `set_up(S, is_symmetric)`, which gives `solve(b, tolerance)`."""
    if name == "superlu":
        return direct(superlu)
    if name == "cholmod":
        from sksparse.cholmod import cho_factor

        # The rows of a symmetric matrix are its columns, so the transpose gives compressed columns without a copy.
        return direct(lambda S: cho_factor(S.T, lower=True))
    if name == "klu":
        from sksparse.klu import klu_factor

        return direct(lambda S: klu_factor(S.tocsc()))
    if name == "umfpack":
        from sksparse.umfpack import umf_factor

        # By default every solve is refined, which the outer iteration does not need.
        return direct(lambda S: umf_factor(S.tocsc(), ir_steps=0))
    if name == "pyamg":
        from pyamg import ruge_stuben_solver

        return multigrid(ruge_stuben_solver)
    raise ValueError(f"there is no solver {name!r}")


def direct(factorize):
    def set_up(S, is_symmetric):
        factors = factorize(S)
        return lambda b, tolerance: factors.solve(b)

    return set_up


def multigrid(coarsen):
    """V-cycles as the preconditioner of CG or BiCGStab. A sweep forward before and one backward after is symmetric."""

    def set_up(S, is_symmetric):
        before, after = (("gauss_seidel", {"sweep": sweep}) for sweep in ("forward", "backward"))
        levels = coarsen(S, presmoother=before, postsmoother=after, max_coarse=500, coarse_solver="splu")
        method = "cg" if is_symmetric else "bicgstab"
        return lambda b, tolerance: levels.solve(b, np.zeros_like(b), tol=tolerance, maxiter=500, accel=method)

    return set_up
