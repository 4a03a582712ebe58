"""Arnoldi on (M − γtA)⁻¹M, with the solver that `variant` names: y = ‖v‖ V exp((I − H⁻¹)/γ) e₁.

It stops when the iterate no longer changes. For a symmetric problem and a real t it is Lanczos in the inner product of M.
"""

from importlib import metadata

import numpy as np
import sparse_solvers
from mass import square
from scipy.linalg import eigh_tridiagonal, expm, inv
from scipy.sparse import identity

GAMMA = 0.1
MAX_DIMENSION = 300
# An iterative solve may err by rtol over the last relative change of the iterate, but by no more than this.
LOOSEST_SOLVE = 1e-2

set_up = None


def load(job):
    global set_up
    set_up = sparse_solvers.load(job["variant"])


def version(job):
    return metadata.version({"superlu": "scipy", "pyamg": "pyamg"}.get(job["variant"], "scikit-sparse"))


def solve(indptr, indices, data, v, t, job):
    M = square(*job["mass"]) if "mass" in job else None
    S = (identity(len(v), format="csr") if M is None else M) - square(indptr, indices, GAMMA * t * data)
    is_symmetric = job["structure"]["isSymmetric"] and not isinstance(t, complex)
    solver = set_up(S, is_symmetric)
    V = np.empty((MAX_DIMENSION + 1, len(v)), type(t))
    process = (lanczos if is_symmetric else arnoldi)(V, v, (lambda x: x) if M is None else M.dot, solver)

    next(process)
    u, change = np.zeros(0), 1
    for m in range(1, MAX_DIMENSION + 1):
        previous = u
        u, is_invariant = process.send(min(job["rtol"] / change, LOOSEST_SOLVE))
        size = np.linalg.norm(u)
        # Two iterates that both underflow have not converged.
        change = min(1, np.linalg.norm(u - np.append(previous, 0)) / size) if size > 0 else 1
        if change < job["rtol"] or is_invariant:
            break
    return u @ V[:m], {"solves": m}


def arnoldi(V, v, times_mass, solver):
    """Is sent the tolerance of each solve, and yields the iterate's coordinates and whether the space is invariant."""
    H = np.zeros((len(V), len(V) - 1), V.dtype)
    norm = np.linalg.norm(v)
    V[0] = v / norm
    tolerance = yield
    for m in range(1, len(V)):
        w = solver(times_mass(V[m - 1]), tolerance)
        for _ in range(2):
            projection = (V[:m] @ w.conj()).conj()
            w -= projection @ V[:m]
            H[:m, m - 1] += projection
        H[m, m - 1] = np.linalg.norm(w)
        tolerance = yield norm * expm((np.eye(m) - inv(H[:m, :m])) / GAMMA)[:, 0], H[m, m - 1] == 0
        V[m] = w / H[m, m - 1]


def lanczos(V, v, times_mass, solver):
    """The same with three terms, and with one product with M a step."""
    alphas, betas = [], []
    image = times_mass(v)
    norm = np.sqrt(v @ image)
    V[0], image = v / norm, image / norm
    tolerance = yield
    for m in range(1, len(V)):
        w = solver(image, tolerance)
        if betas:
            w -= betas[-1] * V[m - 2]
        alphas.append(w @ image)
        w -= alphas[-1] * V[m - 1]
        values, vectors = eigh_tridiagonal(alphas, betas)
        # Inexact solves can push an eigenvalue of the stiffest modes just below zero.
        decays = np.exp((1 - 1 / np.maximum(values, np.finfo(float).eps)) / GAMMA)
        image = times_mass(w)
        betas.append(np.sqrt(w @ image))
        tolerance = yield norm * vectors @ (decays * vectors[0]), betas[-1] == 0
        V[m], image = w / betas[-1], image / betas[-1]
