"""SciPy's funm_multiply_krylov: restarted Arnoldi, or restarted Lanczos for a symmetric matrix. Needs SciPy 1.17."""

from mass import square, without_mass
from scipy.linalg import expm
from scipy.sparse.linalg import funm_multiply_krylov

DIMENSION = 30
# The default of 20 stops short on long times. SciPy sets aside a square matrix of DIMENSION · RESTARTS rows.
RESTARTS = 100


def solve(indptr, indices, data, v, t, job):
    B, w, restore = without_mass(square(indptr, indices, data), v, job)
    structure = job["structure"]
    kind = "her" if structure["isSymmetric"] and structure["mass"] != "general" else "gen"
    options = {"rtol": job["rtol"], "restart_every_m": DIMENSION, "max_restarts": RESTARTS}
    return restore(funm_multiply_krylov(expm, B, w, assume_a=kind, t=t, **options)), {}
