"""Turns M u′ = Au into w′ = Bw, for the peers that take no mass matrix. Their time includes this."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator
from sparse_solvers import superlu

try:
    from sksparse.cholmod import cho_factor
except ImportError:
    cho_factor = None


def square(indptr, indices, data):
    n = len(indptr) - 1
    return csr_matrix((data, indices, indptr), shape=(n, n))


def without_mass(A, v, job):
    """Gives B, w(0) and the function from w to u. M must be symmetric positive definite.

    A diagonal M gives the matrix B = M^(−1/2) A M^(−1/2), which is symmetric if A is. Any other gives the operator
    B = M⁻¹A, on one factorization.
    """
    if "mass" not in job:
        return A, v, lambda w: w
    M = square(*job["mass"])
    if job["structure"]["mass"] == "diagonal":
        scale = M.diagonal() ** -0.5
        data = A.data * np.repeat(scale, np.diff(A.indptr)) * scale[A.indices]
        return square(A.indptr, A.indices, data), v / scale, lambda w: scale * w
    solve = (cho_factor(M.T, lower=True) if cho_factor else superlu(M)).solve
    B = LinearOperator(A.shape, matvec=lambda x: solve(A @ x), rmatvec=lambda x: A.T @ solve(x), dtype=A.dtype)
    return B, v, lambda w: w
