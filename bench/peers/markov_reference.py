"""The reference for stiff Markov chains, not a timed peer: uniformization to full precision.

No term is negative, so nothing cancels. The jump matrix I + A/q is not formed: the rounding of its entries would be the
same at every step, and would add up.
"""

import numpy as np
from mass import square
from uniformization import poisson_weights

NEGLIGIBLE = 1e-20


def solve(indptr, indices, data, v, t, job):
    A = square(indptr, indices, data)
    rate = -A.diagonal().min()
    first, weights = poisson_weights(rate * t, NEGLIGIBLE)
    x, y = v.copy(), np.zeros_like(v)
    for k in range(first + len(weights)):
        if k >= first:
            y += weights[k - first] * x
        x += A @ x / rate
    return y, {}
