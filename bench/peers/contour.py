"""The reference for stiff problems, not a timed peer: u(t) = 1/(2πi) ∫ eᶻ(zM − tA)⁻¹Mv dz, for a spectrum in (−∞, 0].

The midpoint rule on the parabola z = μ(1 + iu)², with step 3/N and μ = πN/12, errs by about exp(−2πN/3)·‖v‖.
"""

import numpy as np
from mass import square
from scipy.sparse import identity
from sparse_solvers import superlu

NODES = 16
REFINEMENTS = 2


def solve(indptr, indices, data, v, t, job):
    n = len(v)
    A = square(indptr, indices, data)
    M = square(*job["mass"]) if "mass" in job else identity(n, format="csr")
    wide_A, wide_M = A.astype(np.clongdouble), M.astype(np.clongdouble)
    b = wide_M @ v.astype(np.clongdouble)
    step, mu = 3 / NODES, np.pi * NODES / 12
    y = np.zeros(n)
    # The nodes below the real axis give the conjugates of these terms.
    for u in step * (np.arange(NODES) + 0.5):
        z = mu * (1 + 1j * u) ** 2
        factors = superlu(z * M - t * A)
        x = factors.solve(b.astype(complex)).astype(np.clongdouble)
        # A plain solve loses up to ‖tA‖ roundings; residuals in extended precision win them back.
        for _ in range(REFINEMENTS):
            x += factors.solve((b - z * (wide_M @ x) + t * (wide_A @ x)).astype(complex))
        y += (2 * step * mu / np.pi * np.exp(z) * (1 + 1j * u) * x.astype(complex)).real
    return y, {}
